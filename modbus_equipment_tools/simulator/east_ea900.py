"""East EA900 G4 UPS: a 6 kVA unit with 16 batteries, and the small model that has another map."""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import override

from .device import Clock, Device
from .family import Family, switches
from .lone_ups import LoneUps, Path
from .protocol import STANDARD_LIMITS, Code, RefusedError, Table, text_words

FAN_FAILURE, BATTERY_LOW, BATTERY_EXHAUSTED, TEST_PASSED, TEST_FAILED = 29, 59, 70, 71, 73
MAINS_ABNORMAL, BYPASS_ABNORMAL, MAINTENANCE_BYPASS = 82, 83, 89
START_TEST, STOP_TEST = 0x8006, 0x8007
BAD_CRC, BAD_LENGTH = 5, 6
"""What its exception codes 5 and 6 mean."""

_INPUTS = range(72)
_DISCRETES = (*range(32), *range(48, 79), *range(80, 96))
_TEST_SECONDS = 20
_BLOCKS = 16
_POWER_FACTOR = 0.98
_NO_PROBE = -298


class Mode(IntEnum):
    """The values of register 71 that the simulation reaches."""

    STANDBY = 2
    BYPASS = 3
    ONLINE = 4
    BATTERY = 5
    BATTERY_TEST = 6
    ECO = 9
    SHUT_DOWN = 10


class EastEa900Ups(LoneUps):
    """Without `settings`, it refuses the holding registers, which are in no manual."""

    limits: Mapping[int, int] = {function: STANDARD_LIMITS[function] for function in (2, 3, 4, 6, 16)}
    pause = 0.1
    analog: Mapping[Table, frozenset[int]] = {Table.INPUT: frozenset({*range(52), 56, 57, 58})}
    alarm_bits = range(96)
    typical_fault = FAN_FAILURE

    def __init__(
        self,
        clock: Clock | None = None,
        *,
        three_phase_input: bool = False,
        probe: bool = False,
        settings: bool = True,
        serial: str = "E9G42403170058",
    ) -> None:
        super().__init__(6, clock)
        self.three_phase_input = three_phase_input
        self.probe = probe
        self.reserved_word = 0
        """What the input registers without a meaning hold. Nobody has published that."""
        if settings:
            known = {5: _BLOCKS, 7: 225, 8: 235, 15: 6000, 26: 180, 27: 112}
            self.store(Table.HOLDING, 5, *(known.get(address, 0) for address in range(5, 28)))
            self.store(Table.HOLDING, 76, *text_words(serial, 7))
        self.refresh()

    @property
    def mode(self) -> Mode:
        self.catch_up()
        return self._mode()

    def _mode(self) -> Mode:
        if self._is_discharging:
            return Mode.BATTERY_TEST if self._mains else Mode.BATTERY
        if not self._mains:
            return Mode.SHUT_DOWN
        return {Path.INVERTER: Mode.ONLINE, Path.ECO: Mode.ECO, Path.STANDBY: Mode.STANDBY}.get(self._path, Mode.BYPASS)

    @override
    def refresh(self) -> None:
        follows = {
            BATTERY_LOW: self._is_low,
            BATTERY_EXHAUSTED: self._charge <= 0,
            TEST_PASSED: self.test_passed is True,
            TEST_FAILED: self.test_passed is False,
            MAINS_ABNORMAL: not self._mains,
            BYPASS_ABNORMAL: not self._mains,
            MAINTENANCE_BYPASS: self._path is Path.MAINTENANCE_BYPASS,
        }
        self.memory[Table.DISCRETE] = {bit: int(follows.get(bit) or bit in self._alarms) for bit in _DISCRETES}
        values = self._supply_values() | self._output_values() | self._battery_values()
        self.store(Table.INPUT, 0, *(round(values.get(address, self.reserved_word)) for address in _INPUTS))
        self.store(Table.INPUT, 67, *text_words("V1.07", 3), self._status_word(), self._mode())

    def _supply_values(self) -> dict[int, float]:
        through_bypass = self._output_kw * self._is_on_bypass
        rectified = 0 if self._is_discharging else self._output_kw - through_bypass
        volts = (2281, 2296, 2312) if self.three_phase_input else (2281,)
        values: dict[int, float] = {0: 2274, 3: through_bypass * 1e5 / 2274, 6: 499, 9: 97 * self._is_on_bypass}
        values |= {18: 501, 21: 99}
        for phase, decivolts in enumerate(volts):
            values |= {12 + phase: decivolts, 15 + phase: 1.06 * rectified / len(volts) * 1e5 / decivolts}
        return values if self._mains else dict.fromkeys(values, 0)

    def _output_values(self) -> dict[int, float]:
        kva = self._output_kw / _POWER_FACTOR
        deciamps = kva * 1e5 / 2300
        values = {24: 2300, 27: deciamps, 30: 500, 33: 100 * _POWER_FACTOR, 36: 10 * kva, 39: 10 * self._output_kw}
        values |= {42: 2 * kva, 45: 1000 * self._output_kw / self.rated_kva, 56: 1.03 * deciamps * self._is_on_inverter}
        return values if self._has_output else dict.fromkeys(values, 0)

    def _battery_values(self) -> dict[int, float]:
        volts = _BLOCKS * self._volts_per_block
        values = {49: 10 * volts, 51: 10 * self._battery_amps(volts), 53: 243 if self.probe else _NO_PROBE}
        return values | {54: self._minutes_left, 55: 10 * self._charge, 57: 352, 58: 387}

    def _status_word(self) -> int:
        rectifier = 3 if self._is_discharging else 2 if self._mains else 0
        inverter = 2 if self._is_on_inverter else 3 if self._mode() is Mode.ECO else 0
        battery = 4 if self._is_discharging else 1 if not self._mains else 3 if self._charge >= 100 else 2
        load = 2 if self._is_on_inverter else int(self._is_on_bypass)
        return rectifier | inverter << 2 | battery << 4 | self._mains << 7 | load << 9

    @override
    def check_read(self, table: Table, address: int, count: int) -> None:
        if table is Table.HOLDING and address < 0x8000:
            if any(at not in self.memory[table] for at in range(address, address + count)):
                raise RefusedError(Code.ILLEGAL_ADDRESS)
        else:
            super().check_read(table, address, count)

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        if address not in (START_TEST, STOP_TEST) or tuple(values) != (1,):
            raise RefusedError(Code.ILLEGAL_ADDRESS, f"{values} at 0x{address:04X} is not the short test or its stop")

    @override
    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        if address == START_TEST:
            self._begin_test(_TEST_SECONDS)
        else:
            self._test_left = 0


class SmallEastEa900Ups(Device):
    """The model of 1 to 3 kVA, as far as it takes to refuse it. The words are those that an owner has published."""

    limits: Mapping[int, int] = {3: 125, 4: 125}

    def __init__(self, clock: Clock | None = None) -> None:
        super().__init__(clock)
        self.store(Table.HOLDING, 161, *text_words("EA900_1-3K_G4", 7))
        self.set_mains(True)

    def set_mains(self, present: bool) -> None:
        words = {5: 2314, 6: 500, 7: 2300, 8: 500, 10: 514, 11: 1, 12: 200, 14: 23, 16: 10, 36: 24, 46: 78}
        words |= {51: 2300, 52: 2314, 54: 514, 55: 3800, 62: 4, 63: 1, 71: 2, 72: 10}
        if not present:
            words |= {5: 5, 6: 400, 8: 499, 71: 0, 72: 9}
        self.store(Table.INPUT, 0, *(words.get(address, 0) for address in range(80)))

    @override
    def set_fault(self, active: bool) -> None:
        """Do nothing: its alarms are not known."""


FAMILY = Family(
    "east_ea900_ups",
    "East EA900 UPS",
    EastEa900Ups,
    quirks=switches("three_phase_input", "probe") | {"no_settings": {"settings": False}},
    example={"three_phase_input": True, "probe": True},
    address_format="{}",
)
