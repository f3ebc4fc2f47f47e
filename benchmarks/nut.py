"""What NUT clients cost, well-behaved or not, and how soon they hear of a warning."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import NamedTuple

from custom_components.modbus_equipment.nut.protocol.server import MOST_CONNECTIONS_PER_ADDRESS
from modbus_equipment_tools.instance.process import available_port
from modbus_equipment_tools.simulator.bus import LOOPBACK
from testbed.rig import Added

from .bench import add, add_remote, raise_if_rules_broken, serve, virtual_rig
from .home_assistant import home_assistant
from .mains_loss import cut_mains
from .processes import in_new_process
from .remote_simulator import remote_simulator
from .report import Row, percentile, spread
from .specimens import EA900, EAST, JBUS, LONE_SOCOMEC, SimulatedUps, Specimen

_CLIENTS = 50
_LOSSES = 100
_SECONDS = 20
_LONGEST_ANSWER = 0.02
_LONGEST_WAIT = 1.5
_SECOND_ADDRESS = "127.0.0.2"
_LOW_CHARGE = 15


class Outages(NamedTuple):
    """What a series of mains losses took."""

    requests: int
    waits: list[float]


async def _serve_nut(added: Added) -> int:
    port = available_port(None)
    await added.set_options(nut_server=True, nut_clients=[LOOPBACK, _SECOND_ADDRESS], nut_port=port)
    return port


@asynccontextmanager
async def _connection(
    port: int, source: str = LOOPBACK
) -> AsyncIterator[tuple[asyncio.StreamReader, asyncio.StreamWriter]]:
    reader, writer = await asyncio.open_connection(LOOPBACK, port, local_addr=(source, 0))
    try:
        yield reader, writer
    finally:
        writer.transport.abort()


@asynccontextmanager
async def _running(clients: Iterable[Coroutine[None, None, None]]) -> AsyncIterator[None]:
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(client) for client in clients]
        yield
        for task in tasks:
            task.cancel()


async def _keep_asking(port: int, phase: float, waits: list[float]) -> None:
    loop = asyncio.get_running_loop()
    due = loop.time() + phase
    async with _connection(port) as (reader, writer):
        while True:
            due += 1
            await asyncio.sleep(due - loop.time())
            asked_at = time.perf_counter()
            writer.write(b"LIST VAR ups\n")
            async with asyncio.timeout(5):
                await reader.readuntil(b"END LIST VAR ups\n")
            waits.append(time.perf_counter() - asked_at)


@asynccontextmanager
async def _asking(port: int, clients: int) -> AsyncIterator[list[float]]:
    """Yield a list that gets the time of each answer."""
    chance = random.Random(0)
    waits: list[float] = []
    async with _running(_keep_asking(port, chance.random(), waits) for _ in range(clients)):
        yield waits


@dataclass
class Flood:
    """One address asks for all variables on as many connections as it may, and another logs in and out."""

    lists: int = 0
    logins: int = 0
    state_changes: int = 0
    seconds: float = 0.0

    @asynccontextmanager
    async def against(self, added: Added) -> AsyncIterator[None]:
        loop, port = asyncio.get_running_loop(), await _serve_nut(added)
        states, began = added.record("nut_clients"), loop.time()
        async with _running([self._log_in(port), *(self._list(port) for _ in range(MOST_CONNECTIONS_PER_ADDRESS))]):
            yield
        self.state_changes, self.seconds = len(states), loop.time() - began

    async def _list(self, port: int) -> None:
        async with _connection(port) as (reader, writer):
            # With some requests ahead, the server never waits for the client.
            writer.write(b"LIST VAR ups\n" * 10)
            while True:
                await reader.readuntil(b"END LIST VAR ups\n")
                writer.write(b"LIST VAR ups\n")
                self.lists += 1

    async def _log_in(self, port: int) -> None:
        while True:
            async with _connection(port, _SECOND_ADDRESS) as (reader, writer):
                writer.write(b"LOGIN ups\nLOGOUT\n")
                await reader.readuntil(b"OK Goodbye\n")
            self.logins += 1


async def outages(specimen: Specimen, losses: int, clients: int | None) -> Outages:
    """Cut the mains at the same moments in every run, on virtual time. With `clients` None, the server is off."""
    chance = random.Random(0)
    async with virtual_rig() as rig:
        ups, bus = await serve(rig, specimen)
        assert isinstance(ups, SimulatedUps)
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


async def warnings(specimens: list[Specimen], count: int) -> list[float]:
    """Time the last UPS's low-battery warning to `FSD` at a client. Several are a group, and the others are low."""
    chance, loop = random.Random(0), asyncio.get_running_loop()
    async with virtual_rig() as rig:
        upses, members = [], []
        for specimen in specimens:
            ups, bus = await serve(rig, specimen)
            assert isinstance(ups, SimulatedUps)
            ups.jitter, ups.keep_history = True, False
            upses.append(ups)
            members.append(await add(rig, bus, all_entities=False))
        port = await _serve_nut(await rig.add_group(*members) if len(members) > 1 else members[0])
        async with _connection(port) as (reader, writer):

            async def until_told(word: bytes) -> float:
                began = loop.time()
                async with asyncio.timeout(60):
                    while True:
                        writer.write(b"GET VAR ups ups.status\n")
                        if (await reader.readline()).startswith(b'VAR ups ups.status "' + word):
                            return loop.time() - began
                        await asyncio.sleep(0.01)

            waits = []
            for _ in range(count):
                for ups in upses:
                    ups.set_mains(False)
                    ups.charge = 100 if ups is upses[-1] else _LOW_CHARGE
                await until_told(b"OB")
                await asyncio.sleep(chance.uniform(2, 7))
                upses[-1].charge = _LOW_CHARGE
                waits.append(await until_told(b"FSD"))
                for ups in upses:
                    ups.set_mains(True)
                    ups.charge = 100
                await until_told(b"OL")
                await asyncio.sleep(2)
        raise_if_rules_broken(*upses)
        return waits


def _wait_row(measure: str, waits: list[float]) -> Row:
    return Row(measure, spread(waits), f"p99 at most {_LONGEST_WAIT} s", percentile(waits, 99) <= _LONGEST_WAIT)


async def measure_warnings() -> list[Row]:
    """Time each UPS alone, and a group."""
    cases = {specimen.name: [specimen] for specimen in (EAST, LONE_SOCOMEC, EA900, JBUS)}
    cases["a group of the first two"] = [LONE_SOCOMEC, EAST]
    return [
        _wait_row(
            f"The UPS's warning to `FSD` at a NUT client, {name}, {_LOSSES} warnings", await warnings(upses, _LOSSES)
        )
        for name, upses in cases.items()
    ]


async def measure_flood() -> list[Row]:
    """Cut an East's mains while two clients do their worst."""
    flood = Flood()
    waits, _ = await cut_mains(EAST, _LOSSES, all_entities=False, under_load=flood.against)
    load = f"{MOST_CONNECTIONS_PER_ADDRESS} busy NUT connections and a flood of logins"
    return [
        _wait_row(f"Mains loss to state under {load}, East, {_LOSSES} losses", waits),
        Row(
            "What that flood got",
            f"{flood.lists / flood.seconds:.0f} lists a second; "
            f"**{flood.state_changes:,}** state changes for {flood.logins:,} logins in {flood.seconds:.0f} s",
        ),
    ]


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
