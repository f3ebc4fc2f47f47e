"""The time from an action to its first request, on one bus that five devices keep busy."""

import asyncio
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple
from unittest.mock import patch

from custom_components.modbus_equipment.equipment import FAMILIES
from modbus_equipment_tools.simulator import Device, Request
from modbus_equipment_tools.simulator.protocol import WRITES
from testbed.rig import EQUIPMENT

from .bench import add, raise_if_rules_broken, virtual_rig
from .report import Row, spread
from .specimens import EAST, ENSTO, LONE_SOCOMEC, ULTRAFLEX, XVENT, Specimen

# The longer of the two gaps: that before another unit is asked.
FRAME_GAP = 0.015

_ROUNDING = 1e-6
_ROUNDS = 60


@dataclass
class Exchange:
    """A request and its reply, as the simulator saw them."""

    device: Device
    request: Request
    start: float
    end: float


class Wait(NamedTuple):
    """How long a command waited."""

    seconds: float
    excess: float
    """What the request in flight, the frame gap and the device's pause do not explain."""


class _Command(NamedTuple):
    specimen: Specimen
    key: str
    action: str
    data: Mapping[str, Any]
    is_first_request: Callable[[Request], bool] = lambda request: request.function in WRITES


_COMMANDS = (
    _Command(ENSTO, "set_clock", "press", {}),
    _Command(EAST, "toggle_buzzer", "press", {}),
    _Command(XVENT, "co2_threshold", "set_value", {"value": 900}),
    # It starts by reading whether the heat is on. Polling reads more of those bits.
    _Command(
        ULTRAFLEX,
        "power_set_point",
        "set_value",
        {"value": 50},
        lambda request: (request.address, request.count) == (2, 5),
    ),
    # It starts by reading both permission words. Polling reads only the first.
    _Command(LONE_SOCOMEC, "reset_alarm", "press", {}, lambda request: (request.address, request.count) == (0xC7, 2)),
)


@contextmanager
def _tapped(device: Device, trace: list[Exchange]) -> Iterator[None]:
    real_hear, real_end = device.hear, device.end_exchange

    def hear(pdu: bytes, started: float) -> Request | None:
        if request := real_hear(pdu, started):
            trace.append(Exchange(device, request, started, request.time))
        return request

    def end_exchange() -> None:
        real_end()
        trace[-1].end = asyncio.get_running_loop().time()

    with patch.object(device, "hear", hear), patch.object(device, "end_exchange", end_exchange):
        yield


def earliest_start(earlier: Sequence[Exchange], device: Device, asked_at: float, pause: float) -> float:
    """Return when a command's request is due: after its device's pause, and then after what is in flight."""
    own_end = max(exchange.end for exchange in earlier if exchange.device is device and exchange.start <= asked_at)
    ready_at = max(asked_at, own_end + pause)
    return max(ready_at, max(exchange.end for exchange in earlier if exchange.start <= ready_at) + FRAME_GAP)


async def command_waits(rounds: int) -> tuple[dict[str, list[Wait]], float]:
    """Return the waits by specimen, and the share of the time for which the bus was busy."""
    chance, loop = random.Random(0), asyncio.get_running_loop()
    waits: dict[str, list[Wait]] = {command.specimen.name: [] for command in _COMMANDS}
    trace: list[Exchange] = []
    async with virtual_rig() as rig:
        devices = {n: command.specimen.build(f"BENCH{n:05}") for n, command in enumerate(_COMMANDS, 1)}
        bus = await rig.serve(devices, baudrate=9600)
        entries = [await add(rig, bus, unit_id, all_entities=True) for unit_id in devices]
        for command, added in zip(_COMMANDS, entries, strict=True):
            shortest = 8 if command.specimen is ENSTO else 1
            await added.set_options(status_period=shortest, measurements_period=1, settings_period=10)
        with ExitStack() as taps:
            for device in devices.values():
                device.jitter, device.keep_history = True, False
                taps.enter_context(_tapped(device, trace))
            await asyncio.sleep(60)
            began, wire_time = loop.time(), bus.wire_time
            for command, device, added in list(zip(_COMMANDS, devices.values(), entries, strict=True)) * rounds:
                pause = FAMILIES[EQUIPMENT[type(device)]].rules.pause
                await asyncio.sleep(chance.uniform(0.3, 1.3 + pause))
                asked_at, seen = loop.time(), len(trace)
                await added.call(command.key, command.action, **command.data)
                first = next(x for x in trace[seen:] if x.device is device and command.is_first_request(x.request))
                earlier = [exchange for exchange in trace if exchange.start < first.start]
                excess = first.start - earliest_start(earlier, device, asked_at, pause)
                waits[command.specimen.name].append(Wait(first.start - asked_at, excess if excess > _ROUNDING else 0))
        raise_if_rules_broken(*devices.values())
        return waits, (bus.wire_time - wire_time) / (loop.time() - began)


async def measure_commands() -> list[Row]:
    """Time a command of each family."""
    waits_by_name, bus_share = await command_waits(_ROUNDS)
    excesses = [wait.excess for waits in waits_by_name.values() for wait in waits]
    late = sum(map(bool, excesses))
    verdict = Row(
        f"Command to wire, five devices on a bus that is {bus_share:.0%} busy",
        f"**{late}** of {len(excesses)} waited longer" + (f", by up to {1000 * max(excesses):.0f} ms" if late else ""),
        "waits only for the request in flight, the frame gap and the device's pause",
        not late,
    )
    details = [Row(f"Command to wire, {name}", spread([w.seconds for w in ws])) for name, ws in waits_by_name.items()]
    return [verdict, *details]
