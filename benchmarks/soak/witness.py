"""Checks what a device's entities show against what it really held."""

import asyncio
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any

from homeassistant.const import STATE_ON, STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import Event, EventStateChangedData, State, callback
from homeassistant.helpers.event import async_track_state_change_event

from custom_components.modbus_equipment.registers import points
from custom_components.modbus_equipment.registers.fields import Drift, Scaled, Tier
from custom_components.modbus_equipment.registers.listing import Listing
from custom_components.modbus_equipment.registers.points import Fan, Indicator, Measurement, Point
from modbus_equipment_tools.simulator import Device, Table
from testbed.rig import Added

from .decoding import decode
from .families import Row
from .truth import Cell, Truth
from .votes import Cause, Votes

_NO_VALUE = (STATE_UNAVAILABLE, STATE_UNKNOWN)
_NEAR_COUNTS = 10
_NEAR_SHARE = 0.1
_ROUNDING = 1e-6
# In kWh. The total moves every five minutes, by 4.2 at the heater's full power.
# Five seconds of an impossible word are 9.
_LARGEST_ENERGY_STEP = 5


class Witness:
    """A status is right if the device has just held it, and a measurement if it lies within its recent readings."""

    def __init__(self, row: Row[Any], simulated: Device, truth: Truth, added: Added) -> None:
        self.row, self.simulated, self.truth, self.added = row, simulated, truth, added
        self.votes = Votes(truth)
        self.states_checked = self.only_near = self.gaps = self.overtaken = 0
        self.wrong: defaultdict[Cause, list[str]] = defaultdict(list)
        self.delays: list[float] = []
        """From each change of a status to its state."""
        self._loop = asyncio.get_running_loop()
        self.points = {added.entity_id(point.id): point for point in added.entry.runtime_data.device.layout.points}
        self._lives = {
            point: {
                cell: row.lives[(field.tier or point.tier) is not Tier.STATUS]
                for field in point.fields
                for cell in field.cells
            }
            for point in self.points.values()
        }
        self._steady = {entity: point for entity, point in self.points.items() if _drifts(point) == {Drift.NONE}}
        self._awaited: dict[str, float] = {}
        self._lost_at: dict[str, float] = {}
        self._seconds_lost = 0.0
        self._energy: float | None = None
        async_track_state_change_event(added.hass, list(self.points), self._check)

    @property
    def seconds_lost(self) -> float:
        """For how long entities have been without the value that they had, added up."""
        return self._seconds_lost + sum(self._loop.time() - since for since in self._lost_at.values())

    def out_of_step(self) -> list[str]:
        """Return the entities that are unavailable, or whose status or setting is not the device's now."""
        states = self.added.hass.states
        return [entity for entity in self.points if states.is_state(entity, STATE_UNAVAILABLE)] + list(
            self._differing(self._steady)
        )

    def await_changes(self) -> None:
        """Start the clock for each status on the device's page that has yet to show what the device holds now."""
        watched = [
            entity
            for entity, point in self._steady.items()
            if point.enabled and point.tier is Tier.STATUS and isinstance(point, Indicator | points.State)
        ]
        awaited = {entity: self._awaited.get(entity, self._loop.time()) for entity in self._differing(watched)}
        self.overtaken += len(self._awaited.keys() - awaited.keys())
        self._awaited = awaited

    def _differing(self, entities: Iterable[str]) -> Iterator[str]:
        image: dict[Cell, int] = {}
        for entity in entities:
            point, state = self.points[entity], self.added.hass.states.get(entity)
            if state is None or state.state == STATE_UNAVAILABLE:
                continue
            for table, address in self._lives[point].keys() - image.keys():
                with suppress(KeyError):
                    image[table, address] = self.simulated.peek(Table(table), address)
            if not all(_shows(point, state, value) for value in _values(point, [image])):
                yield entity

    @callback
    def _check(self, event: Event[EventStateChangedData]) -> None:
        entity, old, state, now = (
            event.data["entity_id"],
            event.data["old_state"],
            event.data["new_state"],
            self._loop.time(),
        )
        if state is None or state.state in _NO_VALUE:
            self._note_no_value(entity, old, state)
            return
        self._seconds_lost += now - self._lost_at.pop(entity, now)
        if entity in self._awaited and not any(self._differing([entity])):
            self.delays.append(now - self._awaited.pop(entity))
        point = self.points[entity]
        if point.key == "output_energy":
            self._check_energy(float(state.state))
        elif point.fields:
            self.states_checked += 1
            self._judge(point, state, old)

    def _note_no_value(self, entity: str, old: State | None, state: State | None) -> None:
        point = self.points[entity]
        images = self.truth.images(self._lives[point])
        if state and state.state == STATE_UNKNOWN and (not point.fields or None in _values(point, images)):
            # The device has none either, as for the time of a fault that has gone.
            self._seconds_lost += self._loop.time() - self._lost_at.pop(entity, self._loop.time())
        elif old is not None and old.state not in _NO_VALUE:
            self.gaps += 1
            self._lost_at[entity] = self._loop.time()

    def _judge(self, point: Point, state: State, old: State | None) -> None:
        lives, drifts = self._lives[point], _drifts(point)
        lowest, highest = math.inf, -math.inf
        for value in _values(point, self.truth.images(lives)):
            if _shows(point, state, value):
                return
            if drifts != {Drift.NONE} and isinstance(value, float | int) and isinstance(point, Measurement):
                lowest, highest = min(lowest, value), max(highest, value)
                if lowest <= float(state.state) <= highest:
                    return
        # After a gap, a list shows before all of its words have been read again, and so before `truth` has them.
        if not any(self._differing([state.entity_id])):
            return
        before = [] if old is None or old.state in _NO_VALUE or lowest > highest else [float(old.state)]
        if Drift.ANY in drifts or (
            lowest <= highest and any(_is_near(point, float(state.state), to) for to in (lowest, highest, *before))
        ):
            self.only_near += 1
            return
        true_words = [(cell, {word for _, word in self.truth.recent(cell, life)}) for cell, life in lives.items()]
        truly = f"{lowest} to {highest}" if lowest <= highest else next(_values(point, self.truth.images(lives)), None)
        self.wrong[self.votes.cause(true_words)].append(
            f"{state.entity_id} showed {state.state} at {state.last_updated:%H:%M:%S}, and not {truly}"
        )

    def _check_energy(self, total: float) -> None:
        before, self._energy = total if self._energy is None else self._energy, total
        if not 0 <= total - before <= _LARGEST_ENERGY_STEP:
            self.wrong[Cause.WITHIN].append(f"{self.added.entry.title}: the energy went from {before} to {total} kWh")


def _drifts(point: Point) -> set[Drift]:
    return {field.drift for field in point.fields}


def _values(point: Point, images: Iterable[dict[Cell, int]]) -> Iterator[Any]:
    assert point.source is not None
    for image in images:
        try:
            yield decode(point.source, image)
        except KeyError:
            continue


def _shows(point: Point, state: State, value: Any) -> bool:
    if value is None or state.state == STATE_UNKNOWN:
        return value is None and state.state == STATE_UNKNOWN
    if isinstance(point, Fan):
        percentage = state.attributes["percentage"]
        has_level = not percentage or math.ceil(percentage * point.levels / 100) == value.level
        return bool(has_level and (state.state == STATE_ON) == value.is_on)
    if isinstance(value, Listing):
        # A list goes on while some of its words are missing. Each member has an entity of its own.
        shown, active = set(state.attributes["codes"]), {notice.code for notice in value.active}
        return shown <= active and bool(shown) == bool(active)
    if isinstance(value, bool):
        return value == (state.state == STATE_ON)
    if isinstance(value, float | int):
        return abs(value - float(state.state)) < _ROUNDING
    return bool(value == (datetime.fromisoformat(state.state) if isinstance(value, datetime) else state.state))


def _is_near(point: Point, shown: float, other: float) -> bool:
    assert isinstance(point, Measurement)
    count, zero = (
        (point.source.scale, point.source.offset) if isinstance(point.source, Scaled) else (0.1**point.precision, 0)
    )
    return abs(shown - other) <= max(_NEAR_COUNTS * count, _NEAR_SHARE * abs(other - zero)) + _ROUNDING
