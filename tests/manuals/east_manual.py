"""The East EA990 II's Modbus map: a model-made reading of its manual."""

from .comparing import Scale

VOLTS = Scale(1, "V", "voltage")
DECIVOLTS = Scale(0.1, "V", "voltage")
HERTZ = Scale(0.1, "Hz", "frequency")
AMPERES = Scale(0.1, "A", "current")
KILOWATTS = Scale(0.1, "kW", "power")
KILOVOLT_AMPERES = Scale(0.1, "kVA", "apparent_power")
PERCENT = Scale(1, "%")
CELSIUS = Scale(0.1, "°C", "temperature")

VERSION = 0
MEASUREMENTS = {
    1: ("input_voltage_l1", VOLTS),
    2: ("input_voltage_l2", VOLTS),
    3: ("input_voltage_l3", VOLTS),
    4: ("input_frequency", HERTZ),
    5: ("input_frequency_l2", HERTZ),
    6: ("input_frequency_l3", HERTZ),
    7: ("bypass_voltage_l1", VOLTS),
    8: ("bypass_voltage_l2", VOLTS),
    9: ("bypass_voltage_l3", VOLTS),
    10: ("bypass_frequency", HERTZ),
    11: ("bypass_frequency_l2", HERTZ),
    12: ("bypass_frequency_l3", HERTZ),
    13: ("output_voltage_l1", DECIVOLTS),
    14: ("output_voltage_l2", DECIVOLTS),
    15: ("output_voltage_l3", DECIVOLTS),
    16: ("output_current_l1", AMPERES),
    17: ("output_current_l2", AMPERES),
    18: ("output_current_l3", AMPERES),
    19: ("output_frequency", HERTZ),
    20: ("output_frequency_l2", HERTZ),
    21: ("output_frequency_l3", HERTZ),
    22: ("output_power_l1", KILOWATTS),
    23: ("output_power_l2", KILOWATTS),
    24: ("output_power_l3", KILOWATTS),
    25: ("output_apparent_power_l1", KILOVOLT_AMPERES),
    26: ("output_apparent_power_l2", KILOVOLT_AMPERES),
    27: ("output_apparent_power_l3", KILOVOLT_AMPERES),
    28: ("load_l1", PERCENT),
    29: ("load_l2", PERCENT),
    30: ("load_l3", PERCENT),
    31: ("charger_voltage_positive", VOLTS),
    32: ("charger_voltage_negative", VOLTS),
    33: ("charger_current_positive", AMPERES),
    34: ("charger_current_negative", AMPERES),
    35: ("charger_temperature", CELSIUS),
    36: ("battery_voltage_positive", VOLTS),
    37: ("battery_voltage_negative", VOLTS),
    38: ("battery_charge", Scale(1, "%", "battery")),
    39: ("battery_runtime", Scale(1, "min", "duration")),
    44: ("module_temperature", CELSIUS),
}

OPERATING_MODE, CHARGER_MODE = 45, 46
OPERATING_MODES = {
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
CHARGER_MODES = {0: "starting", 1: "standby", 2: "charging", 3: "fault", 4: "off"}

RESERVED_BITS = (20, 33, 39, 40, 41, 61)
ALARMS = {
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

# Each takes 0xFFFF.
BUTTONS = {
    1: "start_battery_test",
    2: "start_run_to_empty_test",
    3: "toggle_buzzer",
    4: "cancel_battery_test",
    5: "cancel_shutdown",
}
# Action: its first register, and the range of each field in register order.
ACTIONS = {
    "timed_battery_test": (6, {"minutes": (0, 99)}),
    "shutdown": (7, {"delay": (12, 600)}),
    "shutdown_and_restart": (7, {"delay": (12, 600), "restart_after": (1, 9999)}),
}
CLOCK = 9
