"""The address map, which repeats on a page for the system, each unit and each module, and the ranges."""

from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from ...link.requests import Span, Table
from ...registers.fields import ALL_ONES, Field, Flag, register
from .tables import ALL, ITYS_PRO, MASTERYS, XS, Column


class Row(NamedTuple):
    """A row of the generic table. No read may leave it."""

    offset: int
    length: int


CONFIGURATION = Row(0x01, 15)
SERIAL_NUMBER = Row(0x10, 10)
REFERENCE = Row(0x1A, 10)
USER_REFERENCE = Row(0x24, 6)
USER_LOCATION = Row(0x2A, 6)
STATUS = Row(0x30, 8)
ALARMS = Row(0x38, 8)
MEASUREMENTS = Row(0x40, 80)
MANAGED = Row(0xC0, 7)
PERMISSIONS = Row(0xC7, 2)
COMMANDS = Row(0xC9, 2)
CLOCK = Row(0xCB, 4)


@dataclass(frozen=True)
class Page:
    """256 addresses."""

    unit: int = 0
    module: int = 0

    def span(self, row: Row) -> Span:
        return Span(Table.HOLDING, self.unit << 12 | self.module << 8 | row.offset, row.length)

    def whole(self, row: Row) -> Field:
        return register(*self.span(row))

    def word(self, row: Row, index: int) -> Field:
        return _word(self, row, index)

    def bit(self, row: Row, number: int) -> Flag:
        return _bit(self, row, number)


# A large system has thousands of words and bits, and each survey asks for them again.
@cache
def _word(page: Page, row: Row, index: int) -> Field:
    return register(Table.HOLDING, page.span(row).address + index)


@cache
def _bit(page: Page, row: Row, number: int) -> Flag:
    word = page.word(row, number // 16)
    return (word if row is PERMISSIONS else word.never_filled_with(ALL_ONES)).bit(number % 16)


SYSTEM = Page()
SENTINEL = SYSTEM.span(Row(0x07, 9))
"""T006 to T014: from the number of phases to the range's code."""


@dataclass(frozen=True)
class Range:
    """A product range, and the most parts that it can have."""

    name: str
    system_column: Column
    unit_column: Column
    units: int = 1
    modules: int = 0
    modules_in_alarm_summary: int = 0
    has_module_pages: bool = False
    has_bypass_module: bool = False
    has_full_summary: bool = True
    """Whether the summary also tells "available" and "imminent stop"."""
    only_page: Page | None = None
    """Where a range without a system level keeps its data."""


def _modulys(name: str, modules: int, modules_in_alarm_summary: int) -> Range:
    columns = Column.MODULYS_SYSTEM, Column.MODULYS_UNIT
    return Range(name, *columns, 3, modules, modules_in_alarm_summary, has_module_pages=True, has_bypass_module=True)


def _xs(variant: str) -> Range:
    return Range(f"Modulys XS {variant}", XS, XS, modules=6, modules_in_alarm_summary=6, has_full_summary=False)


XM_650 = replace(
    _modulys("Modulys XM 650 kW", 13, 13),
    unit_column=Column.MODULYS_SYSTEM,
    units=1,
    has_module_pages=False,
    only_page=Page(0, 1),
)
UNLISTED = Range("UPS", ALL, ALL)
RANGES = {
    0x8001: _modulys("Modulys GP 2.0", 8, 6),
    0x8100: Range("ITYS PRO", ALL | ITYS_PRO, ALL | ITYS_PRO),
    0x8140: _modulys("Modulys XM", 10, 10),
    0x8180: _xs("MC"),
    0x8188: _xs("RM"),
    0x818A: _xs("TC"),
    0x8200: Range("Masterys BC+", MASTERYS, MASTERYS, units=8),
    0x8300: Range("Masterys GP4", MASTERYS, MASTERYS, units=8),
}
