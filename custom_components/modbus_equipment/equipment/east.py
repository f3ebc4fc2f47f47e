"""East EA990 II three-phase UPS. Its phases R, S and T are L1, L2 and L3 here."""

import logging
from collections.abc import Awaitable, Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import override

from ..link.endpoint import SerialSettings
from ..link.errors import RefusedError
from ..link.requests import Span, Table
from ..link.unit import UnitRules
from ..registers.fields import ALL_ONES, Derived, Field, Flag, Image, Scaled, Source, Tier, register
from ..registers.listing import Notices
from ..registers.planner import Limits
from ..registers.points import Bounds, Button, Command, Condition, Indicator, Measurement, Point, Role, State
from ..registers.points import Quantity as Q
from ..registers.reader import Reader
from ..registers.session import Session
from .alarms import ALARM_EVENTS, AlarmWatch, alarm, alarm_summary, single_alarms, unlisted_alarm
from .causes import AlarmOrder
from .east_ea900.identity import shows_its_output
from .energy import EnergyMeter
from .family import ALLOW_HAZARDOUS, Family, Identity, Layout, WrongDeviceError
from .outages import OutageLog
from .signs import IfSeen
from .tracker import Host, OnChange, Tracker
from .ups import CUT_CANCELLED, TEST_CANCELLED, LateSigns, UpsFaults, cancel, cut_output, start_test
from .ups_values import POSSIBLE, negative_string
from .ups_view import UPS_VIEW

_LOGGER = logging.getLogger(__name__)

word = partial(register, Table.INPUT)

_REGISTERS = Span(Table.INPUT, 0, 47)
_BITS = Span(Table.DISCRETE, 0, 84)
_LIMITS = Limits((_REGISTERS, _BITS), {Table.INPUT: _REGISTERS.length, Table.DISCRETE: _BITS.length})
_SHUTDOWN_DELAYS = Bounds(12, 600)
_DEEP_TEST = 30
"""Minutes, where half the runtime is not less."""
# No register has the rating, so these are for one phase of a UPS far larger than any of this range.
_POSSIBLE = POSSIBLE | {Q.POWER: (0, 200), Q.APPARENT_POWER: (0, 200), Q.CURRENT: (0, 1000)}

_ALARM_BITS = {
    # Module faults
    0: "dc_bus_overvoltage",
    1: "dc_bus_undervoltage",
    2: "dc_bus_imbalance",
    3: "dc_bus_short_circuit",
    4: "bypass_wiring_fault",
    5: "dc_bus_soft_start_timeout",
    6: "inverter_soft_start_timeout",
    7: "inverter_overvoltage",
    8: "inverter_undervoltage",
    9: "output_short_circuit_l1",
    10: "output_short_circuit_l2",
    11: "output_short_circuit_l3",
    12: "output_short_circuit_l1_l2",
    13: "output_short_circuit_l2_l3",
    14: "output_short_circuit_l3_l1",
    15: "reactive_power_fault_l1",
    16: "reactive_power_fault_l2",
    17: "reactive_power_fault_l3",
    18: "overload_fault",
    19: "operating_mode_mismatch",
    21: "overtemperature_fault",
    22: "sync_signal_fault",
    23: "sync_pulse_fault",
    24: "relay_stuck",
    25: "mains_thyristor_fault",
    26: "can_bus_fault",
    27: "total_reactive_power_fault",
    28: "id_error",
    29: "igbt_short_circuit",
    30: "inverter_fault",
    31: "power_setting_error",
    # Charger faults
    32: "charger_soft_start_fault",
    34: "charger_short_circuit",
    35: "battery_reversed",
    36: "charger_input_fuse_open",
    37: "charger_output_fuse_open",
    38: "charger_address_error",
    # Module alarms
    42: "emergency_shutdown",
    43: "abnormal_overload",
    44: "communication_failure",
    45: "overload",
    46: "battery_disconnected",
    47: "eco_mode_unstable",
    48: "overcurrent",
    49: "mains_and_bypass_mismatch",
    50: "battery_voltage_abnormal",
    51: "eeprom_error",
    52: "fan_failure",
    53: "mains_phase_error",
    54: "bypass_phase_error",
    55: "neutral_lost",
    56: "sync_signal_alarm",
    57: "sync_pulse_alarm",
    58: "mains_abnormal",
    59: "bypass_abnormal",
    60: "battery_low",
    62: "charger_not_detected",
    63: "battery_temperature_alarm",
    64: "bypass_frequency_abnormal",
    65: "output_overvoltage",
    66: "address_conflict",
    67: "pfc_abnormal_l1",
    68: "pfc_abnormal_l2",
    69: "pfc_abnormal_l3",
    70: "relay_abnormal",
    71: "bypass_static_switch_open",
    72: "bypass_static_switch_abnormal",
    73: "eco_mode_exit_abnormal",
    # Charger alarms
    74: "battery_overcharge",
    75: "charger_battery_disconnected",
    76: "charger_abnormal",
    77: "charger_display_offline",
    78: "charge_voltage_setting_error",
    79: "charge_current_setting_error",
    80: "charger_emergency_shutdown",
    81: "charger_fan_failure",
    82: "charger_overtemperature",
    83: "battery_count_setting_error",
}
_MODES = {
    1: "standby",
    2: "bypass",
    3: "online",
    4: "battery",
    5: "battery_test",
    6: "fault",
    7: "frequency_converter",
    8: "eco",
    9: "off",
}
_CHARGER_MODES = {0: "starting", 1: "standby", 2: "charging", 3: "fault", 4: "off"}


def _bit(address: int) -> Flag:
    return Flag(register(Table.DISCRETE, address).never_filled_with(ALL_ONES))


def _analog(address: int, scale: float, quantity: Q) -> Scaled:
    field = word(address).signed() if quantity is Q.TEMPERATURE else word(address)
    # 0xFFFF is "no reading" for a temperature too, at the price of not showing -0.1 °C.
    return field.analog(scale, unknown=(0xFFFF, -1)).within(*_POSSIBLE[quantity])


def _value(
    key: str, address: int, scale: float, quantity: Q, *, enabled: bool = True, role: Role = Role.PRIMARY
) -> Point:
    return Measurement(key, _analog(address, scale, quantity), quantity, enabled=enabled, role=role)


def _negative(key: str, address: int, scale: float, quantity: Q) -> Point:
    return Measurement(key, negative_string(word(address), scale, _POSSIBLE[quantity][1]), quantity)


def _phases(key: str, address: int, scale: float, quantity: Q, *, enabled: bool = True) -> list[Point]:
    return [_value(f"{key}_l{n + 1}", address + n, scale, quantity, enabled=enabled) for n in range(3)]


def _frequencies(key: str, address: int, *, enabled: bool = True) -> list[Point]:
    """L1 has the plain key, which is the one that other UPSes have."""
    first = _value(key, address, 0.1, Q.FREQUENCY, enabled=enabled)
    return [first, *_phases(key, address, 0.1, Q.FREQUENCY, enabled=False)[1:]]


def _total(address: int) -> Derived[float]:
    return Derived(lambda *phases: round(sum(phases), 1), *(_analog(address + n, 0.1, Q.POWER) for n in range(3)))


class _InputIsDead(Source[bool]):
    """0 V on all phases. It comes with the measurements, and the status does not wait for it."""

    @cached_property
    @override
    def fields(self) -> tuple[Field, ...]:
        return tuple(word(address).every(Tier.MEASUREMENTS).analog().field for address in (1, 2, 3))

    @override
    def decode(self, image: Image) -> bool:
        return all(image.get(field.cells[0]) == 0 for field in self.fields)


def _mains_present(code: int, *signs_of_none: bool) -> bool | None:
    if any(signs_of_none):
        return False
    return _MODES[code] != "battery" if code in _MODES else None


class _OperatingMode(Source[str]):
    """The mode may stay that of a test when the mains fails during one. No other mode depends on the alarm bits."""

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return _MAINS_PRESENT.fields

    @override
    def decode(self, image: Image) -> str | None:
        mode = _MODE.decode(image)
        return "battery" if mode == "battery_test" and not _MAINS_PRESENT.decode(image) else mode


_ALARMS = Notices(
    alarm(_ALARM_BITS[bit], str(bit), _bit(bit)) if bit in _ALARM_BITS else unlisted_alarm(str(bit), _bit(bit))
    for bit in range(_BITS.length)
)
_MODE = word(45).choice(_MODES)
_SIGNS_OF_NO_MAINS = _bit(58), _InputIsDead()
_MAINS_PRESENT = Derived(_mains_present, _MODE.field, *_SIGNS_OF_NO_MAINS)
_OPERATING_MODE = _OperatingMode()
_ON_BATTERY = Derived(lambda mode: mode == "battery", _OPERATING_MODE)
_CHARGER_MODE = word(46).choice(_CHARGER_MODES)
_OUTPUT_POWER = _total(22)
_RUNTIME = _analog(39, 1, Q.MINUTES)

_POINTS: list[Point] = [
    State("operating_mode", _OPERATING_MODE, tuple(_MODES.values())),
    Indicator("on_battery", _ON_BATTERY),
    Indicator("battery_low", _bit(60), Condition.BATTERY_LOW),
    *alarm_summary(_ALARMS),
    ALARM_EVENTS,
    Measurement("firmware_version", word(0).number(0.1), tier=Tier.SETTINGS, enabled=False, role=Role.DIAGNOSTIC),
    *_phases("input_voltage", 1, 1, Q.VOLTAGE),
    *_frequencies("input_frequency", 4),
    *_phases("bypass_voltage", 7, 1, Q.VOLTAGE, enabled=False),
    *_frequencies("bypass_frequency", 10, enabled=False),
    *_phases("output_voltage", 13, 0.1, Q.VOLTAGE),
    *_phases("output_current", 16, 0.1, Q.CURRENT),
    *_frequencies("output_frequency", 19),
    *_phases("output_power", 22, 0.1, Q.POWER, enabled=False),
    Measurement("output_power", _OUTPUT_POWER, Q.POWER, decimals=1),
    *_phases("output_apparent_power", 25, 0.1, Q.APPARENT_POWER, enabled=False),
    Measurement("output_apparent_power", _total(25), Q.APPARENT_POWER, decimals=1, enabled=False),
    *_phases("load", 28, 1, Q.PERCENT),
    Measurement("load", Derived(max, *(_analog(28 + n, 1, Q.PERCENT) for n in range(3))), Q.PERCENT),
    _value("charger_voltage_positive", 31, 1, Q.VOLTAGE, enabled=False),
    replace(_negative("charger_voltage_negative", 32, 1, Q.VOLTAGE), enabled=False),
    _value("charger_current_positive", 33, 0.1, Q.CURRENT, enabled=False),
    replace(_negative("charger_current_negative", 34, 0.1, Q.CURRENT), enabled=False),
    _value("charger_temperature", 35, 0.1, Q.TEMPERATURE, role=Role.DIAGNOSTIC),
    _value("battery_voltage_positive", 36, 1, Q.VOLTAGE, role=Role.DIAGNOSTIC),
    replace(_negative("battery_voltage_negative", 37, 1, Q.VOLTAGE), role=Role.DIAGNOSTIC),
    _value("battery_charge", 38, 1, Q.CHARGE),
    Measurement("battery_runtime", _RUNTIME, Q.MINUTES),
    _value("module_temperature", 44, 0.1, Q.TEMPERATURE, role=Role.DIAGNOSTIC),
    State("charger_mode", _CHARGER_MODE, role=Role.DIAGNOSTIC),
    Indicator("battery_charging", Derived(lambda mode: mode == "charging", _CHARGER_MODE), Condition.CHARGING),
    *single_alarms(member for member in _ALARMS.members if member.notice.key != "battery_low"),
]


def _trigger(session: Session, address: int) -> Awaitable[None]:
    return session.send(address, 0xFFFF)


def _test(address: int) -> Callable[[Session], Awaitable[None]]:
    return lambda session: start_test(session, _trigger(session, address), _MODE)


def _cancel(host: Host, address: int, order: str) -> Command:
    return Command(lambda session: cancel(host, _trigger(session, address), order), is_stop=True)


class _TimedTest(Tracker[float]):
    """A long one is as hazardous as the run-to-empty test. It has never needed the option, so it only warns."""

    def __init__(self) -> None:
        super().__init__(_RUNTIME, Tier.MEASUREMENTS)
        self._runtime: float | None = None

    @override
    def observe(self, value: float | None) -> None:
        self._runtime = value

    async def start(self, session: Session, minutes: float) -> None:
        sending = session.send(6, Bounds(0, 99).whole(minutes))
        await (start_test(session, sending, _MODE) if minutes else sending)
        if minutes and minutes >= min(_DEEP_TEST, (self._runtime or 0) / 2):
            _LOGGER.warning(
                "A battery test of %d minutes has started, with a runtime of %s. It can run the battery as flat as"
                " the run-to-empty test, and leave nothing for an outage",
                minutes,
                "unknown length" if self._runtime is None else f"{self._runtime:g} minutes",
            )


async def _shut_down(host: Host, session: Session, delay: float, restart_after: float | None = None) -> None:
    restart = () if restart_after is None else (Bounds(1, 9999).whole(restart_after),)
    await cut_output(host, session.send(7, _SHUTDOWN_DELAYS.whole(delay), *restart), delay)


async def _set_clock(host: Host, session: Session) -> None:
    now = host.now()
    Bounds(2012, 2099).check(now.year)
    await session.send(9, now.year, now.month, now.day, now.hour, now.minute, now.second)


def _buttons(host: Host) -> list[Point]:
    return [
        Button("start_battery_test", command=Command(_test(1))),
        Button("start_run_to_empty_test", command=Command(_test(2), hazardous=True)),
        Button("toggle_buzzer", command=Command(partial(_trigger, address=3))),
        Button("cancel_battery_test", command=_cancel(host, 4, TEST_CANCELLED)),
        Button("cancel_shutdown", command=_cancel(host, 5, CUT_CANCELLED)),
        Button("set_clock", command=Command(partial(_set_clock, host)), role=Role.CONFIG),
    ]


async def _identify(reader: Reader) -> Identity:
    """An undocumented mode, such as 0 while it starts, makes it another device only if more speaks for that."""
    try:
        await reader.read_once(_REGISTERS)
        has_all_registers = True
    except RefusedError as error:
        if not error.is_final:
            raise
        # A firmware that lacks some register is an EA990 II all the same.
        await reader.read_once(_MODE.field.span)
        await reader.read_if_there(word(0).span)
        has_all_registers = False
    if not has_all_registers or _implausible_frequency(reader.seen):
        _vet_mode(reader.seen)
    # An EA900 G4 without mains and with under 1 % load has got this far. These words are its output.
    if (words := reader.recall(_REGISTERS)) and shows_its_output(volts=words[24], hertz=words[30]):
        raise WrongDeviceError
    version = reader.recall(word(0).span)
    return Identity(firmware=f"{version[0] / 10:.1f}" if version else None)


def _implausible_frequency(seen: Image) -> float | None:
    words = (seen.get((Table.INPUT, address), 0) for address in (4, 5, 6, 10, 11, 12, 19, 20, 21))
    return next((tenths / 10 for tenths in words if tenths not in (0, 0xFFFF) and not 400 <= tenths <= 700), None)


def _vet_mode(seen: Image) -> None:
    if _MODE.decode(seen) is None:
        raise WrongDeviceError("implausible_mode", mode=_MODE.field.decode(seen))


async def _vet(reader: Reader) -> None:
    """There is no model code, and the EA900 G4 has other values at the same addresses."""
    _vet_mode(reader.seen)
    if frequency := _implausible_frequency(reader.seen):
        raise WrongDeviceError("implausible_frequency", frequency=frequency)


async def _describe(reader: Reader, host: Host) -> Layout:
    signs = LateSigns(host, _MODE.field)
    mains = Derived(_mains_present, _MODE.field, IfSeen(_ON_BATTERY), Derived(signs.count, *_SIGNS_OF_NO_MAINS))
    outages, energy = OutageLog(host, mains), EnergyMeter(host, _OUTPUT_POWER)
    shutdown = Command(partial(_shut_down, host), hazardous=True)
    timed_test = _TimedTest()
    # Input voltages from before a change of supply would hold up the news of it.
    supply = OnChange(
        Derived(lambda *both: both, _MODE.field, _bit(58)), Tier.STATUS, partial(host.reread, Tier.MEASUREMENTS)
    )
    return Layout(
        _LIMITS,
        [Indicator("mains_present", mains, Condition.POWER), *_POINTS, *outages.points, energy.point, *_buttons(host)],
        [AlarmWatch(host, _ALARMS), outages, energy, supply, timed_test, signs],
        actions={
            "shutdown": shutdown,
            "shutdown_and_restart": shutdown,
            "timed_battery_test": Command(timed_test.start),
        },
    )


FAMILY = Family(
    key="east_ups",
    manufacturer="East",
    model="EA990 II",
    # The manual names no pause, but a sister model needs 100 ms.
    rules=UnitRules(SerialSettings(9600), timeout=1.0, pause=0.102),
    periods={Tier.STATUS: 1, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=_identify,
    describe=_describe,
    alarms=_ALARMS.keys_and_codes,
    alarm_order=AlarmOrder(
        causes=("mains_abnormal", "neutral_lost", "mains_phase_error", "emergency_shutdown", "overload"),
        consequences=("battery_low", "bypass_abnormal", "bypass_frequency_abnormal"),
    ),
    view=UPS_VIEW,
    # It has no model code, and can only be found plausible.
    detection_order=90,
    vet=_vet,
    stops=("cancel_battery_test", "cancel_shutdown"),
    sentinel=Span(Table.INPUT, 44, 3),
    is_ups=True,
    ups_faults=UpsFaults(
        of_battery=(
            "battery_disconnected",
            "charger_battery_disconnected",
            "battery_reversed",
            "battery_voltage_abnormal",
        ),
        # The manual's "module faults", as against its "module alarms".
        of_ups=[key for bit, key in _ALARM_BITS.items() if bit < 32],
    ),
    status_periods=Bounds(0.25, 300),
    switches=(ALLOW_HAZARDOUS,),
)
