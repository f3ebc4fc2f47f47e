"""Which Socomec UPS this is."""

from ...link.errors import RefusedError
from ...link.requests import Span, Words
from ...registers.fields import to_bytes, to_text
from ...registers.reader import Reader
from ..family import Identity, WrongDeviceError
from ..optional import read_unless_withheld
from ..socomec_jbus.survey import speaks_jbus
from .pages import CONFIGURATION, RANGES, REFERENCE, SENTINEL, SERIAL_NUMBER, SYSTEM, UNLISTED, XM_650, Range


def range_of(configuration: Words) -> Range:
    """Return the range that a configuration row names. Raise if it is no such row."""
    installation, phases, factor, code = (configuration[index] for index in (0, 6, 13, 14))
    has_sane_phases = phases >> 8 in (1, 2, 3) and phases & 0xFF in (1, 2, 3)
    if factor > 1 or not (code in RANGES or has_sane_phases):
        raise WrongDeviceError
    return XM_650 if code == 0x8140 and installation >> 8 == 0x81 else RANGES.get(code, UNLISTED)


def text_of(words: Words | None) -> str | None:
    """Return the text in a row."""
    return to_text(to_bytes(words or ()))


async def identify(reader: Reader) -> Identity:
    """Read range, serial number and product reference."""
    # A damaged frame can look like a refusal, and the older map's addresses are reserved in this one.
    may_be_older = not _has_named_a_range(reader)
    try:
        product_range = range_of(await reader.read(SYSTEM.span(CONFIGURATION)))
    except (WrongDeviceError, RefusedError) as error:
        if may_be_older and (isinstance(error, WrongDeviceError) or error.is_final) and await speaks_jbus(reader):
            raise WrongDeviceError("older_socomec_map") from error
        raise
    serial_number = await _read_text(reader, SYSTEM.span(SERIAL_NUMBER))
    reference = await _read_text(reader, SYSTEM.span(REFERENCE))
    only_repeats_range = (reference or "").casefold() == product_range.name.casefold()
    return Identity(product_range.name, None if only_repeats_range else reference, serial_number)


def _has_named_a_range(reader: Reader) -> bool:
    if (configuration := reader.recall(SYSTEM.span(CONFIGURATION))) is None:
        return False
    try:
        range_of(configuration)
    except WrongDeviceError:
        return False
    return True


async def _read_text(reader: Reader, span: Span) -> str | None:
    return text_of(await read_unless_withheld(reader, span, SENTINEL))
