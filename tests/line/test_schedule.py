"""A status period that is shorter than a tick."""

import asyncio
from itertools import pairwise

import pytest

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Table
from testbed.rig import until

pytestmark = pytest.mark.enabled_entities_only


async def quick_east(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(status_period=0.25)
    await asyncio.sleep(3)
    return simulated, ups


def reads_measurements(request):
    return request.function == 4 and request.count > 40


async def test_a_status_that_never_rests_costs_no_measurement_a_period_and_keeps_the_pause(rig):
    simulated, _ = await quick_east(rig)
    seen = len(simulated.requests)
    for turn in range(60):
        simulated.set_fault(turn % 2 == 0)
        await asyncio.sleep(0.45)

    times = [request.time for request in simulated.requests[seen:] if reads_measurements(request)]
    assert len(times) >= 4
    assert max(later - earlier for earlier, later in pairwise(times)) < 10
    assert simulated.violations == []


async def test_the_rest_of_an_outage_is_read_before_the_measurements(rig):
    simulated, ups = await quick_east(rig)
    await until(lambda: reads_measurements(simulated.requests[-1]), within=6)
    seen = len(simulated.requests)
    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=2)
    assert not any(map(reads_measurements, simulated.requests[seen:]))
    await until(lambda: ups["input_voltage_l1"] == "0", within=2)


SYSTEM_STATUS = 0x0030
UNIT_ROWS = [0x1030, 0x1038, 0x2030, 0x2038, 0x3030, 0x3038]


async def parallel_socomec(rig, period):
    simulated = SocomecUps("xm", {1: [1], 2: [1], 3: [1]})
    ups = await rig.add(simulated)
    await ups.set_options(status_period=period)
    await asyncio.sleep(3)
    return simulated, ups


def longest_gap(requests, row):
    times = [request.time for request in requests if row <= request.address < row + 8]
    return max(later - earlier for earlier, later in pairwise(times))


@pytest.mark.parametrize("period", [0.25, 0.5])
async def test_units_take_turns_so_that_the_system_keeps_its_period(rig, period):
    simulated, ups = await parallel_socomec(rig, period)
    seen = len(simulated.requests)
    await asyncio.sleep(20)
    requests = simulated.requests[seen:]
    assert longest_gap(requests, SYSTEM_STATUS) < period + 0.1
    assert max(longest_gap(requests, row) for row in UNIT_ROWS) < 1.2

    simulated.set_alarm(0, True, unit=3, module=1)
    await until(lambda: ups["unit_3_module_1_imminent_stop"] == "on", within=1.5)
    assert simulated.violations == []


async def test_no_unit_misses_an_update_by_hand(rig):
    simulated, ups = await parallel_socomec(rig, 0.25)
    rig.hass.config_entries.async_update_entry(ups.entry, pref_disable_polling=True)
    await ups.reload()
    assert "unavailable" not in {ups[f"unit_{unit}_module_1_problem"] for unit in (1, 2, 3)}
    await asyncio.sleep(5)
    for unit in (1, 2, 3):
        simulated.set_alarm(0, True, unit=unit, module=1)
    await ups.update("problem")
    assert {ups[f"unit_{unit}_module_1_problem"] for unit in (1, 2, 3)} == {"on"}


def reads_output_voltage(request):
    return request.address <= 0x4A < request.address + request.count


async def test_measurements_do_not_wait_for_the_settings_of_every_unit(rig):
    simulated, ups = await parallel_socomec(rig, 0.25)
    await until(lambda: reads_output_voltage(simulated.requests[-1]), within=6)
    seen = len(simulated.requests) - 1
    await asyncio.sleep(4.3)
    await ups.update("rated_power")
    await asyncio.sleep(3)
    first, second = (request.time for request in simulated.requests[seen:] if reads_output_voltage(request))
    assert second - first < 5.7


async def test_measurements_that_fill_the_line_do_not_starve_the_settings(rig, all_entities):
    simulated, ups = await parallel_socomec(rig, 0.25)
    await ups.set_options(measurements_period=1)
    await until(lambda: ups["unit_3_rated_power"] != "unavailable", within=30)
    simulated.pin(Table.HOLDING, 0x3006, 2 * simulated.peek(Table.HOLDING, 0x3006))
    doubled = 2 * float(ups["unit_3_rated_power"])
    await until(lambda: float(ups["unit_3_rated_power"]) == doubled, within=80)
