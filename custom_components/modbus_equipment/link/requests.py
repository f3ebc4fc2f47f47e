"""The requests we send. None of them can change a device's address or silence it."""

from enum import StrEnum
from typing import NamedTuple


class Table(StrEnum):
    """The four address spaces of Modbus."""

    COIL = "coil"
    DISCRETE = "discrete"
    HOLDING = "holding"
    INPUT = "input"


READ_FUNCTIONS = {Table.COIL: 1, Table.DISCRETE: 2, Table.HOLDING: 3, Table.INPUT: 4}
BIT_TABLES = frozenset({Table.COIL, Table.DISCRETE})

type Cell = tuple[Table, int]
type Words = tuple[int, ...]


class Span(NamedTuple):
    """Neighbouring addresses of one table, and the request that reads them."""

    table: Table
    address: int
    length: int = 1

    @property
    def end(self) -> int:
        """The first address after the span."""
        return self.address + self.length

    @property
    def cells(self) -> tuple[Cell, ...]:
        return tuple((self.table, address) for address in range(self.address, self.end))

    @property
    def function(self) -> int:
        return READ_FUNCTIONS[self.table]

    @property
    def data_bytes(self) -> int:
        """The reply's byte count. With the function, it is all that ties an RTU reply to its request."""
        return (self.length + 7) // 8 if self.table in BIT_TABLES else self.length * 2

    def covers(self, other: Span) -> bool:
        return self.table is other.table and self.address <= other.address and other.end <= self.end


class Write(NamedTuple):
    """A write of one coil, one register (FC06) or any number of registers (FC16)."""

    span: Span
    words: Words
    single: bool

    @property
    def function(self) -> int:
        if self.span.table is Table.COIL:
            return 5
        return 6 if self.single else 16

    @property
    def data_bytes(self) -> int:
        return self.span.data_bytes

    @property
    def reply_is_copy(self) -> bool:
        """Whether the acknowledgement repeats the request byte for byte, as an echo does."""
        return self.function != 16


class ReadCounter(NamedTuple):
    """A read of one FC08 counter."""

    sub_function: int
    function: int = 8
    data_bytes: int = 2


class ReadIdentification(NamedTuple):
    """A read of the basic FC43 objects: vendor, product code and revision."""

    function: int = 43
    data_bytes: int = 64


type Request = Span | Write | ReadCounter | ReadIdentification
