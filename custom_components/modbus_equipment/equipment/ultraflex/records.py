"""Turns what is seen of each heat into one record. What rests on more than a few seconds unseen is null."""

import asyncio
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, override

from ...registers.fields import Source, Tier
from ...registers.points import Events, Measurement, Point, Quantity
from ..tracker import Event, Host, Kept, Tracker

type Record = dict[str, Any]
type _Offer = Callable[[SeenHeat, float, float], None]

_EVENTS = Events("heat_cycle", event_types=("timer", "stop", "fault", "unknown"))
_KEY = "heat_cycles"
_MOST_KEPT = 10
# An edge is put between two looks this close. Power and timer are taken to go on over twice that.
_LONGEST_UNSEEN = 3.0
_LONGEST_GAP = 6.0
# The time left is rounded to tenths, and its reply has spent some time on the wire.
_TIMER_TOLERANCE = 0.3
_LONGEST_OVERRUN = 1.0


@dataclass
class SeenHeat:
    """The readings of one heat, by the loop's time."""

    off_before: float
    not_before: float
    """When we asked for it, or else `off_before`. On a slow line that look can be told after the start."""
    first_on: float
    last_on: float
    timer: float | None = None
    timer_ends: float | None = None
    timer_began: float | None = None
    was_retimed: bool = False
    stop_sent_at: float = math.inf
    peak: float | None = None
    has_gap: bool = False
    _area: float = 0.0
    _last_power: tuple[float, float] | None = None
    _new_zero_at: float | None = None
    _new_timer_end: float | None = None

    def offer_power(self, now: float, power: float) -> None:
        """A zero may be from after the end, so it counts once the heat is seen on again."""
        self._new_zero_at = None if power else now
        if power:
            self._add_power(now, power)

    def offer_time_left(self, now: float, time_left: float) -> None:
        """So it is with any time left."""
        if time_left:
            self._new_timer_end = now + time_left

    def still_on(self, now: float) -> None:
        self.last_on = now
        if self._new_zero_at is not None:
            self._add_power(self._new_zero_at, 0)
        if (ends := self._new_timer_end) is not None:
            if self.timer:
                began = ends - self.timer
                # A reading can be taken for later than it was, and never for earlier.
                self.was_retimed = not self.not_before - _TIMER_TOLERANCE <= began <= self.first_on + _LONGEST_UNSEEN
                if not self.was_retimed:
                    self.timer_began = min(began, self.timer_began or math.inf)
            self.timer_ends = ends
        self._new_zero_at = self._new_timer_end = None

    def finish(self, now: float, *, has_fault: bool, status_period: float) -> Record:
        ended_by = "fault" if has_fault else self._cause(now)
        start = _edge(self.off_before, self.first_on, self.timer_began, status_period + _LONGEST_UNSEEN)
        by_timer = ended_by == "timer"
        end = _edge(
            self.last_on, now, self.timer_ends if by_timer else None, _LONGEST_GAP if by_timer else _LONGEST_UNSEEN
        )
        if start is None or end is None:
            return _record(ended_by, None, None, self.peak)
        seconds = end - start
        if by_timer and self.timer and not self.was_retimed:
            # The heater counts more exactly than we can look, so its count stands if our looks allow it.
            seconds = min(max(self.timer, self.last_on - self.first_on), now - self.not_before)
        power = self._mean_power(end)
        return _record(ended_by, seconds, None if power is None else power * seconds / 3600, self.peak)

    def _cause(self, now: float) -> str:
        """Of the timer and our stop, the one that fell between the last look at the heat and this one."""
        timer_ends = math.inf if self.timer_ends is None else self.timer_ends
        has_run_out = self.last_on - _LONGEST_OVERRUN <= timer_ends <= now + _TIMER_TOLERANCE
        was_forestalled = self.last_on - _TIMER_TOLERANCE <= self.stop_sent_at < timer_ends
        if has_run_out and not was_forestalled and now - self.last_on <= _LONGEST_GAP:
            return "timer"
        return "stop" if self.stop_sent_at <= now <= self.last_on + _LONGEST_UNSEEN else "unknown"

    def _add_power(self, then: float, power: float) -> None:
        before, earlier = self._last_power or (self.first_on, power)
        self.has_gap |= then - before > _LONGEST_GAP
        self._area += (earlier + power) / 2 * (then - before)
        self._last_power, self.peak = (then, power), max(power, self.peak or 0)

    def _mean_power(self, end: float) -> float | None:
        if self._last_power is None:
            return None
        then, power = self._last_power
        if self.has_gap or end - then > _LONGEST_GAP:
            return None
        return self._area / (then - self.first_on) if then > self.first_on else power


def _edge(earliest: float, latest: float, by_timer: float | None, widest: float) -> float | None:
    """Return when the heat began or ended between two looks: where the heater's timer puts it, or else halfway."""
    if latest - earliest > widest:
        return None
    return (earliest + latest) / 2 if by_timer is None else min(max(by_timer, earliest), latest)


def _record(ended_by: str, seconds: float | None, energy: float | None, peak: float | None) -> Record:
    return {
        "duration": None if seconds is None else round(seconds, 1),
        "energy": None if energy is None else round(energy, 5),
        "peak_power": peak,
        "ended_by": ended_by,
    }


class _Readings(Tracker[float]):
    sees_every_read = True

    def __init__(self, source: Source[float], recorder: HeatRecorder, offer: _Offer) -> None:
        super().__init__(source, Tier.MEASUREMENTS)
        self._recorder, self._offer = recorder, offer

    @override
    def observe(self, value: float | None) -> None:
        if value is not None and (heat := self._recorder.heat):
            self._offer(heat, asyncio.get_running_loop().time(), value)


class HeatRecorder(Tracker[tuple[bool, bool]]):
    """Follows whether the heater heats and whether it has a fault, whoever has read that."""

    sees_every_read = True

    def __init__(self, host: Host, heating_and_fault: Source[tuple[bool, bool]], on_edge: Callable[[], None]) -> None:
        super().__init__(heating_and_fault, Tier.STATUS)
        self.heat: SeenHeat | None = None
        """The one that is under way."""
        self.last: Record | None = None
        self.has_ended = asyncio.Event()
        """Set with each record."""
        self._host = host
        self._on_edge = on_edge
        self._loop = asyncio.get_running_loop()
        self._off_at = -math.inf
        self.is_on: bool | None = None
        self._start: tuple[float, float | None] | None = None
        """When we asked for heat, and with what timer."""
        ended_at = Kept(lambda: datetime.fromisoformat(kept[0]["end"]) if (kept := self._kept()) else None)
        self.points: list[Point] = [
            _EVENTS,
            Measurement("last_heat_cycle", ended_at, Quantity.TIMESTAMP, records=self._kept),
        ]

    def trackers(self, power: Source[float], time_left: Source[float]) -> list[Tracker[Any]]:
        return [
            self,
            _Readings(power, self, SeenHeat.offer_power),
            _Readings(time_left, self, SeenHeat.offer_time_left),
        ]

    @contextmanager
    def starting(self, timer: float | None) -> Iterator[None]:
        """Take note of our own start. One that succeeds unseen was over between two looks."""
        self._off_at = self._loop.time()
        self._start = self._off_at, timer
        self.has_ended.clear()
        try:
            yield
        finally:
            self._start = None
        if self.is_on is False and not self.has_ended.is_set():
            self._add(_record("timer", timer, None, None))

    def stopping(self) -> None:
        if self.heat is not None:
            self.heat.stop_sent_at = self._loop.time()

    @override
    def observe(self, value: tuple[bool, bool] | None) -> None:
        now, was_on = self._loop.time(), self.is_on
        self.is_on, has_fault = value or (None, False)
        if self.is_on:
            if self.heat is None:
                asked_at, timer = self._start or (self._off_at, None)
                self.heat = SeenHeat(self._off_at, asked_at, now, now, timer, asked_at + timer if timer else None)
            self.heat.still_on(now)
        elif self.is_on is False:
            heat, self.heat, self._off_at = self.heat, None, now
            if heat is not None:
                self._add(heat.finish(now, has_fault=has_fault, status_period=self._host.periods[Tier.STATUS]))
        if self.is_on != was_on:
            self._on_edge()

    def _kept(self) -> list[Record]:
        return list(self._host.memory.values.get(_KEY, ()))

    def _add(self, record: Record) -> None:
        host = self._host
        host.memory.keep(_KEY, [{"end": host.now().isoformat(), **record}, *self._kept()][:_MOST_KEPT])
        host.fire(Event(_EVENTS.id, record["ended_by"], record))
        host.reread(Tier.STATUS, Tier.MEASUREMENTS)
        self.last = record
        self.has_ended.set()
        self._on_edge()
