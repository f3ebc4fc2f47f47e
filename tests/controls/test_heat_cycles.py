"""A cycle runs on the heater's own timer, fails unless it ran in full, and every heat leaves one record."""

import asyncio
import math

import pytest
import yaml
from homeassistant.exceptions import ServiceValidationError
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps, Fault, Table, Ultraflex
from testbed.rig import until
from tests.helpers import events, fails_with, repairs, written
from tests.pages import example, page

from .test_stopping import refuse_writes

pytestmark = pytest.mark.enabled_entities_only

HEAT, POWER, TIMER = 0x1002, 0x3007, 0x300E
HEAT_ON = (5, HEAT, (1,))
RATED_KW = 50


@pytest.fixture(autouse=True)
def _with_full_current(simulated):
    simulated.change_at_panel(0x3006, 10000)
    simulated.change_at_panel(TIMER, 0)


def cycle(heater, power=60, seconds=3):
    return asyncio.create_task(heater.act("run_heat_cycle", response=True, power=power, seconds=seconds))


async def a_second_into(heater, simulated, **fields):
    running = cycle(heater, **fields)
    await until(lambda: simulated.heating, within=5)
    await asyncio.sleep(1)
    return running


def settings(simulated):
    return simulated.peek(Table.HOLDING, TIMER), simulated.peek(Table.HOLDING, POWER)


@pytest.mark.parametrize("keeps_request", [False, True])
async def test_a_cycle_is_timed_by_the_heater_recorded_and_leaves_the_settings(armed, simulated, keeps_request):
    simulated.keeps_request = keeps_request
    fired, power = armed.record("heat_cycle"), armed.record("output_power")
    record = await cycle(armed)

    assert record == {
        "duration": pytest.approx(3, abs=0.1),
        "energy": pytest.approx(0.6 * RATED_KW * 3 / 3600, rel=0.04),
        "peak_power": 30,
        "ended_by": "timer",
    }
    assert written(simulated)[:3] == [(6, TIMER, (30,)), (6, POWER, (6000,)), HEAT_ON]
    assert (simulated.heating, settings(simulated), simulated.peek(Table.COIL, HEAT)) == (False, (0, 4000), 0)
    await asyncio.sleep(1)
    assert events(fired) == [{"event_type": "timer", **record}]
    assert [state.state for state in power] == ["30.0", "0.0"]
    assert simulated.violations == []


async def test_the_example_of_the_manual_says_what_the_manual_says(hass, armed, scripts, call):
    text = example("heat-cycles.md", "run_heat_cycle")
    notifications = async_mock_service(hass, "persistent_notification", "create")
    await scripts(job=yaml.safe_load(text.replace("MY_HEATER", f"'{armed.device.id}'"))["sequence"])
    await call("script.job")
    assert f'"{notifications[0].data["message"]}"' in page("heat-cycles.md")


@pytest.mark.parametrize("write_delay", [0, 0.7])
async def test_each_short_cycle_has_one_record_and_the_last_ten_are_kept(armed, simulated, write_delay):
    simulated.write_delay = write_delay
    fired, lengths = armed.record("heat_cycle"), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.3, 1.6, 2]
    records = [await cycle(armed, seconds=seconds) for seconds in lengths]
    assert [record["duration"] for record in records] == pytest.approx(lengths, abs=0.11)
    assert [record["peak_power"] for record in records[6:]] == [30] * 5
    assert len(events(fired)) == len(lengths)

    await armed.reload()
    kept = armed.state("last_heat_cycle").attributes["records"]
    assert [record["duration"] for record in kept] == [record["duration"] for record in records[:0:-1]]


async def test_a_heater_that_takes_all_of_its_250_ms_is_timed_as_well(rig, simulated):
    heater = await rig.add_unit(await rig.serve(simulated, response_time=0.25))
    await heater.set_options(allow_hazardous=True)
    for seconds in (3, 4.5, 10):
        record = await cycle(heater, seconds=seconds)
        assert record["duration"] == pytest.approx(seconds, abs=0.3)
    assert record["energy"] == pytest.approx(30 * 10 / 3600, rel=0.1)


async def test_the_energy_follows_a_power_that_is_lowered_and_that_setting_stays(armed, simulated):
    running = await a_second_into(armed, simulated, seconds=10)
    await asyncio.sleep(1)
    assert float(armed["output_current"]) > 0
    await asyncio.sleep(3)
    simulated.change_at_panel(POWER, 2000)
    assert (await running)["energy"] == pytest.approx((30 * 5 + 10 * 5) / 3600, rel=0.03)
    assert settings(simulated) == (0, 2000)


@pytest.mark.parametrize(
    ("ended_by", "end"),
    [
        ("fault", lambda heater, simulated: simulated.set_fault(True)),
        ("unknown", lambda heater, simulated: setattr(simulated, "heating", False)),
        ("unknown", lambda heater, simulated: setattr(simulated, "ready", False)),
        ("stop", lambda heater, simulated: heater.call("stop_heating", "press")),
        ("stop", lambda heater, simulated: heater.call("enable", "turn_off")),
        ("timer", lambda heater, simulated: simulated.change_at_panel(TIMER, 15)),
    ],
)
async def test_a_cycle_that_is_cut_short_fails(armed, simulated, ended_by, end):
    fired = armed.record("heat_cycle")
    running = await a_second_into(armed, simulated, seconds=10)
    if call := end(armed, simulated):
        await call
    with fails_with(f"cycle_ended_by_{ended_by}"):
        await running

    [event] = events(fired)
    assert event["ended_by"] == ended_by
    assert event["duration"] == pytest.approx(2.5 if ended_by == "timer" else 1, abs=0.3)
    assert settings(simulated) == (15 if ended_by == "timer" else 0, 4000)
    simulated.set_fault(False)
    simulated.ready = simulated.enabled = True
    assert not simulated.heating


async def test_a_timer_that_does_not_end_the_heat_is_overruled(armed, simulated):
    running = await a_second_into(armed, simulated)
    simulated.change_at_panel(TIMER, 600)
    with fails_with("cycle_overran"):
        await running
    assert not simulated.heating


async def test_a_script_that_is_stopped_stops_its_cycle(armed, simulated, scripts, call):
    data = {"device_id": armed.device.id, "power": 60, "seconds": 60}
    await scripts(job=[{"action": "modbus_equipment.run_heat_cycle", "data": data}])
    await call("script.turn_on", entity_id="script.job")
    await until(lambda: armed["heat"] == "on", within=5)
    await call("script.turn_off", entity_id="script.job")
    await until(lambda: not simulated.heating and settings(simulated) == (0, 4000), within=3)


async def test_a_cycle_whose_line_fails_ends_on_time_and_is_tidied_up_later(armed, simulated, bus):
    fired = armed.record("heat_cycle")
    running = await a_second_into(armed, simulated, seconds=6)
    bus.inject(Fault.SILENT)
    await asyncio.sleep(5.1)
    assert not simulated.heating
    with fails_with("heat_may_be_on"):
        await running
    assert repairs(armed.hass) == ["stop_pending"]

    bus.heal()
    await until(lambda: settings(simulated) == (0, 4000) and not repairs(armed.hass), within=20)
    unseen = {"duration": None, "energy": None, "peak_power": 30, "ended_by": "unknown"}
    assert events(fired) == [{"event_type": "unknown", **unseen}]


async def test_a_reload_fails_the_call_and_leaves_the_rest_to_the_timer(armed, simulated):
    running = await a_second_into(armed, simulated, seconds=10)
    await armed.reload()
    with fails_with("cycle_unseen"):
        await running
    assert simulated.heating
    await until(lambda: settings(simulated) == (0, 4000), within=12)
    assert not simulated.heating


async def test_settings_that_cannot_be_put_back_are_an_error_and_are_not_lost(armed, simulated):
    running = await a_second_into(armed, simulated)
    refuse_writes(simulated, 0x04, times=1, address=POWER)
    with fails_with("cycle_not_put_back"):
        await running
    await asyncio.sleep(2)
    await cycle(armed, power=10, seconds=1)
    assert settings(simulated) == (0, 4000)


@pytest.mark.parametrize("address", [TIMER, POWER])
async def test_no_heat_unless_both_settings_are_confirmed(armed, simulated, address):
    simulated.pin(Table.HOLDING, address, 77)
    with fails_with("declined"):
        await cycle(armed)
    assert HEAT_ON not in written(simulated)


async def test_what_cannot_be_run_is_refused_with_nothing_written(rig, heater, simulated):
    async def refused(key, device=heater, **fields):
        with fails_with(key, ServiceValidationError):
            await cycle(device, **fields)

    await refused("hazardous")
    await heater.set_options(allow_hazardous=True)
    for value in (-1, 100.01, math.nan, math.inf):
        await refused("out_of_range", power=value)
    for value in (0, 0.09, -3, 3276.8, math.nan):
        await refused("out_of_range", seconds=value)
    simulated.heating = True
    await refused("already_heating")
    simulated.set_fault(True)
    await refused("heat_inhibited_fault")
    simulated.heating = False
    simulated.set_fault(False)
    simulated.change_at_panel(0x1004, 1)
    await refused("analog_input_sets_power")
    assert written(simulated) == []

    old = Ultraflex(old_firmware=True)
    old_heater = await rig.add(old)
    await old_heater.set_options(allow_hazardous=True)
    await refused("heater_has_no_timer", old_heater)
    assert written(old) == []
    await refused("unsupported_action", await rig.add(EastUps()))


async def test_of_two_cycles_at_once_one_is_refused(armed, simulated):
    first, second = await asyncio.gather(cycle(armed), cycle(armed, power=100), return_exceptions=True)
    assert (first["peak_power"], second.translation_key) == (30, "already_heating")


@pytest.mark.parametrize("old_firmware", [False, True])
async def test_heat_from_the_panel_is_recorded_too(rig, old_firmware):
    simulated = Ultraflex(old_firmware=old_firmware)
    simulated.change_at_panel(TIMER, 0 if old_firmware else 70)
    heater = await rig.add(simulated)
    await asyncio.sleep(30.7)
    fired = heater.record("heat_cycle")
    simulated.heating = True
    await asyncio.sleep(7.5)
    simulated.heating = False
    await asyncio.sleep(3)

    [event] = events(fired)
    expected = ("unknown", pytest.approx(7.5, abs=1.1)) if old_firmware else ("timer", pytest.approx(7, abs=0.15))
    assert (event["ended_by"], event["duration"]) == expected
    assert event["energy"] == pytest.approx(event["peak_power"] * event["duration"] / 3600, rel=0.02)


async def test_a_neighbour_stays_fresh_beside_two_heaters_that_heat(rig, simulated):
    other, ups = Ultraflex(), EastUps()
    bus = await rig.serve({1: simulated, 2: other, 3: ups})
    *_, neighbour = [await rig.add_unit(bus, unit_id) for unit_id in bus.devices]

    async def requests_in_20_s():
        before = len(ups.requests), len(simulated.requests)
        await asyncio.sleep(20)
        return len(ups.requests) - before[0], len(simulated.requests) - before[1]

    idle = await requests_in_20_s()
    simulated.heating = other.heating = True
    heating = await requests_in_20_s()
    assert heating[0] >= 38, "two reads for each status, once a second"
    assert heating[1] > 3 * idle[1]
    ups.set_fault(True)
    await until(lambda: neighbour["problem"] == "on", within=2)


async def test_with_the_option_heat_needs_a_timer(heater, simulated):
    await heater.set_options(allow_hazardous=True, heat_needs_timer=True)
    assert heater["start_blocked_by"] == "no_timer"
    with fails_with("heat_needs_timer", ServiceValidationError):
        await heater.call("heat", "turn_on")
    assert written(simulated) == []

    assert (await cycle(heater))["ended_by"] == "timer"
    await heater.call("timer", "set_value", value=5)
    assert heater["start_blocked_by"] == "none"
    await heater.call("heat", "turn_on")
    assert simulated.heating


async def test_the_sensor_names_what_heat_on_would_be_refused_for(heater, simulated):
    assert heater["start_blocked_by"] == "not_allowed"
    await heater.set_options(allow_hazardous=True)
    causes = {
        "not_ready": ("ready", False),
        "changeover": ("change_over_enabled", True),
        "amplifiers": ("amplifiers_ready", False),
        "initializing": ("initializing", True),
        "disabled": ("enabled", False),
        "configuration": ("configuration_mode", True),
    }
    simulated.change_over_ready = False
    for cause, change in causes.items():
        setattr(simulated, *change)
        await until(lambda cause=cause: heater["start_blocked_by"] == cause, within=11)
        with fails_with(f"heat_inhibited_{cause}"):
            await heater.call("heat", "turn_on")


async def test_clear_fault_says_so_when_the_fault_remains(heater, simulated):
    simulated.set_fault(True)
    simulated.ignore_writes = True
    with fails_with("fault_remains"):
        await heater.call("clear_fault", "press")
