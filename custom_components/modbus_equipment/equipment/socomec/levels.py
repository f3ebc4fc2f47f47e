"""The points on the own page of the system, a unit or a module."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...link.requests import Words
from ...registers.fields import Derived, Flag, Source
from ...registers.listing import Member, Notice
from ...registers.points import Condition, Indicator, Point, Role, State
from ..alarms import unlisted_alarm
from ..ups import Linger
from ..ups_values import PROMINENT
from . import pages, tables
from .measurements import measurement
from .pages import Page
from .survey import Build, Level, Survey
from .tables import Bit, Column, Needs, Value

MODES = ("online", "battery", "battery_test", "bypass", "maintenance_bypass", "eco", "standby", "off")

_CONDITIONS = {"battery_charging": Condition.CHARGING, "operating": Condition.RUNNING}
_PROMINENT = {"imminent_stop", "battery_charging", *PROMINENT}
_PROMINENT_DIAGNOSTICS = {"ambient_temperature", "battery_voltage_positive", "battery_voltage_negative"}
_DISCHARGING = 19
_BATTERY_LOW = 18
"""The manual leaves it blank, and the vendor's MIB names it."""
_OWN_ALARMS = 96
"""The bits from here on sum up the parts."""
_PHASES = Needs.THREE_PHASES_IN | Needs.THREE_PHASES_OUT
_COMMON_KEYS = {value.key for value in tables.MEASUREMENTS if tables.ALL in value.columns}


@dataclass(frozen=True)
class PageTable:
    """The rows that a page has, by the manual's column and by what the UPS says of itself."""

    build: Build
    page: Page
    managed: Words | None
    column: Column
    linger: Linger | None = field(default=None, compare=False)
    """For the system's page. The parts show their bits as they are."""

    @classmethod
    def of(cls, found: Survey, level: Level, column: Column) -> PageTable:
        return cls(found.build, level.page, level.managed, column)

    def status(self, number: int) -> Flag:
        return self.page.bit(pages.STATUS, number)

    def alarm(self, number: int) -> Flag:
        return self.page.bit(pages.ALARMS, number)

    @cached_property
    def mains_present(self) -> Source[bool]:
        """A supply that is there but out of tolerance is none."""
        return Derived(lambda present, abnormal: present and not abnormal, self.status(48), self.alarm(35))

    @cached_property
    def _is_testing(self) -> Source[bool]:
        """If the mains fails during a test, it is an outage."""
        return Derived(lambda testing, mains: testing and mains, self.status(34), self.mains_present)

    @cached_property
    def is_discharging(self) -> Source[bool]:
        return self._judged_discharge(self.linger.is_discharging if self.linger else None)

    def _judged_discharge(self, judge: Callable[[bool, bool, bool], bool] | None) -> Source[bool]:
        judge = judge or (lambda bit, testing, _mains: bit and not testing)
        return Derived(judge, self.alarm(_DISCHARGING), self._is_testing, self.mains_present, together=True)

    @cached_property
    def _on_battery(self) -> Source[bool]:
        """On the maintenance bypass, the battery carries only the UPS itself."""
        bits = self.is_discharging, self.status(3)
        return Derived(lambda discharging, maintenance: discharging and not maintenance, *bits, together=True)

    def alarms(self) -> list[Member]:
        """Return every alarm bit, whatever the UPS claims to lack, and named or not: none may go unseen."""
        keys = {bit.number: bit.key for bit in tables.ALARMS if self._names(bit)} | {_BATTERY_LOW: "battery_low"}
        members, discharge = [], self._judged_discharge(self.linger.is_alarm if self.linger else None)
        for number in range(_OWN_ALARMS):
            code, source = f"A{number:03}", self.alarm(number)
            if number not in keys:
                members.append(unlisted_alarm(code, source))
            else:
                members.append(Member(Notice(keys[number], code), discharge if number == _DISCHARGING else source))
        return members

    def headlines(self) -> list[Point]:
        """Return what is worked out from several bits, for a system or a unit."""
        supply = [self.status(number) for number in (0, 2, 3, 4, 6, 13)]
        is_low = Derived(
            lambda flat, low, stopping, on_battery: flat or low or (stopping and on_battery),
            self.alarm(17),
            self.alarm(_BATTERY_LOW),
            self.alarm(0),
            self._on_battery,
        )
        points: list[Point] = [
            State("operating_mode", Derived(self._mode, self._is_testing, self._on_battery, *supply), MODES),
            Indicator("on_battery", self._on_battery),
            Indicator("mains_present", self.mains_present, Condition.POWER),
        ]
        if Needs.BATTERY in self.build.features:
            points.append(Indicator("battery_low", is_low, Condition.BATTERY_LOW))
        return points

    def points(self) -> list[Point]:
        """Return a point for each status bit, alarm bit and measurement."""
        status = [
            self._indicator(bit, self.status, _CONDITIONS.get(bit.key)) for bit in tables.STATUS if self._has(bit)
        ]
        alarms = [
            self._indicator(bit, self.alarm, Condition.PROBLEM)
            for bit in tables.ALARMS
            if self._names(bit) and bit.needs in self.build.features
        ]
        values = [measurement(self.build, self.page, value) for value in tables.MEASUREMENTS if self._measures(value)]
        return [
            point
            if point.key in _PROMINENT
            else replace(point, enabled=point.key in _PROMINENT_DIAGNOSTICS, role=Role.DIAGNOSTIC)
            for point in (*status, *alarms, *values)
        ]

    def _mode(self, *bits: bool) -> str | None:
        testing, on_battery, protected, bypass, maintenance, load_off, eco, standby = bits
        knows_load_off = Column.XS not in self.column
        if maintenance:
            return "maintenance_bypass"
        if load_off and (knows_load_off or Column.ITYS_PRO in self.column):
            return "standby" if standby else "off"
        modes = {
            "battery": on_battery,
            "battery_test": testing,
            "eco": eco,
            "bypass": bypass,
            "online": protected,
            "standby": standby,
            "off": not knows_load_off,
        }
        return next((mode for mode, holds in modes.items() if holds), None)

    @property
    def _is_unlisted(self) -> bool:
        """An unlisted range stands for all columns."""
        return tables.ALL in self.column

    def _names(self, row: Bit | Value) -> bool:
        return bool(self.column & row.columns)

    def _has(self, row: Bit | Value) -> bool:
        """Status bits mean different things from range to range, so an unlisted one gets only what they share."""
        is_shared = tables.ALL in row.columns or Column.ITYS_PRO in self.column & row.columns
        is_documented = is_shared if self._is_unlisted else self._names(row)
        return is_documented and row.needs in self.build.features

    def _measures(self, value: Value) -> bool:
        word, bit = divmod(value.number, 16)
        managed, features = self.managed or (), self.build.features
        if word >= len(managed):
            is_phase_of_common = (
                self._is_unlisted and value.key.replace("_l2", "_l1").replace("_l3", "_l1") in _COMMON_KEYS
            )
            return self._has(value) or (is_phase_of_common and value.needs in features)
        # A listed range's mask is believed over its number of phases.
        needs = value.needs if self._is_unlisted else value.needs & ~_PHASES
        return self._names(value) and bool(managed[word] >> bit & 1) and needs in features

    def _indicator(self, bit: Bit, flag: Callable[[int], Flag], condition: Condition | None) -> Point:
        number = bit.number if bit.key in (tables.PROGRAMMABLE_STATUS, tables.PROGRAMMABLE_ALARM) else None
        return Indicator(bit.key, flag(bit.number), condition, number=number)
