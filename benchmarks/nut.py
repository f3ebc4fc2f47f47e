"""What 50 NUT clients cost, each of which asks for all variables every second."""

import asyncio
import random
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import NamedTuple

from modbus_equipment_tools.instance.process import available_port
from modbus_equipment_tools.simulator import EastUps, SocomecUps
from modbus_equipment_tools.simulator.bus import LOOPBACK
from testbed.rig import Added

from .bench import add, add_remote, raise_if_rules_broken, serve, virtual_rig
from .home_assistant import home_assistant
from .processes import in_new_process
from .remote_simulator import remote_simulator
from .report import Row, percentile
from .specimens import EAST, LONE_SOCOMEC, Specimen

_CLIENTS = 50
_LOSSES = 100
_SECONDS = 20
_LONGEST_ANSWER = 0.02


class Outages(NamedTuple):
    """What a series of mains losses took."""

    requests: int
    waits: list[float]


async def _serve_nut(added: Added) -> int:
    port = available_port(None)
    await added.set_options(nut_server=True, nut_clients=[LOOPBACK], nut_port=port)
    return port


async def _keep_asking(port: int, phase: float, waits: list[float]) -> None:
    loop = asyncio.get_running_loop()
    due = loop.time() + phase
    reader, writer = await asyncio.open_connection(LOOPBACK, port)
    try:
        while True:
            due += 1
            await asyncio.sleep(due - loop.time())
            asked_at = time.perf_counter()
            writer.write(b"LIST VAR ups\n")
            async with asyncio.timeout(5):
                await reader.readuntil(b"END LIST VAR ups\n")
            waits.append(time.perf_counter() - asked_at)
    finally:
        writer.close()


@asynccontextmanager
async def _asking(port: int, clients: int) -> AsyncIterator[list[float]]:
    """Yield a list that gets the time of each answer."""
    chance = random.Random(0)
    waits: list[float] = []
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(_keep_asking(port, chance.random(), waits)) for _ in range(clients)]
        yield waits
        for task in tasks:
            task.cancel()


async def outages(specimen: Specimen, losses: int, clients: int | None) -> Outages:
    """Cut the mains at the same moments in every run, on virtual time. With `clients` None, the server is off."""
    chance = random.Random(0)
    async with virtual_rig() as rig:
        ups, bus = await serve(rig, specimen)
        assert isinstance(ups, EastUps | SocomecUps)
        ups.jitter, ups.keep_history = True, False
        added = await add(rig, bus, all_entities=False)
        if clients is None:
            await added.reload()
        async with _asking(0 if clients is None else await _serve_nut(added), clients or 0):
            requests_before, waits = ups.request_count, []
            for _ in range(losses):
                await asyncio.sleep(chance.uniform(2, 7))
                ups.set_mains(False)
                lost_at = time.time()
                await asyncio.sleep(2)
                if (state := added.state("on_battery")).state != "on" or state.last_changed_timestamp < lost_at:
                    raise RuntimeError("a mains loss did not show within 2 s")
                waits.append(state.last_changed_timestamp - lost_at)
                ups.set_mains(True)
                ups.charge = 100
        raise_if_rules_broken(ups)
        return Outages(ups.request_count - requests_before, waits)


async def ask_for_a_while(port: int, seconds: float) -> list[float]:
    """Return the time of each answer."""
    async with _asking(port, _CLIENTS) as waits:
        await asyncio.sleep(seconds + 1)
    return waits


async def answer_times(specimen: Specimen, seconds: float) -> list[float]:
    """In real time, with the UPS and the clients in processes of their own."""
    with remote_simulator([specimen]) as simulator:
        simulator.start_jitter()
        async with home_assistant() as hass:
            port = await _serve_nut(await add_remote(hass, specimen, simulator.ports[0]))
            return await in_new_process(ask_for_a_while, port, seconds)


async def measure_nut() -> list[Row]:
    """Compare each UPS with and without clients, and time the answers of the one with more variables."""
    rows = []
    for specimen in (EAST, LONE_SOCOMEC):
        off, idle, busy = [await outages(specimen, _LOSSES, clients) for clients in (None, 0, _CLIENTS)]
        off_p99, idle_p99, busy_p99 = (round(percentile(run.waits, 99), 2) for run in (off, idle, busy))
        rows += [
            Row(
                f"Modbus requests with {_CLIENTS} NUT clients, {specimen.name}",
                f"**{busy.requests}**; {idle.requests} with no client, {off.requests} with the server off",
                "no more than with no client",
                busy.requests <= idle.requests,
            ),
            Row(
                f"Mains loss to state with {_CLIENTS} NUT clients, {specimen.name}, {_LOSSES} losses",
                f"p99 **{busy_p99:.2f} s**; {idle_p99:.2f} s with no client, {off_p99:.2f} s with the server off",
                "no worse than with the server off",
                busy_p99 <= off_p99,
            ),
        ]
    waits = await answer_times(LONE_SOCOMEC, _SECONDS)
    p50, p99, longest = (1000 * percentile(waits, percent) for percent in (50, 99, 100))
    measure = f"Answer to `LIST VAR` with {_CLIENTS} NUT clients, {len(waits)} requests"
    result = f"p50 {p50:.1f} ms, p99 **{p99:.1f} ms**, max {longest:.1f} ms"
    return [*rows, Row(measure, result, "p99 under 20 ms", percentile(waits, 99) < _LONGEST_ANSWER)]
