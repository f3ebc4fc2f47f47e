"""What each Socomec range documents. Sets of codes are integers: bit n stands for Sn, An or Mn."""

from dataclasses import dataclass, replace
from typing import NamedTuple


def bits(*numbers: int) -> int:
    """Turn code numbers into a set of bits."""
    return sum(1 << number for number in set(numbers))


def _codes(listing: str) -> int:
    """Turn a listing such as "0 2-4" into a set of bits."""
    spans = (item.partition("-") for item in listing.split())
    return bits(*(number for first, _, last in spans for number in range(int(first), int(last or first) + 1)))


class Column(NamedTuple):
    """The codes that exist at one level. Those from 96 up are the summary of the level below."""

    status: int
    alarms: int
    measurements: int

    def adding(self, status: str = "", alarms: str = "") -> Column:
        return Column(self.status | _codes(status), self.alarms | _codes(alarms), self.measurements)


def _column(status: str, alarms: str, measurements: str) -> Column:
    return Column(_codes(status), _codes(alarms), _codes(measurements))


_XS = _column(
    status="0 2 3 6 9 13 15 23 31 32 34-37 48-50 52 56 64 65 72-75 96-101",
    alarms="0-2 4 6 12 13 15 17 19 22 27 32 33 35-38 40 41 48-51 54 56 59-62 64-67 96-101",
    measurements="0 1 5 6 10 13 15 16 22 24 32-35 39-42 48 64-66",
)
_MODULYS = _column(
    status="0 2-4 6 7 9 11-17 26 27 31-38 48-50 52 53 56-58 64 65 72-79",
    alarms="0-6 8-10 12-17 19-22 26 27 32 33 35 37 38 40 41 44 48-52 54-56 59-71",
    measurements="0-8 10-13 15-19 22-27 32-45 48-56 64-75",
)
_MODULYS_SYSTEM = _MODULYS.adding("96-98 112-114", "96-98 112-114")
# The GP's alarm summary stops at module 6, although its status summary goes on to 8.
_GP_UNIT = _MODULYS.adding("30 96-103 109 112-119 125", "96-101 109 112-117 125")
_XM_UNIT = _MODULYS.adding("30 96-105 109 112-121 125", "96-105 109 112-121 125")
_XM_650 = _MODULYS.adding("96-109 112-125", "96-109 112-125")
_MASTERYS = _column(
    status="0 2-4 6 7 9 11-17 23 26-28 31-37 48-50 52 53 56-58 64 65 72-103 112-119",
    alarms="0-6 8 10 12-17 19 20 22 26 27 32 33 35-38 40 41 43 44 46-57 59-103 112-119",
    measurements="0-8 10-13 15-19 22-26 32-45 48-56 64-69",
)
_SHARED = Column(*(xs & modulys & masterys for xs, modulys, masterys in zip(_XS, _MODULYS, _MASTERYS, strict=True)))
# This edition of the manual has no table for it. It serves what all the ranges share, and nine codes of an earlier one.
_ITYS_PRO = _SHARED.adding("4 11 12 16 26 28")._replace(measurements=_SHARED.measurements | bits(9, 28, 29))

MODULE_COLUMN = _column(
    status="0 4 9 11-13 48-50 52 53",
    alarms="0-2 15 32 33 35 37 38 40 41",
    measurements="0-8 10-13 32-38 48-56 64-69",
)
# The manual gives the bypass module a page but no column: these are the codes that concern a bypass.
BYPASS_COLUMN = _column(status="2 9 11-13 56-58", alarms="0-2 15 48-52", measurements="39-45 70-75")


@dataclass(frozen=True, kw_only=True)
class Range:
    """One product range."""

    reference: str
    code: int
    system: Column
    unit: Column
    rating: float
    """The kVA of one module, or of one unit where there are no modules."""
    default_modules: tuple[int, ...] = ()
    max_units: int = 1
    max_modules: int = 0
    installation: int = 0x08
    parallel_installation: int = 0x08
    phases: int = 3
    power_factor: float = 1.0
    module_pages: bool = False
    bypass_module: bool = False
    bypass_page: bool = False
    first_unit_page: int = 0x10


_BC = Range(
    reference="MASTERYS BC+",
    code=0x8200,
    system=_MASTERYS,
    unit=_MASTERYS,
    rating=40,
    max_units=8,
    installation=0x01,
    parallel_installation=0x06,
    power_factor=0.9,
)

RANGES = {
    "xs": Range(
        reference="MODULYS XS",
        code=0x8180,
        system=_XS,
        unit=_XS,
        rating=2.5,
        default_modules=(1, 2, 4),
        max_modules=6,
        phases=1,
    ),
    "gp": Range(
        reference="MODULYS GP 2.0",
        code=0x8001,
        system=_MODULYS_SYSTEM,
        unit=_GP_UNIT,
        rating=25,
        default_modules=(1, 2, 4),
        max_units=3,
        max_modules=8,
        module_pages=True,
        bypass_module=True,
        bypass_page=True,
    ),
    "xm": Range(
        reference="MODULYS XM",
        code=0x8140,
        system=_MODULYS_SYSTEM,
        unit=_XM_UNIT,
        rating=50,
        default_modules=(1, 2, 3, 5, 6, 10),
        max_units=3,
        max_modules=10,
        module_pages=True,
        bypass_module=True,
    ),
    "xm650": Range(
        reference="MODULYS XM",
        code=0x8140,
        system=_XM_650,
        unit=_XM_650,
        rating=50,
        default_modules=(1, 2, 3, 5, 6, 10, 11, 13),
        max_modules=13,
        installation=0x81,
        bypass_module=True,
        first_unit_page=0x01,
    ),
    "bc": _BC,
    "gp4": replace(_BC, reference="MASTERYS GP4", code=0x8300, rating=60, power_factor=1.0),
    "itys": replace(
        _BC, reference="ITYS PRO", code=0x8100, system=_ITYS_PRO, unit=_ITYS_PRO, rating=10, max_units=1, phases=1
    ),
}
