"""A status period that is shorter than a tick."""

import asyncio
from itertools import pairwise

from modbus_equipment_tools.simulator import EastUps
from testbed.rig import until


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
