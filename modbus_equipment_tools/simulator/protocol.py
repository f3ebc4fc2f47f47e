"""The Modbus application layer, as far as a simulated device needs it."""

import struct
from collections.abc import Sequence
from enum import IntEnum, StrEnum
from typing import NamedTuple


class Table(StrEnum):
    """The four Modbus address spaces."""

    COIL = "coil"
    DISCRETE = "discrete"
    INPUT = "input"
    HOLDING = "holding"


class Code(IntEnum):
    """Modbus exception codes."""

    ILLEGAL_FUNCTION = 0x01
    ILLEGAL_ADDRESS = 0x02
    ILLEGAL_VALUE = 0x03
    DEVICE_FAILURE = 0x04
    ACKNOWLEDGE = 0x05
    BUSY = 0x06
    NO_PATH = 0x0A
    NO_RESPONSE = 0x0B


READS = {1: Table.COIL, 2: Table.DISCRETE, 3: Table.HOLDING, 4: Table.INPUT}
WRITES = {5: Table.COIL, 6: Table.HOLDING, 15: Table.COIL, 16: Table.HOLDING}
BIT_TABLES = frozenset({Table.COIL, Table.DISCRETE})
STANDARD_LIMITS = {1: 2000, 2: 2000, 3: 125, 4: 125, 5: 1, 6: 1, 15: 1968, 16: 123}
EXCEPTION_FLAG = 0x80
COIL_ON = 0xFF00


class Request(NamedTuple):
    """One received request. Only reads and writes that are well formed have a count."""

    time: float
    function: int
    address: int = 0
    count: int = 0  # type: ignore[assignment]  # hides tuple.count
    values: tuple[int, ...] = ()


class RefusedError(Exception):
    """Raised by a device to answer with an exception. A `rule` is recorded as a violation."""

    def __init__(self, code: int, rule: str | None = None) -> None:
        super().__init__(rule)
        self.code = code
        self.rule = rule


def parse_request(pdu: bytes, time: float) -> Request:
    """Take a request apart; a malformed one, or another function, keeps a count of 0."""
    function = pdu[0]
    if len(pdu) < 5 or (function not in READS and function not in WRITES):
        return Request(time, function)
    address, word = struct.unpack_from(">HH", pdu, 1)
    if len(pdu) == 5:
        if function in READS:
            return Request(time, function, address, word)
        if function == 6:
            return Request(time, function, address, 1, (word,))
        if function == 5 and word in (0, COIL_ON):
            return Request(time, function, address, 1, (int(word == COIL_ON),))
    elif function == 16 and pdu[5] == len(pdu) - 6 == 2 * word:
        return Request(time, function, address, word, struct.unpack_from(f">{word}H", pdu, 6))
    elif function == 15 and pdu[5] == len(pdu) - 6 == (word + 7) // 8:
        packed = int.from_bytes(pdu[6:], "little")
        return Request(time, function, address, word, tuple(packed >> bit & 1 for bit in range(word)))
    return Request(time, function, address)


def read_reply(function: int, values: Sequence[int]) -> bytes:
    """Build the reply to a read of bits or words."""
    if READS[function] in BIT_TABLES:
        packed = sum(1 << bit for bit, value in enumerate(values) if value)
        data = packed.to_bytes((len(values) + 7) // 8, "little")
    else:
        data = struct.pack(f">{len(values)}H", *values)
    return bytes((function, len(data))) + data


def exception_reply(function: int, code: int) -> bytes:
    """Build an exception reply."""
    return bytes((function | EXCEPTION_FLAG, code))


def text_words(text: str, count: int) -> tuple[int, ...]:
    """Pack ASCII into `count` words, high byte first, padded with zero bytes."""
    return struct.unpack(f">{count}H", text.encode("ascii")[: 2 * count].ljust(2 * count, b"\0"))


def signed(word: int) -> int:
    """Read a word as two's complement."""
    return word - 0x10000 if word & 0x8000 else word
