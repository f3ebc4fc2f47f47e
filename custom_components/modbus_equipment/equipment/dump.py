"""A device's raw registers, in the form that the simulator can replay."""

import asyncio
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from ..link.errors import LinkError
from ..link.requests import Cell, Span
from ..link.turns import Priority
from ..registers.reader import Reader
from .device import Device

FORMAT = 1

_LONGEST_READING = 25


async def dump(device: Device) -> dict[str, Any]:
    """Return registers and counters. Serial numbers and the owner's own texts are blanked in the words."""
    family, layout, unit = device.family, device.layout, device.unit
    readable = [cell for span in layout.limits.readable for cell in span.cells]
    words = dict(device.seen)
    counters = None
    # A slow device has no time to spare, and what matters of it is polled anyway.
    if device.is_online and not unit.rules.is_slow:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_READING):
                await _read_all(device, readable, words)
        if family.diagnose:
            with suppress(LinkError):
                counters = await family.diagnose(unit)
    words |= device.poller.image
    words |= {cell: 0 for span in layout.private for cell in span.cells if cell in words}

    registers: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for table, address in sorted(words.keys() & readable):
        registers[table.value][f"0x{address:04X}"] = words[table, address]
    return {
        "format": FORMAT,
        "equipment": family.key,
        "unit_id": unit.unit_id,
        "identity": {"manufacturer": family.manufacturer, **asdict(device.identity)},
        "online": device.is_online,
        "link": asdict(unit.health.counters) | {"connections": unit.line.connections, "noisy": unit.health.is_noisy},
        "device_counters": counters,
        "registers": dict(registers),
        "blanked": [_describe(span) for span in layout.private if span.cells[0] in words],
        "refused": [_describe(span) for span in sorted(device.poller.planner.holes)],
    }


async def _read_all(device: Device, cells: list[Cell], words: dict[Cell, int]) -> None:
    reader = Reader(device.unit, Priority.BACKGROUND, attempts=2, seen=words)
    for read in device.poller.planner.plan(Span(*cell) for cell in cells):
        with suppress(LinkError):
            await reader.read_once(read.span)


def _describe(span: Span) -> dict[str, Any]:
    return {"table": span.table.value, "address": span.address, "count": span.length}
