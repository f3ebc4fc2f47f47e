"""Turns points into table rows: one for all the models and parts that share a point, and one for a numbered run."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from custom_components.modbus_equipment.entities.quantities import PRESENTATIONS
from custom_components.modbus_equipment.registers import points as kinds
from custom_components.modbus_equipment.registers.points import Point, Quantity
from custom_components.modbus_equipment.running.platforms import PLATFORM_OF
from modbus_equipment_tools.master.wording import name_of

from .addresses import Notation

MOST_STATES_IN_A_CELL = 16

_NUMBERED = re.compile(r"(.*_l?)(\d+)")
_UNITLESS = {Quantity.START_TIME: "time", Quantity.TIMESTAMP: "time", Quantity.TEXT: "text"}


@dataclass
class Row:
    """Points that read alike."""

    keys: list[str]
    points: list[Point] = field(default_factory=list)
    models: dict[str, None] = field(default_factory=dict)

    @property
    def name(self) -> str:
        first, last = (name_of(point) for point in (self.points[0], self.points[-1]))
        return first if len(self.keys) == 1 else _from_to(first, last)

    @property
    def key(self) -> str:
        return " to ".join(f"`{key}`" for key in dict.fromkeys((self.keys[0], self.keys[-1])))

    @property
    def platform(self) -> str:
        return PLATFORM_OF[type(self.points[0])].value

    @property
    def values(self) -> str:
        return _values(self.points[0])

    @property
    def tier(self) -> str:
        read = [point.tier for point in self.points if point.fields]
        return min(read).name.lower() if read else ""

    @property
    def is_enabled(self) -> bool:
        return any(point.enabled for point in self.points)

    @property
    def levels(self) -> list[str]:
        found = {point.part.kind if point.part else "system" for point in self.points}
        return [level for level in ("system", "unit", "module", "bypass") if level in found]

    def address(self, notation: Notation) -> str:
        return notation.describe(field for point in self.points for field in point.fields)


def rows_of(points_by_model: Mapping[str, Sequence[Point]], notation: Notation | None) -> list[Row]:
    """Return the rows. With a notation, a key that models have at different addresses gets a row for each."""
    rows: dict[Hashable, Row] = {}
    # The model with the most points goes first, so that the order is the manual's as far as can be.
    for model, points in sorted(points_by_model.items(), key=lambda item: -len(item[1])):
        for point in points:
            key = point.key if point.number is None else f"{point.key}_{point.number}"
            address = notation.describe(point.fields) if notation and len(point.fields) == 1 else None
            row = rows.setdefault((key, _values(point), address), Row([key]))
            row.points.append(point)
            row.models[model] = None
    return _fold(rows.values())


def _fold(rows: Iterable[Row]) -> list[Row]:
    folded: list[Row] = []
    for row in rows:
        if folded and _continues(folded[-1], row):
            folded[-1].keys += row.keys
            folded[-1].points += row.points
        else:
            folded.append(row)
    return folded


def _continues(run: Row, row: Row) -> bool:
    def traits(row: Row) -> tuple[object, ...]:
        return row.platform, row.values, row.tier, row.is_enabled, row.levels, row.models

    last = _NUMBERED.fullmatch(run.keys[-1])
    return last is not None and row.keys[0] == f"{last[1]}{int(last[2]) + 1}" and traits(run) == traits(row)


def _from_to(first: str, last: str) -> str:
    """Join "Amplifier 1 enabled" and "Amplifier 8 enabled" as "Amplifier 1 to 8 enabled"."""
    pairs = zip(first.split(), last.split(), strict=True)
    return " ".join(one if one == other else f"{one} to {other}" for one, other in pairs)


def _values(point: Point) -> str:
    match point:
        case kinds.Setting(quantity=quantity, bounds=(lowest, highest)):
            text = f"{lowest:g} to {highest:g} {PRESENTATIONS[quantity].unit or ''}".strip()
        case kinds.Measurement(quantity=quantity):
            text = PRESENTATIONS[quantity].unit or _UNITLESS.get(quantity, "")
        case kinds.State(states=states) if len(states) > MOST_STATES_IN_A_CELL:
            text = f"{len(states)} states, listed below"
        case kinds.State(states=states) | kinds.Events(event_types=states):
            text = _quoted(states)
        case kinds.Selection(source=source):
            text = _quoted(source.options)
        case kinds.Fan(levels=levels, presets=presets):
            text = f"{levels} speeds; {_quoted(presets)}"
        case kinds.NameList():
            text = "names, or `none`"
        case _:
            text = ""
    guarded = point.command if isinstance(point, kinds.Button) else point
    is_hazardous = isinstance(guarded, kinds.Command | kinds.Control) and guarded.hazardous
    return f"{text} (hazardous)".strip() if is_hazardous else text


def _quoted(keys: Iterable[str]) -> str:
    return ", ".join(f"`{key}`" for key in keys)
