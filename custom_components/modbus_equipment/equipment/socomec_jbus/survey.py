"""Finds a UPS's tables. All but the measurements may only be read whole."""

from typing import NamedTuple

from ...link.errors import LinkError, RefusedError
from ...link.requests import Span, Table, Words
from ...registers.fields import to_text
from ...registers.reader import Reader
from ...registers.sentinel import FilledError
from ..family import Identity, UnsupportedModelError, WrongDeviceError
from ..optional import WithheldError, read_optional
from .tables import ALL, DELPHYS, MODELS, Range

NO_VALUE = 0xFFFF

_BASES = (0x1000, 0x0000)
_SERIAL_NUMBER = slice(3, 8)
_IN_PARALLEL = 30


class Nameplate(NamedTuple):
    """The identification table, and where it was found. It also serves as the sentinel."""

    base: int
    words: Words

    @property
    def span(self) -> Span:
        return _identification(self.base)

    @property
    def range(self) -> Range:
        return MODELS.get(self.words[0], ("", ALL))[1]

    @property
    def serial_span(self) -> Span:
        return self.table(_SERIAL_NUMBER.start, _SERIAL_NUMBER.stop - _SERIAL_NUMBER.start)

    @property
    def serial_bytes(self) -> bytes:
        return b"".join(word.to_bytes(2, "little") for word in self.words[_SERIAL_NUMBER])

    @property
    def is_plausible(self) -> bool:
        """The newer Socomec map has its number of phases in word 7, which is no text."""
        is_text = all(byte == 0 or 0x20 <= byte < 0x7F for byte in self.serial_bytes)
        return is_text and self.words[0] not in (0, NO_VALUE) and len(set(self.words)) > 1

    def table(self, offset: int, length: int) -> Span:
        return Span(Table.HOLDING, self.base + offset, length)


class Survey(NamedTuple):
    """The tables as this UPS serves them."""

    nameplate: Nameplate
    status: Span
    alarms: Span
    measurements: Span
    configuration: Span | None
    words: dict[Span, Words]
    """What each held. A refused table of alarms or measurements is missing."""


def _identification(base: int) -> Span:
    return Span(Table.HOLDING, base, 12)


async def find_nameplate(reader: Reader) -> Nameplate:
    """Raise WrongDeviceError if neither base has one."""
    filler: FilledError | None = None
    has_other_data = False
    for base in _bases_to_try(reader):
        span = _identification(base)
        try:
            nameplate = Nameplate(base, await reader.with_sentinel(span).in_one_piece().read(span))
        except FilledError as error:
            filler = error
        except RefusedError as error:
            if not error.is_final:
                raise
        else:
            if nameplate.is_plausible:
                return nameplate
            has_other_data = True
    raise WrongDeviceError if has_other_data or filler is None else filler


def _bases_to_try(reader: Reader) -> list[int]:
    """A UPS does not move. If one base mirrors the other, a damaged frame must not send us there."""
    seen = (Nameplate(base, words) for base in _BASES if (words := reader.recall(_identification(base))))
    return [nameplate.base for nameplate in seen if nameplate.is_plausible][:1] or list(_BASES)


async def identify(reader: Reader) -> Identity:
    """Read the model and the serial number."""
    nameplate = await find_nameplate(reader)
    code = nameplate.words[0]
    model = MODELS[code][0] if code in MODELS else None
    return Identity(model, None if model else str(code), to_text(nameplate.serial_bytes))


async def speaks_jbus(reader: Reader) -> bool:
    """Return whether a device has a nameplate. At base 0, where other devices live too, it takes a serial number."""
    try:
        nameplate = await find_nameplate(reader)
    except WrongDeviceError, LinkError:
        return False
    return bool(nameplate.base or to_text(nameplate.serial_bytes))


async def survey(reader: Reader) -> Survey:
    """Read every table. The lengths of two differ by model and card, and a wrong one may just be ignored."""
    nameplate = await find_nameplate(reader)
    reader = reader.with_sentinel(nameplate.span)
    words: dict[Span, Words] = {}
    silences: list[LinkError] = []

    async def first_served(offset: int, *lengths: int) -> Span | None:
        for span in (nameplate.table(offset, length) for length in lengths):
            try:
                if (table := await read_optional(reader.in_one_piece(), span, nameplate.span)) is not None:
                    words[span] = table
                    return span
            except WithheldError as withheld:
                silences.append(withheld.cause)
        return None

    status = await first_served(0x20, *((6, 4) if nameplate.range is DELPHYS else (4, 6)))
    if status is None:
        raise silences[0] if silences else WrongDeviceError
    alarms, measurements = nameplate.table(0x40, 4), nameplate.table(0x60, 48)
    await first_served(0x40, alarms.length)
    try:
        words[measurements] = await reader.read_once(measurements)
    except RefusedError as error:
        if not error.is_final:
            raise
    return Survey(nameplate, status, alarms, measurements, await first_served(0xE0, 32, 16), words)


async def vet(reader: Reader) -> None:
    """Refuse a parallel system, and what only begins like a JBUS table."""
    found = await survey(reader)
    if found.alarms not in found.words or not _is_plausible(found):
        raise WrongDeviceError
    if found.words[found.status][_IN_PARALLEL // 16] >> _IN_PARALLEL % 16 & 1:
        raise UnsupportedModelError("parallel_jbus_system")


def _is_plausible(found: Survey) -> bool:
    measured = {n: word for n, word in enumerate(found.words.get(found.measurements, ())) if word != NO_VALUE}
    charge, volts, tenths_of_hertz = (measured.get(number, 0) for number in (4, 9, 19))
    rated_hertz = found.words[found.configuration][3] if found.configuration else NO_VALUE
    # A UPS with neither mains nor output still has its battery's voltage.
    has_a_voltage = any(measured.get(number) for number in (9, 20, 33))
    return (
        not measured.keys().isdisjoint((4, 9, 19))
        and charge <= 100
        and volts <= 300
        and (tenths_of_hertz == 0 or 400 <= tenths_of_hertz <= 700)
        and rated_hertz in (50, 60, NO_VALUE)
        and (found.nameplate.base != 0 or found.nameplate.words[0] in MODELS or has_a_voltage)
    )
