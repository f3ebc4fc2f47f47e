"""An Ultraflex induction heater."""

import math
from collections.abc import Mapping, Sequence
from typing import override

from .device import Clock, Code, Device, RefusedError, Request, Table
from .family import Family, switches
from .protocol import signed
from .ultraflex_diagnostics import SerialPort, identify
from .ultraflex_registers import (
    CAPACITANCES,
    CONFIGURATION,
    INITIAL_INPUTS,
    LAST_OF_OLD_FIRMWARE,
    REVISION_A7,
    SETTINGS,
    Coil,
    Holding,
    Input,
    Status,
)

WATCHDOG_SECONDS = 10.0
CHANGE_OVER_SECONDS = 2.0

# The top digit of an address names its table.
_TABLES = (Table.DISCRETE, Table.COIL, Table.INPUT, Table.HOLDING)
_SPOILED_WORDS: Mapping[int, int] = {Input.RESET: 1, Input.AMPLIFIER_MASK: 0, Input.WORKING_SET: 0, Input.FULL_POWER: 0}
_WATER_FLOW_FAULT = 0x001D
_POWER_ON_RESET = 0x0002
_LIMITED_BY_CURRENT = 1 << 1
_LIMITED_BY_POWER = 1 << 4
_FULL_SCALE = 10000
_IDLE_WATER_RISE = 0.4
_FULL_POWER_WATER_RISE = 15.0
_WATER_TIME_CONSTANT = 20.0
_FULL_CAPACITOR_VOLTAGE = 6100
_RESONANT_FREQUENCY = 8450


class _Bit:
    """An attribute that is a coil or a discrete input, and takes effect at the moment it is set."""

    def __init__(self, address: int) -> None:
        self._address = address

    def __get__(self, heater: Ultraflex, owner: type) -> bool:
        return bool(heater.peek(_TABLES[self._address >> 12], self._address))

    def __set__(self, heater: Ultraflex, value: bool) -> None:
        heater.change_at_panel(self._address, int(value))


class Ultraflex(Device):
    """A heater that is ready to heat. A request for heat while it is inhibited is answered and discarded.

    With `watchdog`, 10 s without a request switch off heat and enable, as they do in listen-only mode.
    With `keeps_request`, the heat coil stays set when the heat ends. After the timer it takes a new request to
    start again; after an inhibit, the heat comes back as soon as that is lifted.
    With `old_firmware`, the tables end where the manual's start addresses do. `revision_a7` adds that revision's.
    """

    limits: Mapping[int, int] = {1: 5, 2: 11, 3: 16, 4: 26, 5: 1, 6: 1, 15: 5, 16: 16}
    analog: Mapping[Table, set[int]] = {Table.INPUT: {*range(0x200B, 0x2010), *range(0x2011, 0x2018), 0x201D}}

    configuration_mode = _Bit(Coil.CONFIGURATION)
    enabled = _Bit(Coil.ENABLE)
    ready = _Bit(Status.READY)
    initializing = _Bit(Status.INITIALIZING)
    amplifiers_ready = _Bit(Status.AMPLIFIERS_READY)
    change_over_enabled = _Bit(Coil.CHANGE_OVER_ENABLE)
    firmware_update = _Bit(Status.FIRMWARE_UPDATE)
    thermoregulator_enabled = _Bit(Status.THERMOREGULATOR)

    def __init__(
        self,
        *,
        product_code: str = "55370112",
        revision: str = "1.00",
        standard_counters: bool = True,
        watchdog: bool = False,
        keeps_request: bool = False,
        old_firmware: bool = False,
        revision_a7: bool = False,
        clock: Clock | None = None,
    ) -> None:
        super().__init__(clock)
        self.product_code = product_code
        self.revision = revision
        self.watchdog = watchdog
        self.keeps_request = keeps_request
        self.old_firmware = old_firmware
        self.port = SerialPort(standard_counters, self.violate)
        self.analog_input = 25.0
        """The signal at the analog input, in percent."""
        self.spoiled = False
        """Whether the next read of input registers suffers from the firmware's function 2 fault."""
        self._water_rise = _IDLE_WATER_RISE
        self._timer_left = 0.0
        self._has_timed_out = False
        self._watchdog_left = math.inf
        self._change_over_left = math.inf
        self._change_over_healthy = True
        self.store(Table.DISCRETE, 0, *[0] * 16)
        self.store(Table.COIL, Coil.CONFIGURATION, *[0] * 9)
        self.store(Table.INPUT, Input.ERROR, *[0] * 30)
        for bit in (Status.READY, Status.AMPLIFIERS_READY, Status.SIDE_A_CONNECTED, Coil.ENABLE, Coil.REQUEST_SIDE_A):
            self._put(bit, 1)
        for address, value in INITIAL_INPUTS.items():
            self._put(address, value)
        for at, setting in SETTINGS.items():
            self._put(at, setting.initial)
        for at, value in REVISION_A7.items() if revision_a7 else ():
            self._put(at, value)
        self.refresh()

    @property
    def heating(self) -> bool:
        """Whether it heats. Setting this is a request at the panel."""
        self.catch_up()
        return self._is_heating()

    @heating.setter
    def heating(self, on: bool) -> None:
        self.change_at_panel(Coil.HEAT, int(on))

    @property
    def change_over_ready(self) -> bool:
        """Whether the switch is in working order. It reports ready only while enabled and at rest."""
        return self._change_over_healthy

    @change_over_ready.setter
    def change_over_ready(self, ready: bool) -> None:
        self.catch_up()
        self._change_over_healthy = ready
        self._settle()

    def trip(self, code: int) -> None:
        """Stop with an error, until 0 is written to it."""
        self.change_at_panel(Holding.ERROR, code)

    def restart(self, reason: int = _POWER_ON_RESET) -> None:
        """Stop heating and report a reset, until 0 is written to it."""
        self.change_at_panel(Coil.HEAT, 0)
        self.change_at_panel(Holding.RESET, reason)

    def change_at_panel(self, address: int, value: int) -> None:
        """Change a coil, a holding register or a thermoregulator setting without a request."""
        if address >> 12 >= len(_TABLES) or address not in self.memory[_TABLES[address >> 12]]:
            raise ValueError(f"the heater has no address 0x{address:04X}")
        self.catch_up()
        self.write(_TABLES[address >> 12], address, [value])

    @override
    def set_fault(self, active: bool) -> None:
        self.trip(_WATER_FLOW_FAULT if active else 0)

    @override
    def answer(self, request: Request, pdu: bytes) -> bytes | None:
        if not self.port.accepts(pdu):
            return None
        reply = super().answer(request, pdu)
        self.port.count_reply(reply)
        self._watchdog_left = WATCHDOG_SECONDS if self.watchdog or self.port.listen_only else math.inf
        return reply

    @override
    def other_function(self, pdu: bytes) -> bytes | None:
        if pdu[0] == 8:
            return self.port.diagnose(pdu)
        if pdu[0] == 43:
            return identify(pdu, ("Ultraflex Power", self.product_code, self.revision))
        return super().other_function(pdu)

    @override
    def check_read(self, table: Table, address: int, count: int) -> None:
        self._refuse_what_this_firmware_lacks(table, address, count)
        super().check_read(table, address, count)

    @override
    def read(self, table: Table, address: int, count: int) -> list[int]:
        values = super().read(table, address, count)
        if table is Table.DISCRETE:
            self.spoiled = True
        elif table is Table.INPUT and self.spoiled:
            self.spoiled = False
            return [_SPOILED_WORDS.get(at, value) for at, value in enumerate(values, address)]
        return values

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        self._refuse_what_this_firmware_lacks(table, address, len(values))
        super().check_write(table, address, values)
        if table is Table.COIL:
            return
        for at, word in enumerate(values, address):
            if at in REVISION_A7:
                raise RefusedError(Code.ILLEGAL_ADDRESS, f"0x{at:04X} is not known well enough to be written")
            name, _, lowest, highest = SETTINGS[at]
            value = signed(word) if lowest < 0 else word
            if not lowest <= value <= highest:
                raise RefusedError(Code.ILLEGAL_VALUE, f"{name} {value} is outside {lowest} to {highest}")
        span = range(address, address + len(values))
        for mantissa, exponent in CAPACITANCES:
            # The heater takes it, and runs on a capacitance that nobody meant until the other half comes.
            if (mantissa in span) != (exponent in span):
                self.violate(f"{SETTINGS[mantissa].name} and its exponent were not written together")

    @override
    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        changed = {at for at, value in enumerate(values, address) if self._get(at) != value & 0xFFFF}
        self.store(table, address, *values)
        if changed & CONFIGURATION:
            self._put(Input.CONFIGURATION_CHANGES, (self._get(Input.CONFIGURATION_CHANGES) + 1) % 256)
        if Coil.HEAT in changed:
            self._has_timed_out = False
        if Holding.TIMER in changed or (Coil.HEAT in changed and self._get(Coil.HEAT)):
            self._timer_left = max(signed(self._get(Holding.TIMER)), 0) / 10
        self._settle()

    @override
    def advance(self, seconds: float) -> None:
        while seconds > 0:
            timed = self._is_heating() and self._timer_left > 0
            step = min(seconds, self._watchdog_left, self._change_over_left, self._timer_left if timed else math.inf)
            seconds -= step
            target = _IDLE_WATER_RISE + _FULL_POWER_WATER_RISE * self._power_fraction()
            self._water_rise = target + (self._water_rise - target) * math.exp(-step / _WATER_TIME_CONSTANT)
            if timed:
                self._timer_left -= step
                if self._timer_left <= 0:
                    self._has_timed_out = True
                    self._put(Coil.HEAT, self.keeps_request)
            self._change_over_left -= step
            if self._change_over_left <= 0:
                self._finish_change_over()
            self._watchdog_left -= step
            if self._watchdog_left <= 0:
                self._lock_controls()

    @override
    def refresh(self) -> None:
        get, put = self._get, self._put
        self.store(Table.DISCRETE, 0, *map(get, range(Coil.CONFIGURATION, Coil.ANALOG_INPUT + 1)))
        put(Status.HEAT, self._is_heating())
        put(Status.FAULT, int(get(Holding.ERROR) != 0))
        put(Status.RESET, int(get(Holding.RESET) != 0))
        put(Status.CHANGE_OVER_READY, int(self._switch_at_rest()))
        put(Status.SIDE_A_REQUESTED, get(Coil.REQUEST_SIDE_A))
        self.store(Table.INPUT, Input.ERROR, *map(get, range(Holding.ERROR, Holding.CURRENT_SET_POINT)))
        put(Input.SLAVE_AMPLIFIER_MASK, get(Holding.SLAVE_AMPLIFIER_MASK))
        put(Input.OUTLET_TEMPERATURE, get(Input.INLET_TEMPERATURE) + round(10 * self._water_rise))
        put(Input.TIMER_REMAINING, round(10 * self._timer_left) if signed(get(Holding.TIMER)) > 0 else -1)
        self._refresh_output()

    def _refresh_output(self) -> None:
        get, put = self._get, self._put
        current_set_point, power_set_point = self._set_points()
        power = self._power_fraction()
        amplitude = math.sqrt(power)
        limit = _LIMITED_BY_CURRENT if power < power_set_point / _FULL_SCALE else _LIMITED_BY_POWER
        self.store(Table.INPUT, Input.CURRENT_SET_POINT, current_set_point, power_set_point)
        put(Input.LIMITED_BY, limit * self._is_heating())
        put(Input.POWER, round(power * get(Input.FULL_POWER)))
        put(Input.CURRENT, round(amplitude * get(Input.FULL_CURRENT)))
        put(Input.VOLTAGE, round(amplitude * get(Input.FULL_VOLTAGE)))
        put(Input.CAPACITOR_VOLTAGE, round(amplitude * _FULL_CAPACITOR_VOLTAGE))
        put(Input.FREQUENCY, _RESONANT_FREQUENCY * self._is_heating())

    def _set_points(self) -> tuple[int, int]:
        """Return the current and power set points in force, of which the analog input may replace one."""
        current, power = self._get(Holding.CURRENT_SET_POINT), self._get(Holding.POWER_SET_POINT)
        if not self._get(Coil.ANALOG_INPUT):
            return current, power
        signal = round(100 * self.analog_input)
        return (signal, power) if self._get(Holding.ANALOG_INPUT_TARGET) else (current, signal)

    def _power_fraction(self) -> float:
        if not self._is_heating():
            return 0.0
        current, power = self._set_points()
        return min((current / _FULL_SCALE) ** 2, power / _FULL_SCALE)

    def _settle(self) -> None:
        """Start the change-over switch if it is on the wrong side, and drop heat if anything inhibits it."""
        get = self._get
        requested = Status.SIDE_A_CONNECTED if get(Coil.REQUEST_SIDE_A) else Status.SIDE_B_CONNECTED
        if self._switch_at_rest() and not get(requested):
            self.store(Table.DISCRETE, Status.SIDE_A_CONNECTED, 0, 0)
            self._change_over_left = CHANGE_OVER_SECONDS
        if self._is_inhibited() and not self.keeps_request:
            self._put(Coil.HEAT, 0)

    def _is_heating(self) -> bool:
        is_requested = bool(self._get(Coil.HEAT))
        return is_requested and not (self.keeps_request and (self._has_timed_out or self._is_inhibited()))

    def _is_inhibited(self) -> bool:
        get = self._get
        return bool(
            any(map(get, (Coil.CONFIGURATION, Holding.ERROR, Status.INITIALIZING)))
            or not all(map(get, (Coil.ENABLE, Status.READY, Status.AMPLIFIERS_READY)))
            or (get(Coil.CHANGE_OVER_ENABLE) and not self._switch_at_rest())
        )

    def _refuse_what_this_firmware_lacks(self, table: Table, address: int, count: int) -> None:
        """Asking for what another revision has breaks no rule."""
        words = self.memory[table]
        is_probe = count == 1 and address in REVISION_A7 and _TABLES[address >> 12] is table and address not in words
        last = address + count - 1
        if is_probe or (self.old_firmware and last in words and last > LAST_OF_OLD_FIRMWARE[last >> 12]):
            raise RefusedError(Code.ILLEGAL_ADDRESS)

    def _switch_at_rest(self) -> bool:
        enabled = bool(self._get(Coil.CHANGE_OVER_ENABLE))
        return enabled and self._change_over_healthy and self._change_over_left == math.inf

    def _finish_change_over(self) -> None:
        side_a = self._get(Coil.REQUEST_SIDE_A)
        self.store(Table.DISCRETE, Status.SIDE_A_CONNECTED, side_a, 1 - side_a)
        self._change_over_left = math.inf

    def _lock_controls(self) -> None:
        if not self.port.listen_only:
            self.violate(f"the master was silent for {WATCHDOG_SECONDS:g} s, and the watchdog locked the controls off")
        self.store(Table.COIL, Coil.ENABLE, 0, 0)
        self._watchdog_left = math.inf

    def _get(self, address: int) -> int:
        return self.memory[_TABLES[address >> 12]][address]

    def _put(self, address: int, value: int) -> None:
        self.memory[_TABLES[address >> 12]][address] = value & 0xFFFF


FAMILY = Family(
    "ultraflex",
    "Induction heater",
    Ultraflex,
    quirks=switches("watchdog", "keeps_request", "old_firmware", "revision_a7")
    | {"printed_counters": {"standard_counters": False}},
    example={"revision_a7": True},
)
