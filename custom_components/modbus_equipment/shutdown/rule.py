"""The one rule for when servers on a UPS must shut down. Times are seconds on any steady clock."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any, NamedTuple

from .gauge import Gauge

_SIGNS_OF_NO_MAINS = {"mains_present": False, "mains_abnormal": True, "rectifier_supply_present": False}
"""They lie in different registers, so one may be left when the others cannot be read."""

POINTS = (
    *_SIGNS_OF_NO_MAINS,
    "operating_mode",
    "on_battery",
    "battery_low",
    "imminent_stop",
    "battery_runtime",
    "battery_charge",
)
"""What the rule reads. Both UPS families give these keys one meaning, and a UPS may lack some."""

_LONGEST_BLIND_OUTAGE = 60.0
_LAST_MINUTE = 1.0
# A Socomec goes on reporting a discharge for 15 s or more after it has ended.
_DISCHARGE_LINGERS = 60.0
# The mode and the signs are not read at one moment, so they disagree briefly when the mains returns.
_SIGNS_SETTLE = 5.0
_HALF_CHARGE = 50
_INVERTER_MODES = ("online", "frequency_converter")


class Reason(StrEnum):
    """Why a shutdown is due, most urgent first."""

    IMMINENT_STOP = "imminent_stop"
    BATTERY_LOW = "battery_low"
    RUNTIME = "runtime"
    CHARGE = "charge"
    OUTAGE_LENGTH = "outage_length"
    LINK_LOST = "link_lost"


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


class Rule:
    """Follows one UPS, and judges it by any limits."""

    def __init__(self) -> None:
        self.is_silent = True
        """Whether the UPS does not say now if it is on its battery."""
        self.is_safe = False
        """Whether it is seen off battery and not about to stop, which alone ends a verdict."""
        self._runtime = Gauge(loss_per_second=1 / 60)
        self._charge = Gauge()
        self._on_battery_since: float | None = None
        self._discharging_since: float | None = None
        self._answered_at = 0.0
        self._is_stopping = False
        self._is_battery_low = False
        self._suspected_since: float | None = None
        self._had_cause_to_discharge = False
        self._cause_ended_at: float | None = None

    @property
    def is_on_battery(self) -> bool:
        """As last seen."""
        return self._on_battery_since is not None

    @property
    def suspects_an_outage(self) -> bool:
        return self._suspected_since is not None

    def runtime(self, now: float) -> float | None:
        """Return the minutes left, counted down while they cannot be read."""
        return self._runtime.value(now)

    def charge(self, now: float) -> float | None:
        return self._charge.value(now)

    def observe(self, now: float, values: Mapping[str, Any], answered_at: float) -> None:
        """Take in the `POINTS` that can be read now. None is a value that the UPS does not know."""
        on_battery = self._infer_on_battery(now, values)
        was_silent, self.is_silent = self.is_silent, values.get("on_battery") is None
        if not (was_silent and self.is_silent) or (on_battery and not self.is_on_battery):
            self._answered_at = answered_at
        # A warning holds while the UPS is silent.
        is_stopping = bool(values.get("imminent_stop")) and values.get("operating_mode") != "maintenance_bypass"
        self._is_stopping = is_stopping or (self._is_stopping and self.is_silent)
        self._is_battery_low = bool(values.get("battery_low")) or (self._is_battery_low and self.is_silent)
        self.is_safe = on_battery is False and not self._is_stopping
        if on_battery is not None:
            self._follow_supply(now, on_battery, values)
        self._follow_battery(now, values)

    def reason(self, now: float, limits: Thresholds) -> Reason | None:
        """Return why a shutdown is due at this moment, if it is."""
        if self._is_stopping:
            return Reason.IMMINENT_STOP
        if self._on_battery_since is None:
            return None
        outage, runtime = now - self._on_battery_since, self.runtime(now)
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

    def _infer_on_battery(self, now: float, values: Mapping[str, Any]) -> bool | None:
        """Without mains, a UPS that does not say what carries the load is taken to be on its battery."""
        stated: bool | None = values.get("on_battery")
        signs = [values[key] == sign for key, sign in _SIGNS_OF_NO_MAINS.items() if values.get(key) is not None]
        if any(signs) and _leaves_supply_open(values):
            if self._suspected_since is None:
                self._suspected_since = now
            return True if self.is_on_battery or now - self._suspected_since >= _SIGNS_SETTLE else stated
        was_suspected, self._suspected_since = self.suspects_an_outage, None
        is_mains_back = was_suspected and signs and not any(signs)
        return False if stated is None and is_mains_back else stated

    def _follow_supply(self, now: float, on_battery: bool, values: Mapping[str, Any]) -> None:
        has_cause = not values.get("mains_present") or values.get("operating_mode") == "battery_test"
        if has_cause or not on_battery:
            self._cause_ended_at = None
        elif self._had_cause_to_discharge:
            self._cause_ended_at = now
        self._had_cause_to_discharge = has_cause

        # A discharge that outlasts its cause for longer is real: the rectifier has failed.
        ended_at = self._cause_ended_at
        may_only_linger = ended_at is not None and now - ended_at < _DISCHARGE_LINGERS
        # A supply that comes and goes restarts no wait, as long as the battery carries the load throughout.
        if not on_battery:
            self._discharging_since = None
        elif self._discharging_since is None and not may_only_linger:
            self._discharging_since = now if ended_at is None else ended_at
        self._on_battery_since = None if may_only_linger else self._discharging_since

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


def _leaves_supply_open(values: Mapping[str, Any]) -> bool:
    mode, is_low = values.get("operating_mode"), bool(values.get("battery_low"))
    if values.get("on_battery") is None:
        # An East that is off or starting has no mode, no volts and no charge.
        return is_low or values.get("battery_charge") != 0
    return mode == "fault" or (is_low and mode in _INVERTER_MODES)
