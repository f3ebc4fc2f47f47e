"""RTU and Modbus TCP frames, independent of any client library."""

import struct
from abc import ABC, abstractmethod
from functools import lru_cache
from typing import NamedTuple, override

# A frame that stays unfinished for this long is abandoned, as a device does after a silence.
_STALE_AFTER = 0.5
_MAX_PDU = 253
_MBAP_HEADER = struct.Struct(">HHHB")
RTU_OVERHEAD = 3


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ 0xA001 if crc & 1 else crc >> 1
    return crc


_CRC_TABLE = tuple(_crc_of_byte(byte) for byte in range(256))


@lru_cache(maxsize=256)  # polling repeats the same few frames
def crc16(data: bytes) -> int:
    """Return the Modbus CRC, which is 0 for a frame that ends in its own."""
    crc = 0xFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return crc


class Frame(NamedTuple):
    """A PDU with its addressing. RTU has no transaction id."""

    unit: int
    pdu: bytes
    transaction: int = 0


class Framing(ABC):
    """Cuts one connection's bytes into requests, and wraps the replies."""

    def __init__(self) -> None:
        self._buffer = b""
        self._fed_at = 0.0

    def feed(self, data: bytes, now: float) -> list[Frame]:
        """Return the requests that `data` completes. Whatever is not a request is dropped in silence."""
        if self._buffer and (now - self._fed_at > _STALE_AFTER or self._starts_afresh(data)):
            self._buffer = b""
        self._fed_at = now
        self._buffer += data
        frames = []
        while frame := self._take():
            frames.append(frame)
        return frames

    @abstractmethod
    def encode(self, frame: Frame) -> bytes:
        """Return the bytes of a frame."""

    @abstractmethod
    def _take(self) -> Frame | None:
        """Remove the first request from the buffer, if it is all there."""

    def _starts_afresh(self, data: bytes) -> bool:
        return False


class Rtu(Framing):
    """Unit, PDU, CRC. A socket or pseudo-terminal keeps no gaps, so the function gives the length."""

    @override
    def encode(self, frame: Frame) -> bytes:
        body = bytes((frame.unit,)) + frame.pdu
        return body + crc16(body).to_bytes(2, "little")

    @override
    def _take(self) -> Frame | None:
        buffer = self._buffer
        if len(buffer) <= RTU_OVERHEAD:
            return None
        expected = self._expected_length(buffer)
        # The whole buffer is the second guess: an unknown or malformed request deserves its exception.
        for length in (expected, len(buffer)):
            if length <= len(buffer) and crc16(buffer[:length]) == 0:
                self._buffer = buffer[length:]
                return Frame(buffer[0], buffer[1 : length - 2])
        if len(buffer) >= expected:
            self._buffer = b""
        return None

    @override
    def _starts_afresh(self, data: bytes) -> bool:
        return len(data) > RTU_OVERHEAD and crc16(data) == 0

    @staticmethod
    def _expected_length(buffer: bytes) -> int:
        if buffer[1] in (15, 16):
            return 9 + (buffer[6] if len(buffer) > 6 else 0)
        return 7 if buffer[1] == 43 else 8


class Mbap(Framing):
    """Modbus TCP: transaction id, protocol 0, length, unit, PDU."""

    @override
    def encode(self, frame: Frame) -> bytes:
        return _MBAP_HEADER.pack(frame.transaction, 0, len(frame.pdu) + 1, frame.unit) + frame.pdu

    @override
    def _take(self) -> Frame | None:
        buffer = self._buffer
        if len(buffer) <= _MBAP_HEADER.size:
            return None
        transaction, protocol, length, unit = _MBAP_HEADER.unpack_from(buffer)
        # An RTU read from address 0 looks just like the start of a header.
        is_rtu_read = len(buffer) == 8 and crc16(buffer) == 0
        if protocol or is_rtu_read or not 1 < length <= _MAX_PDU + 1:
            self._buffer = b""
            return None
        end = _MBAP_HEADER.size - 1 + length
        if len(buffer) < end:
            return None
        self._buffer = buffer[end:]
        return Frame(unit, buffer[_MBAP_HEADER.size : end], transaction)
