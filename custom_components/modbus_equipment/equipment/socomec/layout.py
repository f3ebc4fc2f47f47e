"""Puts a UPS together from its system, units and modules."""

import asyncio
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from ...link.requests import Span, Table
from ...registers.fields import NO_READING, Derived, Source, Tier, register, to_text
from ...registers.listing import Member, Notice, Notices
from ...registers.planner import Limits
from ...registers.points import Condition, Indicator, Measurement, NameList, Part, Point, Quantity, Role
from ...registers.reader import Reader
from ..alarms import ALARM_EVENTS, AlarmWatch, alarm_summary
from ..energy import EnergyMeter
from ..family import Identity, Layout
from ..outages import OutageLog
from ..tracker import Heartbeat, Host, OnChange, Tracker
from ..ups import Linger
from . import pages
from .controls import controls
from .levels import PageTable
from .measurements import rating
from .pages import ALARMS, CONFIGURATION, STATUS, SYSTEM, Page
from .survey import SUMMARIES, Level, Survey, listed, survey
from .tables import Column, Needs

_BYPASS_POSITION = 14
_FIRST_SUMMARY, _SECOND_SUMMARY = 96, 112
_DATA_ROWS = (CONFIGURATION, STATUS, ALARMS, pages.MEASUREMENTS, pages.MANAGED)
# The survey is repeated after each lost link, and nearly always finds the same. The largest system has 34 pages.
_KEPT_PAGES = 64
_USER_TEXTS = {pages.USER_REFERENCE: "user_reference", pages.USER_LOCATION: "user_location"}


async def describe(reader: Reader, host: Host) -> Layout:
    """Survey the UPS, and return what it has."""
    known_modules: set[int] = host.memory.passing.setdefault("modules", set())
    found = await survey(reader, known_modules)
    product_range, units = found.range, found.system.children
    is_parallel = found.is_parallel
    linger = host.memory.passing.setdefault("linger", Linger())
    system = replace(PageTable.of(found, found.system, product_range.system_column), linger=linger)
    parts = _Parts(found)
    if is_parallel:
        for unit in units:
            parts.add_unit(unit)
            # A unit with its modules is some 700 points, and the event loop has other work too.
            await asyncio.sleep(0)
    else:
        system = replace(system, column=product_range.system_column | product_range.unit_column)
        parts.add_contents(units[0], parent=None)

    own_points = _system_points(system)
    alarms = Notices([*system.alarms(), *parts.alarms])
    outages = OutageLog(host, system.mains_present)
    points = [
        *system.headlines(),
        *own_points,
        *alarm_summary(alarms),
        ALARM_EVENTS,
        *outages.points,
        *_nameplate(found),
    ]
    trackers: list[Tracker[Any]] = [AlarmWatch(host, alarms), outages, Heartbeat(system.status(0))]
    trackers.append(OnChange(system.is_discharging, Tier.STATUS, host.decode_again))
    for point in own_points:
        if point.key == "output_power" and point.source:
            trackers.append(energy := EnergyMeter(host, point.source))
            points.append(energy.point)
    if found.permissions is not None:
        points += controls(host, found.system.page, found.features)
    for span, words in found.basis.items():
        watched = Derived(lambda *words: words, *(register(*cell) for cell in span.cells))
        trackers.append(OnChange(watched, Tier.SETTINGS, host.identify_again, was=words or ()))
    if found.lists_no_modules:
        trackers.append(_watch_for_modules(found, known_modules, host))

    private = [page.span(pages.SERIAL_NUMBER) for page in (SYSTEM, *(unit.page for unit in units if is_parallel))]
    private += [SYSTEM.span(row) for row in found.user_texts]
    return Layout(
        _limits(found, private), points + parts.points, trackers, parts.identities, private=private, made_from=found
    )


@lru_cache(_KEPT_PAGES)
def _system_points(table: PageTable) -> tuple[Point, ...]:
    return tuple(table.points())


@lru_cache(_KEPT_PAGES)
def _part_points(table: PageTable, part: Part) -> tuple[Point, ...]:
    details = NameList("alarm_details", Notices(table.alarms()), role=Role.DIAGNOSTIC)
    return tuple(_as_detail(point, part) for point in (*table.points(), details))


def _as_detail(point: Point, part: Part) -> Point:
    return replace(point, part=part, enabled=False, tier=max(point.tier, Tier.MEASUREMENTS))


def _watch_for_modules(found: Survey, known: set[int], host: Host) -> Tracker[Any]:
    def has_new_module(*words: int) -> bool:
        return any(not known.issuperset(listed(word, found.range.modules)) for word in words)

    words = (found.system.page.word(row, index) for row in SUMMARIES for index in range(row.length))
    return OnChange(Derived(has_new_module, *words), Tier.STATUS, host.identify_again, was=False)


def _limits(found: Survey, texts: list[Span]) -> Limits:
    data_pages = [found.system.page, *(unit.page for unit in found.system.children)]
    if found.range.has_module_pages:
        data_pages += [module.page for unit in found.system.children for module in unit.children]
    readable = [SYSTEM.span(row) for row in (CONFIGURATION, pages.REFERENCE, pages.PERMISSIONS, pages.CLOCK)]
    readable += [*texts, *(page.span(row) for page in data_pages for row in _DATA_ROWS)]
    readable += [span for span in found.basis if not any(row.covers(span) for row in readable)]
    return Limits(tuple(dict.fromkeys(readable)), {Table.HOLDING: pages.MEASUREMENTS.length})


def _nameplate(found: Survey) -> list[Point]:
    word = partial(SYSTEM.word, CONFIGURATION)
    column = found.range.system_column
    details = [
        Measurement("input_phases", word(6).bits(8, 15).number()),
        Measurement("output_phases", word(6).bits(0, 7).number()),
        Indicator("eco_mode_enabled", word(7).bit(0)),
        Indicator("generator_present", word(7).bit(3)),
        Indicator("without_bypass", word(8).bit(6)),
        Indicator("battery_present", word(9).bit(0)),
        *(Measurement(_USER_TEXTS[row], _text(row), Quantity.TEXT) for row in found.user_texts),
    ]
    if Column.XS not in column:
        details.append(Indicator("energy_saver_enabled", word(7).bit(1)))
    if Column.MASTERYS not in column:
        details.append(Indicator("standby_schedule_enabled", word(7).bit(6)))
        details.append(Measurement("power_share_plugs", word(10).number(unknown=NO_READING)))
    return [
        *_ratings(found, SYSTEM),
        *(replace(point, tier=Tier.SETTINGS, role=Role.DIAGNOSTIC, enabled=False) for point in details),
    ]


def _ratings(found: Survey, page: Page) -> list[Point]:
    rows = {"rated_apparent_power": (4, Quantity.APPARENT_POWER), "rated_power": (5, Quantity.POWER)}
    return [
        Measurement(
            key,
            rating(found, page, index),
            quantity,
            tier=Tier.SETTINGS,
            role=Role.DIAGNOSTIC,
        )
        for key, (index, quantity) in rows.items()
    ]


def _text(row: pages.Row) -> Source[str]:
    return Derived(lambda number: to_text(number.to_bytes(2 * row.length)), SYSTEM.whole(row))


class _Parts:
    """Collects units and modules. Their status comes from their parent's summary words."""

    def __init__(self, found: Survey) -> None:
        self.points: list[Point] = []
        self.identities: dict[Part, Identity] = {}
        self.alarms: list[Member] = []
        self._found = found
        self._range = found.range

    def add_unit(self, unit: Level) -> None:
        part = Part("unit", unit.number)
        self.identities[part] = Identity(self._range.name, serial_number=unit.serial_number)
        table = PageTable.of(self._found, unit, self._range.unit_column)
        self._add_summary(part, SYSTEM, unit.number, self._summary_alarms(SYSTEM, unit.number))
        self._add_own_page(part, table, [*table.headlines(), *_ratings(self._found, unit.page)])
        self.add_contents(unit, part)

    def add_contents(self, unit: Level, parent: Part | None) -> None:
        # The keys name the unit even while it is alone, so that a second unit changes none of them.
        child = partial(Part, parent=parent, key_prefix=f"unit_{unit.number}_")
        for module in unit.children:
            part = child("module", module.number)
            self.identities[part] = Identity("Power module")
            is_in_summary = module.number <= self._range.modules_in_alarm_summary
            alarms = self._summary_alarms(unit.page, module.number) if is_in_summary else _own_alarms(module.page)
            self._add_summary(part, unit.page, module.number, alarms)
            if self._range.has_module_pages:
                self._add_own_page(part, PageTable.of(self._found, module, Column.MODULE))
        if self._range.has_bypass_module and Needs.BYPASS in self._found.features:
            part = child("bypass")
            self.identities[part] = Identity("Bypass module")
            self._add_summary(part, unit.page, _BYPASS_POSITION, self._summary_alarms(unit.page, _BYPASS_POSITION))

    def _summary_alarms(self, page: Page, position: int) -> list[Member]:
        rows = {"general_alarm": _FIRST_SUMMARY, "imminent_stop": _SECOND_SUMMARY}
        return [
            Member(Notice(key, f"A{first + position - 1:03}"), page.bit(ALARMS, first + position - 1))
            for key, first in rows.items()
            if first == _FIRST_SUMMARY or self._range.has_full_summary
        ]

    def _add_summary(self, part: Part, page: Page, position: int, alarms: list[Member]) -> None:
        points = [Indicator("operating", page.bit(STATUS, _FIRST_SUMMARY + position - 1), Condition.RUNNING)]
        if self._range.has_full_summary:
            points.append(Indicator("available", page.bit(STATUS, _SECOND_SUMMARY + position - 1)))
        points += [
            Indicator(key, source, Condition.PROBLEM, enabled=key == "imminent_stop") for (key, *_), source, _ in alarms
        ]
        self.points += [*(replace(point, part=part) for point in points), *alarm_summary(Notices(alarms), part)]
        self.alarms += [Member(notice._replace(place=part.place), source, True) for notice, source, _ in alarms]

    def _add_own_page(self, part: Part, table: PageTable, extra: Iterable[Point] = ()) -> None:
        from_summary = {point.key for point in self.points if point.part is part}
        points = *(_as_detail(point, part) for point in extra), *_part_points(table, part)
        self.points += [point for point in points if point.key not in from_summary]


def _own_alarms(page: Page) -> list[Member]:
    """For the GP's modules 7 and 8, which the manual leaves out of the alarm summary."""
    word = page.word(ALARMS, 0).every(Tier.MEASUREMENTS)
    rows = {"general_alarm": 15, "imminent_stop": 0}
    return [Member(Notice(key, f"A{number:03}"), word.bit(number)) for key, number in rows.items()]
