"""A heater's stop that has failed is sent until it has worked, and a repair says so meanwhile."""

import asyncio
from copy import deepcopy

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir

from modbus_equipment_tools.simulator import EastUps, Fault, Table, Xvent
from testbed.rig import until
from tests.helpers import fails_with, repairs, written

from .test_stopping import ENABLE, HEAT, every_stop, refuse_writes

pytestmark = pytest.mark.enabled_entities_only


async def fail_to_stop(heater, bus, stop=("stop_heating", "press")):
    bus.devices[1].heating = True
    bus.inject(Fault.SILENT)
    with pytest.raises(HomeAssistantError):
        await heater.call(*stop)


@every_stop
async def test_it_is_sent_when_the_line_is_back_and_then_no_more(hass, heater, simulated, bus, stop):
    await fail_to_stop(heater, bus, stop)
    await asyncio.sleep(300)
    [issue] = ir.async_get(hass).issues.values()
    assert (issue.translation_key, issue.translation_placeholders["title"]) == ("stop_pending", heater.entry.title)
    assert heater["stop_pending"] == "on"

    bus.heal()
    await until(lambda: heater["stop_pending"] == "off", within=20)
    assert (simulated.heating, simulated.peek(Table.COIL, HEAT), repairs(hass)) == (False, 0, [])
    assert simulated.enabled == (stop[0] != "enable")
    simulated.enabled = simulated.heating = True
    await asyncio.sleep(20)
    assert simulated.heating


@pytest.mark.parametrize("polls", [True, False])
async def test_it_outlasts_a_reload(hass, heater, simulated, bus, polls):
    await fail_to_stop(heater, bus)
    hass.config_entries.async_update_entry(heater.entry, pref_disable_polling=not polls)
    await heater.reload()
    assert (repairs(hass), heater["stop_pending"]) == (["stop_pending"], "on")
    await asyncio.sleep(30)
    bus.heal()
    await until(lambda: not simulated.heating and not repairs(hass), within=20)


async def test_it_outlasts_a_crash_during_its_first_tries(hass, hass_storage, heater, simulated, bus):
    simulated.heating = True
    bus.inject(Fault.SILENT)
    stopping = asyncio.create_task(heater.call("stop_heating", "press"))
    await asyncio.sleep(0.5)
    on_disk = deepcopy(hass_storage)
    await hass.config_entries.async_unload(heater.entry.entry_id)
    await asyncio.gather(stopping, return_exceptions=True)
    del hass.data["modbus_equipment_files"]
    hass_storage.update(on_disk)

    bus.heal()
    await heater.reload()
    await until(lambda: not simulated.heating and not repairs(hass), within=5)


async def test_nothing_is_switched_on_or_raised_before_it(armed, simulated):
    simulated.heating = True
    refuse_writes(simulated, 0x04, times=10_000, address=HEAT)
    with fails_with("refused"):
        await armed.call("enable", "turn_off")
    for key in ("heat", "enable"):
        with fails_with("stop_pending"):
            await armed.call(key, "turn_on")
    assert not simulated.enabled

    simulated.enabled = True
    with fails_with("change_while_heating"):
        await armed.call("power_set_point", "set_value", value=90)


async def test_it_does_not_undo_a_start_that_comes_after_it(armed, simulated):
    simulated.heating = simulated.ignore_writes = True
    with fails_with("declined"):
        await armed.call("stop_heating", "press")
    simulated.ignore_writes = False
    await armed.call("heat", "turn_on")
    await asyncio.sleep(20)
    assert (simulated.heating, written(simulated)[-2:]) == (True, [(5, HEAT, (0,)), (5, HEAT, (1,))])


async def test_it_ends_with_the_heat_though_enable_stays_on(hass, heater, simulated, caplog):
    simulated.heating = True
    refuse_writes(simulated, 0x04, times=10_000, address=ENABLE)
    with fails_with("refused"):
        await heater.call("enable", "turn_off")
    await until(lambda: not repairs(hass), within=15)
    assert "does not switch enable off" in caplog.text


async def test_it_is_not_sent_to_another_device(heater, simulated, bus):
    await fail_to_stop(heater, bus)
    bus.devices[1] = other = Xvent()
    bus.heal()
    await asyncio.sleep(40)
    assert written(other) == []
    bus.devices[1] = simulated
    await until(lambda: not simulated.heating, within=20)


async def test_it_leaves_the_line_to_a_neighbour(rig, simulated):
    ups = EastUps()
    bus = await rig.serve({1: simulated, 2: ups})
    heater, _ = [await rig.add_unit(bus, unit_id) for unit_id in (1, 2)]
    del bus.devices[1]

    async def requests_in_a_minute():
        await asyncio.sleep(30)
        before = len(ups.requests)
        await asyncio.sleep(60)
        return len(ups.requests) - before

    usual = await requests_in_a_minute()
    with pytest.raises(HomeAssistantError):
        await heater.call("stop_heating", "press")
    assert await requests_in_a_minute() >= 0.9 * usual


async def test_a_cancel_of_a_ups_is_not_kept(rig):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    with fails_with("in_doubt"):
        await ups.call("cancel_shutdown", "press")
    sent = written(simulated)
    bus.heal()
    await asyncio.sleep(30)
    assert (written(simulated), repairs(rig.hass)) == (sent, [])
