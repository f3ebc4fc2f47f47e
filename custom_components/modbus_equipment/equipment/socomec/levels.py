"""The points on the own page of the system, a unit or a module."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from ...registers.fields import NO_PERCENTAGE, NO_READING, NO_SIGNED_READING, Derived, Flag, Source
from ...registers.listing import Member, Notice
from ...registers.points import Condition, Indicator, Measurement, Point, Quantity, Role, State
from . import pages, tables
from .survey import Level, Survey
from .tables import Bit, Column, Needs, Scale, Value

MODES = ("online", "battery", "battery_test", "bypass", "maintenance_bypass", "eco", "standby", "off")

_CONDITIONS = {"battery_charging": Condition.CHARGING, "operating": Condition.RUNNING}
_PROMINENT = {
    "imminent_stop",
    "battery_charging",
    "battery_charge",
    "battery_runtime",
    "load",
    "output_power",
    "input_frequency",
    "output_frequency",
    *(f"{side}_voltage_l{phase}" for side in ("input", "output") for phase in (1, 2, 3)),
}
_PROMINENT_DIAGNOSTICS = {"ambient_temperature", "battery_voltage_positive", "battery_voltage_negative"}
_DISCHARGING = 19


@dataclass(frozen=True)
class PageTable:
    """The rows that a page has, by the manual's column and by what the UPS says of itself."""

    survey: Survey
    level: Level
    column: Column

    def status(self, number: int) -> Flag:
        return self.level.page.bit(pages.STATUS, number)

    def alarm(self, number: int) -> Flag:
        return self.level.page.bit(pages.ALARMS, number)

    @cached_property
    def mains_present(self) -> Source[bool]:
        """A supply that is there but out of tolerance is none."""
        return Derived(lambda present, abnormal: present and not abnormal, self.status(48), self.alarm(35))

    @cached_property
    def _is_testing(self) -> Source[bool]:
        """If the mains fails during a test, it is an outage."""
        return Derived(lambda testing, mains: testing and mains, self.status(34), self.mains_present)

    @cached_property
    def _on_battery(self) -> Source[bool]:
        bits = self._is_testing, self.alarm(_DISCHARGING)
        return Derived(lambda testing, discharging: discharging and not testing, *bits, together=True)

    def alarms(self) -> list[Member]:
        """Return every documented alarm, whatever the UPS claims to lack: none may go unseen."""
        return [
            Member(
                Notice(bit.key, f"A{bit.number:03}"),
                self._on_battery if bit.number == _DISCHARGING else self.alarm(bit.number),
            )
            for bit in tables.ALARMS
            if self._documents(bit)
        ]

    def headlines(self) -> list[Point]:
        """Return what is worked out from several bits, for a system or a unit."""
        supply = [self.status(number) for number in (0, 2, 3, 4, 6, 13)]
        is_low = Derived(
            lambda discharged, stopping, on_battery: discharged or (stopping and on_battery),
            self.alarm(17),
            self.alarm(0),
            self._on_battery,
        )
        points: list[Point] = [
            State("operating_mode", Derived(self._mode, self._is_testing, self._on_battery, *supply), MODES),
            Indicator("on_battery", self._on_battery),
            Indicator("mains_present", self.mains_present, Condition.POWER),
        ]
        if Needs.BATTERY in self.survey.features:
            points.append(Indicator("battery_low", is_low, Condition.BATTERY_LOW))
        return points

    def points(self) -> list[Point]:
        """Return a point for each status bit, alarm bit and measurement."""
        status = [
            self._indicator(bit, self.status, _CONDITIONS.get(bit.key)) for bit in tables.STATUS if self._has(bit)
        ]
        alarms = [self._indicator(bit, self.alarm, Condition.PROBLEM) for bit in tables.ALARMS if self._has(bit)]
        values = [self._measurement(value) for value in tables.MEASUREMENTS if self._measures(value)]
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
        if load_off and knows_load_off:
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

    def _documents(self, row: Bit | Value) -> bool:
        # An unlisted range stands for all columns, and gets what they all have.
        return self.column in row.columns if self.column == tables.ALL else bool(self.column & row.columns)

    def _has(self, row: Bit | Value) -> bool:
        return self._documents(row) and row.needs in self.survey.features

    def _measures(self, value: Value) -> bool:
        if (managed := self.level.managed) is None:
            return self._has(value)
        lacks = value.needs & (Needs.BATTERY | Needs.BYPASS) & ~self.survey.features
        return self._documents(value) and bool(managed[value.number // 16] >> value.number % 16 & 1) and not lacks

    def _indicator(self, bit: Bit, flag: Callable[[int], Flag], condition: Condition | None) -> Point:
        number = bit.number if bit.key in (tables.PROGRAMMABLE_STATUS, tables.PROGRAMMABLE_ALARM) else None
        return Indicator(bit.key, flag(bit.number), condition, number=number)

    def _measurement(self, value: Value) -> Point:
        word = self.level.page.word(pages.MEASUREMENTS, value.number)
        scale = {Scale.WHOLE: 1, Scale.TENTHS: 0.1, Scale.BY_T013: self.survey.scale}[value.scale]
        if value.number in tables.SIGNED_MEASUREMENTS:
            source = word.signed().analog(scale, unknown=NO_SIGNED_READING)
        else:
            source = word.analog(scale, unknown=NO_PERCENTAGE if value.quantity is Quantity.CHARGE else NO_READING)
        return Measurement(value.key, source, value.quantity)
