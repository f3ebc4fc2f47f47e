"""A device's raw registers, in the form that the simulator can replay, and what we made of them."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from typing import Any

from ..link.errors import ExplainedError, LinkError
from ..link.health import PastError
from ..link.requests import Cell, Request, Span, Write
from ..link.turns import Priority
from ..link.unit import Unit
from ..registers.fields import Image
from ..registers.listing import Listing
from ..registers.points import FanState, Point
from ..registers.reader import Reader
from .device import Device

FORMAT = 1

_LONGEST_READING = 25
_REDACTED = "**REDACTED**"


async def dump(device: Device, known: Image | None = None) -> dict[str, Any]:
    """Return registers, values and link errors, with serial numbers and the owner's own texts blanked.

    `known` holds words that the caller has read itself.
    """
    family, layout, unit = device.family, device.layout, device.unit
    readable = [cell for span in layout.limits.readable for cell in span.cells]
    words = {**device.seen, **(known or {})}
    counters = None
    reads = [read.span for read in device.poller.planner.plan(Span(*cell) for cell in readable)]
    # What matters of a device that has no time to spare is polled anyway.
    if device.is_online and len(reads) * unit.rules.pause < _LONGEST_READING:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_READING):
                await _read_all(unit, reads, words)
        if family.diagnose:
            with suppress(LinkError):
                counters = await family.diagnose(unit)
    words |= device.poller.image
    words = {cell: words[cell] for cell in words.keys() & readable}
    private = {cell for span in layout.private for cell in span.cells}
    public = {cell: word for cell, word in words.items() if cell not in private}
    identity = replace(device.identity, serial_number=device.identity.serial_number and _REDACTED)
    return {
        "format": FORMAT,
        "equipment": family.key,
        "unit_id": unit.unit_id,
        "identity": {"manufacturer": family.manufacturer, **asdict(identity)},
        "online": device.is_online,
        "link": asdict(unit.health.counters) | {"connections": unit.line.connections, "noisy": unit.health.is_noisy},
        "link_errors": describe_link_errors(unit),
        "device_counters": counters,
        "values": _decoded(layout.points, public),
        "impossible": _impossible(device, public),
        **describe_words(words, layout.private),
        "refused": [_describe(span) for span in sorted(device.poller.planner.holes)],
    }


def describe_words(words: Image, private: Sequence[Span]) -> dict[str, Any]:
    """Return the registers by table and address, with zeros in place of the private ones."""
    blanked = {cell for span in private for cell in span.cells}
    registers: defaultdict[str, dict[str, int]] = defaultdict(dict)
    for (table, address), word in sorted(words.items()):
        registers[table.value][f"0x{address:04X}"] = 0 if (table, address) in blanked else word
    return {"registers": dict(registers), "blanked": [_describe(span) for span in private if span.cells[0] in words]}


def describe_error(error: ExplainedError | PastError) -> dict[str, str]:
    """Return the key of an error's message, and what goes into it."""
    return {"error": error.key, **error.placeholders}


def describe_link_errors(*units: Unit) -> list[dict[str, Any]]:
    """Return the last errors, oldest first."""
    errors = sorted((error for unit in units for error in unit.health.last_errors), key=lambda error: error.timestamp)
    return [
        {
            "time": datetime.fromtimestamp(error.timestamp, UTC).isoformat(timespec="milliseconds"),
            **describe_error(error),
            "request": _describe_request(error.request),
        }
        for error in errors
    ]


async def _read_all(unit: Unit, reads: list[Span], words: dict[Cell, int]) -> None:
    reader = Reader(unit, Priority.BACKGROUND, attempts=2, seen=words)
    for span in reads:
        with suppress(LinkError):
            await reader.read_once(span)


def _decoded(points: Iterable[Point], words: Image) -> dict[str, object]:
    """Disabled entities too. One whose registers were not read, or are private, is left out."""
    values = {}
    for point in points:
        with suppress(KeyError):
            if point.source:
                values[point.id] = plain(point.source.decode(words))
    return values


def plain(value: object) -> object:
    """Return a point's value as JSON can hold it."""
    match value:
        case Listing():
            return [" ".join((*(f"{kind} {number}" for kind, number in n.place), n.code, n.key)) for n in value.active]
        case FanState():
            return value._asdict()
        case datetime():
            return value.isoformat()
        case _:
            return value


def _impossible(device: Device, words: Image) -> list[dict[str, Any]]:
    """Those in the words, and the last of each register that has had one since the entry was loaded."""
    readings = {span: reading for span, (reading, _) in device.values.impossible.items()}
    keys = defaultdict(set, {span: set(ids) for span, (_, ids) in device.values.impossible.items()})
    for point in device.layout.points:
        with suppress(KeyError):
            for reading in point.source.impossible(words) if point.source else ():
                readings[reading.span] = reading
                keys[reading.span].add(point.id)
    return [
        _describe(span)
        | {"value": value, "lowest": _limit(lowest), "highest": _limit(highest), "keys": sorted(keys[span])}
        for span, value, lowest, highest in sorted(readings.values())
    ]


def _limit(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _describe_request(request: Request | None) -> dict[str, Any] | None:
    if request is None:
        return None
    span = request.span if isinstance(request, Write) else request
    return {"function": request.function} | (_describe(span) if isinstance(span, Span) else {})


def _describe(span: Span) -> dict[str, Any]:
    return {"table": span.table.value, "address": span.address, "count": span.length}
