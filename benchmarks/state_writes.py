"""State writes: how they are counted, and that there are none while nothing changes."""

import asyncio
from collections import Counter
from functools import partial
from typing import Any, NamedTuple

from homeassistant.const import EVENT_STATE_CHANGED, EVENT_STATE_REPORTED
from homeassistant.core import Event, HomeAssistant, callback

from .bench import add, raise_if_unavailable, serve, virtual_rig
from .core_modbus import Style, set_up_core
from .processes import Job, on_all_cores
from .report import Row
from .specimens import EAST, ENSTO, SPECIMENS, Specimen

# These do change: the total under load, and a Socomec's own clock.
MOVING = ("output_energy", "clock")

_HOUR = 3600
_SECONDS = 300
# Long enough for every tier to have been read, also on the largest Socomec, and the response time to be a poll's.
_SETTLING = 190
# An Ensto has its log read and its clock set first.
_ENSTO_SETTLING = 600
_EAST_MEASUREMENTS_PERIOD = 5


class Writes(NamedTuple):
    """Writes by entity id."""

    changed: Counter[str]
    reported: Counter[str]
    """Those that left the state as it was, and so make no recorder row."""


async def _count_writes(hass: HomeAssistant, seconds: float) -> Writes:
    writes = Writes(Counter(), Counter())

    @callback
    def count(event: Event[Any]) -> None:
        (writes.changed if event.event_type == EVENT_STATE_CHANGED else writes.reported)[event.data["entity_id"]] += 1

    stop_changed = hass.bus.async_listen(EVENT_STATE_CHANGED, count)
    stop_reported = hass.bus.async_listen(EVENT_STATE_REPORTED, count, callback(lambda data: True))
    await asyncio.sleep(seconds)
    stop_changed()
    stop_reported()
    return writes


async def our_writes(specimen: Specimen, seconds: float, *, jitter: bool, all_entities: bool, **options: Any) -> Writes:
    """Return the writes at default periods, by the entities' keys."""
    async with virtual_rig() as rig:
        device, bus = await serve(rig, specimen)
        device.jitter, device.keep_history = jitter, False
        added = await add(rig, bus, all_entities=all_entities)
        if options:
            await added.set_options(**options)
        await asyncio.sleep(_ENSTO_SETTLING if specimen is ENSTO else _SETTLING)
        raise_if_unavailable(rig.hass)
        keys = {entity.entity_id: key for key, entity in added.entities.items()}
        writes = await _count_writes(rig.hass, seconds)
        raise_if_unavailable(rig.hass)
    return Writes(*(Counter({keys[entity_id]: n for entity_id, n in counts.items()}) for counts in writes))


async def core_writes(style: Style, seconds: float, *, jitter: bool) -> Writes:
    """Return core's writes for an East, at the period of our measurements."""
    async with virtual_rig() as rig:
        device, bus = await serve(rig, EAST)
        device.jitter = jitter
        await set_up_core(rig.hass, EAST, [rig.connection(bus)["port"]], style, _EAST_MEASUREMENTS_PERIOD)
        await asyncio.sleep(_SETTLING)
        return await _count_writes(rig.hass, seconds)


def _hourly(count: int) -> str:
    return f"{count * _HOUR // _SECONDS:,}"


async def measure_state_writes() -> list[Row]:
    """Count writes with still values."""
    jobs: dict[str, Job[Writes]] = {
        name: partial(our_writes, specimen, _SECONDS, jitter=False, all_entities=True)
        for name, specimen in SPECIMENS.items()
    }
    writes = await on_all_cores(jobs | {style: partial(core_writes, style, _SECONDS, jitter=False) for style in Style})
    rows = []
    for specimen in SPECIMENS.values():
        changed, reported = writes[specimen.name]
        apart = "".join(f"; `{key}` {_hourly(count)}" for key in MOVING if (count := changed.pop(key, 0)))
        needless = changed + reported
        culprits = ", ".join(f"`{key}` {_hourly(count)}" for key, count in needless.most_common(3))
        result = f"**{_hourly(needless.total())}**{f' ({culprits})' if needless else ''}{apart}"
        rows.append(Row(f"State writes an hour while nothing changes, {specimen.name}", result, "none", not needless))
    result = ", ".join(f"{style} {_hourly(sum(kind.total() for kind in writes[style]))}" for style in Style)
    return [*rows, Row("State writes an hour while nothing changes, East in core", result)]
