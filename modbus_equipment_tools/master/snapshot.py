"""Reads each value of one device once."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from typing import Any, override

from custom_components.modbus_equipment.equipment.detection import Found
from custom_components.modbus_equipment.equipment.device import Device, Setup
from custom_components.modbus_equipment.equipment.dump import dump
from custom_components.modbus_equipment.equipment.link_points import link_points
from custom_components.modbus_equipment.equipment.tracker import Event
from custom_components.modbus_equipment.link.errors import LinkError, NoReplyError
from custom_components.modbus_equipment.link.requests import Cell
from custom_components.modbus_equipment.link.turns import Priority
from custom_components.modbus_equipment.link.unit import Unit
from custom_components.modbus_equipment.registers.block import Block
from custom_components.modbus_equipment.registers.breaker import PATIENCE
from custom_components.modbus_equipment.registers.confirmation import ConfirmedRead
from custom_components.modbus_equipment.registers.fields import Field, Image, Tier
from custom_components.modbus_equipment.registers.points import Point

# No tier comes round a second time, so a large system's reads are not held up by its status.
_ONE_ROUND = dict.fromkeys((Tier.STATUS, Tier.MEASUREMENTS, Tier.SETTINGS), 3600)
_RETRY_AFTER = 0.25


@dataclass(frozen=True)
class Snapshot:
    """What a device said."""

    points: list[Point]
    values: dict[str, Any]
    """By point id. A point that could not be read is missing."""
    records: dict[str, Any]
    """What the device's queries return, such as its fault log."""
    has_more: bool
    """Whether records were left unread to save time."""


class _Onlooker:
    """Wants every point, and looks at the values only when they are all there."""

    def now(self) -> datetime:
        return datetime.now().astimezone()

    def is_wanted(self, point: Point) -> bool:
        return True

    def layout_changed(self) -> None: ...

    def values_changed(self, ids: set[str], events: list[Event]) -> None: ...

    def stop_overdue_changed(self) -> None: ...

    def fell_silent(self, cause: LinkError) -> None: ...


class _UntouchedDevice(Device):
    @override
    def add_job(self, job: object) -> None:
        """Drop it: a job is a write, such as the Ensto's time offset."""


async def take_snapshot(unit: Unit, found: Found, *, everything: bool) -> Snapshot:
    """Read a device that was just found. Its records are read only with `everything`."""
    device, image = await _read(unit, found, everything=everything)
    points = _points_with_a_present_value(device)
    skips_records = not everything
    records = {
        name.removeprefix("get_"): source.decode(image) if _is_read(source.fields, image) else None
        for name, source in device.layout.queries.items()
        if not skips_records
    }
    return Snapshot(points, dict(device.values.current), records, skips_records and bool(device.layout.queries))


async def take_dump(unit: Unit, found: Found, *, everything: bool) -> dict[str, Any]:
    """Read it likewise, and return its diagnostics."""
    return await dump(*await _read(unit, found, everything=everything)) | {"online": True}


async def _read(unit: Unit, found: Found, *, everything: bool) -> tuple[Device, Image]:
    device = _UntouchedDevice(found.family, unit, Setup(_ONE_ROUND), _Onlooker())
    await device.start(found)
    if unit.rules.status_share > 1:
        tiers = [tier for tier in Tier if tier is not Tier.ONCE or everything]
        return device, await _read_in_fewest_slots(device, tiers)
    await _poll_until_read(device, {point.id for point in _points_with_a_present_value(device)})
    return device, device.poller.image


def _is_read(fields: Iterable[Field], image: Image) -> bool:
    return all(cell in image for field in fields for cell in field.cells)


def _points_with_a_present_value(device: Device) -> list[Point]:
    """Leave out buttons and events, and the totals that only a long watch can give."""
    historical = {point_id for tracker in device.layout.trackers for point_id in tracker.serves}
    historical.update(point.id for point in link_points(device.unit.health.counters))
    return [point for point in device.layout.points if point.source and point.id not in historical]


async def _poll_until_read(device: Device, wanted: set[str]) -> None:
    """Unlike `Device.read_everything`, go on for as long as new words come."""
    loop = asyncio.get_running_loop()
    words, give_up = 0, loop.time() + 2 * PATIENCE
    while True:
        await device.poll()
        if len(device.poller.image) > words:
            words, give_up = len(device.poller.image), loop.time() + 2 * PATIENCE
        is_complete = wanted <= device.values.current.keys() and not any(map(device.poller.is_behind_on, Tier))
        if is_complete or loop.time() >= give_up:
            break
        await asyncio.sleep(_RETRY_AFTER)
    if not device.is_online:
        raise NoReplyError


async def _read_in_fewest_slots(device: Device, tiers: list[Tier]) -> Image:
    """Polling would spend three in four of a slow device's requests on its status."""
    tier_of: dict[Field, Tier] = {}
    for source, usual_tier in device.values.demands:
        for field in source.fields:
            tier_of[field] = min(field.tier or usual_tier, tier_of.get(field, Tier.ONCE))

    def begin(fields: list[Field]) -> list[ConfirmedRead]:
        reads = device.poller.planner.plan(field.span for field in fields)
        blocks = (Block(read._replace(wider=None), fields) for read in reads)
        return [ConfirmedRead(device.unit, block, Priority.COMMAND, 3, device.poller.sentinel) for block in blocks]

    status, *slower = (begin([field for field, own in tier_of.items() if own is tier]) for tier in tiers)
    others = list(chain(*slower))
    # The status goes between the two reads of the others, and so shows that their zeros are no filler.
    for read in others:
        with suppress(LinkError):
            await read.step(None)
    image: dict[Cell, int] = {}
    for read in (*status, *others):
        try:
            fresh = dict(zip(read.block.cells, await read.finish(), strict=True))
        except LinkError:
            if read in status:
                raise
        else:
            image |= fresh
            device.values.update(image, fresh.keys(), fresh.keys())
    return image
