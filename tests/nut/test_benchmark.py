"""The NUT benchmark's machinery runs, and what it counts holds."""

import asyncio
import time

from benchmarks.bench import virtual_rig
from benchmarks.nut import Flood, outages
from benchmarks.specimens import EAST
from modbus_equipment_tools.simulator import EastUps
from testbed.virtual_time import virtual_time


async def test_clients_cause_no_request_and_delay_no_mains_loss(socket_enabled):
    asyncio.get_running_loop().set_debug(False)
    idle, busy = [await outages(EAST, 3, clients) for clients in (0, 10)]
    assert busy.requests == idle.requests > 0
    assert [round(wait, 2) for wait in busy.waits] == [round(wait, 2) for wait in idle.waits]


async def test_a_flood_gets_no_more_than_its_share(socket_enabled):
    flood = Flood()
    async with virtual_rig() as rig, flood.against(await rig.add(EastUps())):
        await asyncio.sleep(0.5)
    assert (flood.lists, flood.logins, flood.state_changes) == (200, 100, 10)


async def test_computing_can_take_virtual_time():
    loop = asyncio.get_running_loop()
    with virtual_time(counts_cpu=True):
        began, done_at = loop.time(), time.thread_time() + 0.02
        while time.thread_time() < done_at:
            pass
        await asyncio.sleep(0)
        assert loop.time() - began >= 0.02
