"""Turns each kind of card in a view into built-in cards for the entities that are there, or into none."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from itertools import groupby
from typing import Any

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN

from ..equipment import view
from ..equipment.view import Item, Labelled, Phases
from .inventory import Entity, Equipment
from .templates import markdown
from .texts import Texts
from .widths import FULL_WIDTH, HALF_WIDTH, fits_half_a_row

type Json = dict[str, Any]

_NO_VALUE = [STATE_UNKNOWN, STATE_UNAVAILABLE]
_PART_PROBLEM = re.compile(r"unit_(?P<unit>\d+)(?:_(?P<kind>module|bypass)(?:_(?P<number>\d+))?)?_problem")


@dataclass(frozen=True)
class Context:
    """What one view is built from."""

    entities: Mapping[str, Entity]
    texts: Texts
    hours_to_show: float | None = None
    members: Sequence[Equipment | None] = ()
    """Those of a group, with None for one that is gone or may not be seen."""
    needed: int = 0

    def entity_id(self, key: str) -> str:
        """Return an entity's id, or an empty text if it is not there."""
        return self.entities[key].entity_id if key in self.entities else ""

    def tiles(self, item: Item) -> Iterator[Json]:
        """Return a tile for each of the item's entities, as wide as its texts need."""
        for key, name in self._names(item):
            row, states = self.row(key, name), self.texts.of_states(self.entities[key].platform, key)
            fits = fits_half_a_row(row.get("name", ""), states.values())
            yield {"type": "tile", **row} | ({} if fits else {"grid_options": FULL_WIDTH})

    def rows(self, *items: Item) -> list[Json]:
        """Return the id and name of each of these entities that is there."""
        return [self.row(key, name) for item in items for key, name in self._names(item)]

    def row(self, key: str, name: str | None) -> Json:
        entity = self.entities[key]
        name = entity.given_name or name
        return {"entity": entity.entity_id} | ({"name": name} if name else {})

    def _names(self, item: Item) -> Iterator[tuple[str, str | None]]:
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


@singledispatch
def build(card: view.Card, context: Context) -> Iterator[Json]:
    """Return the cards for one entry of a section."""
    raise NotImplementedError(type(card))


@build.register
def _tile(tile: view.Tile, context: Context) -> Iterator[Json]:
    settings = {
        "color": tile.color,
        "state_content": tile.attribute and ["state", tile.attribute],
        "features": tile.feature and [{"type": tile.feature}],
        "grid_options": tile.wide and FULL_WIDTH,
    }
    for plain in context.tiles(tile.item):
        yield plain | {key: value for key, value in settings.items() if value}


@build.register
def _push_button(button: view.PushButton, context: Context) -> Iterator[Json]:
    for tile in context.tiles(button.item):
        yield tile | {"hide_state": True, "tap_action": {"action": "toggle"}}


@build.register
def _toggle(toggle: view.Toggle, context: Context) -> Iterator[Json]:
    return _with_control(context, toggle.item, {"type": "toggle"})


@build.register
def _slider(slider: view.Slider, context: Context) -> Iterator[Json]:
    return _with_control(context, slider.item, {"type": "numeric-input", "style": "slider"})


def _with_control(context: Context, item: Item, feature: Json) -> Iterator[Json]:
    for tile in context.tiles(item):
        position = "bottom" if "grid_options" in tile else "inline"  # beside the name, it takes half of the row
        yield tile | {"features": [feature], "features_position": position, "grid_options": FULL_WIDTH}


@build.register
def _gauge(gauge: view.Gauge, context: Context) -> Iterator[Json]:
    """That card is an error message while there is no number, so a tile then stands in."""
    scale = {"min": gauge.lowest, "max": gauge.highest} | ({"severity": gauge.colors_from} if gauge.colors_from else {})
    for row in context.rows(gauge.item):
        state = {"condition": "state", "entity": row["entity"]}
        with_value, without = [state | {"state_not": _NO_VALUE}], [state | {"state": _NO_VALUE}]
        yield {"type": "gauge", **row, **scale, "grid_options": HALF_WIDTH, "visibility": with_value}
        yield {"type": "tile", **row, "visibility": without}


@build.register
def _rows(card: view.Rows, context: Context) -> Iterator[Json]:
    if rows := context.rows(*card.items):
        known = [{"condition": "state", "state_not": _NO_VALUE}]
        yield {"type": "entity-filter", "conditions": known, "show_empty": False, "entities": rows}


@build.register
def _everything(card: view.Everything, context: Context) -> Iterator[Json]:
    if rows := context.rows(*(key for key in context.entities if key not in card.but)):
        yield {"type": "entities", "entities": [{"type": "simple-entity", **row} for row in rows]}


@build.register
def _readings(readings: view.Readings, context: Context) -> Iterator[Json]:
    if rows := context.rows(*readings.items):
        yield {"type": "glance", "columns": min(len(rows), 3), "show_icon": False, "entities": rows}


@build.register
def _graph(graph: view.Graph, context: Context) -> Iterator[Json]:
    if rows := context.rows(*graph.items):
        hours, axis = context.hours_to_show or graph.hours, {"min_y_axis": 0} if graph.from_zero else {}
        yield {"type": "history-graph", "hours_to_show": hours, **axis, "entities": rows}


@build.register
def _active_alarms(card: view.ActiveAlarms, context: Context) -> Iterator[Json]:
    """A tile would cut the list off, and so does the state at 255 characters."""
    if (entity := context.entities.get("active_alarms")) is None:
        return
    words = {state: context.texts[f"alarms_{state}"] for state in ("none", *_NO_VALUE)}
    yield markdown(
        '**{{ title }}** {{ (state_attr(alarms, "names") or []) | join(", ") or say.get(states(alarms), "") }}',
        {"alarms": entity.entity_id, "title": context.texts["alarms"], "say": words},
    )


@build.register
def _part_problems(card: view.PartProblems, context: Context) -> Iterator[Json]:
    """One card for each unit. Units without modules share a card."""
    parts = sorted(filter(None, map(_PART_PROBLEM.fullmatch, context.entities)), key=_position)
    has_modules = any(part["kind"] for part in parts)
    for _, group in groupby(parts, key=lambda part: has_modules and part["unit"]):
        rows = [context.row(part.string, _part_name(part, context.texts)) for part in group]
        # Without an answer they would be a row of check marks, over a word that is cut off.
        known = [{"condition": "state", "entity": row["entity"], "state_not": _NO_VALUE} for row in rows]
        visibility = [{"condition": "or", "conditions": known}]
        yield {"type": "glance", "columns": min(len(rows), 4), "entities": rows, "visibility": visibility}


def _part_name(part: re.Match[str], texts: Texts) -> str:
    number = part["number"] if part["kind"] else part["unit"]
    return texts.of_part(part["kind"] or "unit", int(number) if number else None)


def _position(part: re.Match[str]) -> tuple[int, bool, int]:
    """A unit comes first, then its modules, then its bypass."""
    return int(part["unit"]), part["kind"] == "bypass", int(part["number"] or 0)
