"""Mains outages: events, a count, and the last one."""

import asyncio
from datetime import datetime
from typing import override

from ..registers.fields import Source, Tier
from ..registers.points import Events, Measurement, Point, Quantity
from .tracker import Event, Host, Kept, Tracker

MAINS_EVENTS = Events("mains", event_types=("lost", "restored"))

_IS_WATCHING = "is_watching_mains"
_LOST_AT = "mains_lost_at"


class OutageLog(Tracker[bool]):
    """A start or a duration is given only if we saw it: a change during a gap has no known time."""

    def __init__(self, host: Host, mains_present: Source[bool]) -> None:
        stored = host.memory.values
        self.points: list[Point] = [
            MAINS_EVENTS,
            Measurement("outage_count", Kept(lambda: stored.get("outage_count", 0)), Quantity.COUNT),
            Measurement("last_outage", Kept(self._last_start), Quantity.TIMESTAMP),
            Measurement("last_outage_duration", Kept(lambda: stored.get("last_outage_duration")), Quantity.SECONDS),
        ]
        super().__init__(mains_present, Tier.STATUS, serves=tuple(point.id for point in self.points))
        self._host = host

    @override
    def observe(self, value: bool | None) -> None:
        memory = self._host.memory
        # A Socomec gets a new log with each new layout, which must go on where the last one was.
        was_watching, memory.passing[_IS_WATCHING] = memory.passing.get(_IS_WATCHING, False), value is not None
        if value is None:
            return
        was_present = memory.values.get("mains_present", value)
        memory.keep("mains_present", value)
        now = self._host.now()
        if was_present and not value:
            memory.keep("outage_count", memory.values.get("outage_count", 0) + 1)
            memory.keep("last_outage", now.isoformat() if was_watching else None)
            memory.keep("last_outage_duration", None)
            memory.passing[_LOST_AT] = asyncio.get_running_loop().time() if was_watching else None
            self._host.fire(Event("mains", "lost", {}))
        elif value and not was_present:
            duration = self._duration(now) if was_watching else None
            memory.keep("last_outage_duration", duration)
            self._host.fire(Event("mains", "restored", {"duration": duration}))

    def _duration(self, now: datetime) -> int | None:
        """The wall clock can jump, as on a host that gets its time back with the network. It only bridges a reload."""
        lost_at: float | None = self._host.memory.passing.pop(_LOST_AT, None)
        if lost_at is not None:
            return round(asyncio.get_running_loop().time() - lost_at)
        start = self._last_start()
        return round(now.timestamp() - start.timestamp()) if start and start <= now else None

    def _last_start(self) -> datetime | None:
        start = self._host.memory.values.get("last_outage")
        return datetime.fromisoformat(start) if start else None
