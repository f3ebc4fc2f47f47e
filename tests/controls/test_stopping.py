"""A stop is always tried, is repeated, and either works or raises."""

import asyncio

import pytest
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, Fault, Table, Ultraflex, Xvent
from modbus_equipment_tools.simulator.protocol import RefusedError
from testbed.rig import until
from tests.helpers import fails_with, written
from tests.wirings import on_both_libraries

pytestmark = pytest.mark.enabled_entities_only

ENABLE, HEAT = 0x1001, 0x1002
every_stop = pytest.mark.parametrize(
    "stop", [("stop_heating", "press"), ("heat", "turn_off"), ("enable", "turn_off")], ids=lambda stop: stop[0]
)
both_cancels = pytest.mark.parametrize(("key", "address"), [("cancel_battery_test", 4), ("cancel_shutdown", 5)])


def refuse_writes(simulated, code, times=1, address=None):
    check_write, refusals = simulated.check_write, [code] * times

    def check(table, at, values):
        if refusals and address in (None, at):
            raise RefusedError(refusals.pop())
        check_write(table, at, values)

    simulated.check_write = check


@every_stop
@pytest.mark.parametrize("code", [0x02, 0x04, 0x06, 0x0B])
async def test_a_stop_that_is_refused_is_sent_again(heater, simulated, stop, code):
    simulated.heating = True
    refuse_writes(simulated, code, times=4)
    await heater.call(*stop)
    assert (simulated.heating, simulated.peek(Table.COIL, HEAT), heater["heat"]) == (False, 0, "off")


@every_stop
async def test_a_stop_that_is_acknowledged_and_ignored_is_sent_again(heater, simulated, stop):
    simulated.heating = simulated.ignore_writes = True
    with fails_with("declined"):
        await heater.call(*stop)
    assert written(simulated).count((5, HEAT, (0,))) >= 3

    heater.hass.loop.call_later(2, setattr, simulated, "ignore_writes", False)
    await heater.call(*stop)
    assert not simulated.heating


@every_stop
async def test_a_cleared_coil_does_not_prove_that_the_heat_is_off(heater, simulated, stop):
    simulated.heating = True
    simulated.pin(Table.DISCRETE, 0x0002, 1)
    with fails_with("declined"):
        await heater.call(*stop)
    assert heater["heat"] == "on"


@every_stop
@pytest.mark.parametrize("word", [0x0000, 0xFFFF, 0x0303])
async def test_filler_does_not_prove_that_the_heat_is_off(heater, simulated, stop, word):
    simulated.heating = simulated.ignore_writes = True
    simulated.fill(word)
    with fails_with("in_doubt"):
        await heater.call(*stop)


@pytest.mark.parametrize("reads", [1, 2, 3, 5])
@pytest.mark.parametrize("after", [0, 1, 2])
async def test_nor_does_a_short_spell_of_it(heater, simulated, after, reads):
    simulated.heating = simulated.ignore_writes = True
    simulated.fill(0, after=after, reads=reads)
    with fails_with("declined"):
        await heater.call("stop_heating", "press")


@every_stop
async def test_a_heater_whose_bits_are_really_all_zero_has_stopped(heater, simulated, stop):
    simulated.enabled = simulated.ready = simulated.amplifiers_ready = False
    await heater.call(*stop)
    assert len(written(simulated)) == 1


@every_stop
@on_both_libraries
async def test_a_heater_that_counts_as_down_is_tried_at_once(heater, simulated, bus, stop):
    simulated.heating = True
    bus.inject(Fault.SILENT)
    await asyncio.sleep(40)
    assert (heater["heat"], heater["enable"], heater["stop_heating"]) == ("unavailable", "unavailable", "unknown")
    with pytest.raises(HomeAssistantError):
        await heater.call(*stop)

    bus.heal()
    stopping = asyncio.create_task(heater.call(*stop))
    await until(lambda: not simulated.heating, within=1.5)
    await stopping


async def test_a_toggle_stops_what_cannot_be_read_and_on_starts_nothing(armed, simulated, bus):
    bus.inject(Fault.SILENT)
    await until(lambda: armed["heat"] == "unavailable", within=11)
    bus.heal()
    with fails_with("heat_unavailable"):
        await armed.call("heat", "turn_on")
    await armed.call("heat", "toggle")
    assert written(simulated) == [(5, HEAT, (0,))]


async def test_a_stop_goes_on_when_its_script_is_cancelled(heater, simulated):
    simulated.heating = True
    refuse_writes(simulated, 0x06, times=5)
    stopping = asyncio.create_task(heater.call("stop_heating", "press"))
    await asyncio.sleep(0.3)
    stopping.cancel()
    await until(lambda: heater["heat"] == "off" and not simulated.heating, within=3)
    await asyncio.sleep(1)


async def test_such_a_stop_that_fails_is_logged(heater, simulated, caplog):
    simulated.heating = simulated.ignore_writes = True
    stopping = asyncio.create_task(heater.call("stop_heating", "press"))
    await asyncio.sleep(0.3)
    stopping.cancel()
    await until(lambda: "A command to stop has failed" in caplog.text, within=8)


async def test_a_stop_ends_with_its_entry(rig, heater, simulated):
    simulated.heating = simulated.ignore_writes = True
    stopping = asyncio.create_task(heater.call("stop_heating", "press"))
    await asyncio.sleep(0.3)
    await rig.hass.config_entries.async_unload(heater.entry.entry_id)
    sent = written(simulated)
    with pytest.raises(HomeAssistantError):
        await stopping
    assert written(simulated) == sent


async def test_another_device_is_not_written_to_but_the_heater_is_as_soon_as_it_is_back(heater, simulated, bus):
    bus.inject(Fault.SILENT)
    await asyncio.sleep(12)
    bus.devices[1] = other = Xvent()
    bus.heal()
    await asyncio.sleep(15)
    with fails_with("wrong_device"):
        await heater.call("stop_heating", "press")
    assert written(other) == []

    bus.devices[1], simulated.heating = simulated, True
    await heater.call("stop_heating", "press")
    assert not simulated.heating


async def test_a_lost_stop_is_not_done_while_a_start_may_still_take_effect(armed, simulated, bus):
    simulated.write_delay = 2
    starting = asyncio.create_task(armed.call("heat", "turn_on"))
    await until(lambda: written(simulated), within=2)
    bus.inject(Fault.DROP_REQUEST, function=5, count=1)

    await armed.call("stop_heating", "press")
    with fails_with("overtaken"):
        await starting
    await asyncio.sleep(3)
    assert not simulated.heating


async def test_the_repeat_of_a_stop_does_not_undo_a_later_start(armed, simulated):
    refuse_writes(simulated, 0x06, times=6)
    stopping = asyncio.create_task(armed.call("stop_heating", "press"))
    await asyncio.sleep(0.1)
    await asyncio.gather(stopping, armed.call("heat", "turn_on"))
    assert simulated.heating


async def test_enable_off_overtakes_and_enabling_again_starts_nothing(heater, simulated):
    simulated.heating, simulated.write_delay = True, 2
    others = asyncio.gather(*(heater.call(f"amplifier_{number}", "turn_off") for number in (1, 2, 3)))
    await until(lambda: written(simulated), within=2)

    await heater.call("enable", "turn_off")
    assert written(simulated)[1:3] == [(5, ENABLE, (0,)), (5, HEAT, (0,))]
    await others
    simulated.enabled = True
    assert not simulated.heating


async def test_the_heat_stops_though_enable_off_is_refused(heater, simulated):
    simulated.heating = True
    refuse_writes(simulated, 0x04, times=100, address=ENABLE)
    with fails_with("refused"):
        await heater.call("enable", "turn_off")
    assert not simulated.heating


async def test_enable_on_never_lands_after_a_later_enable_off(heater, simulated):
    enabling = asyncio.create_task(heater.call("enable", "turn_on"))
    await asyncio.sleep(0.01)
    await heater.call("enable", "turn_off")
    with fails_with("overtaken"):
        await enabling
    assert not simulated.enabled


async def test_a_stop_on_older_firmware(rig):
    simulated = Ultraflex(old_firmware=True)
    heater = await rig.add(simulated)
    simulated.heating = True
    await heater.call("enable", "turn_off")
    assert (simulated.heating, simulated.violations) == (False, [])


@both_cancels
@pytest.mark.parametrize("fault", [Fault.BUSY, Fault.DROP_REQUEST, Fault.DROP_REPLY, Fault.NO_RESPONSE])
async def test_a_cancel_is_repeated_until_it_is_acknowledged(rig, key, address, fault):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(fault, function=6, count=2)
    await ups.call(key, "press")
    assert (simulated.writes[-1].address, simulated.violations) == (address, [])


@both_cancels
async def test_a_cancel_is_tried_on_a_ups_that_counts_as_down(rig, key, address):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await asyncio.sleep(40)
    with fails_with("in_doubt"):
        await ups.call(key, "press")

    bus.heal()
    cancelling = asyncio.create_task(ups.call(key, "press"))
    await until(lambda: [write.address for write in simulated.writes] == [address], within=2)
    await cancelling
