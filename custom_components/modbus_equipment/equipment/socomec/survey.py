"""Asks a UPS what it is made of."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ...link.errors import LinkError
from ...link.requests import Span, Words
from ...registers.reader import Reader
from ...registers.sentinel import FilledError
from ..optional import WithheldError, read_optional
from .identity import range_of, text_of
from .mask import mask_span, read_mask
from .pages import (
    ALARMS,
    CONFIGURATION,
    PERMISSIONS,
    SENTINEL,
    SERIAL_NUMBER,
    STATUS,
    SYSTEM,
    USER_LOCATION,
    USER_REFERENCE,
    Page,
    Range,
    Row,
)
from .tables import Needs

POSITIONS = Row(CONFIGURATION.offset + 2, 1)
"""T002: a bit for each unit of a system, or each module of a unit."""

SUMMARIES = (Row(STATUS.offset + 6, 2), Row(ALARMS.offset + 6, 2))

_FIRST_STATUS_WORD = Row(STATUS.offset, 1)
_UP_TO_RATING = Row(POSITIONS.offset, 3)
_CHARGE, _RUNTIME = 22, 24


@dataclass
class Level:
    """The system, a unit or a module."""

    number: int
    page: Page
    managed: Words | None = None
    """The bits that say which measurements exist, as far as the card serves them."""
    serial_number: str | None = None
    children: list[Level] = field(default_factory=list)


class Build(NamedTuple):
    """What a UPS says of itself that bears on the rows of every page."""

    features: Needs
    scale: float
    rated_kva: float


@dataclass
class Survey:
    """All that the layout depends on."""

    range: Range
    configuration: Words
    system: Level
    basis: dict[Span, Words | None]
    """The words that this survey rests on, with None for those that did not answer."""
    permissions: Words | None = None
    user_texts: list[Row] = field(default_factory=list)
    is_parallel: bool = False
    lists_no_modules: bool = False
    """Whether only the summary words tell which modules are fitted."""

    @property
    def scale(self) -> float:
        return 0.1 if self.configuration[13] else 1

    @property
    def build(self) -> Build:
        return Build(self.features, self.scale, self.configuration[4] * self.scale)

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


def listed(positions: int, most: int) -> list[int]:
    """Return the numbers of the parts whose bits are set."""
    return [number for number in range(1, most + 1) if positions >> number - 1 & 1]


async def survey(reader: Reader, known_modules: set[int]) -> Survey:
    """Find the units and modules, and what each measures. `known_modules` gains those that only a summary shows."""
    configuration = await reader.read(SYSTEM.span(CONFIGURATION))
    product_range = range_of(configuration)
    system = Level(0, product_range.only_page or SYSTEM)
    found = Survey(product_range, configuration, system, {SYSTEM.span(CONFIGURATION): configuration})
    system.managed = await _system_mask(reader, found)
    try:
        found.permissions = await read_optional(reader, SYSTEM.span(PERMISSIONS), SENTINEL)
    except WithheldError:
        found.permissions = reader.recall(SYSTEM.span(PERMISSIONS))
        if found.permissions is None:
            found.basis[SYSTEM.span(PERMISSIONS)] = None
    for row in (USER_REFERENCE, USER_LOCATION):
        if await _optional_or_last(reader, SYSTEM.span(row)) is not None:
            found.user_texts.append(row)
    if (serial_words := reader.recall(SYSTEM.span(SERIAL_NUMBER))) is not None:
        found.basis[SYSTEM.span(SERIAL_NUMBER)] = serial_words

    units = [Level(number, Page(number)) for number in listed(configuration[2], product_range.units)]
    if product_range.only_page or [unit.number for unit in units] in ([], [1]):
        units = [Level(1, product_range.only_page or Page(1))]
    if page := await _Surveyor(reader, found).page_of_lone_unit(units):
        units = [Level(1, page)]
    found.is_parallel = len(units) > 1
    for unit in units:
        if await _Surveyor(reader, found).look_at_unit(unit, known_modules):
            system.children.append(unit)
    return found


async def _optional_or_last(reader: Reader, span: Span) -> Words | None:
    try:
        return await read_optional(reader, span, SENTINEL)
    except WithheldError:
        return reader.recall(span)


async def _system_mask(reader: Reader, found: Survey) -> Words | None:
    """An empty mask is no answer: the card has just started. Then the last real one holds.

    The mask is read again with the settings until it has all that a shutdown rests on.
    """
    page = found.system.page
    earlier = _last_mask(reader, page)
    try:
        if (words := await read_mask(reader, page)) is None and earlier is None:
            return None
    except WithheldError:
        words = None
    if words and _has_charge_and_runtime(words):
        return words
    if not (words and any(words)):
        words = earlier
        reader.seen.update(zip(mask_span(page).cells, earlier or (), strict=False))
    found.basis[mask_span(page, len(words)) if words else mask_span(page)] = words
    return words


def _has_charge_and_runtime(mask: Words) -> bool:
    bits = sum(word << 16 * index for index, word in enumerate(mask))
    return all(bits >> number & 1 for number in (_CHARGE, _RUNTIME))


def _last_mask(reader: Reader, page: Page) -> Words | None:
    words = tuple(reader.seen[cell] for cell in mask_span(page).cells if cell in reader.seen)
    return words if any(words) else None


class _Surveyor:
    """Looks at the parts' own pages. One that does not answer must not cost us the others."""

    def __init__(self, reader: Reader, found: Survey) -> None:
        self._reader = reader
        self._found = found
        self._was_silent = False

    async def page_of_lone_unit(self, units: list[Level]) -> Page | None:
        """A lone GP or XM may give its unit's words for the system's, and then T002 lists modules and not units."""
        if not self._found.range.has_module_pages:
            return None
        for unit in units:
            if unit.number != 1 and (await self._try(unit.page.span(POSITIONS)) or self._was_silent):
                return None
        words = await self._try(Page(1).span(_UP_TO_RATING))
        if words is None:
            return None if self._was_silent or not await self._has_modules(Page(1)) else SYSTEM
        configuration = self._found.configuration
        return Page(1) if (words[0], words[2]) == (configuration[2], configuration[4]) else None

    async def look_at_unit(self, unit: Level, known_modules: set[int]) -> bool:
        """Fill in a unit. Return whether it is there."""
        found = self._found
        is_alone = not found.is_parallel
        if is_alone and not found.range.modules:
            return True
        span = unit.page.span(POSITIONS)
        positions = found.basis[span] = await self._try(span)
        if positions is None and not self._was_silent and not found.range.only_page:
            return is_alone
        if not is_alone:
            unit.managed = await self._managed(unit.page)
            unit.serial_number = text_of(await self._try(unit.page.span(SERIAL_NUMBER)))
        numbers = listed(positions[0] if positions else 0, found.range.modules)
        # The manual gives the XM 650 only the system's table, in which T002 is 1 for its one unit.
        if found.range.only_page and numbers in ([], [1]):
            found.lists_no_modules = True
            for row in SUMMARIES:
                for word in await self._try(unit.page.span(row)) or ():
                    known_modules.update(listed(word, found.range.modules))
            numbers = sorted(known_modules)
        for number in numbers:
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

    async def _has_modules(self, unit: Page) -> bool:
        first = listed(self._found.configuration[2], self._found.range.modules)[:1]
        return bool(first and await self._try(Page(unit.unit, *first).span(_FIRST_STATUS_WORD)))

    async def _managed(self, page: Page) -> Words | None:
        """A part's mask is read once. An empty one is read again with the settings."""
        if (of_system := self._found.system.managed) is None:
            return None
        span = mask_span(page, len(of_system))
        words = _last_mask(self._reader, page) or await self._try(span)
        if words is not None and not any(words):
            self._found.basis[span] = words
            return None
        return words

    async def _try(self, span: Span) -> Words | None:
        """Return None for a refused span, and what was seen before for a silent one."""
        if not self._was_silent:
            try:
                return await self._reader.read_if_there(span)
            except FilledError:
                raise
            except LinkError:
                self._was_silent = True
                # This raises if it is the whole UPS that has gone.
                await self._reader.read_once(SENTINEL)
        return self._reader.recall(span)
