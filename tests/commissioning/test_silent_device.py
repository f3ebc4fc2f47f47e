"""An entry runs whether or not its device answers."""

import asyncio
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_RESTORED

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.link.errors import ConnectError
from custom_components.modbus_equipment.running.connection import Connections
from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Ultraflex
from testbed.rig import DOMAIN, EQUIPMENT, until
from tests.helpers import STATUS_KEY, both_upses, every_family, fails_with, restart, shows_nothing

pytestmark = pytest.mark.enabled_entities_only


def provided(device):
    """Return the keys that have an entity, and not only the state that core leaves for a missing one."""
    return {key for key in device.states() if ATTR_RESTORED not in device.state(key).attributes}


def nameplates(device):
    return {name: (each.model, each.serial_number, each.sw_version) for name, each in device.devices.items()}


@every_family
async def test_after_a_start_it_has_the_entities_and_devices_that_it_had(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    before = provided(device), nameplates(device)
    bus.inject(Fault.SILENT)

    await restart(device)
    assert device.entry.state is ConfigEntryState.LOADED
    assert (provided(device), nameplates(device)) == before
    assert shows_nothing(device)

    await asyncio.sleep(30)
    bus.heal()
    await until(lambda: device[STATUS_KEY[family]] != "unavailable", within=35)
    assert (provided(device), simulated.violations) == (before[0], [])


@every_family
async def test_with_nothing_stored_it_has_its_stops_and_gets_the_rest_when_it_answers(rig, hass_storage, family):
    bus = await rig.serve(family())
    device = await rig.add_unit(bus)
    before, facts = provided(device), FAMILIES[EQUIPMENT[family]]
    bus.inject(Fault.SILENT)

    def lose_files():
        for key in [key for key in hass_storage if key.startswith(f"{DOMAIN}.")]:
            del hass_storage[key]

    await restart(device, lose_files)
    assert provided(device) >= {*facts.stops, *["shutdown_due"] * facts.is_ups}
    bus.heal()
    await until(lambda: provided(device) == before and device[STATUS_KEY[family]] != "unavailable", within=35)


async def test_a_ups_that_was_rebuilt_meanwhile_shows_only_what_it_has_now(rig):
    bus = await rig.serve(SocomecUps("xm", {1: [1, 2]}, serial="P1111"))
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await restart(ups)
    pulled = ups.record("unit_1_module_2_operating")

    bus.devices[1] = SocomecUps("xm", {1: [1, 3]}, serial="P1111")
    bus.heal()
    await until(lambda: ups.states().get("unit_1_module_3_operating") == "on", within=20)
    assert (ups["unit_1_module_2_operating"], pulled) == ("unavailable", [])


@both_upses
async def test_what_we_keep_ourselves_does_not_move_with_the_link(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    for present in (False, True):
        simulated.set_mains(present)
        await asyncio.sleep(10)
    moves = [ups.record(key) for key in ("mains", "alarm", "outage_count", "last_outage", "last_outage_duration")]
    energy = ups.record("output_energy")

    bus.inject(Fault.SILENT)
    await until(lambda: shows_nothing(ups), within=15)
    bus.heal()
    await until(lambda: ups["operating_mode"] == "online", within=15)
    assert moves == [[]] * 5
    assert min(float(state.state) for state in energy) > 0

    bus.inject(Fault.SILENT)
    await restart(ups)
    assert (ups["outage_count"], ups.state("mains").attributes["event_type"]) == ("1", "restored")
    assert float(ups["output_energy"]) >= float(energy[-1].state)


@pytest.mark.parametrize(("family", "stop"), [(Ultraflex, "stop_heating"), (EastUps, "cancel_shutdown")])
async def test_a_stop_raises_while_the_line_cannot_be_had_and_works_once_it_can(rig, family, stop):
    device = await rig.add(family())
    with patch.object(Connections, "open_unit", side_effect=ConnectError("settings_clash")):
        await device.reload()
        assert (device.entry.state, device.entry.error_reason_translation_key) == (
            ConfigEntryState.SETUP_RETRY,
            "settings_clash",
        )
        with fails_with("not_loaded"):
            await device.call(stop, "press")
    await device.call(stop, "press")
    assert device.entry.state is ConfigEntryState.LOADED
