"""How a UPS of one unit and one battery behaves, whatever registers tell of it."""

import math
from enum import Enum, auto
from typing import override

from .device import Clock, Device

_LOW_CHARGE = 20.0
_RECHARGE_PER_SECOND = 100 / (4 * 3600)
_IDLE_KW = 0.05


class Path(Enum):
    """The way by which the owner has the load fed."""

    INVERTER = auto()
    ECO = auto()
    BYPASS = auto()
    MAINTENANCE_BYPASS = auto()
    STANDBY = auto()


class LoneUps(Device):
    """Starts on mains with a full battery and 30 % load, which is 50 minutes. No source gives these figures."""

    alarm_bits: range
    typical_fault: int

    def __init__(self, rated_kva: float, clock: Clock | None) -> None:
        super().__init__(clock)
        self.rated_kva = rated_kva
        self.fails_tests = False
        self.test_passed: bool | None = None
        """The result of the last test, if it ran to its end."""
        self._battery_kwh = rated_kva / 4
        self._mains = True
        self._path = Path.INVERTER
        self._load_kw = 0.3 * rated_kva
        self._charge = 100.0
        self._test_left = 0.0
        self._alarms: set[int] = set()

    @property
    def load_kw(self) -> float:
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

    def set_mains(self, present: bool) -> None:
        """Cut or restore the mains and the bypass supply."""
        self.catch_up()
        self._mains = present
        if not present:
            self._test_left = 0

    def set_path(self, path: Path) -> None:
        """Switch over at the front panel."""
        self.catch_up()
        self._path, self._test_left = path, 0

    def set_alarm(self, bit: int, active: bool) -> None:
        """Raise or clear an alarm bit. Nothing else follows from it."""
        if bit not in self.alarm_bits:
            raise ValueError(f"there is no alarm bit {bit}")
        if active:
            self._alarms.add(bit)
        else:
            self._alarms.discard(bit)

    def start_test(self, seconds: float = 20) -> None:
        """Test the battery, as the panel or the UPS's own schedule does. It must be online."""
        self.catch_up()
        self._begin_test(seconds)

    @override
    def set_fault(self, active: bool) -> None:
        self.set_alarm(self.typical_fault, active)

    @override
    def advance(self, seconds: float) -> None:
        discharging = min(seconds, self._test_left or math.inf) if self._is_discharging else 0
        self._charge = max(0.0, self._charge - self._drain_per_second * discharging)
        if self._test_left:
            self._test_left -= discharging
            self.test_passed = None if self._test_left else not self.fails_tests
        if self._mains:
            self._charge = min(100.0, self._charge + _RECHARGE_PER_SECOND * (seconds - discharging))

    def _begin_test(self, seconds: float) -> None:
        if self._mains and self._path is Path.INVERTER:
            self._test_left, self.test_passed = seconds, None

    @property
    def _is_discharging(self) -> bool:
        is_needed = not self._mains and self._path in (Path.INVERTER, Path.ECO)
        return bool(self._test_left) or (is_needed and self._charge > 0)

    @property
    def _is_on_inverter(self) -> bool:
        return self._is_discharging or (self._mains and self._path is Path.INVERTER)

    @property
    def _is_on_bypass(self) -> bool:
        return self._mains and self._path in (Path.ECO, Path.BYPASS)

    @property
    def _has_output(self) -> bool:
        return self._is_on_inverter or self._is_on_bypass

    @property
    def _is_charging(self) -> bool:
        return self._mains and not self._test_left

    @property
    def _is_low(self) -> bool:
        return self._charge <= _LOW_CHARGE

    @property
    def _output_kw(self) -> float:
        return self._load_kw if self._has_output else 0.0

    @property
    def _drain_per_second(self) -> float:
        return max(self._load_kw, _IDLE_KW) / self._battery_kwh * 100 / 3600

    @property
    def _minutes_left(self) -> float:
        return self._charge / self._drain_per_second / 60

    @property
    def _volts_per_block(self) -> float:
        """Of a 12 V battery."""
        return 12.3 + 0.012 * self._charge if self._is_charging else 10.5 + 0.02 * self._charge

    def _battery_amps(self, volts: float) -> float:
        """Negative while it discharges."""
        if self._is_discharging:
            return -1000 * max(self._load_kw, _IDLE_KW) / volts
        return 0.0 if not self._is_charging else 0.2 if self._charge >= 100 else 1.0
