"""The simulated devices that are measured, with their values and read limits as the manuals give them.

Nothing here comes from the integration, so its planner cannot agree with itself.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, override

from modbus_equipment_tools.simulator import (
    Device,
    EastEa900Ups,
    EastUps,
    Ensto,
    Request,
    SocomecJbusUps,
    SocomecUps,
    Table,
    Ultraflex,
    Xvent,
)
from modbus_equipment_tools.simulator.protocol import READS
from modbus_equipment_tools.simulator.socomec_ranges import MODULE_COLUMN, RANGES, Column

SimulatedUps = EastUps | EastEa900Ups | SocomecUps | SocomecJbusUps


class Extent(NamedTuple):
    """Neighbouring registers or bits."""

    table: Table
    address: int
    length: int = 1

    @property
    def end(self) -> int:
        return self.address + self.length

    def covers(self, other: Extent) -> bool:
        return self.table is other.table and self.address <= other.address and other.end <= self.end


@dataclass(frozen=True, kw_only=True)
class Specimen:
    """One device, and what a full refresh of it has to read."""

    name: str
    build: Callable[[str], Device]
    """Takes a serial number."""
    baudrate: int = 9600
    bits_per_character: int = 10
    points: tuple[Extent, ...]
    """A register that holds several flags is one point, because core's entities cannot pick bits."""
    readable: tuple[Extent, ...]
    """No read may leave one of these."""
    longest_read: Mapping[Table, int]
    throwaway_reads: int = 0
    output_voltage: Extent | None = None
    """Of a UPS."""

    @override
    def __reduce__(self) -> tuple[Callable[[str], Specimen], tuple[str]]:
        """Go to another process by name, since `build` does not pickle."""
        return _named, (self.name,)

    def fewest_reads(self) -> list[Extent]:
        """Cover the points. No cover is shorter than one that starts each read at the lowest point left."""
        reads: list[Extent] = []
        for point in sorted(self.points):
            if reads and reads[-1].table is point.table:
                longer = reads[-1]._replace(length=point.end - reads[-1].address)
                if longer.length <= self.longest_read[point.table] and any(row.covers(longer) for row in self.readable):
                    reads[-1] = longer
                    continue
            reads.append(point)
        return reads

    @property
    def minimum_requests(self) -> int:
        return len(self.fewest_reads()) + self.throwaway_reads

    def points_read_by(self, request: Request) -> list[Extent]:
        if request.function not in READS:
            return []
        return list(filter(Extent(READS[request.function], request.address, request.count).covers, self.points))


def _named(name: str) -> Specimen:
    return SPECIMENS[name]


def _each(*rows: Extent, but: Iterable[int] = ()) -> tuple[Extent, ...]:
    skipped = set(but)
    return tuple(Extent(row.table, at) for row in rows for at in range(row.address, row.end) if at not in skipped)


_EAST_BITS, _EAST_WORDS = Extent(Table.DISCRETE, 0, 84), Extent(Table.INPUT, 0, 47)
EAST = Specimen(
    name="East",
    build=lambda serial: EastUps(),
    points=_each(_EAST_BITS, but=(20, 33, 39, 40, 41, 61)) + _each(_EAST_WORDS, but=range(40, 44)),
    readable=(_EAST_BITS, _EAST_WORDS),
    longest_read={Table.DISCRETE: 2000, Table.INPUT: 125},
    output_voltage=Extent(Table.INPUT, 13),
)

_EA900_BITS = Extent(Table.DISCRETE, 0, 32), Extent(Table.DISCRETE, 48, 31), Extent(Table.DISCRETE, 80, 16)
EA900 = Specimen(
    name="EA900",
    build=lambda serial: EastEa900Ups(probe=True, serial=serial),
    points=(
        *_each(*_EA900_BITS),
        *(Extent(Table.INPUT, at) for at in (*range(0, 46, 3), 49, 51, *range(53, 59), 70, 71)),
        *(Extent(Table.HOLDING, at) for at in (5, 7, 8, 15, 26, 27)),
    ),
    readable=(*_EA900_BITS, Extent(Table.INPUT, 0, 72), Extent(Table.HOLDING, 5, 23)),
    longest_read={Table.DISCRETE: 2000, Table.INPUT: 125, Table.HOLDING: 125},
    output_voltage=Extent(Table.INPUT, 24),
)

_JBUS_WHOLE = tuple(Extent(Table.HOLDING, *table) for table in ((0x00, 12), (0x20, 4), (0x40, 4), (0xE0, 32)))
_JBUS_MEASUREMENTS = Extent(Table.HOLDING, 0x60, 44)
JBUS = Specimen(
    name="JBUS Masterys",
    build=lambda serial: SocomecJbusUps("masterys", serial=serial[-10:]),
    # A table that may only be read whole is one point.
    points=(*_JBUS_WHOLE, *_each(_JBUS_MEASUREMENTS, but=range(0x7E, 0x81))),
    readable=(*_JBUS_WHOLE, _JBUS_MEASUREMENTS),
    longest_read={Table.HOLDING: 125},
    output_voltage=Extent(Table.HOLDING, 0x69),
)

_XVENT_ROWS = Extent(Table.INPUT, 0x7530, 34), Extent(Table.HOLDING, 0x9C40, 3), Extent(Table.HOLDING, 0x9C50, 8)
XVENT = Specimen(
    name="Xvent",
    build=lambda serial: Xvent(),
    baudrate=19200,
    bits_per_character=11,
    points=_each(*_XVENT_ROWS),
    readable=_XVENT_ROWS,
    longest_read={Table.INPUT: 13, Table.HOLDING: 13},
)

# The nameplate and the fault log are no part of a refresh.
_ENSTO_ROW = Extent(Table.INPUT, 0, 0x13)
ENSTO = Specimen(
    name="Ensto",
    build=lambda serial: Ensto(serial=serial),
    points=(*_each(_ENSTO_ROW, but=(5, 6, 8, 9)), Extent(Table.INPUT, 5, 2), Extent(Table.INPUT, 8, 2)),
    readable=(_ENSTO_ROW,),
    longest_read={Table.INPUT: 15},
)

_ULTRAFLEX_ROWS = (
    Extent(Table.DISCRETE, 0x0000, 16),
    Extent(Table.COIL, 0x1000, 9),
    Extent(Table.INPUT, 0x2000, 30),
    Extent(Table.HOLDING, 0x3000, 23),
)
ULTRAFLEX = Specimen(
    name="Ultraflex",
    build=lambda serial: Ultraflex(),
    baudrate=38400,
    # The first two holding registers are commands.
    points=_each(*_ULTRAFLEX_ROWS, but=(0x3000, 0x3001)),
    readable=_ULTRAFLEX_ROWS,
    longest_read={Table.DISCRETE: 11, Table.COIL: 5, Table.INPUT: 26, Table.HOLDING: 16},
    # An FC02 spoils the next FC04.
    throwaway_reads=1,
)

_SOCOMEC_ROWS = {0x01: 15, 0x10: 10, 0x1A: 10, 0x24: 6, 0x2A: 6, 0x30: 8, 0x38: 8, 0x40: 80, 0xC0: 7, 0xC7: 2, 0xCB: 4}
_SOCOMEC_RATINGS = 0x05, 0x06
_SOCOMEC_SYSTEM_POINTS = (
    # Ratings and features, the permission for remote control, and the clock.
    *_each(Extent(Table.HOLDING, 0x05, 7), Extent(Table.HOLDING, 0xC7), Extent(Table.HOLDING, 0xCB, 4)),
    # The serial number, which tells of a swapped UPS, and the owner's two texts.
    *(Extent(Table.HOLDING, row, _SOCOMEC_ROWS[row]) for row in (0x10, 0x24, 0x2A)),
)


def _socomec_page(page: int, column: Column, *others: int, flag_words: int = 8) -> list[Extent]:
    flags = {0x30: column.status, 0x38: column.alarms}
    offsets = [row + n for row, codes in flags.items() for n in range(flag_words) if codes >> 16 * n & 0xFFFF]
    offsets += [0x40 + n for n in range(80) if column.measurements >> n & 1]
    return [Extent(Table.HOLDING, page << 8 | offset) for offset in (*offsets, *others)]


def _socomec(name: str, build: Callable[[str], Device], *pages: list[Extent]) -> Specimen:
    return Specimen(
        name=name,
        build=build,
        points=(*_SOCOMEC_SYSTEM_POINTS, *(point for page in pages for point in page)),
        readable=tuple(
            Extent(Table.HOLDING, page[0].address & 0xFF00 | row, length)
            for page in pages
            for row, length in _SOCOMEC_ROWS.items()
        ),
        longest_read={Table.HOLDING: 125},
        output_voltage=Extent(Table.HOLDING, 0x4A),
    )


LONE_SOCOMEC = _socomec(
    "lone Socomec",
    lambda serial: SocomecUps("gp4", serial=serial),
    # The last two words sum up parallel units.
    _socomec_page(0, RANGES["gp4"].system, flag_words=6),
)

_UNITS, _MODULES = range(1, 4), range(1, 11)
LARGEST_SOCOMEC = _socomec(
    "largest Socomec",
    lambda serial: SocomecUps("xm", dict.fromkeys(_UNITS, _MODULES), serial=serial),
    _socomec_page(0, RANGES["xm"].system),
    *(_socomec_page(unit << 4, RANGES["xm"].unit, *_SOCOMEC_RATINGS) for unit in _UNITS),
    *(_socomec_page(unit << 4 | module, MODULE_COLUMN) for unit in _UNITS for module in _MODULES),
)

ONE_OF_EACH_FAMILY = (EAST, XVENT, ENSTO, ULTRAFLEX, LONE_SOCOMEC)
"""Without the experimental ones."""
SPECIMENS = {specimen.name: specimen for specimen in (*ONE_OF_EACH_FAMILY, EA900, JBUS, LARGEST_SOCOMEC)}
