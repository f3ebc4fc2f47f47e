"""Asks a UPS what it is and what it is made of."""

from dataclasses import dataclass, field
from functools import cached_property

from ...link.errors import LinkError
from ...link.requests import Span, Words
from ...registers.fields import to_bytes, to_text
from ...registers.reader import Reader
from ..family import Identity, WrongDeviceError
from .pages import (
    CONFIGURATION,
    MANAGED,
    PERMISSIONS,
    RANGES,
    REFERENCE,
    SERIAL_NUMBER,
    STATUS,
    SYSTEM,
    UNLISTED,
    USER_LOCATION,
    USER_REFERENCE,
    XM_650,
    Page,
    Range,
    Row,
)
from .tables import Needs

POSITIONS = Row(CONFIGURATION.offset + 2, 1)
"""T002: a bit for each unit of a system, or each module of a unit."""

_FIRST_STATUS_WORD = Row(STATUS.offset, 1)


@dataclass
class Level:
    """The system, a unit or a module."""

    number: int
    page: Page
    managed: Words | None = None
    """The bits that say which measurements exist, unless the card withholds them."""
    serial_number: str | None = None
    children: list[Level] = field(default_factory=list)


@dataclass
class Survey:
    """All that the layout depends on."""

    range: Range
    configuration: Words
    system: Level
    permissions: Words | None
    user_texts: list[Row]
    basis: dict[Span, Words | None]
    """The words that this survey rests on, with None for those that did not answer."""

    @property
    def unit_numbers(self) -> list[int]:
        return _listed(self.configuration[2], self.range.units) or [1]

    @property
    def is_parallel(self) -> bool:
        return len(self.unit_numbers) > 1

    @property
    def scale(self) -> float:
        return 0.1 if self.configuration[13] else 1

    @cached_property
    def features(self) -> Needs:
        phases, functions, environment, storage = self.configuration[6:10]
        may_switch_eco_mode = self.permissions is not None and self.permissions[1] & 0b11
        has = {
            Needs.THREE_PHASES_IN: phases >> 8 > 1,
            Needs.THREE_PHASES_OUT: phases & 0xFF > 1,
            Needs.ECO_MODE: functions & 1 or may_switch_eco_mode,
            Needs.ENERGY_SAVER: functions >> 1 & 1,
            Needs.GENERATOR: functions >> 3 & 1,
            Needs.BYPASS: not environment >> 6 & 1,
            Needs.BATTERY: storage & 1,
        }
        return Needs(sum(feature.value for feature, is_there in has.items() if is_there))


def _range_of(configuration: Words) -> Range:
    installation, phases, factor, code = (configuration[index] for index in (0, 6, 13, 14))
    has_sane_phases = phases >> 8 in (1, 2, 3) and phases & 0xFF in (1, 2, 3)
    if factor > 1 or not (code in RANGES or has_sane_phases):
        raise WrongDeviceError
    return XM_650 if code == 0x8140 and installation >> 8 == 0x81 else RANGES.get(code, UNLISTED)


def _text(words: Words | None) -> str | None:
    return to_text(to_bytes(words or ()))


def _listed(positions: int, most: int) -> list[int]:
    return [number for number in range(1, most + 1) if positions >> number - 1 & 1]


async def identify(reader: Reader) -> Identity:
    """Read range, serial number and product reference."""
    product_range = _range_of(await reader.read(SYSTEM.span(CONFIGURATION)))
    serial_number = _text(await reader.read_if_there(SYSTEM.span(SERIAL_NUMBER)))
    reference = _text(await reader.read_if_there(SYSTEM.span(REFERENCE)))
    only_repeats_range = (reference or "").casefold() == product_range.name.casefold()
    return Identity(product_range.name, None if only_repeats_range else reference, serial_number)


async def survey(reader: Reader) -> Survey:
    """Find the units and modules, and what each of them measures."""
    configuration = await reader.read(SYSTEM.span(CONFIGURATION))
    product_range = _range_of(configuration)
    page = product_range.only_page or SYSTEM
    found = Survey(
        product_range,
        configuration,
        Level(0, page, await reader.read_if_there(page.span(MANAGED))),
        await reader.read_if_there(SYSTEM.span(PERMISSIONS)),
        [row for row in (USER_REFERENCE, USER_LOCATION) if await reader.read_if_there(SYSTEM.span(row)) is not None],
        {SYSTEM.span(CONFIGURATION): configuration},
    )
    if (serial_words := reader.recall(SYSTEM.span(SERIAL_NUMBER))) is not None:
        found.basis[SYSTEM.span(SERIAL_NUMBER)] = serial_words
    for number in found.unit_numbers:
        unit = Level(number, product_range.only_page or Page(number))
        if await _Surveyor(reader, found).look_at_unit(unit):
            found.system.children.append(unit)
    return found


class _Surveyor:
    """Looks at the parts' own pages. One that does not answer must not cost us the others."""

    def __init__(self, reader: Reader, found: Survey) -> None:
        self._reader = reader
        self._found = found
        self._was_silent = False

    async def look_at_unit(self, unit: Level) -> bool:
        """Fill in a unit. Return whether it is there."""
        found = self._found
        is_alone = not found.is_parallel
        if is_alone and not found.range.modules:
            return True
        span = unit.page.span(POSITIONS)
        positions = found.basis[span] = await self._try(span)
        if positions is None and not self._was_silent:
            return is_alone
        if not is_alone:
            unit.managed = await self._managed(unit.page)
            unit.serial_number = _text(await self._try(unit.page.span(SERIAL_NUMBER)))
        for number in _listed(positions[0] if positions else 0, found.range.modules):
            module = Level(number, Page(unit.number, number))
            if not found.range.has_module_pages or await _Surveyor(self._reader, found).look_at_module(module):
                unit.children.append(module)
        return True

    async def look_at_module(self, module: Level) -> bool:
        module.managed = await self._managed(module.page)
        span = module.page.span(_FIRST_STATUS_WORD)
        if module.managed or await self._try(span) or self._was_silent:
            return True
        self._found.basis[span] = None
        return False

    async def _managed(self, page: Page) -> Words | None:
        if self._found.system.managed is None:
            return None
        return self._reader.recall(page.span(MANAGED)) or await self._try(page.span(MANAGED))

    async def _try(self, span: Span) -> Words | None:
        """Return None for a refused span, and what was seen before for a silent one."""
        if not self._was_silent:
            try:
                return await self._reader.read_if_there(span)
            except LinkError:
                self._was_silent = True
                # This raises if it is the whole UPS that has gone.
                await self._reader.glance(SYSTEM.span(POSITIONS))
        return self._reader.recall(span)
