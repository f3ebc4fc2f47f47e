"""Functions 8 and 43 of an Ultraflex heater: its bus counters and its identity."""

import struct
from collections.abc import Callable, Sequence

from .protocol import EXCEPTION_FLAG, Code, RefusedError

_ECHO = 0x0000
_RESTART = 0x0001
_DIAGNOSTIC_REGISTER = 0x0002
_LISTEN_ONLY = 0x0004
_CLEAR = "clear"
_ALSO_CLEAR_COUNTERS = 0xFF00
_NUMBERING_PROBE = 0x000B

_PRINTED_NUMBERING = {
    0x10: _CLEAR,
    0x11: "bus_messages",
    0x12: "crc_errors",
    0x13: "exceptions",
    0x14: "own_messages",
    0x16: "naks",
    0x17: "busy",
    0x19: "overruns",
}
_STANDARD_NUMBERING = {
    0x0A: _CLEAR,
    0x0B: "bus_messages",
    0x0C: "crc_errors",
    0x0D: "exceptions",
    0x0E: "own_messages",
    0x10: "naks",
    0x11: "busy",
    # The standard has overruns at 18, while the printed number read as decimal is 19.
    0x12: "overruns",
    0x13: "overruns",
}
_DIAGNOSTIC_BITS = ("crc_errors", "overruns", "naks", "exceptions")

_READ_IDENTITY = 0x0E
_BASIC = 0x01
_LAST_OBJECT_ID = 3


class SerialPort:
    """The counters and the listen-only state of the heater's port."""

    def __init__(self, standard_numbering: bool, violate: Callable[[str], None]) -> None:
        self.counters = {
            "bus_messages": 1200,
            "crc_errors": 3,
            "exceptions": 5,
            "own_messages": 1100,
            "naks": 1,
            "busy": 2,
            "overruns": 4,
        }
        self.listen_only = False
        self._numbering = _STANDARD_NUMBERING if standard_numbering else _PRINTED_NUMBERING
        self._violate = violate

    def accepts(self, pdu: bytes) -> bool:
        """Count a request, and say whether it is acted on."""
        self._count("bus_messages")
        if self.listen_only and pdu[:3] != struct.pack(">BH", 8, _RESTART):
            return False
        self._count("own_messages")
        return True

    def count_reply(self, reply: bytes | None) -> None:
        if reply and reply[0] & EXCEPTION_FLAG:
            self._count("exceptions")

    def diagnose(self, pdu: bytes) -> bytes | None:
        """Answer function 8."""
        if len(pdu) < 5 or len(pdu) % 2 == 0:
            raise RefusedError(Code.ILLEGAL_VALUE, "function 8 request is malformed")
        sub_function, data = struct.unpack_from(">HH", pdu, 1)
        if sub_function == _ECHO:
            return pdu
        counter = self._numbering.get(sub_function)
        if counter is None and sub_function not in (_RESTART, _DIAGNOSTIC_REGISTER, _LISTEN_ONLY):
            # Asking for 0x000B is the only harmless way to learn the numbering.
            rule = None if sub_function == _NUMBERING_PROBE else f"sub-function 0x{sub_function:04X} does not exist"
            raise RefusedError(Code.ILLEGAL_FUNCTION, rule)
        if len(pdu) > 5 or (data and (sub_function, data) != (_RESTART, _ALSO_CLEAR_COUNTERS)):
            raise RefusedError(Code.ILLEGAL_VALUE, f"sub-function 0x{sub_function:04X} with data {pdu[3:].hex()}")
        if sub_function == _RESTART:
            return self._restart(pdu, clear=bool(data))
        if sub_function == _LISTEN_ONLY:
            self._violate("the heater was put in listen-only mode")
            self.listen_only = True
            return None
        if counter == _CLEAR:
            self._violate("the bus counters were cleared")
            self._clear()
            return pdu
        return pdu[:3] + struct.pack(">H", self.counters[counter] if counter else self._diagnostic_register())

    def _restart(self, pdu: bytes, clear: bool) -> bytes | None:
        self._violate("the serial port was restarted")
        reply = None if self.listen_only else pdu
        self.listen_only = False
        if clear:
            self._clear()
        return reply

    def _diagnostic_register(self) -> int:
        return sum(1 << bit for bit, name in enumerate(_DIAGNOSTIC_BITS) if self.counters[name])

    def _count(self, name: str) -> None:
        self.counters[name] = min(self.counters[name] + 1, 0xFFFF)

    def _clear(self) -> None:
        self.counters.update(dict.fromkeys(self.counters, 0))


def identify(pdu: bytes, objects: Sequence[str]) -> bytes:
    """Answer function 43 with vendor, product code and revision, from the object asked for onwards."""
    if len(pdu) != 4:
        raise RefusedError(Code.ILLEGAL_VALUE, "function 43 request is malformed")
    _, interface, read_code, first = pdu
    if interface != _READ_IDENTITY:
        raise RefusedError(Code.ILLEGAL_FUNCTION, f"function 43 with MEI type 0x{interface:02X}")
    if read_code != _BASIC:
        raise RefusedError(Code.ILLEGAL_VALUE, f"identification with read code {read_code}; only 1 is served")
    if first > _LAST_OBJECT_ID:
        raise RefusedError(Code.ILLEGAL_ADDRESS, f"identification object {first} does not exist")
    # Object 3 may be asked for but does not exist; the standard then starts again from 0.
    ids = range(first % len(objects), len(objects))
    listed = b"".join(bytes((at, len(objects[at]))) + objects[at].encode("ascii") for at in ids)
    return pdu[:3] + bytes((_BASIC, 0, 0, len(ids))) + listed
