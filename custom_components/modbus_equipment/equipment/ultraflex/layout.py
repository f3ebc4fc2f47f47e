"""The heater's coils, inputs and registers."""

from dataclasses import dataclass, replace
from functools import partial
from operator import gt, lt
from typing import override

from ...link.requests import Span, Table
from ...registers.fields import (
    NO_PERCENTAGE,
    Derived,
    Field,
    Flag,
    Image,
    Patch,
    Scaled,
    Tier,
    Writable,
    register,
)
from ...registers.listing import Member, Notice, Notices
from ...registers.planner import Limits
from ...registers.points import (
    Bounds,
    Button,
    Command,
    Condition,
    Control,
    Indicator,
    Measurement,
    NameList,
    Point,
    Role,
    Selection,
    Setting,
    State,
    Toggle,
)
from ...registers.points import Quantity as Q
from ...registers.reader import Reader
from ...registers.session import WriteRules
from ..alarms import ALARM_EVENTS, AlarmWatch, alarm, alarm_summary, single_alarms
from ..energy import EnergyMeter
from ..family import Layout
from ..tracker import Host, Kept, OnChange
from .controls import ENABLE, FAULT, HEATING, HEATING_AND_FAULT, Heat, Heater
from .cycles import Cycles, CycleSources
from .errors import ERROR_NAMES, amplifier_of, error_notices
from .obstacles import INHIBITS, start_blocked_by
from .records import HeatRecorder
from .revision_a7 import find_points

FREQUENCY_IN_100_HZ = "frequency_in_100_hz"

coil = partial(register, Table.COIL)
word = partial(register, Table.INPUT)
setting = partial(register, Table.HOLDING)

_LIMITS = Limits(
    (
        Span(Table.DISCRETE, 0x0000, 16),
        Span(Table.COIL, 0x1000, 9),
        Span(Table.INPUT, 0x2000, 30),
        Span(Table.HOLDING, 0x3000, 23),
    ),
    {Table.DISCRETE: 11, Table.COIL: 5, Table.INPUT: 26, Table.HOLDING: 16},
)
# In kW, A or V: several times what 24 amplifiers can give.
_HIGHEST_RATING = 3000
_NEGATIVE = range(-0x8000, 0)
_ANALOG_INPUTS = {0: "power", 1: "current"}
_ANALOG_OUTPUTS = {0: "power", 1: "current", 2: "voltage"}
_RESETS = {0: "none", 1: "external", 2: "power_on", 3: "brown_out", 4: "watchdog", 5: "software", 6: "firmware_update"}
_OUTPUT_LIMITS = (
    "limited_by_angle",
    "limited_by_output_current",
    "limited_by_capacitor_voltage",
    "limited_by_output_voltage",
    "limited_by_output_power",
    "limited_by_minimum_pwm",
    "limited_by_frequency",
    "derated_by_frequency",
)


def _input(address: int) -> Flag:
    return Flag(register(Table.DISCRETE, address))


def _celsius(address: int, highest: float = 200) -> Scaled:
    return word(address).signed().analog(0.1, offset=-273.15, unknown=_NEGATIVE).within(-100, highest)


def _rating(address: int) -> Scaled:
    return word(address).number(0.1).within(0, _HIGHEST_RATING)


def _output(address: int, rating: int) -> Scaled:
    return word(address).analog(0.1).within(0, _HIGHEST_RATING).up_to(3, _rating(rating))


def _is_sooner(old: float, new: float) -> bool:
    """A timer of 0 never ends the heat."""
    return new > 0 and (old == 0 or new <= old)


class _OffBelowZero(Scaled):
    """A setting for which zero and anything negative mean off."""

    @override
    def decode(self, image: Image) -> float:
        return max(super().decode(image) or 0, 0)


def _optional(address: int, scale: float) -> Scaled:
    return _OffBelowZero(setting(address).signed(), scale, 0, ())


@dataclass(frozen=True)
class _Microfarads(Writable[float]):
    """A value and its power of ten. They are written together, so that no wrong capacitance holds in between."""

    pair: Field

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (self.pair,)

    @override
    def decode(self, image: Image) -> float | None:
        value, exponent = divmod(self.pair.decode(image), 0x10000)
        exponent -= 0x10000
        return round(value * 10.0 ** (exponent + 6), 6) if -12 <= exponent <= -6 else None

    @override
    def encode(self, value: float) -> Patch:
        # The largest exponent that loses nothing, or else the smallest that fits.
        counts = {exponent: value * 10 ** (-6 - exponent) for exponent in range(-6, -13, -1)}
        fitting = [exponent for exponent, count in counts.items() if round(count) <= 0xFFFF]
        exponent = next((e for e in fitting if abs(counts[e] - round(counts[e])) < 1e-7), fitting[-1])
        return Patch(self.pair.span, (round(counts[exponent]), exponent & 0xFFFF))


_ERROR = word(0x2000)
_OUTPUT_POWER = _output(0x2011, rating=0x2006)
_TIMER = _optional(0x300E, 0.1)
_TIMER_LEFT = word(0x2018).signed().restless().analog(0.1, unknown=_NEGATIVE)
_AMPLIFIER_MASK = setting(0x3004)
_ALARMS = Notices([alarm("fault", "fault", FAULT)], Derived(error_notices, _ERROR))
_LIMITING = Notices(Member(Notice(key, str(bit)), word(0x2010).bit(bit)) for bit, key in enumerate(_OUTPUT_LIMITS))


def _heat_station(prefix: str, capacitance: int, voltage: int, ratio: int, current: int, power: int) -> list[Point]:
    capacitor = _Microfarads(setting(capacitance, 2))
    limit = partial(Setting, hazardous=True)
    return [
        Setting(f"{prefix}capacitance", capacitor, Q.CAPACITANCE, Bounds(0, 65535), step=0.000001),
        Setting(f"{prefix}transformer_ratio", setting(ratio).number(0.01), Q.NUMBER, Bounds(0, 655.35)),
        limit(f"{prefix}capacitor_voltage_limit", setting(voltage).number(0.1), Q.VOLTAGE, Bounds(0, 6553.5)),
        limit(f"{prefix}capacitor_current_limit", _optional(current, 1), Q.CURRENT, Bounds(0, 32767)),
        limit(f"{prefix}capacitor_power_limit", _optional(power, 10), Q.APPARENT_POWER, Bounds(0, 327670)),
    ]


def _amplifier_switches(key: str, field: Field, first_bit: int = 0) -> list[Point]:
    return [Toggle(key, field.bit(first_bit + n), number=n + 1, lowers=gt) for n in range(8)]


def _amplifier_states(key: str, field: Field, first_bit: int = 0) -> list[Point]:
    return [Indicator(key, field.bit(first_bit + n), number=n + 1, tier=Tier.MEASUREMENTS) for n in range(8)]


def _set_point(key: str, address: int) -> Setting:
    source = setting(address).number(0.01).within(0, 100)
    return Setting(key, source, Q.PERCENT, Bounds(0, 100), role=Role.PRIMARY, lowers=gt)


_POWER_SETTING = _set_point("power_set_point", 0x3007)
_TIMER_SETTING = Setting("timer", _TIMER, Q.SECONDS, Bounds(0, 3276.7), role=Role.PRIMARY, lowers=_is_sooner)
_ANALOG_IS_FOR_POWER = Derived(lambda target: target == 0, setting(0x3002))
# Current, voltages and frequency lie between the power and the time left, and so cost no request.
_OTHER_OUTPUTS = tuple(word(address).analog() for address in range(0x2012, 0x2016))
_CYCLE = CycleSources(
    _POWER_SETTING, _TIMER_SETTING, _OUTPUT_POWER, _OTHER_OUTPUTS, _TIMER_LEFT, _input(0x4), _ANALOG_IS_FOR_POWER
)

# While it heats, a setting needs an option for any change that its `lowers` does not cover.
_POINTS: list[Point] = [
    Indicator("heating", HEATING, Condition.RUNNING),
    Indicator("ready", _input(0x5)),
    Indicator("amplifiers_ready", _input(0x9), role=Role.DIAGNOSTIC),
    Toggle("configuration_mode", Flag(coil(0x1000)), tier=Tier.STATUS, lowers=lt),
    *alarm_summary(_ALARMS),
    ALARM_EVENTS,
    *single_alarms(_ALARMS.members),
    State("error", _ERROR.choice(ERROR_NAMES), role=Role.DIAGNOSTIC),
    State("reset_cause", word(0x2001).choice(_RESETS | {0xFF: "other"}), tier=Tier.MEASUREMENTS, role=Role.DIAGNOSTIC),
    Measurement("inlet_water_temperature", _celsius(0x200B), Q.TEMPERATURE, decimals=1),
    Measurement("outlet_water_temperature", _celsius(0x200C), Q.TEMPERATURE, decimals=1),
    Measurement("cabinet_temperature", _celsius(0x200D), Q.TEMPERATURE, decimals=1, role=Role.DIAGNOSTIC),
    Measurement("water_flow", word(0x200E).analog(0.1).within(0, 100), Q.WATER_FLOW),
    NameList("output_limits", _LIMITING, tier=Tier.MEASUREMENTS),
    Measurement("output_power", _OUTPUT_POWER, Q.POWER),
    Measurement("output_current", _output(0x2012, rating=0x2007), Q.CURRENT),
    Measurement("output_voltage", _output(0x2013, rating=0x2008), Q.VOLTAGE),
    Measurement("capacitor_voltage", word(0x2014).analog(0.1).within(0, 6500), Q.VOLTAGE),
    Measurement("timer_left", _TIMER_LEFT, Q.SECONDS),
    _set_point("current_set_point", 0x3006),
    _POWER_SETTING,
    _TIMER_SETTING,
    *_amplifier_switches("amplifier", _AMPLIFIER_MASK),
]
_COMMISSIONING: list[Point] = [
    Toggle("top_amplifier_always_on", Flag(coil(0x1003)), lowers=gt),
    Toggle("analog_input", Flag(coil(0x1004))),
    Selection("analog_input_signal", coil(0x1005).choice({0: "voltage", 1: "current"})),
    Toggle("changeover_switch", Flag(coil(0x1006))),
    Selection("changeover_control", coil(0x1007).choice({0: "panel", 1: "external"})),
    Selection("changeover_side", coil(0x1008).choice({1: "a", 0: "b"}), tier=Tier.STATUS),
    Selection("analog_input_controls", setting(0x3002).choice(_ANALOG_INPUTS)),
    Selection("analog_output_shows", setting(0x3003).choice(_ANALOG_OUTPUTS), lowers=lambda old, new: True),
    Setting("most_amplifiers_at_once", setting(0x3005).number().within(0, 24), Q.NUMBER, Bounds(1, 24), lowers=gt),
    Setting("nominal_mains_voltage", setting(0x300C).number(0.1), Q.VOLTAGE, Bounds(0, 6553.5)),
    *_heat_station("", 0x3008, 0x300A, 0x300B, 0x300D, 0x3011),
    *_heat_station("second_station_", 0x3012, 0x3014, 0x3010, 0x3015, 0x3016),
    *_amplifier_switches("left_cabinet_amplifier", setting(0x300F)),
    *_amplifier_switches("right_cabinet_amplifier", setting(0x300F), 8),
]
_DETAILS: list[Point] = [
    Indicator("in_configuration_mode", _input(0x0)),
    Indicator("enabled", _input(0x1)),
    Indicator("top_amplifier_held_on", _input(0x3)),
    Indicator("analog_input_enabled", _input(0x4)),
    Indicator("firmware_updating", _input(0x7)),
    Indicator("initializing", _input(0x8)),
    Indicator("reset_pending", _input(0xA)),
    Indicator("changeover_ready", _input(0xB)),
    Indicator("side_a_connected", _input(0xC)),
    Indicator("side_b_connected", _input(0xD)),
    Indicator("side_a_requested", _input(0xE)),
    Indicator("thermoregulator_enabled", _input(0xF)),
    Measurement("error_code", Derived("0x{:04X}".format, _ERROR), Q.TEXT, tier=Tier.STATUS),
    Measurement("error_amplifier", Derived(amplifier_of, _ERROR), tier=Tier.STATUS),
    State("active_analog_input", word(0x2002).choice(_ANALOG_INPUTS), tier=Tier.MEASUREMENTS),
    State("active_analog_output", word(0x2003).choice(_ANALOG_OUTPUTS), tier=Tier.MEASUREMENTS),
    *_amplifier_states("amplifier_enabled", word(0x2004)),
    Measurement("active_most_amplifiers", word(0x2005).number().within(0, 24)),
    Measurement("rated_power", _rating(0x2006), Q.POWER),
    Measurement("rated_current", _rating(0x2007), Q.CURRENT),
    Measurement("rated_voltage", _rating(0x2008), Q.VOLTAGE),
    Measurement("active_current_set_point", word(0x2009).analog(0.01).within(0, 100), Q.PERCENT),
    Measurement("active_power_set_point", word(0x200A).analog(0.01).within(0, 100), Q.PERCENT),
    Measurement("rectified_mains_voltage", word(0x200F).analog(0.1).within(0, 2000), Q.VOLTAGE),
    *(Indicator(notice.key, source, tier=Tier.MEASUREMENTS) for notice, source, _ in _LIMITING.members),
    Measurement("dew_point", _celsius(0x2016), Q.TEMPERATURE, decimals=1),
    Measurement("cabinet_humidity", word(0x2017).analog(unknown=NO_PERCENTAGE), Q.HUMIDITY),
    *_amplifier_states("left_cabinet_amplifier_enabled", word(0x2019)),
    *_amplifier_states("right_cabinet_amplifier_enabled", word(0x2019), 8),
    Measurement("configuration_changes", word(0x201A).number().within(0, 255)),
    State("thermoregulator_mode", word(0x201B).choice({0: "current", 1: "power"}), tier=Tier.MEASUREMENTS),
    Measurement("thermoregulator_set_point", _celsius(0x201C, 3000), Q.TEMPERATURE, decimals=1),
    Measurement("thermoregulator_temperature", _celsius(0x201D, 3000), Q.TEMPERATURE, decimals=1),
]
_POINTS += [replace(point, enabled=False) for point in _COMMISSIONING]
_POINTS += [replace(point, enabled=False, role=Role.DIAGNOSTIC) for point in _DETAILS]


def _controls(heater: Heater) -> list[Point]:
    switch = partial(Toggle, tier=Tier.STATUS, role=Role.PRIMARY)
    return [
        switch("heat", Heat(), write=heater.switch_heat, hazardous=True),
        switch("enable", ENABLE, write=heater.switch_enable, off_is_stop=True),
        Button("stop_heating", command=Command(heater.stop, is_stop=True)),
        Button("clear_fault", command=Command(heater.clear_fault)),
        Button("clear_reset", command=Command(partial(heater.clear, 0x3001)), role=Role.CONFIG),
    ]


async def describe(reader: Reader, host: Host) -> Layout:
    """Return the layout. What older firmware lacks is left for the polling to find out."""
    recorder = HeatRecorder(host, HEATING_AND_FAULT, on_edge=lambda: host.follow_up(cycles.follow))
    heater = Heater(host, recorder, INHIBITS, _TIMER, _TIMER_LEFT, _OUTPUT_POWER)
    cycles = Cycles(host.memory, heater, recorder, _CYCLE)
    stop_pending = Indicator("stop_pending", Kept(lambda: host.is_stop_overdue), Condition.PROBLEM)
    own = [*recorder.points, stop_pending, start_blocked_by(host.options, _TIMER)]
    guarded = [heater.guard(point) if isinstance(point, Control) else point for point in _POINTS]
    newer = await find_points(reader)
    energy = EnergyMeter(host, _OUTPUT_POWER)
    hertz_per_count = 100 if host.options.get(FREQUENCY_IN_100_HZ) else 0.01
    frequency = Measurement("output_frequency", word(0x2015).analog(hertz_per_count).within(0, 3e6), Q.FREQUENCY)
    configuration_changes = OnChange(word(0x201A), Tier.MEASUREMENTS, partial(host.reread, Tier.SETTINGS))
    return Layout(
        replace(_LIMITS, readable=(*_LIMITS.readable, *(field.span for point in newer for field in point.fields))),
        [*_controls(heater), *guarded, *newer, frequency, energy.point, *own],
        [AlarmWatch(host, _ALARMS), energy, configuration_changes, *recorder.trackers(_OUTPUT_POWER, _TIMER_LEFT)],
        procedures={"run_heat_cycle": cycles.run},
        # The main cabinet has eight amplifiers.
        write_rules=WriteRules(tidy={_AMPLIFIER_MASK.span: lambda mask: mask if mask <= 0xFF else None}),
    )
