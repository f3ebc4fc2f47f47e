"""A snapshot as a table for people, or as JSON for programs."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

from rich import box
from rich.table import Table
from rich.text import Text

from custom_components.modbus_equipment.equipment.detection import Found
from custom_components.modbus_equipment.equipment.dump import plain
from custom_components.modbus_equipment.registers.listing import Listing
from custom_components.modbus_equipment.registers.points import FanState, Measurement, Point, Selection, Setting, State

from ..cli import printable
from .snapshot import Snapshot
from .wording import NAMES, UNITS, name_of, state_name

_UNREAD = "not read"


def as_json(unit_id: int, found: Found, snapshot: Snapshot) -> dict[str, Any]:
    """Return plain values only."""
    family, identity, values = found.family, found.identity, snapshot.values
    return {
        "unit_id": unit_id,
        "equipment": family.key,
        "manufacturer": family.manufacturer,
        "model": family.model_name(identity),
        "serial_number": identity.serial_number,
        "firmware": identity.firmware,
        "values": {
            point.id: {"name": _name(point), "value": _plain(values[point.id]), "unit": _unit(point)}
            for point in snapshot.points
            if point.id in values
        },
        "unread": [point.id for point in snapshot.points if point.id not in values],
        **snapshot.records,
    }


def as_tables(snapshot: Snapshot) -> Iterator[Table]:
    """Return the values, and then each list of records."""
    # Each device's rows stay together, and what Home Assistant shows at first comes first.
    places = list(dict.fromkeys(point.part for point in snapshot.points))
    table = _table("Name", "Value", "Key")
    for point in sorted(snapshot.points, key=lambda point: (places.index(point.part), not point.enabled)):
        value = _spell(point, snapshot.values[point.id]) if point.id in snapshot.values else _UNREAD
        table.add_row(_text(_name(point)), _text(value, "bold"), _text(point.id, "dim"))
    yield table

    for name, answer in snapshot.records.items():
        table = _table(name.replace("_", " ").capitalize())
        lines = [_UNREAD] if answer is None else list(map(_spell_record, answer["records"])) or ["empty"]
        for line in lines:
            table.add_row(_text(line))
        yield table


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _text(text: str, style: str = "") -> Text:
    """A plain string would be taken for markup."""
    return Text(printable(text), style)


def _name(point: Point) -> str:
    return f"{NAMES.of_place(point.part.place)}: {name_of(point)}" if point.part else name_of(point)


def _unit(point: Point) -> str | None:
    return UNITS.get(point.quantity) if isinstance(point, Measurement | Setting) else None


def _plain(value: object) -> object:
    match value:
        case Listing(active=(), is_complete=False):
            return None
        case Listing(active=active):
            return [{"code": notice.code, "key": notice.key, "name": NAMES.of_notice(notice)} for notice in active]
        case _:
            return plain(value)


def _spell(point: Point, value: object) -> str:
    match value:
        case None | Listing(active=(), is_complete=False):
            return "unknown"
        case Listing(active=active):
            return ", ".join(map(NAMES.of_notice, active)) or "none"
        case FanState(is_on=True, level=level, preset=preset):
            return ", ".join(filter(None, ("on", None if level is None else f"level {level}", preset)))
        case False | FanState():
            return "off"
        case True:
            return "on"
        case datetime():
            return f"{value.astimezone():%Y-%m-%d %H:%M:%S}"
        case int() | float():
            number = f"{value:.{point.precision}f}" if isinstance(point, Measurement) else f"{value:.12g}"
            return f"{number} {_unit(point) or ''}".strip()
        case _:
            return state_name(point, str(value)) if isinstance(point, State | Selection) else str(value)


def _spell_record(record: dict[str, Any]) -> str:
    return "; ".join(
        f"{key.replace('_', ' ')}: {', '.join(value) if isinstance(value, list) else value}"
        for key, value in record.items()
        if value is not None
    )
