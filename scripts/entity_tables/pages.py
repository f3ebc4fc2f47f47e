"""The Markdown that stands between a device page's markers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.socomec import FAMILY as SOCOMEC
from custom_components.modbus_equipment.equipment.socomec.pages import ALARMS, STATUS
from custom_components.modbus_equipment.registers.points import Point, State
from modbus_equipment_tools.master.wording import name_of, state_name
from modbus_equipment_tools.simulator import FAMILIES as SIMULATED

from .addresses import Notation
from .layouts import points_by_model
from .rows import MOST_STATES_IN_A_CELL, Row, rows_of

COMMAND = "scripts/run python -m scripts.entity_tables"
START, END = "<!-- entities -->", "<!-- /entities -->"

_FOLDER = Path(__file__).resolve().parents[2] / "docs" / "devices"
PAGES = {key: _FOLDER / f"{key.removesuffix('_ups')}.md" for key in FAMILIES}

_WITHIN_A_PAGE = Notation("0x{:02X}".format, names_table=False, mask=0xFF)
# The last two words of the status and of the alarms have a bit for each part of the level below.
_SUMMARY_WORDS = {row.offset + row.length - back for row in (STATUS, ALARMS) for back in (1, 2)}

_LEGEND = (
    "Addresses are as sent on the wire; numbers after a dot are bits. [Periods](../setup.md#options) are options.\n"
    "A row without an address is a command, or is kept by the integration."
)
_SOCOMEC_LEGEND = """\
All are holding registers, counted from the start of a page: the page of unit `u`, module `m` starts at
`0x1000 * u + 0x100 * m`. The XM 650 has its status, alarms and measurements on page `0x0100`.
A UPS gets only the rows that it has the phases, features and measurements for.

- **Ranges**: Modulys XS, GP (2.0), XM and XM 650; Masterys BC+ and GP4; ITYS PRO; any other Socomec UPS.
- **Levels**: a UPS with one unit has the system's and the unit's rows on one device. Units of a parallel
  system, and the modules of a GP or XM, have their rows on devices of their own. There they start disabled,
  and status is read with the measurements. Their keys start with `unit_1_` or `unit_1_module_2_`."""

type _Columns = Mapping[str, Callable[[Row], str]]


async def up_to_date(family_key: str, page: str) -> str:
    """Return a page with fresh tables between its markers."""
    before, _, rest = page.partition(START)
    _, has_end, after = rest.partition(END)
    if not has_end:
        raise ValueError(f"{PAGES[family_key].name} needs the markers {START} and {END}")
    models = await points_by_model(FAMILIES[family_key])
    if family_key == SOCOMEC.key:
        blocks = _socomec_blocks(models)
    else:
        blocks = _plain_blocks(models, Notation(SIMULATED[family_key].address_format.format))
    return "\n\n".join((f"{before}{START}\n<!-- Written by `{COMMAND}`. -->", *blocks, f"{END}{after}"))


def _columns(notation: Notation) -> dict[str, Callable[[Row], str]]:
    return {
        "Name": lambda row: row.name,
        "Key": lambda row: row.key,
        "Platform": lambda row: row.platform,
        "Unit, states or range": lambda row: row.values,
        "Address": lambda row: row.address(notation),
        "Period": lambda row: row.tier,
    }


def _plain_blocks(models: Mapping[str, Sequence[Point]], notation: Notation) -> list[str]:
    def name(row: Row) -> str:
        return row.name if len(row.models) == len(models) else f"{row.name} ({', '.join(row.models)})"

    rows = rows_of(models, notation)
    long_lists = [
        _collapsed(
            f"The states of {name_of(point)}",
            _table(("State", "Name"), ((f"`{state}`", state_name(point, state)) for state in point.states)),
        )
        for point in (row.points[0] for row in rows)
        if isinstance(point, State) and len(point.states) > MOST_STATES_IN_A_CELL
    ]
    return [_LEGEND, *_enabled_then_disabled(rows, _columns(notation) | {"Name": name}), *long_lists]


def _socomec_blocks(models: Mapping[str, Sequence[Point]]) -> list[str]:
    def ranges(row: Row) -> str:
        has, lacks = ([name for name in models if (name in row.models) is wanted] for wanted in (True, False))
        if not lacks:
            return "all"
        return f"all but {' and '.join(lacks)}" if len(lacks) <= 2 else ", ".join(has)

    def select(*, summary: bool) -> dict[str, list[Point]]:
        return {name: [point for point in points if _is_summary(point) is summary] for name, points in models.items()}

    columns = _columns(_WITHIN_A_PAGE) | {"Ranges": ranges, "Levels": lambda row: ", ".join(row.levels)}
    return [
        _LEGEND,
        _SOCOMEC_LEGEND,
        *_enabled_then_disabled(rows_of(select(summary=False), _WITHIN_A_PAGE), columns),
        "Each unit, power module and bypass module also has these, from its bit in the summary on its parent's page.",
        *_enabled_then_disabled(rows_of(select(summary=True), None), columns),
    ]


def _is_summary(point: Point) -> bool:
    is_in_summary_words = any(field.span.address & 0xFF in _SUMMARY_WORDS for field in point.fields)
    return point.part is not None and (point.enabled or is_in_summary_words)


def _enabled_then_disabled(rows: Sequence[Row], columns: _Columns) -> list[str]:
    def table(rows: Iterable[Row]) -> str:
        return _table(list(columns), ([cell(row) for cell in columns.values()] for row in rows))

    disabled = [row for row in rows if not row.is_enabled]
    return [
        "**Enabled at first**",
        table(row for row in rows if row.is_enabled),
        _collapsed(f"Disabled at first ({sum(len(row.keys) for row in disabled)})", table(disabled)),
    ]


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (f"| {' | '.join(cells)} |" for cells in (headings, *rows))
    return "\n".join((head, "|---" * len(headings) + "|", *body))


def _collapsed(summary: str, body: str) -> str:
    return f"<details>\n<summary>{summary}</summary>\n\n{body}\n\n</details>"
