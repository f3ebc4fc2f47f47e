"""East EA990 II UPS: a 20 kVA three-phase unit with a split battery."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from enum import IntEnum
from typing import override

from .device import Clock, Device
from .family import Family
from .protocol import STANDARD_LIMITS, Code, RefusedError, Table

ALARM_BITS = 84
FAN_FAULT, MAINS_ABNORMAL, BYPASS_ABNORMAL, BATTERY_LOW = 52, 58, 59, 60

TEST_10_S, TEST_UNTIL_LOW, BUZZER, CANCEL_TEST, CANCEL_SHUTDOWN, TEST_MINUTES, SHUTDOWN, RESTART = range(1, 9)
CLOCK = range(9, 15)
_TRIGGER = range(0xFFFF, 0x10000)
_COMMAND_VALUES = {
    TEST_10_S: _TRIGGER,
    TEST_UNTIL_LOW: _TRIGGER,
    BUZZER: _TRIGGER,
    CANCEL_TEST: _TRIGGER,
    CANCEL_SHUTDOWN: _TRIGGER,
    TEST_MINUTES: range(100),
    SHUTDOWN: range(12, 601),
    RESTART: range(1, 10000),
    **dict(zip(CLOCK, (range(2012, 2100), range(1, 13), range(1, 32), range(24), range(60), range(60)), strict=True)),
}
_SHORTEST_OFF_TIME = 10.0

# The manual gives no ratings: these are ours.
_BATTERY_KWH = 4.5
_PHASE_KVA = 20 / 3
_POWER_FACTOR = 0.8
_LOW_CHARGE = 20.0
_RECHARGE_PER_SECOND = 100 / (4 * 3600)
_OUTPUT_DECIVOLTS = (2301, 2298, 2304)


class Mode(IntEnum):
    """The values of register 45 that the simulation reaches."""

    NORMAL = 3
    BATTERY = 4
    BATTERY_TEST = 5
    SHUTDOWN = 9


class EastUps(Device):
    """Starts on mains with a full battery and a load of 5.4 kW, which is 50 minutes."""

    limits = {function: STANDARD_LIMITS[function] for function in (2, 3, 4, 6, 16)}  # noqa: RUF012
    pause = 0.1
    analog = {Table.INPUT: frozenset({*range(1, 38), 44})}  # noqa: RUF012

    def __init__(self, clock: Clock | None = None) -> None:
        super().__init__(clock)
        self._mains = True
        self._load_kw = 5.4
        self._charge = 100.0
        self._buzzer_on = True
        self._alarms: set[int] = set()
        self._clock_set: tuple[datetime, float] | None = None
        self._battery_ran_out = False
        # Moments of the simulation, in seconds of uptime.
        self._simulated = 0.0
        self._test_ends = -math.inf
        self._off_from = math.inf
        self._off_until = math.inf
        self._rendered: object = None
        self.refresh()

    @property
    def load_kw(self) -> float:
        """The active power of all phases together."""
        return self._load_kw

    @load_kw.setter
    def load_kw(self, kilowatts: float) -> None:
        self.catch_up()
        self._load_kw = kilowatts

    @property
    def charge(self) -> float:
        """The battery's charge in percent."""
        self.catch_up()
        return self._charge

    @charge.setter
    def charge(self, percent: float) -> None:
        self.catch_up()
        self._charge = min(max(percent, 0.0), 100.0)
        self._settle()

    @property
    def mode(self) -> Mode:
        """The working mode."""
        self.catch_up()
        return self._mode()

    @property
    def buzzer_on(self) -> bool:
        """Whether alarms sound. No register shows it."""
        self.catch_up()
        return self._buzzer_on

    @property
    def local_time(self) -> datetime | None:
        """The UPS's running clock, once it has been set. No register shows it."""
        self.catch_up()
        if self._clock_set is None:
            return None
        set_to, set_at = self._clock_set
        return set_to + timedelta(seconds=self.uptime - set_at)

    def set_mains(self, present: bool) -> None:
        """Cut or restore the mains and the bypass supply."""
        self.catch_up()
        self._mains = present
        self._settle()

    def set_alarm(self, bit: int, active: bool) -> None:
        """Raise or clear one of the bits 0-83. Nothing else follows from it."""
        if not 0 <= bit < ALARM_BITS:
            raise ValueError(f"there is no alarm bit {bit}")
        if active:
            self._alarms.add(bit)
        else:
            self._alarms.discard(bit)

    @override
    def set_fault(self, active: bool) -> None:
        self.set_alarm(FAN_FAULT, active)

    @override
    def advance(self, seconds: float) -> None:
        while self._simulated < self.uptime:
            moments = (self._test_ends, self._off_from, self._off_until, self.uptime)
            until = min(moment for moment in moments if moment > self._simulated)
            self._simulated = self._run_battery(until)
            self._settle()

    def _run_battery(self, until: float) -> float:
        """Charge or discharge, and return the moment reached: `until`, or earlier if the battery gives out."""
        seconds = until - self._simulated
        mode = self._mode()
        if mode in (Mode.BATTERY, Mode.BATTERY_TEST):
            floor = _LOW_CHARGE if mode is Mode.BATTERY_TEST else 0.0
            drain = self._drain_per_second()
            lasts = (self._charge - floor) / drain
            if lasts <= seconds:
                self._charge = floor
                return min(self._simulated + lasts, until)
            self._charge -= drain * seconds
        elif self._mains:
            self._charge = min(100.0, self._charge + _RECHARGE_PER_SECOND * seconds)
        return until

    def _drain_per_second(self) -> float:
        idle_kw = 0.1
        return max(self._load_kw, idle_kw) / _BATTERY_KWH * 100 / 3600

    def _settle(self) -> None:
        self._battery_ran_out = not self._mains and (self._battery_ran_out or self._charge <= 0)
        if not self._mains or self._charge <= _LOW_CHARGE or self._is_switched_off():
            self._test_ends = -math.inf

    def _is_switched_off(self) -> bool:
        return self._off_from <= self._simulated < self._off_until

    def _mode(self) -> Mode:
        if self._battery_ran_out or self._is_switched_off():
            return Mode.SHUTDOWN
        if not self._mains:
            return Mode.BATTERY
        return Mode.BATTERY_TEST if self._simulated < self._test_ends else Mode.NORMAL

    @override
    def refresh(self) -> None:
        mode = self._mode()
        state = (mode, self._mains, self._load_kw, self._charge, frozenset(self._alarms))
        if state == self._rendered:
            return
        self._rendered = state
        alarms = set(self._alarms)
        if not self._mains:
            alarms |= {MAINS_ABNORMAL, BYPASS_ABNORMAL}
        if self._charge <= _LOW_CHARGE:
            alarms.add(BATTERY_LOW)
        self.store(Table.DISCRETE, 0, *(int(bit in alarms) for bit in range(ALARM_BITS)))
        supply = (231, 229, 233, 499, 500, 501, 232, 228, 234, 498, 502, 497) if self._mains else (0,) * 12
        output = (0,) * 18 if mode is Mode.SHUTDOWN else self._output_words()
        self.store(Table.INPUT, 0, 14, *supply, *output, *self._battery_words(mode))
        self.store(Table.INPUT, 40, 0, 0, 0, 0, 346, mode, 2 if self._is_charging(mode) else 1)

    def _is_charging(self, mode: Mode) -> bool:
        return self._mains and mode is not Mode.BATTERY_TEST

    def _output_words(self) -> tuple[int, ...]:
        """Return registers 13-30."""
        total = round(self._load_kw * 10)
        first, second = round(total * 0.39), round(total * 0.33)
        active = (first, second, total - first - second)
        apparent = [power / _POWER_FACTOR for power in active]
        currents = [round(power * 10000 / volts) for power, volts in zip(apparent, _OUTPUT_DECIVOLTS, strict=True)]
        loads = [round(power * 10 / _PHASE_KVA) for power in apparent]
        return (*_OUTPUT_DECIVOLTS, *currents, 503, 496, 504, *active, *map(round, apparent), *loads)

    def _battery_words(self, mode: Mode) -> tuple[int, ...]:
        """Return registers 31-39."""
        if self._is_charging(mode):
            volts = round(196 + 0.2 * self._charge)
            charger = (volts + 2, volts + 1, *((4, 3) if self._charge >= 100 else (52, 51)))
        else:
            volts = round(168 + 0.36 * self._charge)
            charger = (0, 0, 0, 0)
        minutes = round(self._charge / self._drain_per_second() / 60)
        return (*charger, 312, volts, volts - 1, round(self._charge), minutes)

    @override
    def check_read(self, table: Table, address: int, count: int) -> None:
        if table is Table.HOLDING:
            raise RefusedError(Code.ILLEGAL_ADDRESS, "the holding registers are commands, and must not be read")
        super().check_read(table, address, count)

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        written = dict(enumerate(values, address))
        for at, value in written.items():
            if at not in _COMMAND_VALUES:
                raise RefusedError(Code.ILLEGAL_ADDRESS, f"holding register {at} is not a command")
            if value not in _COMMAND_VALUES[at]:
                raise RefusedError(Code.ILLEGAL_VALUE, f"{value} is out of range for holding register {at}")
        if RESTART in written and SHUTDOWN not in written:
            raise RefusedError(Code.ILLEGAL_ADDRESS, "register 8 must be written together with register 7")
        if any(at in written for at in CLOCK):
            _written_time(written)

    @override
    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        written = dict(enumerate(values, address))
        now = self._simulated
        if TEST_10_S in written:
            self._test_ends = now + 10
        if TEST_UNTIL_LOW in written:
            self._test_ends = math.inf
        if BUZZER in written:
            self._buzzer_on = not self._buzzer_on
        if CANCEL_TEST in written:
            self._test_ends = -math.inf
        if CANCEL_SHUTDOWN in written:
            self._cancel_shutdown()
        if TEST_MINUTES in written:
            self._test_ends = now + 60 * written[TEST_MINUTES]
        if SHUTDOWN in written:
            due = now + written[SHUTDOWN]
            self._off_from = self._off_from if self._is_switched_off() else due
            self._off_until = due + 60 * written.get(RESTART, math.inf)
        if CLOCK[0] in written:
            self._clock_set = (_written_time(written), now)
        self._settle()

    def _cancel_shutdown(self) -> None:
        if self._is_switched_off():
            self._off_until = max(self._simulated, self._off_from + _SHORTEST_OFF_TIME)
        else:
            self._off_from = self._off_until = math.inf


def _written_time(written: dict[int, int]) -> datetime:
    if not all(at in written for at in CLOCK):
        raise RefusedError(Code.ILLEGAL_ADDRESS, "the clock, registers 9-14, must be written in one request")
    year, month, day, hour, minute, second = (written[at] for at in CLOCK)
    try:
        return datetime(year, month, day, hour, minute, second)  # noqa: DTZ001 - the UPS knows no time zone
    except ValueError:
        raise RefusedError(Code.ILLEGAL_VALUE, f"{year}-{month:02}-{day:02} is not a date") from None


FAMILY = Family("east_ups", "East UPS", EastUps, address_format="{}")
