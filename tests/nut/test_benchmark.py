"""The NUT benchmark's machinery runs, and what it counts holds."""

import asyncio

from benchmarks.nut import outages
from benchmarks.specimens import EAST


async def test_clients_cause_no_request_and_delay_no_mains_loss(socket_enabled):
    asyncio.get_running_loop().set_debug(False)
    idle, busy = [await outages(EAST, 3, clients) for clients in (0, 10)]
    assert busy.requests == idle.requests > 0
    assert [round(wait, 2) for wait in busy.waits] == [round(wait, 2) for wait in idle.waits]
