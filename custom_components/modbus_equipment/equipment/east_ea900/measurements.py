"""The input registers, each a signed word, and the settings that owners have found in the holding registers."""

from collections.abc import Container
from dataclasses import replace

from ...link.requests import Span, Table
from ...registers.fields import NO_READING, Derived, Scaled, Source, Tier, register
from ...registers.points import Measurement, Point, Role
from ...registers.points import Quantity as Q
from ..ups_values import POSSIBLE

SETTINGS = Span(Table.HOLDING, 5, 23)

_LOWEST_LIVE_VOLTAGE = 50
_LONGEST_LIFE = 50 * 365
_NO_READING = (-1,)
_NO_PROBE = frozenset({*_NO_READING, *range(-500, -249)})
"""Without a probe it reads about -29.8 °C."""
# Three times what the largest model is rated for.
_POSSIBLE = POSSIBLE | {
    Q.APPARENT_POWER: (0, 60),
    Q.CURRENT: (0, 600),
    Q.POWER: (0, 60),
    Q.POWER_FACTOR: (-1, 1),
    Q.REACTIVE_POWER: (-60, 60),
}


def _analog(address: int, scale: float, quantity: Q, unknown: Container[int] = _NO_READING) -> Scaled:
    return register(Table.INPUT, address).signed().analog(scale, unknown=unknown).within(*_POSSIBLE[quantity])


def is_live(address: int, tier: Tier | None = None) -> Source[bool]:
    """Return whether there is a voltage. A state gives a slower tier, so that the status does not wait for it."""
    volts = _analog(address, 0.1, Q.VOLTAGE)
    return Derived(lambda volts: volts >= _LOWEST_LIVE_VOLTAGE, replace(volts, field=replace(volts.field, tier=tier)))


def _value(key: str, address: int, scale: float, quantity: Q, *, enabled: bool = True) -> Point:
    return Measurement(key, _analog(address, scale, quantity), quantity, enabled=enabled)


def _detail(key: str, address: int, scale: float, quantity: Q, *, enabled: bool = False) -> Point:
    return replace(_value(key, address, scale, quantity, enabled=enabled), role=Role.DIAGNOSTIC)


def _frequency(key: str, address: int, voltage_address: int, *, enabled: bool = True) -> Point:
    """A sister model reads 40 Hz from a dead supply."""
    hertz = Derived(
        lambda hertz, live: hertz if live else None, _analog(address, 0.1, Q.FREQUENCY), is_live(voltage_address)
    )
    return Measurement(key, hertz, Q.FREQUENCY, decimals=1, enabled=enabled)


OUTPUT_POWER = _analog(39, 0.1, Q.POWER)
BATTERY_TEMPERATURE = _analog(53, 0.1, Q.TEMPERATURE, _NO_PROBE)
# All ones are -0.1 A here.
_BATTERY_CURRENT = _analog(51, 0.1, Q.CURRENT, unknown=()).within(-600, 600)

MEASUREMENTS = [
    _value("bypass_voltage_l1", 0, 0.1, Q.VOLTAGE, enabled=False),
    _value("bypass_current_l1", 3, 0.1, Q.CURRENT, enabled=False),
    _frequency("bypass_frequency", 6, voltage_address=0, enabled=False),
    _value("bypass_power_factor", 9, 0.01, Q.POWER_FACTOR, enabled=False),
    _value("input_voltage_l1", 12, 0.1, Q.VOLTAGE),
    _value("input_current_l1", 15, 0.1, Q.CURRENT, enabled=False),
    _frequency("input_frequency", 18, voltage_address=12),
    _value("input_power_factor", 21, 0.01, Q.POWER_FACTOR, enabled=False),
    _value("output_voltage_l1", 24, 0.1, Q.VOLTAGE),
    _value("output_current_l1", 27, 0.1, Q.CURRENT),
    _value("output_frequency", 30, 0.1, Q.FREQUENCY),
    _value("output_power_factor", 33, 0.01, Q.POWER_FACTOR, enabled=False),
    _value("output_apparent_power", 36, 0.1, Q.APPARENT_POWER, enabled=False),
    Measurement("output_power", OUTPUT_POWER, Q.POWER),
    _value("output_reactive_power", 42, 0.1, Q.REACTIVE_POWER, enabled=False),
    _value("load", 45, 0.1, Q.PERCENT),
    _detail("battery_voltage", 49, 0.1, Q.VOLTAGE, enabled=True),
    Measurement("battery_current", _BATTERY_CURRENT, Q.CURRENT, enabled=False, role=Role.DIAGNOSTIC),
    _value("battery_runtime", 54, 1, Q.MINUTES),
    _value("battery_charge", 55, 0.1, Q.CHARGE),
    _detail("inverter_current_l1", 56, 0.1, Q.CURRENT),
    _detail("rectifier_temperature", 57, 0.1, Q.TEMPERATURE),
    _detail("inverter_temperature", 58, 0.1, Q.TEMPERATURE, enabled=True),
]
FURTHER_INPUT_PHASES = [
    _value("input_voltage_l2", 13, 0.1, Q.VOLTAGE),
    _value("input_voltage_l3", 14, 0.1, Q.VOLTAGE),
    _value("input_current_l2", 16, 0.1, Q.CURRENT, enabled=False),
    _value("input_current_l3", 17, 0.1, Q.CURRENT, enabled=False),
]


def _setting(key: str, address: int, scale: float, quantity: Q, highest: float) -> Point:
    source = register(Table.HOLDING, address).number(scale, unknown=NO_READING).within(0, highest)
    return Measurement(key, source, quantity, tier=Tier.SETTINGS, enabled=False, role=Role.DIAGNOSTIC)


SETTING_POINTS = [
    _setting("battery_count", 5, 1, Q.NUMBER, 1000),
    _setting("cell_float_voltage", 7, 0.01, Q.VOLTAGE, 20),
    _setting("cell_boost_voltage", 8, 0.01, Q.VOLTAGE, 20),
    _setting("rated_apparent_power", 15, 0.001, Q.APPARENT_POWER, 30),
    _setting("battery_maintenance_interval", 26, 1, Q.DAYS, _LONGEST_LIFE),
    # It counts weeks, which Home Assistant has no unit for.
    _setting("time_in_operation", 27, 7, Q.DAYS, _LONGEST_LIFE),
]
