"""Which status bits, alarm bits and measurements each range documents, by the manual's numbers."""

from enum import Enum, Flag, auto
from typing import NamedTuple

from ...registers.points import Quantity as Q


class Column(Flag):
    """A table of the manual, or one of its columns. GP 2.0 and XM have the same rows."""

    XS = auto()
    MASTERYS = auto()
    MODULYS_SYSTEM = auto()
    MODULYS_UNIT = auto()
    MODULE = auto()
    ITYS_PRO = auto()
    """What an earlier edition gives it, beyond all that an unlisted range gets."""


class Needs(Flag):
    """What a UPS must have for a row to mean anything."""

    NOTHING = 0
    BATTERY = auto()
    BYPASS = auto()
    ECO_MODE = auto()
    ENERGY_SAVER = auto()
    GENERATOR = auto()
    THREE_PHASES_IN = auto()
    THREE_PHASES_OUT = auto()


class Scale(Enum):
    """How a measurement's word is scaled."""

    WHOLE = auto()
    TENTHS = auto()
    BY_T013 = auto()


class Bit(NamedTuple):
    """Status Sn or alarm An."""

    number: int
    key: str
    columns: Column
    needs: Needs = Needs.NOTHING


class Value(NamedTuple):
    """Measurement Mn."""

    number: int
    key: str
    quantity: Q
    scale: Scale
    columns: Column
    needs: Needs = Needs.NOTHING


XS, MASTERYS, MODULE, ITYS_PRO = Column.XS, Column.MASTERYS, Column.MODULE, Column.ITYS_PRO
MODULYS = Column.MODULYS_SYSTEM | Column.MODULYS_UNIT
LARGE = MODULYS | MASTERYS
ALL = XS | LARGE

BATTERY, BYPASS = Needs.BATTERY, Needs.BYPASS
IN_3, OUT_3 = Needs.THREE_PHASES_IN, Needs.THREE_PHASES_OUT
WHOLE, TENTHS, BY_T013 = Scale.WHOLE, Scale.TENTHS, Scale.BY_T013

PROGRAMMABLE_STATUS = "programmable_status"
PROGRAMMABLE_ALARM = "programmable_alarm"

# The Modulys tables name S023, S028, S070, S071, A011, A036 and A042 without marking a column.
# They count here for system and unit, so that none goes unseen.
STATUS = (
    Bit(0, "load_protected", ALL | MODULE),
    Bit(2, "on_bypass", ALL, BYPASS),
    Bit(3, "on_maintenance_bypass", ALL),
    Bit(4, "load_off", LARGE | MODULE | ITYS_PRO),
    Bit(6, "in_eco_mode", ALL, Needs.ECO_MODE),
    Bit(7, "in_energy_saver_mode", LARGE, Needs.ENERGY_SAVER),
    Bit(9, "in_service_mode", ALL | MODULE),
    Bit(11, "operating", LARGE | MODULE | ITYS_PRO),
    Bit(12, "available", LARGE | MODULE | ITYS_PRO),
    Bit(13, "on_standby", ALL | MODULE),
    Bit(14, "isolated", LARGE),
    Bit(15, "maintenance_alert", ALL),
    Bit(16, "output_breaker_closed", LARGE | ITYS_PRO),
    Bit(17, "maintenance_bypass_closed", MODULYS),
    Bit(17, "external_maintenance_bypass_closed", MASTERYS),
    Bit(23, "generator_on", ALL, Needs.GENERATOR),
    Bit(26, "automatic_start_in_progress", MODULYS | ITYS_PRO),
    Bit(26, "self_test_in_progress", MASTERYS),
    Bit(27, "maintenance_bypass_procedure", LARGE),
    Bit(28, "shutdown_procedure", LARGE | ITYS_PRO),
    Bit(30, "self_test_in_progress", Column.MODULYS_UNIT),
    Bit(31, "alarm_needs_acknowledging", ALL),
    Bit(32, "battery_ok", ALL, BATTERY),
    Bit(33, "battery_charged", LARGE, BATTERY),
    Bit(34, "battery_test_in_progress", ALL, BATTERY),
    Bit(35, "battery_test_scheduled", ALL, BATTERY),
    Bit(36, "battery_charging", ALL, BATTERY),
    Bit(37, "battery_test_interrupted", ALL, BATTERY),
    Bit(38, "float_voltage_reduced", MODULYS, BATTERY),
    Bit(48, "rectifier_supply_present", ALL | MODULE),
    Bit(49, "rectifier_on", ALL | MODULE),
    Bit(50, "charger_on", ALL | MODULE),
    Bit(52, "inverter_on", ALL | MODULE),
    Bit(53, "inverter_switch_closed", LARGE | MODULE),
    Bit(56, "bypass_supply_present", ALL, BYPASS),
    Bit(57, "bypass_static_switch_closed", LARGE, BYPASS),
    Bit(58, "bypass_synchronised", LARGE, BYPASS),
    Bit(64, "card_in_slot_1", ALL),
    Bit(65, "card_in_slot_2", ALL),
    Bit(70, "profile_1_logged_in", MODULYS),
    Bit(71, "profile_2_logged_in", MODULYS),
    *(Bit(number, PROGRAMMABLE_STATUS, ALL) for number in range(72, 76)),
    *(Bit(number, PROGRAMMABLE_STATUS, LARGE) for number in range(76, 80)),
    *(Bit(number, PROGRAMMABLE_STATUS, MASTERYS) for number in range(80, 96)),
)

ALARMS = (
    Bit(0, "imminent_stop", ALL | MODULE),
    Bit(1, "overload", ALL | MODULE),
    Bit(2, "ambient_temperature_alarm", ALL | MODULE),
    Bit(3, "transfer_locked", LARGE),
    Bit(4, "transfer_impossible", ALL),
    Bit(5, "insufficient_resources", LARGE),
    Bit(6, "redundancy_lost", ALL),
    Bit(8, "eco_mode_disabled_by_ups", LARGE, Needs.ECO_MODE),
    Bit(9, "energy_saver_disabled_by_ups", MODULYS, Needs.ENERGY_SAVER),
    Bit(10, "on_bypass_for_an_hour", LARGE, BYPASS),
    Bit(11, "wrong_password_entered", MODULYS),
    Bit(12, "maintenance_alarm", ALL),
    Bit(13, "remote_service_alarm", ALL),
    Bit(14, "remote_service_preventive_alarm", LARGE),
    Bit(15, "general_alarm", ALL | MODULE),
    Bit(16, "battery_disconnected", LARGE, BATTERY),
    Bit(17, "battery_discharged", ALL, BATTERY),
    Bit(19, "battery_discharging", ALL, BATTERY),
    Bit(20, "battery_temperature_alarm", LARGE, BATTERY),
    Bit(21, "battery_room_alarm", MODULYS, BATTERY),
    Bit(22, "battery_test_failed", ALL, BATTERY),
    Bit(26, "insulation_fault", LARGE),
    Bit(27, "battery_alarm", ALL, BATTERY),
    Bit(32, "rectifier_critical_alarm", ALL | MODULE),
    Bit(33, "rectifier_preventive_alarm", ALL | MODULE),
    Bit(35, "mains_abnormal", ALL | MODULE),
    Bit(36, "generator_alarm", ALL, Needs.GENERATOR),
    Bit(37, "charger_critical_alarm", ALL | MODULE),
    Bit(38, "charger_preventive_alarm", ALL | MODULE),
    Bit(40, "inverter_critical_alarm", ALL | MODULE),
    Bit(41, "inverter_preventive_alarm", ALL | MODULE),
    Bit(42, "inverter_redundancy_alarm", MODULYS),
    Bit(43, "redundancy_loss_imminent", MASTERYS),
    Bit(44, "consumable_alarm", LARGE),
    Bit(46, "parallel_board_critical_alarm", MASTERYS),
    Bit(47, "parallel_board_preventive_alarm", MASTERYS),
    Bit(48, "bypass_critical_alarm", ALL, BYPASS),
    Bit(49, "bypass_preventive_alarm", ALL, BYPASS),
    Bit(50, "bypass_abnormal", ALL, BYPASS),
    Bit(51, "phase_rotation_fault", ALL),
    Bit(52, "bypass_backfeed", LARGE, BYPASS),
    Bit(53, "transformer_alarm", MASTERYS),
    Bit(54, "fan_failure", ALL),
    Bit(55, "acs_alarm", LARGE),
    Bit(56, "maintenance_bypass_alarm", ALL),
    Bit(57, "internal_backfeed", MASTERYS),
    Bit(59, "ups_power_off", ALL),
    Bit(60, "wrong_configuration", ALL),
    Bit(61, "internal_or_communication_failure", ALL),
    Bit(62, "option_board_alarm", ALL),
    Bit(63, "spare_part_incompatible", LARGE),
    *(Bit(number, PROGRAMMABLE_ALARM, ALL) for number in range(64, 68)),
    *(Bit(number, PROGRAMMABLE_ALARM, LARGE) for number in range(68, 72)),
    *(Bit(number, PROGRAMMABLE_ALARM, MASTERYS) for number in range(72, 96)),
)

MEASUREMENTS = (
    Value(0, "load", Q.PERCENT, WHOLE, ALL | MODULE),
    Value(1, "load_l1", Q.PERCENT, WHOLE, ALL | MODULE),
    Value(2, "load_l2", Q.PERCENT, WHOLE, LARGE | MODULE, OUT_3),
    Value(3, "load_l3", Q.PERCENT, WHOLE, LARGE | MODULE, OUT_3),
    Value(4, "output_apparent_power", Q.APPARENT_POWER, BY_T013, LARGE | MODULE),
    Value(5, "output_power", Q.POWER, BY_T013, ALL | MODULE),
    Value(6, "output_current_l1", Q.CURRENT, BY_T013, ALL | MODULE),
    Value(7, "output_current_l2", Q.CURRENT, BY_T013, LARGE | MODULE, OUT_3),
    Value(8, "output_current_l3", Q.CURRENT, BY_T013, LARGE | MODULE, OUT_3),
    Value(9, "neutral_current", Q.CURRENT, BY_T013, ITYS_PRO),
    Value(10, "output_voltage_l1", Q.VOLTAGE, WHOLE, ALL | MODULE),
    Value(11, "output_voltage_l2", Q.VOLTAGE, WHOLE, LARGE | MODULE, OUT_3),
    Value(12, "output_voltage_l3", Q.VOLTAGE, WHOLE, LARGE | MODULE, OUT_3),
    Value(13, "output_frequency", Q.FREQUENCY, TENTHS, ALL | MODULE),
    Value(15, "ambient_temperature", Q.TEMPERATURE, TENTHS, ALL),
    Value(16, "battery_voltage_positive", Q.VOLTAGE, BY_T013, ALL, BATTERY),
    Value(17, "battery_voltage_negative", Q.VOLTAGE, BY_T013, LARGE, BATTERY),
    Value(18, "battery_current_positive", Q.CURRENT, BY_T013, LARGE, BATTERY),
    Value(19, "battery_current_negative", Q.CURRENT, BY_T013, LARGE, BATTERY),
    Value(22, "battery_charge", Q.CHARGE, WHOLE, ALL, BATTERY),
    Value(23, "battery_capacity", Q.AMP_HOURS, BY_T013, LARGE, BATTERY),
    Value(24, "battery_runtime", Q.MINUTES, WHOLE, ALL, BATTERY),
    Value(25, "time_on_battery", Q.SECONDS, WHOLE, LARGE, BATTERY),
    Value(26, "battery_temperature", Q.TEMPERATURE, TENTHS, LARGE, BATTERY),
    Value(27, "battery_average_temperature", Q.TEMPERATURE, TENTHS, MODULYS, BATTERY),
    Value(28, "dc_storage_voltage", Q.VOLTAGE, BY_T013, ITYS_PRO),
    Value(29, "dc_storage_temperature", Q.TEMPERATURE, TENTHS, ITYS_PRO),
    Value(32, "input_voltage_l1", Q.VOLTAGE, WHOLE, ALL | MODULE),
    Value(33, "input_voltage_l2", Q.VOLTAGE, WHOLE, ALL | MODULE, IN_3),
    Value(34, "input_voltage_l3", Q.VOLTAGE, WHOLE, ALL | MODULE, IN_3),
    Value(35, "input_frequency", Q.FREQUENCY, TENTHS, ALL | MODULE),
    Value(36, "input_voltage_l1_l2", Q.VOLTAGE, WHOLE, LARGE | MODULE, IN_3),
    Value(37, "input_voltage_l2_l3", Q.VOLTAGE, WHOLE, LARGE | MODULE, IN_3),
    Value(38, "input_voltage_l3_l1", Q.VOLTAGE, WHOLE, LARGE | MODULE, IN_3),
    Value(39, "bypass_voltage_l1", Q.VOLTAGE, WHOLE, ALL, BYPASS),
    Value(40, "bypass_voltage_l2", Q.VOLTAGE, WHOLE, ALL, BYPASS | IN_3),
    Value(41, "bypass_voltage_l3", Q.VOLTAGE, WHOLE, ALL, BYPASS | IN_3),
    Value(42, "bypass_frequency", Q.FREQUENCY, TENTHS, ALL, BYPASS),
    Value(43, "bypass_voltage_l1_l2", Q.VOLTAGE, WHOLE, LARGE, BYPASS | IN_3),
    Value(44, "bypass_voltage_l2_l3", Q.VOLTAGE, WHOLE, LARGE, BYPASS | IN_3),
    Value(45, "bypass_voltage_l3_l1", Q.VOLTAGE, WHOLE, LARGE, BYPASS | IN_3),
    Value(48, "output_apparent_power_l1", Q.APPARENT_POWER, BY_T013, ALL | MODULE),
    Value(49, "output_apparent_power_l2", Q.APPARENT_POWER, BY_T013, LARGE | MODULE, OUT_3),
    Value(50, "output_apparent_power_l3", Q.APPARENT_POWER, BY_T013, LARGE | MODULE, OUT_3),
    Value(51, "output_power_l1", Q.POWER, BY_T013, LARGE | MODULE),
    Value(52, "output_power_l2", Q.POWER, BY_T013, LARGE | MODULE, OUT_3),
    Value(53, "output_power_l3", Q.POWER, BY_T013, LARGE | MODULE, OUT_3),
    Value(54, "output_voltage_l1_l2", Q.VOLTAGE, WHOLE, LARGE | MODULE, OUT_3),
    Value(55, "output_voltage_l2_l3", Q.VOLTAGE, WHOLE, LARGE | MODULE, OUT_3),
    Value(56, "output_voltage_l3_l1", Q.VOLTAGE, WHOLE, LARGE | MODULE, OUT_3),
    Value(64, "input_current_l1", Q.CURRENT, BY_T013, ALL | MODULE),
    Value(65, "input_current_l2", Q.CURRENT, BY_T013, ALL | MODULE, IN_3),
    Value(66, "input_current_l3", Q.CURRENT, BY_T013, ALL | MODULE, IN_3),
    Value(67, "input_power_l1", Q.POWER, BY_T013, LARGE | MODULE),
    Value(68, "input_power_l2", Q.POWER, BY_T013, LARGE | MODULE, IN_3),
    Value(69, "input_power_l3", Q.POWER, BY_T013, LARGE | MODULE, IN_3),
    Value(70, "bypass_current_l1", Q.CURRENT, BY_T013, MODULYS, BYPASS),
    Value(71, "bypass_current_l2", Q.CURRENT, BY_T013, MODULYS, BYPASS | IN_3),
    Value(72, "bypass_current_l3", Q.CURRENT, BY_T013, MODULYS, BYPASS | IN_3),
    Value(73, "bypass_power_l1", Q.POWER, BY_T013, MODULYS, BYPASS),
    Value(74, "bypass_power_l2", Q.POWER, BY_T013, MODULYS, BYPASS | IN_3),
    Value(75, "bypass_power_l3", Q.POWER, BY_T013, MODULYS, BYPASS | IN_3),
)
SIGNED_MEASUREMENTS = frozenset({15, 18, 19, 26, 27, 29})
