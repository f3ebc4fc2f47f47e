"""The discrete inputs."""

from ...link.requests import Span, Table
from ...registers.fields import ALL_ONES, Flag, register
from ...registers.listing import Notices
from ..alarms import alarm

BIT_SPANS = (Span(Table.DISCRETE, 0, 32), Span(Table.DISCRETE, 48, 31), Span(Table.DISCRETE, 80, 16))
"""The bits between these are reserved, and nobody is known to read across them."""

INFORMATION = {71: "battery_test_passed", 76: "deep_test_passed", 94: "in_test_mode"}
"""These lie among the alarms, but are no problem."""

FAULTS = {
    0: "dc_bus_overvoltage",
    1: "dc_bus_undervoltage",
    2: "dc_bus_imbalance",
    3: "dc_bus_soft_start_fault",
    4: "inverter_soft_start_fault",
    5: "inverter_overvoltage",
    6: "inverter_undervoltage",
    7: "inverter_blocked",
    8: "overtemperature_fault",
    9: "output_short_circuit",
    10: "overload_fault",
    11: "reverse_power",
    12: "shutdown_fault",
    13: "parallel_firmware_mismatch",
    14: "sync_signal_fault",
    15: "sync_pulse_fault",
    16: "inverter_relay_stuck",
    17: "dc_bus_short_circuit",
    18: "can_bus_fault",
    19: "address_conflict",
    20: "parallel_model_mismatch",
    21: "battery_count_setting_error",
    22: "input_thyristor_soft_start_fault",
    23: "rectifier_thyristor_fault",
    24: "inverter_fault",
    25: "bypass_wiring_fault",
    26: "inverter_circuit_open",
    27: "pfc_fault",
    28: "inverter_capacitor_fault",
    29: "fan_failure",
    30: "emergency_shutdown",
    31: "auxiliary_supply_lost",
}
_WARNINGS = {
    48: "parallel_cable_fault",
    49: "parallel_setting_error",
    50: "battery_reversed",
    51: "overload",
    52: "battery_disconnected",
    53: "input_overcurrent",
    54: "battery_overvoltage",
    55: "start_up_alarm",
    56: "charger_fault",
    57: "eeprom_error",
    58: "lasting_input_overcurrent",
    59: "battery_low",
    60: "measuring_error",
    61: "sync_pulse_alarm",
    62: "sync_signal_alarm",
    63: "can_bus_alarm",
    64: "bypass_overvoltage",
    65: "bypass_fault",
    66: "mains_overvoltage",
    67: "mains_frequency_abnormal",
    68: "bypass_frequency_not_followed",
    69: "repeated_transfers_to_inverter",
    70: "battery_discharged",
    72: "start_blocked",
    73: "battery_test_failed",
    74: "parallel_load_sharing_fault",
    75: "phase_lock_fault",
    77: "deep_test_failed",
    78: "input_current_imbalance",
    80: "pfc_alarm",
    81: "repeated_transfers_to_battery",
    82: "mains_abnormal",
    83: "bypass_abnormal",
    84: "bypass_frequency_abnormal",
    85: "inverter_and_output_mismatch",
    86: "battery_voltage_abnormal",
    87: "bypass_and_output_mismatch",
    88: "load_unstable",
    89: "maintenance_bypass_closed",
    90: "repeated_overtemperature",
    91: "parallel_battery_count_mismatch",
    92: "temperature_compensation_fault",
    93: "bypass_voltage_unstable",
    95: "repeated_overload",
}


def bit(address: int) -> Flag:
    """Return a discrete input."""
    return Flag(register(Table.DISCRETE, address).never_filled_with(ALL_ONES))


ALARMS = Notices(alarm(key, str(address), bit(address)) for address, key in (FAULTS | _WARNINGS).items())
