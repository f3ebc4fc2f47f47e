"""Tells an EA900 G4 of 6 to 20 kVA from its relatives. It has no model code, so it can only be found plausible."""

from contextlib import suppress

from ...link.errors import LinkError, RefusedError
from ...link.requests import Span, Table, Words
from ...registers.fields import to_bytes, to_text
from ...registers.reader import Reader
from ..family import Identity, UnsupportedModelError, WrongDeviceError
from ..optional import read_unless_withheld
from .alarms import BIT_SPANS

INPUTS = Span(Table.INPUT, 0, 72)
SENTINEL = Span(Table.INPUT, 67, 5)
"""The firmware's text, the status word and the mode."""
SERIAL_NUMBER = Span(Table.HOLDING, 76, 7)

_SMALL_MODELS_NAME = Span(Table.HOLDING, 161, 7)
_LAST_INPUTS = Span(Table.INPUT, 56, 16)
"""For a firmware that refuses some register, and for the small model, which is only known to serve 16 at once."""
_FIRMWARE = slice(-5, -2)
_MAINS_DECIVOLTS = range(1000, 3001)
_MAINS_DECIHERTZ = range(400, 701)
_NO_READING = 0xFFFF
_BATTERY_DISCONNECTED = 52


def shows_its_output(volts: int, hertz: int) -> bool:
    """Return whether two words are those of a live output."""
    return volts in _MAINS_DECIVOLTS and hertz in _MAINS_DECIHERTZ


async def identify(reader: Reader) -> Identity:
    """Look only at what stays the same in every state."""
    words = await _read_unless_refused(reader, INPUTS) or await reader.read_once(_LAST_INPUTS)
    if (firmware := to_text(to_bytes(words[_FIRMWARE]).replace(b"\0", b"").replace(b" ", b""))) is None:
        await _refuse_small_model(reader)
        raise WrongDeviceError
    serial_words = await read_unless_withheld(reader, SERIAL_NUMBER, SENTINEL)
    return Identity(serial_number=to_text(to_bytes(serial_words or ())), firmware=firmware)


async def read_inputs(reader: Reader) -> Words:
    """Return all input registers. If they are refused, none has a reading."""
    return await _read_unless_refused(reader, INPUTS) or (_NO_READING,) * INPUTS.length


async def _read_unless_refused(reader: Reader, span: Span) -> Words | None:
    try:
        return await reader.read_once(span)
    except RefusedError as error:
        if not error.is_final:
            raise
        return None


async def vet(reader: Reader) -> None:
    """Refuse readings that this model does not have."""
    words = reader.recall(INPUTS) or await read_inputs(reader)
    # The mode is 0 in a fault, but so is a word that another map leaves empty.
    if words[71] == 0:
        words = await read_inputs(reader)
    is_plausible = _is_plausible(words) and await _has_its_battery_or_none(reader, words)
    if not is_plausible or shows_its_output(volts=words[7], hertz=words[8]):
        await _refuse_small_model(reader)
    if all(volts in _MAINS_DECIVOLTS for volts in words[24:27]):
        raise UnsupportedModelError("east_three_phase_model")
    if not is_plausible:
        raise WrongDeviceError


def _is_plausible(words: Words) -> bool:
    return (
        1 <= words[71] <= 11
        and all(words[at] in (0, _NO_READING) or words[at] in _MAINS_DECIHERTZ for at in (6, 18, 30))
        and all(words[at] <= 3500 or words[at] == _NO_READING for at in (0, 12, 24))
        and words[55] <= 1000
    )


async def _has_its_battery_or_none(reader: Reader, words: Words) -> bool:
    if words[49] >= 1000 or not words[70] >> 4 & 0b111:
        return True
    warnings = BIT_SPANS[1]
    return bool((bits := await reader.read_if_there(warnings)) and bits[_BATTERY_DISCONNECTED - warnings.address])


async def _refuse_small_model(reader: Reader) -> None:
    """On the model of 1 to 3 kVA, "online" would read as standby. No answer here proves nothing."""
    with suppress(LinkError):
        if to_bytes(await reader.read_once(_SMALL_MODELS_NAME)).startswith(b"EA900_1-3K"):
            raise UnsupportedModelError("east_small_model")
