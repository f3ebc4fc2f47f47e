"""Xvent Xhouse and Xflat heat-recovery ventilation."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import override

from .device import Clock, Device
from .family import Family, switches
from .protocol import Code, RefusedError, Request, Table, signed

FIRST_INPUT = 0x7530
PANEL, CO2_THRESHOLD, HUMIDITY_THRESHOLD = range(0x9C40, 0x9C43)
SETTINGS, CORRECTION, SUMMER_DURATION, BOOST_VOLTAGE, BOOST_FLOW, BOOST_DURATION, FAN_OFFSET, FILTER_LIFE = range(
    0x9C50, 0x9C58
)

POWER, AUTO, SUMMER, SUMMER_TIMED_OUT, BOOST, LOCK = (1 << bit for bit in range(6))
_LEVEL_SHIFT, _LEVEL = 6, 0x03C0
_TEMPERATURE_LEVEL_SHIFT, _TEMPERATURE_LEVEL = 10, 0xFC00
_UNUSED_SETTINGS, _ALWAYS_VENTILATE, _LINE_SETTINGS = 0x0007, 0x0010, 0xFFE0
_BAUD_19200 = 3 << 5

_RANGES = {
    CO2_THRESHOLD: range(600, 1001),
    HUMIDITY_THRESHOLD: range(500, 751),
    CORRECTION: range(-100, 101),
    SUMMER_DURATION: range(3600, 32401),
    BOOST_DURATION: range(30, 3601),
    FAN_OFFSET: range(36),
    FILTER_LIFE: range(2200, 8801),
}
_SENSOR_DISCONNECTED = 1 << 14


@dataclass(frozen=True)
class _Model:
    """Voltages are in 0.01 V. The manual gives no flows (0.1 m³/h): those are ours."""

    level_voltages: tuple[int, ...]
    boost_voltages: range
    boost_flows: range
    flow_per_volt: int


MODELS = {
    "xhouse": _Model((0, 200, 300, 400, 500, 600, 700, 800), range(600, 901), range(1500, 3401), 375),
    "xflat": _Model((0, 200, 280, 370, 450, 530, 620, 700), range(500, 801), range(750, 1701), 214),
}


class _Ui(IntEnum):
    OFF = 0
    FAN_1_ERROR = 2
    ROOM_SENSOR_ERROR = 4
    FROST_SENSOR_ERROR = 5
    LOCKED = 6
    RUNNING = 11


class _Fans(IntEnum):
    OFF = 0
    FAN_1_ERROR = 2
    ACTIVE = 4
    ACTIVE_ANTIFREEZE = 5
    INACTIVE = 6
    SUMMER = 8
    BOOST = 9


class _Preheat(IntEnum):
    OFF = 0
    ACTIVE = 4
    INACTIVE = 8
    INACTIVE_FANS_OFF = 9


_REHEAT_OFF, _REHEAT_INACTIVE = 0, 5


class _History:
    """A state and the one before it, as the status registers report them."""

    def __init__(self, previous: int) -> None:
        self._current = self._previous = previous

    def field(self, state: int, width: int) -> int:
        if state != self._current:
            self._previous, self._current = self._current, state
        return self._current | self._previous << width


class Xvent(Device):
    """Starts switched on, in manual mode at level 3. A sensor set to None is broken."""

    limits = {3: 13, 4: 13, 16: 11}  # noqa: RUF012
    pause = 0.004
    analog = {Table.INPUT: frozenset(range(0x753D, 0x7542))}  # noqa: RUF012

    def __init__(
        self,
        model: str = "xhouse",
        clock: Clock | None = None,
        *,
        unit_id: int = 1,
        level_8_in_boost: bool = False,
        declines_modes: bool = False,
    ) -> None:
        super().__init__(clock)
        self.model = model
        self.level_8_in_boost = level_8_in_boost
        self.declines_modes = declines_modes
        self.co2: int | None = 640
        self.humidity: float | None = 45.2
        self.room_temperature: float | None = 21.5
        self.exhaust_temperature: float | None = 8.4
        self._model = MODELS[model]
        self._panel = POWER | 3 << _LEVEL_SHIFT | 5 << _TEMPERATURE_LEVEL_SHIFT
        self._panel_as_read = self._panel
        self._elapsed = {BOOST: 0.0, SUMMER: 0.0}
        self._filter_hours = 1234.0
        self._fan_broken = False
        self._left_the_line = False
        self._ui, self._fans = _History(_Ui.OFF), _History(_Fans.OFF)
        self._preheat, self._reheat, self._filter = _History(_Preheat.OFF), _History(_REHEAT_OFF), _History(0)
        self._holding = self.memory[Table.HOLDING]
        self.store(Table.HOLDING, PANEL, self._panel, 800, 650)
        boost = (self._model.boost_voltages[-1], self._model.boost_flows[-1])
        self.store(Table.HOLDING, SETTINGS, unit_id << 8 | _BAUD_19200, 0, 28800, *boost, 60, 0, 4400)
        self.refresh()

    @property
    def filter_hours(self) -> float:
        """Hours that the fans have run on this filter."""
        self.catch_up()
        return self._filter_hours

    @filter_hours.setter
    def filter_hours(self, hours: float) -> None:
        self.catch_up()
        self._filter_hours = hours

    def press_panel(
        self,
        *,
        power: bool | None = None,
        auto: bool | None = None,
        summer: bool | None = None,
        boost: bool | None = None,
        lock: bool | None = None,
        level: int | None = None,
        temperature_level: int | None = None,
    ) -> None:
        """Change what is given, as a person at the unit would."""
        if level not in (None, *range(8)) or temperature_level not in (None, *range(64)):
            raise ValueError("the fan level is 0 to 7, and the temperature level 0 to 63")
        self.catch_up()
        word = self._panel
        for flag, wanted in ((POWER, power), (AUTO, auto), (SUMMER, summer), (BOOST, boost), (LOCK, lock)):
            if wanted is not None:
                word = word | flag if wanted else word & ~flag
        if level is not None:
            word = word & ~_LEVEL | level << _LEVEL_SHIFT
        if temperature_level is not None:
            word = word & ~_TEMPERATURE_LEVEL | temperature_level << _TEMPERATURE_LEVEL_SHIFT
        self._set_panel(word)

    @override
    def set_fault(self, active: bool) -> None:
        self.catch_up()
        self._fan_broken = active

    def _set_panel(self, word: int) -> None:
        word = word & ~SUMMER_TIMED_OUT | self._panel & SUMMER_TIMED_OUT
        if not word & POWER:
            word &= ~(BOOST | SUMMER)
        for mode in self._elapsed:
            if self.declines_modes and not self._panel & mode:
                word &= ~mode
            if not word & mode:
                self._elapsed[mode] = 0.0
        self._panel = word & ~SUMMER_TIMED_OUT if word & SUMMER else word

    @override
    def advance(self, seconds: float) -> None:
        for mode, duration in ((BOOST, BOOST_DURATION), (SUMMER, SUMMER_DURATION)):
            if self._panel & mode:
                self._elapsed[mode] += seconds
                if self._elapsed[mode] >= self._holding[duration]:
                    self._elapsed[mode] = 0.0
                    self._panel = self._panel & ~mode | (SUMMER_TIMED_OUT if mode == SUMMER else 0)
        if self._fan_voltage():
            self._filter_hours += seconds / 3600

    def _air_quality(self) -> tuple[int, int]:
        """Return the flags of 0x7534 and the fan voltage that the air calls for."""
        co2_excess = ((self.co2 or 0) - self._holding[CO2_THRESHOLD]) / 800
        humidity_excess = ((self.humidity or 0) * 10 - self._holding[HUMIDITY_THRESHOLD]) / 250
        excess = max(co2_excess, humidity_excess)
        flags = (self.co2 is None, self.humidity is None, excess > 0, co2_excess > 0, humidity_excess > 0)
        lowest, highest = self._model.level_voltages[1], self._model.level_voltages[7]
        voltage = round(lowest + (highest - lowest) * min(excess, 1)) if excess > 0 else 0
        return sum(flag << bit for bit, flag in enumerate(flags)), voltage

    def _fan_voltage(self) -> int:
        if not self._panel & POWER:
            return 0
        if self._panel & BOOST:
            return self._holding[BOOST_VOLTAGE]
        levels = self._model.level_voltages
        voltage = self._air_quality()[1] if self._panel & AUTO else levels[(self._panel & _LEVEL) >> _LEVEL_SHIFT]
        return max(voltage, levels[1]) if self._holding[SETTINGS] & _ALWAYS_VENTILATE else voltage

    @override
    def refresh(self) -> None:
        boosting = self._panel & BOOST
        shows_8 = boosting and self.level_8_in_boost
        self._holding[PANEL] = self._panel & ~_LEVEL | 8 << _LEVEL_SHIFT if shows_8 else self._panel
        air_flags, air_voltage = self._air_quality()
        voltage = self._fan_voltage()
        flow = self._holding[BOOST_FLOW] if boosting else self._flow_at(voltage)
        preheating = bool(voltage) and self.exhaust_temperature is not None and self.exhaust_temperature < 2
        second_voltage = voltage * (100 - self._holding[FAN_OFFSET]) // 100
        self.store(
            Table.INPUT,
            FIRST_INPUT,
            104,
            *self._status_words(voltage, preheating),
            air_flags | air_voltage << 6,
            self._flow_at(air_voltage),
            flow,
            *((-35, voltage * 10 + 60, 12, voltage + 3 | 1 << 10) if voltage else (0, 0, 0, 0)),  # the PID controller
            voltage,
            220,
            self.co2 or 0,
            round((self.humidity or 0) * 10),
            0 if self._fan_broken else flow * 99 // 100,
            _temperature_word(self.room_temperature, signed(self._holding[CORRECTION])),
            _temperature_word(self.exhaust_temperature, 0),
            *((0, 500 << 2) if self._fan_broken else _fan_words(voltage, trim=4)),
            *_fan_words(second_voltage, trim=-6),
        )
        # Timers that the simulation does not run are stopped, each on a value of its own.
        self.store(Table.INPUT, 0x7546, 41 << 1, 42 << 1, self._timer_word(SUMMER), self._timer_word(BOOST))
        self.store(Table.INPUT, 0x754A, 7 << 1 | 13 << 9, 17 << 1 | 19 << 9, min(int(self._filter_hours), 0xFFFF))
        self.store(Table.INPUT, 0x754D, 150 << 1, 321 << 1, 2, 30 << 1, int(preheating))

    def _flow_at(self, voltage: int) -> int:
        return voltage * self._model.flow_per_volt // 100

    def _timer_word(self, mode: int) -> int:
        return int(self._elapsed[mode]) << 1 | 1 if self._panel & mode else 0

    def _status_words(self, voltage: int, preheating: bool) -> tuple[int, int, int]:
        if not self._panel & POWER:
            preheat, reheat = _Preheat.OFF, _REHEAT_OFF
        elif not voltage:
            preheat, reheat = _Preheat.INACTIVE_FANS_OFF, _REHEAT_INACTIVE
        else:
            preheat, reheat = _Preheat.ACTIVE if preheating else _Preheat.INACTIVE, _REHEAT_INACTIVE
        filter_due = self._filter_hours >= self._holding[FILTER_LIFE]
        return (
            self._ui.field(self._ui_state(), 4) | self._fans.field(self._fan_state(voltage, preheating), 4) << 8,
            self._preheat.field(preheat, 4) | (preheat if voltage else _Preheat.INACTIVE) << 8,
            self._reheat.field(reheat, 3) | self._filter.field(filter_due, 1) << 6,
        )

    def _ui_state(self) -> _Ui:
        if self._fan_broken:
            return _Ui.FAN_1_ERROR
        if not self._panel & POWER:
            return _Ui.OFF
        if self.room_temperature is None:
            return _Ui.ROOM_SENSOR_ERROR
        if self.exhaust_temperature is None:
            return _Ui.FROST_SENSOR_ERROR
        return _Ui.LOCKED if self._panel & LOCK else _Ui.RUNNING

    def _fan_state(self, voltage: int, preheating: bool) -> _Fans:
        if self._fan_broken:
            return _Fans.FAN_1_ERROR
        if not self._panel & POWER:
            return _Fans.OFF
        if self._panel & BOOST:
            return _Fans.BOOST
        if self._panel & SUMMER:
            return _Fans.SUMMER
        if not voltage:
            return _Fans.INACTIVE
        return _Fans.ACTIVE_ANTIFREEZE if preheating else _Fans.ACTIVE

    @override
    def answer(self, request: Request, pdu: bytes) -> bytes | None:
        return None if self._left_the_line else super().answer(request, pdu)

    @override
    def read(self, table: Table, address: int, count: int) -> list[int]:
        if table is Table.HOLDING and address == PANEL:
            self._panel_as_read = self.shown(table, PANEL)
        return super().read(table, address, count)

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        super().check_write(table, address, values)
        ranges = {**_RANGES, BOOST_VOLTAGE: self._model.boost_voltages}
        for at, value in enumerate(values, address):
            if at == PANEL:
                self._check_panel(value)
            elif at == SETTINGS:
                self._check_settings(value)
            elif at == BOOST_FLOW:
                if value not in self._model.boost_flows:
                    raise RefusedError(Code.ILLEGAL_VALUE)  # the manual leaves this range blank, so no rule is broken
            elif signed(value) not in ranges[at]:
                raise RefusedError(Code.ILLEGAL_VALUE, f"{signed(value)} is out of range for 0x{at:04X}")

    def _check_panel(self, word: int) -> None:
        level = (word & _LEVEL) >> _LEVEL_SHIFT
        if level > 7:
            raise RefusedError(Code.ILLEGAL_VALUE, f"fan level {level} must not be written")
        # Summer mode may time out between a client's read and its write: either value will do.
        if (word ^ self._panel_as_read) & (word ^ self.shown(Table.HOLDING, PANEL)) & SUMMER_TIMED_OUT:
            self.violate("bit 3 of the front panel word must be written as read")

    def _check_settings(self, word: int) -> None:
        if word & _UNUSED_SETTINGS:
            self.violate("bits 0-2 of 0x9C50 must be written as 0")
        if self._changes_line(word):
            self.violate("a write to 0x9C50 changed the address, baud rate or parity")

    def _changes_line(self, word: int) -> bool:
        return bool((word ^ self.shown(Table.HOLDING, SETTINGS)) & _LINE_SETTINGS)

    @override
    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        if address == SETTINGS and self._changes_line(values[0]):
            self._left_the_line = True
        super().write(table, address, values)
        if address == PANEL:
            self._set_panel(values[0])


def _temperature_word(celsius: float | None, correction: int) -> int:
    return _SENSOR_DISCONNECTED if celsius is None else (round(celsius * 10) + correction) & 0x3FFF


def _fan_words(voltage: int, trim: int) -> tuple[int, int]:
    """Return a fan's voltage and its tacho word: input good, and started if it runs."""
    return (voltage + trim, 0b11) if voltage else (0, 0b01)


FAMILY = Family(
    "xvent", "Ventilation", Xvent, tuple(MODELS), switches("level_8_in_boost", "declines_modes"), knows_unit_id=True
)
