"""Commands that cross each other, and a line or an entry that fails between a command and its proof."""

import asyncio

import pytest
from homeassistant.exceptions import HomeAssistantError
from homeassistant.setup import async_setup_component

from custom_components.modbus_equipment.registers.points import Button, Toggle
from modbus_equipment_tools.simulator import EastUps, Fault, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import every_family, fails_with, written
from tests.wirings import on_every_wiring

from .conftest import step
from .test_stopping import every_stop, refuse_writes

pytestmark = pytest.mark.enabled_entities_only

HEAT, POWER = 0x1002, 0x3007
HEAT_ON = (5, HEAT, (1,))
either_order = pytest.mark.parametrize("order", [list, reversed])


@pytest.fixture
async def apply(hass, call):
    assert await async_setup_component(hass, "scene", {})
    return lambda device, **states: call("scene.apply", entities={device.entity_id(k): v for k, v in states.items()})


async def once_sent(simulated, command):
    """Return the command's task, as soon as the device has its write."""
    task = asyncio.create_task(command)
    async with asyncio.timeout(3):
        while not written(simulated):  # noqa: ASYNC110 - the simulator has no event for it
            await asyncio.sleep(0.002)
    return task


@pytest.mark.parametrize("seconds", [8, 15, 600])
@pytest.mark.parametrize("trouble", ["silence", "filler"])
async def test_a_start_that_cannot_be_confirmed_is_taken_back_when_it_can(armed, simulated, bus, trouble, seconds):
    starting = await once_sent(simulated, armed.call("heat", "turn_on"))
    bus.inject(Fault.SILENT) if trouble == "silence" else simulated.fill(0)
    await asyncio.sleep(seconds)
    bus.heal()
    simulated.fill(None)

    with fails_with("in_doubt"):
        await starting
    await until(lambda: armed["heat"] == "off" and not simulated.heating, within=20)
    await asyncio.sleep(3)
    simulated.heating = True
    await asyncio.sleep(30)
    assert simulated.heating, "once it is taken back, a start at the panel is left alone"


async def test_a_start_that_the_heater_follows_too_late_is_taken_back(armed, simulated):
    simulated.write_delay = 4.5
    with fails_with("declined"):
        await armed.call("heat", "turn_on")
    await asyncio.sleep(10)
    assert not simulated.heating


async def test_taking_back_is_repeated_like_any_stop(armed, simulated):
    simulated.pin(Table.DISCRETE, 0x0002, 0)
    starting = await once_sent(simulated, armed.call("heat", "turn_on"))
    refuse_writes(simulated, 0x06, times=2)
    with fails_with("declined"):
        await starting
    assert simulated.peek(Table.COIL, HEAT) == 0


async def test_a_start_whose_script_is_cancelled_before_the_proof_is_taken_back(armed, simulated):
    (await once_sent(simulated, armed.call("heat", "turn_on"))).cancel()
    await asyncio.sleep(6)
    assert not simulated.heating


@pytest.mark.parametrize("delay", [0, 1])
async def test_a_reload_leaves_no_heat_that_its_caller_does_not_know_of(armed, simulated, delay):
    simulated.write_delay = delay
    starting = await once_sent(simulated, armed.call("heat", "turn_on"))
    await armed.reload()
    (error,) = await asyncio.gather(starting, return_exceptions=True)
    await asyncio.sleep(5)
    assert (simulated.heating, error is None) == (not delay, not delay)


@every_stop
@either_order
@pytest.mark.parametrize("start", ["switch", "scene"])
async def test_a_stop_wins_over_a_start_of_the_same_moment(armed, simulated, apply, stop, order, start):
    calls = [apply(armed, heat="on") if start == "scene" else armed.call("heat", "turn_on"), armed.call(*stop)]
    errors = await asyncio.gather(*order(calls), return_exceptions=True)
    assert [error.translation_key for error in errors if error] == ["overtaken"]
    assert HEAT_ON not in written(simulated)


@either_order
async def test_so_it_does_when_two_automations_have_one_trigger(hass, armed, simulated, order):
    steps = [step((f"switch.turn_{state}", armed.entity_id("heat"))) for state in order(["on", "off"])]
    automations = [{"triggers": {"trigger": "event", "event_type": "go"}, "actions": each} for each in steps]
    assert await async_setup_component(hass, "automation", {"automation": automations})
    hass.bus.async_fire("go")
    await asyncio.sleep(5)
    assert written(simulated) == [(5, HEAT, (0,))]


async def test_a_start_right_after_a_stop_is_no_such_moment(rig):
    simulated = Ultraflex()
    heater = await rig.add_unit(await rig.serve(simulated, baudrate=None))
    await heater.set_options(allow_hazardous=True)
    await heater.call("heat", "turn_off")
    await heater.call("heat", "turn_on")
    assert simulated.heating


@either_order
async def test_a_cancel_wins_over_a_run_to_empty_test_of_the_same_moment(rig, order):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(allow_hazardous=True)
    presses = [ups.call(key, "press") for key in order(["start_run_to_empty_test", "cancel_battery_test"])]
    await asyncio.gather(*presses, return_exceptions=True)
    assert written(simulated) == [(6, 4, (0xFFFF,))]


@pytest.mark.parametrize("has_gone_out", [False, True], ids=["while it waits", "once it has gone out"])
@pytest.mark.parametrize("how", ["scene", "toggle"])
async def test_a_start_that_does_not_show_yet_is_ended_by_a_scene_or_toggle(armed, simulated, apply, how, has_gone_out):
    simulated.write_delay = 2
    starting = asyncio.create_task(apply(armed, heat="on", power_set_point="10"))
    await until(lambda: HEAT_ON in written(simulated) if has_gone_out else written(simulated), within=5)
    await asyncio.sleep(0.5)
    assert (armed["heat"], HEAT_ON in written(simulated)) == ("off", has_gone_out)

    await (apply(armed, heat="off") if how == "scene" else armed.call("heat", "toggle"))
    with fails_with("overtaken"):
        await starting
    await asyncio.sleep(5)
    assert not simulated.heating


@pytest.mark.parametrize("is_ignored", [False, True])
async def test_a_stop_is_not_done_while_a_late_start_is_still_to_come(armed, simulated, is_ignored):
    simulated.write_delay = 2
    starting = await once_sent(simulated, armed.call("heat", "turn_on"))
    await asyncio.sleep(1.2)
    simulated.ignore_writes = is_ignored
    armed.hass.loop.call_later(0.5, setattr, simulated, "ignore_writes", False)

    await armed.call("stop_heating", "press")
    for _ in range(50):
        assert not simulated.heating
        await asyncio.sleep(0.1)
    with fails_with("overtaken"):
        await starting


async def test_nor_while_the_request_only_waits_for_an_inhibit_to_be_lifted(heater, simulated):
    simulated.heating, simulated.ready, simulated.ignore_writes = True, False, True
    with fails_with("declined"):
        await heater.call("stop_heating", "press")


async def test_a_scene_starts_no_heat_on_a_set_point_that_only_seemed_right(armed, simulated, apply):
    await armed.call("power_set_point", "set_value", value=10)
    await asyncio.sleep(5)
    simulated.change_at_panel(POWER, 10000)
    with fails_with("start_not_prepared"):
        await apply(armed, heat="on", power_set_point="10.0")
    assert not simulated.heating

    await apply(armed, heat="on", power_set_point="10.0", current_set_point=armed["current_set_point"])
    assert (simulated.heating, simulated.peek(Table.HOLDING, POWER)) == (True, 1000)


@either_order
@pytest.mark.parametrize(("asked", "held"), [("100", 2000), ("10", 1000)])
async def test_a_scene_whose_stop_fails_only_lowers(armed, simulated, apply, order, asked, held):
    await armed.call("power_set_point", "set_value", value=20)
    await armed.call("heat", "turn_on")
    refuse_writes(simulated, 0x06, times=1000, address=HEAT)
    with pytest.raises(HomeAssistantError):
        await apply(armed, **dict(order([("heat", "off"), ("power_set_point", asked)])))
    await asyncio.sleep(10)
    assert (simulated.heating, simulated.peek(Table.HOLDING, POWER)) == (True, held)


async def queue_values(heater, *values):
    calls = [heater.call("power_set_point", "set_value", value=value) for value in values]
    _, *errors = await asyncio.gather(heater.call("amplifier_1", "turn_off"), *calls, return_exceptions=True)
    return [error and error.translation_key for error in errors]


async def test_a_lower_value_is_written_when_the_later_ones_are_refused(heater, simulated):
    await heater.call("power_set_point", "set_value", value=50)
    simulated.heating = True
    assert await queue_values(heater, 30, 5, 60, 70) == [None, None, "change_while_heating", "change_while_heating"]
    assert [words for _, address, words in written(simulated) if address == POWER] == [(5000,), (500,)]


async def test_a_value_that_was_passed_over_fails_with_the_one_that_took_its_place(heater, simulated):
    refuse_writes(simulated, 0x04, times=1000, address=POWER)
    assert await queue_values(heater, 5, 6, 7) == ["refused"] * 3


async def test_boost_off_right_after_boost_on_ends_off(rig):
    unit = await rig.add(Xvent())
    boosting = asyncio.create_task(unit.call("boost", "turn_on"))
    await asyncio.sleep(0.01)
    await asyncio.gather(unit.call("boost", "turn_off"), boosting)
    await asyncio.sleep(6)
    assert unit["boost"] == "off"


async def test_boost_with_a_percentage_keeps_the_speed_to_go_back_to(rig):
    unit = await rig.add(Xvent(level_8_in_boost=True))
    await unit.call("fan", "set_percentage", percentage=28)
    await unit.call("fan", "turn_on", percentage=100, preset_mode="boost")
    assert (unit["boost"], unit["manual_speed"]) == ("on", "28")


@every_stop
@pytest.mark.parametrize("after", [0.05, 0.3, 0.6, 0.9])
async def test_a_stop_during_a_reload_stops(heater, simulated, stop, after):
    simulated.heating = True
    reloading = asyncio.create_task(heater.reload())
    await asyncio.sleep(after)
    await heater.call(*stop)
    assert not simulated.heating
    await reloading


@every_stop
async def test_a_stop_is_tried_on_a_heater_that_has_not_answered_since_the_start(heater, simulated, bus, stop):
    simulated.heating = True
    bus.inject(Fault.SILENT)
    await heater.reload()
    await asyncio.sleep(60)
    assert (heater["heat"], heater["stop_heating"]) == ("unavailable", "unknown")
    with fails_with("heat_unavailable"):
        await heater.call("heat", "turn_on")
    with fails_with("in_doubt"):
        await heater.call(*stop)

    bus.heal()
    await asyncio.gather(heater.call(*stop), heater.call("heat", "toggle"))
    assert (simulated.heating, HEAT_ON in written(simulated)) == (False, False)
    await until(lambda: heater["heat"] == "off", within=10)


async def test_so_is_a_cancel_and_deleting_the_entry_leaves_nothing(hass, rig):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await ups.reload()
    bus.heal()
    await ups.call("cancel_shutdown", "press")
    assert written(simulated) == [(6, 5, (0xFFFF,))]

    bus.inject(Fault.SILENT)
    await ups.reload()
    await hass.config_entries.async_remove(ups.entry.entry_id)
    await hass.async_block_till_done()
    assert hass.states.async_entity_ids() == []


@every_family
async def test_a_family_lists_all_its_stops(rig, family):
    device = (await rig.add(family())).entry.runtime_data.device
    stops = {
        point.id
        for point in device.layout.points
        if (isinstance(point, Button) and point.command.is_stop) or (isinstance(point, Toggle) and point.is_stop(False))
    }
    assert set(device.family.stops) == stops


@on_every_wiring
async def test_a_stop_outlasts_a_link_that_breaks_under_it_at_any_pass_of_the_loop(heater, simulated, bus):
    """For a pass or two, a port that was pulled out is known to be broken and still counts as open."""
    for passes in range(6):
        simulated.heating = True
        await until(lambda: heater["heat"] == "on", within=20)
        await asyncio.sleep(0.5)
        cutting = asyncio.create_task(bus.power_off())
        for _ in range(passes):
            await asyncio.sleep(0)
        stopping = asyncio.create_task(heater.call("stop_heating", "press"))
        await cutting
        await asyncio.sleep(1)
        await bus.power_on()
        await stopping
        assert not simulated.heating, passes
        await until(lambda: heater["heat"] == "off", within=20)
