"""Which status bits, alarm bits and measurements each range has, by the vendor's numbers."""

from enum import Flag, auto
from typing import NamedTuple

from ...registers.points import Quantity as Q


class Range(Flag):
    """The ranges whose tables differ."""

    SMALL = auto()
    """NETYS and ITYS."""
    MASTERYS = auto()
    DELPHYS = auto()


class Bit(NamedTuple):
    """Status Sn or alarm An."""

    number: int
    key: str
    ranges: Range
    label: int | None = None
    """The number in its name."""


class Value(NamedTuple):
    """Measurement Mn, or word n of the configuration."""

    number: int
    key: str
    quantity: Q
    scale: float = 1


MASTERYS, DELPHYS = Range.MASTERYS, Range.DELPHYS
LARGE, NOT_DELPHYS = MASTERYS | DELPHYS, Range.SMALL | MASTERYS
ALL = Range.SMALL | LARGE

MODELS = {
    30: ("ITYS", Range.SMALL),
    130: ("Digys", ALL),
    515: ("Delphys MX", DELPHYS),
    516: ("Delphys MX elite", DELPHYS),
}
"""No code of a NETYS or a Masterys is known, so any other gets the rows of all ranges."""

STATUS = (
    Bit(0, "rectifier_supply_present", ALL),
    Bit(1, "inverter_on", ALL),
    Bit(2, "rectifier_on", ALL),
    Bit(3, "load_protected", ALL),
    Bit(4, "on_bypass", ALL),
    Bit(5, "battery_discharging", ALL),
    Bit(6, "remote_control_disabled", LARGE),
    Bit(7, "in_eco_mode", ALL),
    Bit(8, "on_standby", NOT_DELPHYS),
    Bit(9, "buzzer_on", ALL),
    Bit(10, "battery_test_in_progress", ALL),
    Bit(11, "battery_test_scheduled", LARGE),
    Bit(12, "battery_test_waiting", LARGE),
    Bit(13, "battery_test_possible", ALL),
    Bit(16, "battery_flat", ALL),
    Bit(17, "battery_ok", ALL),
    Bit(23, "bypass_synchronised", ALL),
    Bit(24, "boost_on", NOT_DELPHYS),
    Bit(26, "bypass_supply_present", ALL),
    Bit(28, "bypass_frequency_abnormal", ALL),
    Bit(29, "standby_schedule_enabled", ALL),
    Bit(30, "in_parallel_system", LARGE),
    Bit(31, "battery_extension_present", NOT_DELPHYS),
    *(Bit(31 + unit, "unit_present", LARGE, unit) for unit in range(1, 7)),
    *(Bit(37 + contact, "external_input", LARGE, contact) for contact in range(1, 5)),
    Bit(42, "permission_table_present", ALL),
    Bit(43, "power_share_present", ALL),
    Bit(46, "generator_on", LARGE),
    Bit(48, "in_service_mode", LARGE),
    Bit(49, "maintenance_alert", LARGE),
    Bit(64, "boost_charge", DELPHYS),
    Bit(66, "inverter_switch_closed", DELPHYS),
    Bit(67, "bypass_breaker_closed", DELPHYS),
    Bit(68, "maintenance_bypass_breaker_closed", DELPHYS),
    Bit(69, "external_maintenance_bypass_closed", DELPHYS),
    Bit(70, "output_breaker_closed", DELPHYS),
    Bit(71, "breaker_closed", DELPHYS, 21),
    Bit(72, "breaker_closed", DELPHYS, 22),
    Bit(73, "load_supplied", DELPHYS),
    Bit(76, "in_normal_mode", DELPHYS),
)
"""S27 is the charger, which starts enabled."""
STATUS_ALARMS = {14: "battery_test_failed", 15: "battery_low"}
"""Status bits that the other UPS families have among their alarms."""

ALARMS = (
    Bit(0, "general_alarm", DELPHYS),
    Bit(1, "battery_fault", ALL),
    Bit(2, "overload", ALL),
    Bit(3, "output_voltage_abnormal", NOT_DELPHYS),
    Bit(4, "control_failure", ALL),
    Bit(5, "mains_abnormal", ALL),
    Bit(6, "bypass_abnormal", ALL),
    Bit(7, "overtemperature", ALL),
    Bit(8, "maintenance_bypass_closed", LARGE),
    Bit(10, "charger_fault", LARGE),
    Bit(13, "precharge_voltage_abnormal", MASTERYS),
    Bit(14, "booster_undervoltage", MASTERYS),
    Bit(15, "booster_overvoltage", MASTERYS),
    Bit(16, "battery_overvoltage", MASTERYS),
    Bit(17, "output_and_maintenance_bypass_closed", DELPHYS),
    Bit(18, "inverter_stopped_by_overload", ALL),
    Bit(19, "controller_preventive_alarm", DELPHYS),
    Bit(20, "wrong_configuration", MASTERYS),
    Bit(21, "synchronisation_fault", LARGE),
    Bit(22, "mains_input_fault", ALL),
    Bit(23, "rectifier_preventive_alarm", LARGE),
    Bit(25, "inverter_preventive_alarm", LARGE),
    Bit(26, "charger_preventive_alarm", LARGE),
    Bit(27, "output_overvoltage", MASTERYS),
    Bit(29, "bypass_preventive_alarm", DELPHYS),
    Bit(30, "stopped_by_overload", NOT_DELPHYS),
    Bit(31, "imminent_stop", ALL),
    *(Bit(31 + unit, f"alarm_in_unit_{unit}", LARGE if unit == 1 else MASTERYS) for unit in range(1, 7)),
    *(Bit(37 + contact, f"external_alarm_{contact}", LARGE if contact == 1 else MASTERYS) for contact in range(1, 5)),
    Bit(42, "remote_service_alarm", MASTERYS),
    Bit(43, "redundancy_lost", MASTERYS),
    Bit(44, "maintenance_alarm", LARGE),
    Bit(45, "transfer_impossible", DELPHYS),
    Bit(46, "automatic_transfer_blocked", DELPHYS),
    Bit(47, "battery_room_alarm", DELPHYS),
    Bit(48, "maintenance_bypass_alarm", DELPHYS),
    Bit(49, "battery_discharged", LARGE),
    Bit(50, "insufficient_resources", MASTERYS),
    # Of two names the later holds: an unknown code is more likely a Masterys's.
    Bit(51, "front_panel_alarm", DELPHYS),
    Bit(51, "option_board_alarm", MASTERYS),
    Bit(52, "rectifier_critical_alarm", LARGE),
    Bit(54, "inverter_critical_alarm", LARGE),
    Bit(55, "parallel_fault", MASTERYS),
    Bit(56, "generator_alarm", MASTERYS),
    Bit(57, "generator_fault", MASTERYS),
    Bit(58, "emergency_shutdown", LARGE),
    Bit(59, "battery_disconnected", LARGE),
    Bit(60, "fan_failure", MASTERYS),
    Bit(61, "phase_detection_fault", MASTERYS),
    Bit(62, "bypass_critical_alarm", DELPHYS),
)


def _phases(first: int, key: str, quantity: Q, scale: float = 1) -> list[Value]:
    return [Value(first + index, f"{key}_l{index + 1}", quantity, scale) for index in range(3)]


MEASUREMENTS = (
    *_phases(0, "load", Q.PERCENT),
    Value(3, "load", Q.PERCENT),
    Value(4, "battery_charge", Q.CHARGE),
    Value(5, "battery_capacity", Q.AMP_HOURS, 0.1),
    *_phases(6, "bypass_voltage", Q.VOLTAGE),
    *_phases(9, "output_voltage", Q.VOLTAGE),
    *_phases(12, "input_current", Q.CURRENT),
    *_phases(15, "output_current", Q.CURRENT, 0.1),
    Value(18, "bypass_frequency", Q.FREQUENCY, 0.1),
    Value(19, "output_frequency", Q.FREQUENCY, 0.1),
    Value(20, "battery_voltage_positive", Q.VOLTAGE, 0.1),
    Value(21, "battery_voltage_negative", Q.VOLTAGE, 0.1),
    Value(22, "internal_temperature", Q.TEMPERATURE),
    Value(23, "battery_runtime", Q.MINUTES),
    Value(24, "battery_current", Q.CURRENT, 0.1),
    *_phases(25, "inverter_current", Q.CURRENT, 0.1),
    Value(28, "rectifier_voltage_positive", Q.VOLTAGE),
    Value(29, "rectifier_voltage_negative", Q.VOLTAGE),
    *_phases(33, "input_voltage", Q.VOLTAGE),
    Value(36, "output_power", Q.POWER, 0.1),
    *_phases(37, "output_apparent_power", Q.APPARENT_POWER, 0.1),
    *_phases(40, "input_power", Q.POWER, 0.1),
    Value(43, "input_frequency", Q.FREQUENCY, 0.1),
)
CONFIGURATION = (
    Value(0, "rated_input_voltage", Q.VOLTAGE),
    Value(1, "rated_output_voltage", Q.VOLTAGE),
    Value(2, "rated_input_frequency", Q.FREQUENCY),
    Value(3, "rated_output_frequency", Q.FREQUENCY),
    Value(4, "firmware_version", Q.NUMBER, 0.01),
    Value(8, "rated_battery_capacity", Q.AMP_HOURS, 0.1),
    Value(9, "battery_elements", Q.NUMBER),
    Value(27, "output_voltage_setting", Q.VOLTAGE),
    Value(28, "battery_extensions", Q.NUMBER),
)
COMMON_MEASUREMENTS = frozenset({0, 3, 4, 6, 9, 15, 18, 19, 20, 22, 23, 33})
"""Every range has these, though some only at times: a Delphys gives its runtime only on battery."""
NOT_IN_A_DELPHYS = frozenset({12, 13, 14, 21, 25, 26, 27, 29, 40, 41, 42, 43})
FURTHER_OUTPUT_PHASES = frozenset({1, 2, 10, 11, 16, 17, 26, 27, 38, 39})
FURTHER_INPUT_PHASES = frozenset({13, 14, 34, 35, 41, 42})
