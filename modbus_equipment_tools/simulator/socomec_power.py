"""How power flows through a Socomec UPS, and the status and alarm bits that follow from it."""

import math
from enum import IntEnum

from .socomec_ranges import bits

BATTERY_TEST_SECONDS = 30.0
DISCHARGED_PERCENT = 20.0
IMMINENT_STOP_PERCENT = 5.0
RECHARGE_SECONDS = 4 * 3600.0
# From the event log of a real UPS.
LOGGED_WARNING_SECONDS = 61.0
LOGGED_DISCHARGE_SECONDS = 15.0
LOGGED_WARNING_ON_MAINS = 120.0


class Status(IntEnum):
    """The status codes that the simulation moves."""

    ON_INVERTER = 0
    ON_BYPASS = 2
    LOAD_OFF = 4
    ECO = 6
    OPERATING = 11
    AVAILABLE = 12
    OUTPUT_BREAKER_CLOSED = 16
    ACKNOWLEDGE_REQUESTED = 31
    BATTERY_OK = 32
    BATTERY_CHARGED = 33
    BATTERY_TEST = 34
    BATTERY_CHARGING = 36
    BATTERY_TEST_INTERRUPTED = 37
    RECTIFIER_SUPPLY = 48
    RECTIFIER_ON = 49
    CHARGER_ON = 50
    INVERTER_ON = 52
    INVERTER_SWITCH_ON = 53
    BYPASS_SUPPLY = 56
    BYPASS_SWITCH_CLOSED = 57
    SYNCHRONISED = 58
    CARD_IN_SLOT_1 = 64


class Alarm(IntEnum):
    """The alarm codes that the simulation moves."""

    IMMINENT_STOP = 0
    OVERLOAD = 1
    GENERAL = 15
    BATTERY_DISCHARGED = 17
    ON_BATTERY = 19
    RECTIFIER_SUPPLY = 35
    BYPASS_SUPPLY = 50
    FAN_FAILURE = 54


_ALWAYS = bits(Status.OUTPUT_BREAKER_CLOSED, Status.CARD_IN_SLOT_1)
_RUNNING = bits(Status.OPERATING, Status.AVAILABLE, Status.INVERTER_ON)
_INVERTER_FEEDS = bits(Status.ON_INVERTER, Status.INVERTER_SWITCH_ON)
_BYPASS_FEEDS = bits(Status.ON_BYPASS, Status.ECO, Status.BYPASS_SWITCH_CLOSED)
_MAINS = bits(
    Status.RECTIFIER_SUPPLY, Status.RECTIFIER_ON, Status.CHARGER_ON, Status.BYPASS_SUPPLY, Status.SYNCHRONISED
)
_NO_MAINS = bits(Alarm.RECTIFIER_SUPPLY, Alarm.BYPASS_SUPPLY)


class PowerFlow:
    """The mains, battery and load that all units of a system share."""

    def __init__(self, load_kw: float, battery_kwh: float) -> None:
        self.load_kw = load_kw
        self.battery_kwh = battery_kwh
        self.charge = 100.0
        self.mains = True
        self.eco = False
        self.seconds_on_battery = 0.0
        self.as_logged = False
        """No low-battery alarm, an imminent stop 61 s before the end, and A019 for at least 15 s."""
        self.stops_in = math.inf
        """Seconds until the load is dropped, whatever the supply."""
        self._discharge_shown_for = 0.0
        self._test_left = 0.0
        self._test_interrupted = False

    @property
    def testing(self) -> bool:
        return self._test_left > 0

    @property
    def load_on(self) -> bool:
        return (self.mains or self.charge > 0) and self.stops_in > 0

    @property
    def discharging(self) -> bool:
        return self.load_on and (self.testing or not self.mains)

    @property
    def on_bypass(self) -> bool:
        return self.eco and self.mains and not self.testing

    @property
    def runtime_seconds(self) -> float:
        return self.charge / self._drain_per_second()

    def set_mains(self, present: bool) -> None:
        if present != self.mains:
            self.seconds_on_battery = 0.0
            if self.as_logged and not present:
                self._discharge_shown_for = LOGGED_DISCHARGE_SECONDS
        if self.testing and not present:
            self._test_left, self._test_interrupted = 0.0, True
        self.mains = present

    def start_test(self) -> None:
        if self.mains:
            self._test_left, self._test_interrupted = BATTERY_TEST_SECONDS, False

    def advance(self, seconds: float) -> None:
        self.stops_in -= seconds
        self._discharge_shown_for -= seconds
        if not self.mains:
            self.seconds_on_battery += min(seconds, self.runtime_seconds)
            self._drain(seconds)
            return
        tested = min(seconds, self._test_left)
        self._test_left -= tested
        self._drain(tested)
        self.charge = min(self.charge + 100 * (seconds - tested) / RECHARGE_SECONDS, 100.0)

    def status(self) -> int:
        """Return the status bits, before a range drops those it lacks."""
        if not self.load_on:
            return _ALWAYS | 1 << Status.LOAD_OFF | self.mains << Status.RECTIFIER_SUPPLY
        return (
            _ALWAYS
            | _RUNNING
            | (_BYPASS_FEEDS if self.on_bypass else _INVERTER_FEEDS)
            | (_MAINS if self.mains else 0)
            | (self.mains or self.charge > DISCHARGED_PERCENT) << Status.BATTERY_OK
            | (not self.discharging) << (Status.BATTERY_CHARGED if self.charge >= 100 else Status.BATTERY_CHARGING)
            | self.testing << Status.BATTERY_TEST
            | self._test_interrupted << Status.BATTERY_TEST_INTERRUPTED
        )

    def alarms(self) -> int:
        """Return the alarm bits, without the general alarm."""
        shows_discharge = self.discharging or (self.load_on and self._discharge_shown_for > 0)
        alarms = shows_discharge << Alarm.ON_BATTERY | (0 < self.stops_in < math.inf) << Alarm.IMMINENT_STOP
        if self.mains:
            return alarms
        if self.as_logged:
            return alarms | _NO_MAINS | (0 < self.runtime_seconds <= LOGGED_WARNING_SECONDS) << Alarm.IMMINENT_STOP
        return (
            alarms
            | _NO_MAINS
            | (self.charge <= DISCHARGED_PERCENT) << Alarm.BATTERY_DISCHARGED
            | (0 < self.charge <= IMMINENT_STOP_PERCENT) << Alarm.IMMINENT_STOP
        )

    def _drain(self, seconds: float) -> None:
        self.charge = max(self.charge - seconds * self._drain_per_second(), 0.0)

    def _drain_per_second(self) -> float:
        # Without a load, the UPS's own electronics still empty the battery in ten hours.
        return 100 * max(self.load_kw / self.battery_kwh, 0.1) / 3600
