"""Finds the reply to a request among the bytes that came, and reads it.

pymodbus takes any valid frame for the answer, and gives up on a gateway that bends the framing.
"""

import re
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple, override

from pymodbus.framer import FramerRTU

from .endpoint import TCP_ONLY_UNIT_IDS
from .errors import GarbledError, RefusedError
from .requests import BIT_TABLES, ReadCounter, ReadIdentification, Request, Span, Table, Write

_EXCEPTION = 0x80
_EXCEPTION_SIZE = 2
_ACKNOWLEDGEMENT_SIZE = 5
_OBJECTS_START = 7
_COIL_ON = 0xFF00
_CRC_SIZE = 2
_MBAP_SIZE = 7
# Gateways that get the length wrong leave out the unit id, or count a CRC or the header.
_MBAP_LENGTH_ERRORS = range(-1, 7)
_BITS = [tuple(byte >> bit & 1 for bit in range(8)) for byte in range(256)]
# Padding, the glitch of a line driver that switches, and a gateway's heartbeat text. No frame is made of these alone.
_FILLER = bytes((0x00, 0xFF, *b"\r\n", *range(0x20, 0x7F)))


def is_filler(data: bytes) -> bool:
    """Return whether bytes outside a reply are a gateway's habit, and no sign of noise or other traffic."""
    return not data.translate(None, _FILLER)


class Located(NamedTuple):
    """A reply, and where its frame starts."""

    pdu: bytes
    start: int


class ReplyFinder(ABC):
    """Knows what the replies to one request of one unit look like."""

    def __init__(self, request: Request, unit_ids: bytes | None) -> None:
        self.request = request
        unit = b"." if unit_ids is None else b"[%b]" % re.escape(unit_ids)
        answer = bytes((request.function, request.data_bytes) if isinstance(request, Span) else (request.function,))
        refusal = bytes((request.function | _EXCEPTION,))
        self._heads = re.compile(b"(?=%b(?:%b|%b))" % (unit, re.escape(answer), refusal), re.DOTALL)
        self._last_pdu = b""
        self._last_result: Any = None

    @abstractmethod
    def find(self, heard: bytes, sent: bytes) -> Located | None:
        """Return the first whole reply."""

    def read(self, pdu: bytes) -> Any:
        """Return what a reply says. Most say the same as the last, and are not decoded again."""
        if pdu != self._last_pdu:
            self._last_result, self._last_pdu = _decode(self.request, pdu), pdu
        return self._last_result

    def _candidates(self, heard: bytes) -> Iterator[tuple[int, int]]:
        """Yield where each unit id with our function stands, and where its PDU ends, which may be yet to come."""
        for head in self._heads.finditer(heard):
            start = head.start() + 1
            if heard[start] & _EXCEPTION:
                yield head.start(), start + _EXCEPTION_SIZE
            elif isinstance(self.request, Span):
                yield head.start(), start + 2 + heard[start + 1]
            elif isinstance(self.request, ReadIdentification):
                yield head.start(), start + _objects(heard[start:])[1]
            else:
                yield head.start(), start + _ACKNOWLEDGEMENT_SIZE


class RtuFinder(ReplyFinder):
    """Unit id, PDU, CRC."""

    def __init__(self, request: Request, unit_id: int) -> None:
        super().__init__(request, bytes((unit_id,)))
        self._last_sound = b""

    @override
    def find(self, heard: bytes, sent: bytes) -> Located | None:
        if heard and heard == self._last_sound:
            return Located(heard[1:-_CRC_SIZE], 0)
        for start, end in self._candidates(heard):
            if len(heard) < end + _CRC_SIZE:
                return None
            if FramerRTU.check_CRC(heard[start:end], int.from_bytes(heard[end : end + _CRC_SIZE])):
                self._last_sound = heard[start : end + _CRC_SIZE]
                return Located(heard[start + 1 : end], start)
        return None


class TcpFinder(ReplyFinder):
    """Transaction id, protocol 0, length, unit id, PDU."""

    def __init__(self, request: Request, unit_id: int) -> None:
        # A device that is asked as 0 or 255 may answer under its own id, and a gateway under one of these.
        super().__init__(request, None if unit_id in TCP_ONLY_UNIT_IDS else bytes((unit_id, *TCP_ONLY_UNIT_IDS)))
        self._unit_id = unit_id

    @override
    def find(self, heard: bytes, sent: bytes) -> Located | None:
        for unit_at, end in self._candidates(heard):
            start = unit_at + 1 - _MBAP_SIZE
            if start < 0 or not self._is_ours(heard[start : unit_at + 1], sent):
                continue
            if len(heard) < end:
                return None
            length_error = int.from_bytes(heard[unit_at - 2 : unit_at]) - (end - unit_at)
            if length_error in _MBAP_LENGTH_ERRORS and not _is_spliced(heard, unit_at + 1, end):
                return Located(heard[unit_at + 1 : end], start)
        return None

    def _is_ours(self, header: bytes, sent: bytes) -> bool:
        # Some gateways answer with transaction 0. Then the unit id is all there is to go by.
        return header[:4] == sent[:4] or (header[:4] == bytes(4) and header[-1] == self._unit_id)


def _is_spliced(heard: bytes, start: int, end: int) -> bool:
    """Return whether a PDU was cut off: another frame begins inside it, and ends with what was heard or at a third."""
    if len(heard) == end:
        return False
    ends = (_frame_end(heard, at) for at in range(start, end))
    return any(other > end and (other == len(heard) or _frame_end(heard, other)) for other in ends)


def _frame_end(heard: bytes, at: int) -> int:
    """Return where the Modbus TCP frame that begins here ends, or 0 if this is no header."""
    is_header = len(heard) > at + 5 and heard[at + 2 : at + 5] == bytes(3) and heard[at + 5] > _EXCEPTION_SIZE
    return at + 6 + heard[at + 5] if is_header else 0


def _objects(pdu: bytes) -> tuple[dict[int, bytes], int]:
    """Return the objects of an FC43 reply, and its size. The size of one that is not all there is beyond its end."""
    objects: dict[int, bytes] = {}
    at = _OBJECTS_START
    for _ in range(pdu[at - 1] if len(pdu) >= at else 0):
        if len(pdu) < at + 2:
            return objects, at + 2
        number, size = pdu[at : at + 2]
        at += 2 + size
        objects[number] = pdu[at - size : at]
    return objects, at


def _decode(request: Request, pdu: bytes) -> Any:
    if pdu[0] & _EXCEPTION:
        raise RefusedError(pdu[1])
    match request:
        case Span(table, _, length) if table in BIT_TABLES:
            return tuple(chain.from_iterable(map(_BITS.__getitem__, pdu[2:])))[:length]
        case Span(_, _, length):
            return struct.unpack_from(f">{length}H", pdu, 2)
        case Write() if struct.unpack_from(">HH", pdu, 1) == _acknowledgement(request):
            return None
        case ReadCounter(sub_function) if int.from_bytes(pdu[1:3]) == sub_function:
            return int.from_bytes(pdu[3:])
        case ReadIdentification() if pdu[1] == 0x0E:
            return _objects(pdu)[0]
    raise GarbledError


def _acknowledgement(write: Write) -> tuple[int, int]:
    span = write.span
    if span.table is Table.COIL:
        return span.address, _COIL_ON * bool(write.words[0])
    return span.address, write.words[0] if write.single else span.length
