"""The one rule for when servers on a UPS must shut down. Times are seconds on any steady clock."""

import math
from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from ..equipment.ups import INVERTER_MODES, MODES_WITHOUT_OUTPUT
from .gauge import Gauge

_SIGNS_OF_NO_MAINS = {"mains_present": False, "mains_abnormal": True, "rectifier_supply_present": False}
"""They lie in different registers, so one may be left when the others cannot be read. The first is the surest."""

POINTS = (
    *_SIGNS_OF_NO_MAINS,
    "operating_mode",
    "on_battery",
    "output_on",
    "battery_discharging",
    "battery_low",
    "imminent_stop",
    "battery_runtime",
    "battery_charge",
)
"""What the rule follows. It also looks at `output_voltage_l1` while the mode is `fault`."""

_LONGEST_BLIND_OUTAGE = 60.0
_LAST_MINUTE = 1.0
# The mode and the signs are not read at one moment, so they disagree briefly when the mains goes or returns.
_SIGNS_SETTLE = 5.0
_ORDER_MAY_BE_LATE = 30.0
_HALF_CHARGE = 50
_LIVE_VOLTS = 50
_MODES_WITHOUT_OUTAGE = ("battery_test", "maintenance_bypass")


class Reason(StrEnum):
    """Why a shutdown is due, most urgent first."""

    IMMINENT_STOP = "imminent_stop"
    OUTPUT_OFF = "output_off"
    BATTERY_LOW = "battery_low"
    RUNTIME = "runtime"
    CHARGE = "charge"
    OUTAGE_LENGTH = "outage_length"
    LINK_LOST = "link_lost"
    DRILL = "drill"


class Thresholds(NamedTuple):
    """What the owner can set. The fields' names are the options' keys."""

    low_runtime: float = 10
    """Minutes."""
    shortest_outage: float = 60
    """Seconds."""
    low_charge: float = 20
    """Percent."""
    longest_outage: float = 0
    """Minutes, or 0 for no limit."""

    def changed_by(self, options: Mapping[str, Any]) -> Thresholds:
        return self._replace(**{key: options[key] for key in self._fields if options.get(key) is not None})

    @property
    def lateness(self) -> tuple[float, float, float]:
        """Sorts the stages that fall due at one moment."""
        return -self.low_runtime, -self.low_charge, self.longest_outage or math.inf

    def minutes_until_due(self, runtime: float | None, charge: float | None) -> float | None:
        """Return how long an outage would take to reach these limits, if the battery drains evenly."""
        minutes = [self.longest_outage] if self.longest_outage else []
        if runtime is not None:
            until_low_charge = runtime * (1 - self.low_charge / charge) if charge else math.inf
            minutes.append(max(min(runtime - self.low_runtime, until_low_charge), self.shortest_outage / 60))
        return min(minutes, default=None)


class Rule:
    """Follows one UPS, and judges it by any limits. What it tells of the UPS is as last seen."""

    def __init__(self, now: float, *, has_mains: bool = True, is_output_on: bool = True) -> None:
        self.is_silent = True
        """Whether the UPS does not say now if it is on its battery."""
        self.is_safe = False
        """Whether it is seen feeding the load without its battery, and not about to stop. That alone ends a verdict."""
        self.is_on_battery = False
        self.has_mains = has_mains
        self.is_output_on = is_output_on
        self._runtime = Gauge(loss_per_second=1 / 60)
        self._charge = Gauge()
        self._answered_at = now
        self._no_mains_since: float | None = None
        self._discharging_since: float | None = None
        self._suspected_since: float | None = None
        self._unsupplied_since: float | None = None
        self._cut_until = -math.inf
        self._is_stopping = False
        self._is_battery_low = False

    def runtime(self, now: float) -> float | None:
        """Return the minutes left, counted down while they cannot be read."""
        return self._runtime.value(now)

    def charge(self, now: float) -> float | None:
        return self._charge.value(now)

    def expect_cut(self, now: float, delay: float) -> None:
        """Take note of our own order to cut the output, which no register shows."""
        self._cut_until = max(self._cut_until, now + delay + _ORDER_MAY_BE_LATE)

    def cancel_cut(self) -> None:
        self._cut_until = -math.inf

    def observe(self, now: float, values: Mapping[str, Any], answered_at: float) -> None:
        """Take in the `POINTS` that can be read now. None is a value that the UPS does not know."""
        mode = values.get("operating_mode")
        signs = [values[key] == sign for key, sign in _SIGNS_OF_NO_MAINS.items() if values.get(key) is not None]
        on_battery = self._infer_on_battery(now, values, signs)
        was_silent, self.is_silent = self.is_silent, values.get("on_battery") is None
        if not (was_silent and self.is_silent) or (on_battery and not self.is_on_battery):
            self._answered_at = answered_at
        # A warning holds while the UPS is silent.
        is_stopping = bool(values.get("imminent_stop")) and mode != "maintenance_bypass"
        self._is_stopping = is_stopping or (self._is_stopping and self.is_silent)
        self._is_battery_low = bool(values.get("battery_low")) or (self._is_battery_low and self.is_silent)

        if signs:
            self.has_mains = not (signs[0] if values.get("mains_present") is not None else any(signs))
            self._no_mains_since = _since(self._no_mains_since, now, holds=not self.has_mains)
        if (is_output_on := _is_output_on(values)) is not None:
            self.is_output_on = is_output_on
        # A supply that comes and goes restarts no wait, as long as the battery carries the load throughout.
        is_discharging = on_battery or bool(values.get("battery_discharging") and mode not in _MODES_WITHOUT_OUTAGE)
        if on_battery is not None:
            self.is_on_battery = on_battery
            self._discharging_since = _since(self._discharging_since, now, holds=is_discharging)
        self._unsupplied_since = _since(self._unsupplied_since, now, holds=not (self.has_mains or self.is_on_battery))
        is_fed = on_battery is False and not is_discharging and self.is_output_on
        self.is_safe = is_fed and not self._will_stop(now)
        self._follow_battery(now, values)

    def reason(self, now: float, limits: Thresholds) -> Reason | None:
        """Return why a shutdown is due at this moment, if it is."""
        if self._will_stop(now):
            return Reason.IMMINENT_STOP
        if not self.is_output_on and _has_lasted(self._no_mains_since, now, limits.shortest_outage):
            return Reason.OUTPUT_OFF
        if not self.is_on_battery or self._discharging_since is None:
            return None
        outage, runtime = now - self._discharging_since, self.runtime(now)
        has_lasted = outage >= limits.shortest_outage
        if runtime is None:
            may_drop_unseen = now - self._answered_at >= _LONGEST_BLIND_OUTAGE
        else:
            # The UPS's own warning cannot reach us, so a long `shortest_outage` must not outlast the battery.
            may_drop_unseen = runtime <= _LAST_MINUTE and outage >= _LONGEST_BLIND_OUTAGE
        reasons = {
            Reason.BATTERY_LOW: self._is_battery_low,
            Reason.RUNTIME: has_lasted and self._runtime.has_stayed_low(now, limits.low_runtime),
            Reason.CHARGE: has_lasted and self._charge.has_stayed_low(now, limits.low_charge),
            Reason.OUTAGE_LENGTH: 0 < 60 * limits.longest_outage <= outage,
            Reason.LINK_LOST: self.is_silent and may_drop_unseen,
        }
        return next((reason for reason, holds in reasons.items() if holds), None)

    def feeds_the_load(self, now: float, period: float) -> bool:
        """Whether a group can count on it, apart from its verdict. On mains its answer may be a minute overdue."""
        is_overdue = now - self._answered_at >= period + _LONGEST_BLIND_OUTAGE
        is_missing = self.is_silent and not self.is_on_battery and is_overdue
        return self.is_output_on and not is_missing and not _has_lasted(self._unsupplied_since, now, _SIGNS_SETTLE)

    def _will_stop(self, now: float) -> bool:
        return self._is_stopping or now < self._cut_until

    def _infer_on_battery(self, now: float, values: Mapping[str, Any], signs: list[bool]) -> bool | None:
        """Without mains, a UPS that does not say what carries the load is taken to be on its battery."""
        stated: bool | None = values.get("on_battery")
        was_suspected = self._suspected_since is not None
        self._suspected_since = _since(self._suspected_since, now, holds=any(signs) and _leaves_supply_open(values))
        if self._suspected_since is not None:
            return True if self.is_on_battery or _has_lasted(self._suspected_since, now, _SIGNS_SETTLE) else stated
        is_mains_back = was_suspected and signs and not any(signs)
        return False if stated is None and is_mains_back else stated

    def _follow_battery(self, now: float, values: Mapping[str, Any]) -> None:
        self._read(self._charge, now, values, "battery_charge")
        if values.get("battery_runtime") == 0 and (self.charge(now) or 0) > _HALF_CHARGE:
            self._runtime.read(now, None)  # not measured
        else:
            self._read(self._runtime, now, values, "battery_runtime")

    def _read(self, gauge: Gauge, now: float, values: Mapping[str, Any], key: str) -> None:
        if key in values or not self.is_on_battery:
            gauge.read(now, values.get(key))
        else:
            gauge.estimate(now, last_read_at=self._answered_at)


def _since(start: float | None, now: float, *, holds: bool) -> float | None:
    return None if not holds else now if start is None else start


def _has_lasted(start: float | None, now: float, seconds: float) -> bool:
    return start is not None and now - start >= seconds


def _is_output_on(values: Mapping[str, Any]) -> bool | None:
    stated: bool | None = values.get("output_on")
    if stated is not None or (mode := values.get("operating_mode")) is None:
        return stated
    if mode == "fault":
        volts: float | None = values.get("output_voltage_l1")
        return None if volts is None else volts > _LIVE_VOLTS
    return mode not in MODES_WITHOUT_OUTPUT


def _leaves_supply_open(values: Mapping[str, Any]) -> bool:
    mode, is_low = values.get("operating_mode"), bool(values.get("battery_low"))
    if values.get("on_battery") is None:
        # A UPS that is off or starting may have no mode, no volts and no charge.
        return is_low or values.get("battery_charge") != 0
    return mode == "fault" or (is_low and mode in INVERTER_MODES)
