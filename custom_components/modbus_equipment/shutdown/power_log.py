"""The last outages, battery tests and drills of a UPS or a group. What was not seen is None."""

import asyncio
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ..equipment.tracker import Memory
from .rule import Reason

OUTAGE, BATTERY_TEST, DRILL = "outage", "battery_test", "drill"
PASSED, FAILED, COMPLETED, INTERRUPTED = RESULTS = "passed", "failed", "completed", "interrupted"

_KEY, _OUTAGE_ENDED_AT = "power_log", "outage_ended_at"
_MOST_RECORDS = 100
_EXTREMES: dict[str, Callable[[float, float], float]] = {
    "highest_load": max,
    "lowest_charge": min,
    "lowest_runtime": min,
    "lowest_battery_voltage": min,
}

type Record = dict[str, Any]


@dataclass
class _Open:
    """A record in progress. The wall clock can jump, so lengths come from the loop's."""

    record: Record
    began_at: float | None
    due_at: float | None = None
    clients: frozenset[str] = frozenset()
    """Those that were logged in when the shutdown fell due, and still are."""


def outage_ended_at(memory: Memory) -> float:
    """Return the timestamp at which the last outage was seen to be over, or 0."""
    return float(memory.values.get(_OUTAGE_ENDED_AT, 0))


class PowerLog:
    """Is saved when a record starts, when a shutdown falls due and when a record ends. A stop saves the rest."""

    def __init__(self, memory: Memory, now: Callable[[], datetime]) -> None:
        self._memory = memory
        self._now = now
        self._time = asyncio.get_running_loop().time
        self._known: set[str] = set()
        self._on_mains_since = self._time() - max(now().timestamp() - outage_ended_at(memory), 0)
        self._open = {record["kind"]: self._reopen(record) for record in self._records if record["in_progress"]}

    @property
    def _records(self) -> list[Record]:
        records: list[Record] = self._memory.values.get(_KEY, [])
        return records

    @property
    def seconds_on_mains(self) -> float:
        """Since the last outage was seen to be over."""
        return 0 if self.is_open(OUTAGE) else self._time() - self._on_mains_since

    def __len__(self) -> int:
        return len(self._records)

    def newest(self, count: int = _MOST_RECORDS) -> list[Record]:
        return deepcopy(self._records[:count])

    def last_ended(self, kind: str) -> Record | None:
        return deepcopy(
            next((each for each in self._records if each["kind"] == kind and not each["in_progress"]), None)
        )

    def is_open(self, kind: str) -> bool:
        return kind in self._open

    def follow(self, kind: str, is_going_on: bool | None) -> Record | None:
        """Start or end a record, and return the one that ends. A change has a time only if it follows no None."""
        if is_going_on is None:
            self._known.discard(kind)
            return None
        is_timed = kind in self._known
        self._known.add(kind)
        if is_going_on == self.is_open(kind):
            return None
        ended = None
        if is_going_on:
            self._start(kind, is_timed=is_timed)
        else:
            ended = self._end(self._open.pop(kind), is_timed=is_timed)
            if kind == OUTAGE:
                self._on_mains_since, self._memory.values[_OUTAGE_ENDED_AT] = self._time(), self._now().timestamp()
        self._memory.save()
        return ended

    def sample(
        self, readings: Mapping[str, float | None], reason: Reason | None, clients: Collection[str], *, is_gap: bool
    ) -> None:
        """Add what is seen now to the records in progress."""
        for current in self._open.values():
            record = current.record
            record["has_gaps"] |= is_gap
            for field, value in readings.items():
                if value is not None:
                    record[field] = value if record[field] is None else _EXTREMES[field](record[field], value)
            if reason and record["shutdown_reason"] is None:
                record.update(shutdown_reason=reason.value, shutdown_after=self._seconds_since(current.began_at))
                current.due_at, current.clients = self._time(), frozenset(clients)
                self._memory.save()
            for address in sorted(current.clients.difference(clients)):
                record["clients_left"].append({"address": address, "seconds": self._seconds_since(current.due_at)})
            current.clients = current.clients.intersection(clients)

    def _start(self, kind: str, *, is_timed: bool) -> None:
        record: Record = {
            "kind": kind,
            "start": self._now().isoformat(timespec="seconds") if is_timed else None,
            **dict.fromkeys(("duration", *_EXTREMES, "shutdown_reason", "shutdown_after")),
            "clients_left": [],
            **({"result": None} if kind == BATTERY_TEST else {}),
            "has_gaps": not is_timed,
            "in_progress": True,
        }
        self._open[kind] = _Open(record, self._time() if is_timed else None)
        self._memory.values[_KEY] = [record, *self._records][:_MOST_RECORDS]

    def _end(self, current: _Open, *, is_timed: bool) -> Record:
        record = current.record
        record["in_progress"] = False
        record["duration"] = self._seconds_since(current.began_at) if is_timed else None
        record["has_gaps"] |= not is_timed
        return record

    def _reopen(self, record: Record) -> _Open:
        record["has_gaps"] = True
        age = (self._now() - datetime.fromisoformat(record["start"])).total_seconds() if record["start"] else -1
        return _Open(record, self._time() - age if age >= 0 else None)

    def _seconds_since(self, moment: float | None) -> int | None:
        return None if moment is None else round(self._time() - moment)
