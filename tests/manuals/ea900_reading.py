"""A second, model-made reading of the East EA900 G4's map, as plain data.

It was made without sight of the integration's tables or the simulator's: only the entity keys come
from a running entry. Correct it from the sources on the device's page, never from the code that it checks.
"""

from .comparing import Scale

VOLTS = Scale(0.1, "V", "voltage")
AMPERES = Scale(0.1, "A", "current")
HERTZ = Scale(0.1, "Hz", "frequency")
FACTOR = Scale(0.01, None, "power_factor")
CELSIUS = Scale(0.1, "°C", "temperature")

# Input registers, each one signed word.
MEASUREMENTS = {
    0: ("bypass_voltage_l1", VOLTS),
    3: ("bypass_current_l1", AMPERES),
    6: ("bypass_frequency", HERTZ),
    9: ("bypass_power_factor", FACTOR),
    12: ("input_voltage_l1", VOLTS),
    13: ("input_voltage_l2", VOLTS),
    14: ("input_voltage_l3", VOLTS),
    15: ("input_current_l1", AMPERES),
    16: ("input_current_l2", AMPERES),
    17: ("input_current_l3", AMPERES),
    18: ("input_frequency", HERTZ),
    21: ("input_power_factor", FACTOR),
    24: ("output_voltage_l1", VOLTS),
    27: ("output_current_l1", AMPERES),
    30: ("output_frequency", HERTZ),
    33: ("output_power_factor", FACTOR),
    36: ("output_apparent_power", Scale(0.1, "kVA", "apparent_power")),
    39: ("output_power", Scale(0.1, "kW", "power")),
    42: ("output_reactive_power", Scale(0.1, "kvar", "reactive_power")),
    45: ("load", Scale(0.1, "%")),
    49: ("battery_voltage", VOLTS),
    51: ("battery_current", AMPERES),
    53: ("battery_temperature", CELSIUS),
    54: ("battery_runtime", Scale(1, "min", "duration")),
    55: ("battery_charge", Scale(0.1, "%", "battery")),
    56: ("inverter_current_l1", AMPERES),
    57: ("rectifier_temperature", CELSIUS),
    58: ("inverter_temperature", CELSIUS),
}
NO_PROBE = 0xFED6
FIRMWARE, STATUS, MODE = 67, 70, 71

MODES = {
    0: "fault",
    1: "starting",
    2: "standby",
    3: "bypass",
    4: "online",
    5: "battery",
    6: "battery_test",
    7: "fault",
    8: "frequency_converter",
    9: "eco",
    10: "off",
    11: "service_test",
}

# The status word's fields: the lowest bit, and the values from 0.
FIELDS = {
    "rectifier_state": (0, ("off", "starting", "mains", "battery")),
    "inverter_state": (2, ("off", "starting", "running", "standby")),
    "battery_state": (4, ("disconnected", "resting", "boost", "float", "discharging")),
    "bypass_supply_present": (7, ("off", "on")),
    "load_supply": (9, ("none", "bypass", "inverter", "other")),
}

# Holding registers.
SETTINGS = {
    5: ("battery_count", Scale(1)),
    7: ("cell_float_voltage", Scale(0.01, "V", "voltage")),
    8: ("cell_boost_voltage", Scale(0.01, "V", "voltage")),
    15: ("rated_apparent_power", Scale(1, "VA", "apparent_power")),
    26: ("battery_maintenance_interval", Scale(1, "d", "duration")),
    27: ("time_in_operation", Scale(7, "d", "duration")),
}
SERIAL_NUMBER = 76

# Discrete inputs, four to a line.
# fmt: off
_RUNS = {
    0: (
        "dc_bus_overvoltage", "dc_bus_undervoltage", "dc_bus_imbalance", "dc_bus_soft_start_fault",
        "inverter_soft_start_fault", "inverter_overvoltage", "inverter_undervoltage", "inverter_blocked",
        "overtemperature_fault", "output_short_circuit", "overload_fault", "reverse_power",
        "shutdown_fault", "parallel_firmware_mismatch", "sync_signal_fault", "sync_pulse_fault",
        "inverter_relay_stuck", "dc_bus_short_circuit", "can_bus_fault", "address_conflict",
        "parallel_model_mismatch", "battery_count_setting_error", "input_thyristor_soft_start_fault",
        "rectifier_thyristor_fault",
        "inverter_fault", "bypass_wiring_fault", "inverter_circuit_open", "pfc_fault",
        "inverter_capacitor_fault", "fan_failure", "emergency_shutdown", "auxiliary_supply_lost",
    ),
    48: (
        "parallel_cable_fault", "parallel_setting_error", "battery_reversed", "overload",
        "battery_disconnected", "input_overcurrent", "battery_overvoltage", "start_up_alarm",
        "charger_fault", "eeprom_error", "lasting_input_overcurrent", "battery_low",
        "measuring_error", "sync_pulse_alarm", "sync_signal_alarm", "can_bus_alarm",
        "bypass_overvoltage", "bypass_fault", "mains_overvoltage", "mains_frequency_abnormal",
        "bypass_frequency_not_followed", "repeated_transfers_to_inverter", "battery_discharged", "battery_test_passed",
        "start_blocked", "battery_test_failed", "parallel_load_sharing_fault", "phase_lock_fault",
        "deep_test_passed", "deep_test_failed", "input_current_imbalance",
    ),
    80: (
        "pfc_alarm", "repeated_transfers_to_battery", "mains_abnormal", "bypass_abnormal",
        "bypass_frequency_abnormal", "inverter_and_output_mismatch", "battery_voltage_abnormal",
        "bypass_and_output_mismatch",
        "load_unstable", "maintenance_bypass_closed", "repeated_overtemperature", "parallel_battery_count_mismatch",
        "temperature_compensation_fault", "bypass_voltage_unstable", "in_test_mode", "repeated_overload",
    ),
}
# fmt: on
BITS = {bit: key for first, keys in _RUNS.items() for bit, key in enumerate(keys, first)}
NO_PROBLEM = {71, 76, 94}
BATTERY_LOW = {59, 70}
MAINS_ABNORMAL = 82

# Each is written as 1 with function 6.
START_TEST, STOP_TEST = 0x8006, 0x8007
