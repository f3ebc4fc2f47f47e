"""Frames and bytes that nobody asked for."""

import random
import struct

from .framing import Frame
from .protocol import READS, read_reply

_HIGHEST_UNIT = 247


def lookalike(reply: Frame, chance: random.Random) -> Frame:
    """Return a valid frame with the reply's unit, function and length, and other content."""
    pdu = reply.pdu
    if pdu[0] in READS:
        # The lowest bit is always flipped: the rest of a byte of coils may be padding.
        content = bytes((pdu[2] ^ 1 ^ (chance.getrandbits(8) & 0xFE),)) + chance.randbytes(len(pdu) - 3)
        return reply._replace(pdu=pdu[:2] + content)
    other_address = bytes((pdu[1], pdu[2] ^ chance.randrange(1, 256)))
    return reply._replace(pdu=pdu[:1] + other_address + pdu[3:])


def mismatch(reply: Frame, chance: random.Random) -> Frame:
    """Return a valid frame that differs from the reply in length, function or unit."""
    function = reply.pdu[0]
    words = max(1, (len(reply.pdu) - 2) // 2)
    match chance.choice(("length", "function", "unit")):
        case "length" if function in READS:
            size = reply.pdu[1] - 2 if reply.pdu[1] > 2 else reply.pdu[1] + 2
            return reply._replace(pdu=bytes((function, size)) + chance.randbytes(size))
        case "unit":
            other = lookalike(reply, chance) if function in READS else reply
            return other._replace(unit=_other_unit(reply.unit))
        case _:
            return reply._replace(pdu=_random_words(3 if function == 4 else 4, words, chance))


def foreign_exchange(unit: int, chance: random.Random) -> tuple[Frame, Frame]:
    """Return another master's read, of this unit or its neighbour, and the answer it gets."""
    unit = chance.choice((unit, _other_unit(unit)))
    function, count = chance.choice((3, 4)), chance.randint(1, 16)
    request = struct.pack(">BHH", function, chance.randrange(0x100), count)
    return Frame(unit, request), Frame(unit, _random_words(function, count, chance))


def noise(chance: random.Random) -> bytes:
    """Return the few bytes that a floating line makes when a driver switches on."""
    return bytes(chance.choices((0x00, 0xF8, 0xFC, 0xFE, 0xFF), k=chance.randint(1, 4)))


def corrupted(data: bytes, chance: random.Random) -> bytes:
    """Flip one bit in the last byte before the CRC, so that a client that skips the check shows it."""
    return data[:-3] + bytes((data[-3] ^ 1 << chance.randrange(8),)) + data[-2:]


def _other_unit(unit: int) -> int:
    return unit % _HIGHEST_UNIT + 1


def _random_words(function: int, count: int, chance: random.Random) -> bytes:
    return read_reply(function, [chance.getrandbits(16) for _ in range(count)])
