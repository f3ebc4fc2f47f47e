"""What layouts are made of. Each kind becomes built-in cards for the entities that are there, or none."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from itertools import groupby
from typing import Any, NamedTuple, Protocol

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN

from .inventory import Entity
from .texts import Texts

type Json = dict[str, Any]

_NO_VALUE = [STATE_UNKNOWN, STATE_UNAVAILABLE]
_HALF_WIDTH, _FULL_WIDTH = {"columns": 6}, {"columns": 12}
_PART_PROBLEM = re.compile(r"unit_(?P<unit>\d+)(?:_(?P<kind>module|bypass)(?:_(?P<number>\d+))?)?_problem")


class Labelled(NamedTuple):
    """An entity under a shorter name than its own."""

    key: str
    label: str


class Phases(NamedTuple):
    """The entities `key`_l1 to _l3."""

    key: str
    label: str


type Item = str | Labelled | Phases


@dataclass(frozen=True)
class Context:
    """What one view is built from."""

    entities: Mapping[str, Entity]
    texts: Texts
    hours_to_show: float | None = None

    def rows(self, *items: Item) -> list[Json]:
        """Return the id and name of each of these entities that is there."""
        return [self.row(key, name) for item in items for key, name in self._names(item)]

    def row(self, key: str, name: str) -> Json:
        entity = self.entities[key]
        return {"entity": entity.entity_id, "name": entity.given_name or name}

    def _names(self, item: Item) -> Iterator[tuple[str, str]]:
        if isinstance(item, Phases):
            name = self.texts[f"label_{item.label}"]
            phases = [number for number in (1, 2, 3) if f"{item.key}_l{number}" in self.entities]
            for number in phases:
                yield f"{item.key}_l{number}", name if phases == [1] else f"{name} L{number}"
        elif isinstance(item, Labelled):
            if item.key in self.entities:
                yield item.key, self.texts[f"label_{item.label}"]
        elif entity := self.entities.get(item):
            yield item, self.texts.of_entity(entity.platform, item)


class Card(Protocol):
    """One entry of a layout."""

    def build(self, context: Context) -> Iterator[Json]: ...


@dataclass(frozen=True)
class Tile:
    """A state, with an attribute beside it or a control below it."""

    item: Item
    _: KW_ONLY
    color: str | None = None
    wide: bool = False
    attribute: str | None = None
    feature: str | None = None

    def build(self, context: Context) -> Iterator[Json]:
        settings = {
            "color": self.color,
            "state_content": self.attribute and ["state", self.attribute],
            "features": self.feature and [{"type": self.feature}],
            "grid_options": self.wide and _FULL_WIDTH,
        }
        for row in context.rows(self.item):
            yield {"type": "tile", **row, **{key: value for key, value in settings.items() if value}}


@dataclass(frozen=True)
class Button:
    """Acts on one tap."""

    item: Item

    def build(self, context: Context) -> Iterator[Json]:
        for row in context.rows(self.item):
            yield {"type": "tile", **row, "hide_state": True, "tap_action": {"action": "toggle"}}


@dataclass(frozen=True)
class GuardedSwitch:
    """Asks before it switches, wherever it is tapped."""

    item: Item
    question: str
    color: str

    def build(self, context: Context) -> Iterator[Json]:
        action = {"action": "toggle", "confirmation": {"text": context.texts[self.question]}}
        for row in context.rows(self.item):
            yield {"type": "tile", **row, "color": self.color, "tap_action": action, "icon_tap_action": action}


@dataclass(frozen=True)
class Switch:
    """A state with a toggle beside it."""

    item: Item

    def build(self, context: Context) -> Iterator[Json]:
        return _with_control(context, self.item, {"type": "toggle"})


@dataclass(frozen=True)
class Slider:
    """A number with a slider beside it."""

    item: Item

    def build(self, context: Context) -> Iterator[Json]:
        return _with_control(context, self.item, {"type": "numeric-input", "style": "slider"})


def _with_control(context: Context, item: Item, feature: Json) -> Iterator[Json]:
    for row in context.rows(item):
        yield {"type": "tile", **row, "features": [feature], "features_position": "inline", "grid_options": _FULL_WIDTH}


@dataclass(frozen=True)
class Gauge:
    """A dial. That card is an error message while there is no number, so a tile then stands in."""

    item: Item
    _: KW_ONLY
    lowest: int = 0
    highest: int = 100
    colors_from: Mapping[str, int] = field(default_factory=dict)

    def build(self, context: Context) -> Iterator[Json]:
        scale = {"min": self.lowest, "max": self.highest} | ({"severity": self.colors_from} if self.colors_from else {})
        for row in context.rows(self.item):
            state = {"condition": "state", "entity": row["entity"]}
            with_value, without = [state | {"state_not": _NO_VALUE}], [state | {"state": _NO_VALUE}]
            yield {"type": "gauge", **row, **scale, "grid_options": _HALF_WIDTH, "visibility": with_value}
            yield {"type": "tile", **row, "visibility": without}


class Rows:
    """One entity to a line."""

    def __init__(self, *items: Item) -> None:
        self.items = items

    def build(self, context: Context) -> Iterator[Json]:
        if rows := context.rows(*self.items):
            yield {"type": "entities", "entities": rows}


class Readings:
    """Numbers, three to a line."""

    def __init__(self, *items: Item) -> None:
        self.items = items

    def build(self, context: Context) -> Iterator[Json]:
        if rows := context.rows(*self.items):
            yield {"type": "glance", "columns": min(len(rows), 3), "show_icon": False, "entities": rows}


class Graph:
    """The recent history of some numbers."""

    def __init__(self, *items: Item, hours: int = 24, from_zero: bool = False) -> None:
        self.items = items
        self._hours = hours
        self._axis = {"min_y_axis": 0} if from_zero else {}

    def build(self, context: Context) -> Iterator[Json]:
        if rows := context.rows(*self.items):
            hours = context.hours_to_show or self._hours
            yield {"type": "history-graph", "hours_to_show": hours, **self._axis, "entities": rows}


class ActiveAlarms:
    """Every active alarm by name. A tile would cut the list off, and so does the state at 255 characters."""

    def build(self, context: Context) -> Iterator[Json]:
        if (entity := context.entities.get("active_alarms")) is None:
            return
        texts, entity_id = context.texts, entity.entity_id
        # A template would translate these into the language of the server, not that of the viewer.
        words = json.dumps({state: texts[f"alarms_{state}"] for state in ("none", *_NO_VALUE)}, ensure_ascii=False)
        alarms = f'(state_attr("{entity_id}", "names") or []) | join(", ") or {words}.get(states("{entity_id}"), "")'
        yield {"type": "markdown", "content": f"**{texts['alarms']}** {{{{ {alarms} }}}}"}


class PartProblems:
    """Whether each fitted module is well, in one card for each unit. Units without modules share a card."""

    def build(self, context: Context) -> Iterator[Json]:
        parts = sorted(filter(None, map(_PART_PROBLEM.fullmatch, context.entities)), key=_position)
        has_modules = any(part["kind"] for part in parts)
        for _, group in groupby(parts, key=lambda part: has_modules and part["unit"]):
            rows = [context.row(part.string, _part_name(part, context.texts)) for part in group]
            yield {"type": "glance", "columns": min(len(rows), 4), "entities": rows}


def _part_name(part: re.Match[str], texts: Texts) -> str:
    number = part["number"] if part["kind"] else part["unit"]
    return texts.of_part(part["kind"] or "unit", int(number) if number else None)


def _position(part: re.Match[str]) -> tuple[int, bool, int]:
    """A unit comes first, then its modules, then its bypass."""
    return int(part["unit"]), part["kind"] == "bypass", int(part["number"] or 0)
