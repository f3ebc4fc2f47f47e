"""What a release stored opens whole in every later one. The files under fixtures never change."""

import asyncio
import json
from copy import deepcopy
from pathlib import Path

import pytest
from homeassistant.config_entries import ConfigEntryState
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.modbus_equipment.running.platforms import PLATFORM_OF
from modbus_equipment_tools.simulator import EastUps, Ensto, Replay, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import DOMAIN, EQUIPMENT, Added, until
from tests.helpers import events, settle, written
from tests.layouts import all_points

VERSION_1 = Path(__file__).parent / "fixtures/version_1"
ENTRY_1_2 = VERSION_1.with_name("entry_1_2")
RELEASE_0_3 = VERSION_1.with_name("release_0_3")
RELEASED = (SocomecUps, EastUps, Xvent, Ensto, Ultraflex)


def stored(family, folder=VERSION_1):
    return json.loads((folder / f"{EQUIPMENT[family]}.json").read_text())


async def open_version_1(rig, hass_storage, simulated):
    fixture = stored(type(simulated))
    hass_storage[fixture["store"]["key"]] = fixture["store"]
    return await open_entry(rig, fixture, simulated)


async def open_entry(rig, fixture, simulated):
    data = fixture["entry"]["data"]
    rig.transport = data["transport"]
    address = rig.connection(await rig.serve(simulated))
    data |= {key: address[key] for key in ("port", "device") if key in address}
    entry = MockConfigEntry(domain=DOMAIN, **fixture["entry"])
    entry.add_to_hass(rig.hass)
    assert await rig.hass.config_entries.async_setup(entry.entry_id)
    return Added(rig.hass, entry)


@pytest.mark.parametrize(
    ("make", "cleared"),
    [(lambda: SocomecUps(serial="P123456"), "Module 2: General alarm"), (EastUps, "Fan failure")],
    ids=["socomec", "east"],
)
async def test_a_ups_keeps_its_totals_outages_and_alarms(rig, hass_storage, make, cleared):
    ups = await open_version_1(rig, hass_storage, make())
    fired = ups.record("alarm")
    await asyncio.sleep(5)

    assert (ups["output_energy"], ups["outage_count"], ups["last_outage_duration"]) == ("1234.567", "7", "93")
    assert ups["last_outage"] == "2026-11-03T03:05:06+00:00"
    assert [(event["event_type"], event["name"]) for event in events(fired)] == [("cleared", cleared)]


async def test_the_options_still_apply(rig, hass_storage):
    simulated = EastUps()
    ups = await open_version_1(rig, hass_storage, simulated)
    await ups.act("shutdown", delay=600)
    assert written(simulated) == [(6, 7, (600,))]


async def test_ventilation_keeps_its_model_and_its_last_level(rig, hass_storage):
    simulated = Xvent("xflat", level_8_in_boost=True)
    simulated.press_panel(boost=True)
    unit = await open_version_1(rig, hass_storage, simulated)
    await unit.call("boost", "turn_off")
    assert (unit.state("fan").attributes["percentage"], unit.state("boost_fan_voltage").attributes["max"]) == (85, 8)


async def test_a_balancer_keeps_the_records_it_has_seen(rig, hass_storage):
    simulated = Ensto(serial="abcdefgh12345678")
    simulated.add_record(1, 1790000000)
    simulated.add_record(8, 1790000500)
    balancer = await open_version_1(rig, hass_storage, simulated)
    fired = balancer.record("fault_log")
    await asyncio.sleep(540)
    assert [event["code"] for event in events(fired)] == ["0x08"]


async def test_a_heater_keeps_its_total_its_alarm_and_its_frequency_scale(rig, hass_storage):
    simulated = Ultraflex()
    simulated.pin(Table.INPUT, 0x2000, 0x8183)
    simulated.pin(Table.INPUT, 0x2015, 812)
    heater = await open_version_1(rig, hass_storage, simulated)
    await asyncio.sleep(5)
    assert (heater["output_energy"], heater["output_frequency"], heater["alarm"]) == ("88.25", "81200", "unknown")


async def test_a_heater_of_entry_1_2_keeps_its_changes_while_heating_off(rig):
    heater = await open_entry(rig, stored(Ultraflex, ENTRY_1_2), Ultraflex())
    assert heater.entry.options == stored(Ultraflex, ENTRY_1_2)["entry"]["options"]


async def test_a_ups_of_entry_1_2_keeps_its_shutdown_limits(rig):
    simulated = EastUps()
    ups = await open_entry(rig, stored(EastUps, ENTRY_1_2), simulated)
    simulated.set_mains(False)
    assert await until(lambda: ups["shutdown_due"] == "on", within=25) >= 20
    assert ups.state("shutdown_due").attributes["reason"] == "runtime"


async def test_a_ups_and_a_group_of_0_3_keep_their_power_logs_and_the_ups_its_layout(rig, hass_storage):
    of_ups, of_group = stored(SocomecUps, RELEASE_0_3), json.loads((RELEASE_0_3 / "ups_group.json").read_text())
    for file in (of_ups["store"], of_ups["layout"], of_group["store"]):
        hass_storage[file["key"]] = deepcopy(file)
    silent = SocomecUps("gp4", serial="P123456")
    for address in range(0x100):
        silent.mute(Table.HOLDING, address)
    ups, other = await open_entry(rig, of_ups, silent), await rig.add(EastUps())
    of_group["entry"]["data"]["members"] = [ups.device.id, other.device.id]
    group = Added(rig.hass, MockConfigEntry(domain=DOMAIN, **of_group["entry"]))
    group.entry.add_to_hass(rig.hass)
    assert await rig.hass.config_entries.async_setup(group.entry.entry_id)

    for added, fixture in ((ups, of_ups), (group, of_group)):
        assert await added.act("get_power_log", response=True) == {"records": fixture["store"]["data"]["power_log"]}
    assert (ups["last_battery_test"], ups["battery_test_result"]) == ("2026-12-20T12:00:03+00:00", "completed")
    assert (ups["output_voltage_l3"], group["protection"]) == ("unavailable", "no_redundancy")


@pytest.mark.parametrize("family", RELEASED)
async def test_todays_form_is_that_of_the_fixtures(rig, hass_storage, family):
    """If this fails, raise the version, add a migration, and add fixtures of the new form beside the old."""
    fixture, simulated = stored(family), family()
    rig.transport = fixture["entry"]["data"]["transport"]
    device = await rig.add(simulated)
    await settle(simulated)
    store = hass_storage[f"{DOMAIN}.{device.entry.entry_id}"]

    assert (device.entry.version, device.entry.minor_version, store["version"]) == (1, 2, 1)
    assert device.entry.data.keys() == fixture["entry"]["data"].keys()
    assert store["data"].keys() <= fixture["store"]["data"].keys()

    await rig.hass.config_entries.async_remove(device.entry.entry_id)
    assert store["key"] not in hass_storage


async def test_an_entry_of_a_later_release_is_left_untouched(rig):
    entry = MockConfigEntry(domain=DOMAIN, **stored(EastUps)["entry"] | {"version": 2})
    entry.add_to_hass(rig.hass)
    await rig.hass.config_entries.async_setup(entry.entry_id)
    assert (entry.state, entry.data) == (ConfigEntryState.MIGRATION_ERROR, stored(EastUps)["entry"]["data"])


async def test_a_register_dump_still_replays(rig):
    ups = await rig.add(Replay.from_file(VERSION_1 / "east_ups_diagnostics.json"), equipment="east_ups")
    assert (ups["operating_mode"], ups["active_alarms"]) == ("battery", "Mains abnormal, Bypass supply abnormal")


def test_no_released_key_is_gone():
    released = set((VERSION_1 / "keys.txt").read_text().split())
    assert len(released) > 400
    assert released - {f"{PLATFORM_OF[type(point)]}.{point.key}" for point in all_points()} == set()
