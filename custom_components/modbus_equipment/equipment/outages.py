"""Mains outages: events, a count, and the last one."""

from datetime import datetime
from typing import override

from ..registers.fields import Source, Tier
from ..registers.points import Events, Measurement, Point, Quantity
from .tracker import Event, Host, Kept, Tracker

MAINS_EVENTS = Events("mains", event_types=("lost", "restored"))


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
        self._was_watching = False

    @override
    def observe(self, value: bool | None) -> None:
        memory = self._host.memory
        was_watching, self._was_watching = self._was_watching, value is not None
        if value is None:
            return
        was_present = memory.values.get("mains_present", value)
        memory.keep("mains_present", value)
        now = self._host.now()
        if was_present and not value:
            memory.keep("outage_count", memory.values.get("outage_count", 0) + 1)
            memory.keep("last_outage", now.isoformat() if was_watching else None)
            memory.keep("last_outage_duration", None)
            self._host.fire(Event("mains", "lost", {}))
        elif value and not was_present:
            start = self._last_start()
            duration = round(now.timestamp() - start.timestamp()) if start and was_watching else None
            memory.keep("last_outage_duration", duration)
            self._host.fire(Event("mains", "restored", {"duration": duration}))

    def _last_start(self) -> datetime | None:
        start = self._host.memory.values.get("last_outage")
        return datetime.fromisoformat(start) if start else None
