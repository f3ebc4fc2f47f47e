"""Turns changed words into changed values, for the wanted points alone."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

from ..link.requests import Cell, Span
from ..registers.fields import Image, Impossible
from ..registers.plan import Demand
from ..registers.points import Events, Point
from .tracker import Kept, Tracker

_LOGGER = logging.getLogger(__name__)

_MISSING = object()


class Values:
    """The current value of each point by its id. A point that has none is unavailable."""

    def __init__(self, name: str = "A device") -> None:
        self.current: dict[str, Any] = {}
        self.changed: set[str] = set()
        self.impossible: dict[Span, tuple[Impossible, list[str]]] = {}
        """The last impossible reading of each register, and the ids of the points that it made unknown."""
        self._name = name
        self._points: list[Point] = []
        self._ids: set[str] = set()
        self._trackers: list[Tracker[Any]] = []
        self._wordless: list[Point] = []
        self._kept: list[Point] = []
        self._points_of: dict[Cell, list[Point]] = {}
        self._trackers_of: dict[Cell, list[Tracker[Any]]] = {}
        self._samplers: list[tuple[frozenset[Cell], Tracker[Any]]] = []

    @property
    def demands(self) -> list[Demand]:
        shown = [Demand(point.source, point.tier) for point in self._points if point.source]
        return shown + [Demand(tracker.source, tracker.tier) for tracker in self._trackers]

    def follow(self, points: Iterable[Point], trackers: Iterable[Tracker[Any]]) -> None:
        self._points = list(points)
        ids = self._ids = {point.id for point in self._points}
        self._trackers = [tracker for tracker in trackers if not tracker.serves or not ids.isdisjoint(tracker.serves)]
        self._wordless = [point for point in self._points if not point.fields]
        self._kept = list(filter(_is_kept, self._wordless))
        self._points_of = _by_cell(self._points)
        self._trackers_of = _by_cell(self._trackers)
        self._samplers = [
            (frozenset(cell for field in tracker.source.fields for cell in field.cells), tracker)
            for tracker in self._trackers
            if tracker.sees_every_read
        ]
        self._drop(self.current.keys() - ids)

    def refresh(self, image: Image) -> None:
        """Work out everything from the image as it is."""
        self._observe([tracker for tracker in self._trackers if not tracker.sees_every_read], image)
        self._decode(self._points, image)

    def update(self, image: Image, read: Collection[Cell], changed: Collection[Cell]) -> None:
        samplers = [tracker for cells, tracker in self._samplers if not cells.isdisjoint(read)]
        if not changed:
            self._observe(samplers, image)
            return
        watchers = [tracker for cell in changed for tracker in self._trackers_of.get(cell, ())]
        if trackers := dict.fromkeys(watchers + samplers):
            self._observe(trackers, image)
            self.update_wordless()
        self._decode({point for cell in changed for point in self._points_of.get(cell, ())}, image)

    def update_wordless(self, *, is_online: bool = True) -> None:
        """Work out the points that read no word. With the device silent, only what we keep ourselves."""
        self._decode(self._wordless if is_online else self._kept, {})

    def follows(self, point: Point) -> bool:
        return point.id in self._ids

    def clear(self) -> None:
        """Drop all but what we keep ourselves."""
        self._drop(self.current.keys() - {point.id for point in self._kept})

    def _drop(self, ids: set[str]) -> None:
        self.changed |= ids
        for point_id in ids:
            del self.current[point_id]

    def _observe(self, trackers: Iterable[Tracker[Any]], image: Image) -> None:
        for tracker in trackers:
            try:
                value = tracker.source.decode(image)
            except KeyError:
                value = None
            tracker.observe(value)

    def _decode(self, points: Iterable[Point], image: Image) -> None:
        spoiled: dict[Impossible, list[str]] = {}
        for point in points:
            try:
                value = point.source.decode(image) if point.source else None
            except KeyError:
                self._drop({point.id} & self.current.keys())
                continue
            if self.current.get(point.id, _MISSING) != value:
                self.current[point.id] = value
                self.changed.add(point.id)
            if value is None and point.source:
                for reading in point.source.impossible(image):
                    spoiled.setdefault(reading, []).append(point.id)
        for reading, ids in spoiled.items():
            self._note_impossible(reading, sorted(ids))

    def _note_impossible(self, reading: Impossible, ids: list[str]) -> None:
        span, value, lowest, highest = reading
        if span not in self.impossible:
            _LOGGER.warning(
                "%s reports %g in %s register 0x%04X, where only %g to %g is possible. Shown as unknown: %s",
                *(self._name, value, span.table.value, span.address, lowest, highest, ", ".join(ids)),
            )
        self.impossible[span] = reading, ids


def _is_kept(point: Point) -> bool:
    return isinstance(point, Events) or (isinstance(point.source, Kept) and not point.source.needs_link)


def _by_cell[T: Point | Tracker[Any]](items: Iterable[T]) -> dict[Cell, list[T]]:
    index = defaultdict(list)
    for item in items:
        for cell in {cell for field in (item.source.fields if item.source else ()) for cell in field.cells}:
            index[cell].append(item)
    return dict(index)
