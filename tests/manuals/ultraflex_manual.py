"""The Ultraflex induction heater's Modbus map and errors: a model-made reading of its manual."""

from .comparing import Scale

DISCRETE_INPUTS = {
    0x0: "in_configuration_mode",
    0x1: "enabled",
    0x2: "heating",
    0x3: "top_amplifier_held_on",
    0x4: "analog_input_enabled",
    0x5: "ready",
    0x6: "fault",
    0x7: "firmware_updating",
    0x8: "initializing",
    0x9: "amplifiers_ready",
    0xA: "reset_pending",
    0xB: "changeover_ready",
    0xC: "side_a_connected",
    0xD: "side_b_connected",
    0xE: "side_a_requested",
    0xF: "thermoregulator_enabled",
}

SWITCH = ("off", "on")
# Key, and the states for 0 and 1.
COILS = {
    0x1000: ("configuration_mode", SWITCH),
    0x1001: ("enable", SWITCH),
    0x1002: ("heat", SWITCH),
    0x1003: ("top_amplifier_always_on", SWITCH),
    0x1004: ("analog_input", SWITCH),
    0x1005: ("analog_input_signal", ("voltage", "current")),
    0x1006: ("changeover_switch", SWITCH),
    0x1007: ("changeover_control", ("panel", "external")),
    0x1008: ("changeover_side", ("b", "a")),
}

WATTS = Scale(100, "W", "power")
AMPERES = Scale(0.1, "A", "current")
VOLTS = Scale(0.1, "V", "voltage")
PERCENT = Scale(0.01, "%")
KELVIN = Scale(0.1, "°C", "temperature", zero=-273.15)
SECONDS = Scale(0.1, "s", "duration")
RATIO = Scale(0.01)
WHOLE_AMPERES = Scale(1, "A", "current")
VOLT_AMPERES = Scale(10000, "VA", "apparent_power")
FREQUENCY = 0x2015

# Key, scale, lowest and highest count. Where the lowest is -1, a negative count is unknown.
MEASUREMENTS = {
    0x2005: ("active_most_amplifiers", Scale(1), 0, 24),
    0x2006: ("rated_power", WATTS, 0, 65535),
    0x2007: ("rated_current", AMPERES, 0, 65535),
    0x2008: ("rated_voltage", VOLTS, 0, 65535),
    0x2009: ("active_current_set_point", PERCENT, 0, 10000),
    0x200A: ("active_power_set_point", PERCENT, 0, 10000),
    0x200B: ("inlet_water_temperature", KELVIN, -1, 32767),
    0x200C: ("outlet_water_temperature", KELVIN, -1, 32767),
    0x200D: ("cabinet_temperature", KELVIN, -1, 32767),
    0x200E: ("water_flow", Scale(0.1, "L/s", "volume_flow_rate"), 0, 65535),
    0x200F: ("rectified_mains_voltage", VOLTS, 0, 65535),
    0x2011: ("output_power", WATTS, 0, 65535),
    0x2012: ("output_current", AMPERES, 0, 65535),
    0x2013: ("output_voltage", VOLTS, 0, 65535),
    0x2014: ("capacitor_voltage", VOLTS, 0, 65535),
    FREQUENCY: ("output_frequency", Scale(0.01, "Hz", "frequency"), 0, 65535),
    0x2016: ("dew_point", KELVIN, -1, 32767),
    0x2017: ("cabinet_humidity", Scale(1, "%", "humidity"), -1, 100),
    0x2018: ("timer_left", SECONDS, -1, 32767),
    0x201A: ("configuration_changes", Scale(1), 0, 255),
    0x201C: ("thermoregulator_set_point", KELVIN, -1, 32767),
    0x201D: ("thermoregulator_temperature", KELVIN, -1, 32767),
}

ANALOG_INPUT = {0: "power", 1: "current"}
ANALOG_OUTPUT = {0: "power", 1: "current", 2: "voltage"}
RESETS = {
    0x00: "none",
    0x01: "external",
    0x02: "power_on",
    0x03: "brown_out",
    0x04: "watchdog",
    0x05: "software",
    0x06: "firmware_update",
    0xFF: "other",
}
STATES = {
    0x2001: ("reset_cause", RESETS),
    0x2002: ("active_analog_input", ANALOG_INPUT),
    0x2003: ("active_analog_output", ANALOG_OUTPUT),
    0x201B: ("thermoregulator_mode", {0: "current", 1: "power"}),
}


def eight(prefix):
    return tuple(f"{prefix}_{number}" for number in range(1, 9))


OUTPUT_LIMITS = 0x2010
# The keys of each mask, from bit 0.
INPUT_MASKS = {
    0x2004: eight("amplifier_enabled"),
    OUTPUT_LIMITS: (
        "limited_by_angle",
        "limited_by_output_current",
        "limited_by_capacitor_voltage",
        "limited_by_output_voltage",
        "limited_by_output_power",
        "limited_by_minimum_pwm",
        "limited_by_frequency",
        "derated_by_frequency",
    ),
    0x2019: eight("left_cabinet_amplifier_enabled") + eight("right_cabinet_amplifier_enabled"),
}
HOLDING_MASKS = {0x3004: eight("amplifier"), 0x300F: eight("left_cabinet_amplifier") + eight("right_cabinet_amplifier")}

BUTTONS = {0x3000: "clear_fault", 0x3001: "clear_reset"}  # each takes 0
SELECTS = {0x3002: ("analog_input_controls", ANALOG_INPUT), 0x3003: ("analog_output_shows", ANALOG_OUTPUT)}
MOST_AMPLIFIERS = 0x3005  # the manual gives no range
# Key, scale, lowest and highest count. Where the lowest is -1, both it and 0 mean off.
SETTINGS = {
    0x3006: ("current_set_point", PERCENT, 0, 10000),
    0x3007: ("power_set_point", PERCENT, 0, 10000),
    0x300A: ("capacitor_voltage_limit", VOLTS, 0, 65535),
    0x300B: ("transformer_ratio", RATIO, 0, 65535),
    0x300C: ("nominal_mains_voltage", VOLTS, 0, 65535),
    0x300D: ("capacitor_current_limit", WHOLE_AMPERES, -1, 32767),
    0x300E: ("timer", SECONDS, -1, 32767),
    0x3010: ("second_station_transformer_ratio", RATIO, 0, 65535),
    0x3011: ("capacitor_power_limit", VOLT_AMPERES, -1, 32767),
    0x3014: ("second_station_capacitor_voltage_limit", VOLTS, 0, 65535),
    0x3015: ("second_station_capacitor_current_limit", WHOLE_AMPERES, -1, 32767),
    0x3016: ("second_station_capacitor_power_limit", VOLT_AMPERES, -1, 32767),
}
# A value, then a power of ten from -12 to -6, in farads.
CAPACITANCES = {0x3008: "capacitance", 0x3012: "second_station_capacitance"}

ERROR = 0x2000


def run(first, last, state):
    return dict.fromkeys(range(first, last + 1), state)


SYSTEM_ERRORS = {
    0x0002: "overcurrent",
    0x0015: "resonance_frequency_high",
    0x0016: "resonance_frequency_low",
    0x001D: "heat_station_water_flow_fault",
    0x001E: "heat_station_overtemperature",
    0x0020: "phase_missing",
    0x0031: "cabinet_undertemperature",
    0x003A: "inlet_water_overtemperature",
    0x003C: "outlet_water_overtemperature",
    0x0047: "cabinet_overtemperature",
    0x0054: "inlet_water_undertemperature",
    0x0055: "inlet_water_sensor_fault",
    0x0056: "outlet_water_sensor_fault",
    0x0057: "mains_overvoltage",
    0x0058: "mains_undervoltage",
    0x1B00: "changeover_coolant_flow_low",
    0x1B01: "changeover_cabinet_undertemperature",
    0x1B02: "changeover_cabinet_overtemperature",
    0x1B03: "changeover_sensor_1_undertemperature",
    0x1B04: "changeover_sensor_1_overtemperature",
    0x1B05: "changeover_sensor_2_undertemperature",
    0x1B06: "changeover_sensor_2_overtemperature",
    0x1B07: "changeover_sensor_3_undertemperature",
    0x1B08: "changeover_sensor_3_overtemperature",
    0x1B09: "changeover_sensor_4_undertemperature",
    0x1B0A: "changeover_sensor_4_overtemperature",
    0x1B0B: "changeover_relay_a_open",
    0x1B0C: "changeover_relay_a_closed",
    0x1B0D: "changeover_relay_b_open",
    0x1B0E: "changeover_relay_b_closed",
    0x1B0F: "changeover_sensor_1_open",
    0x1B10: "changeover_sensor_1_shorted",
    0x1B11: "changeover_sensor_2_open",
    0x1B12: "changeover_sensor_2_shorted",
    0x1B13: "changeover_sensor_3_open",
    0x1B14: "changeover_sensor_3_shorted",
    0x1B15: "changeover_sensor_4_open",
    0x1B16: "changeover_sensor_4_shorted",
    0x1B17: "changeover_thermal_switch_open",
    0x1B18: "changeover_hardware_unsupported",
    0x1B19: "changeover_communication_error",
    **run(0x1B1A, 0x1B1E, "changeover_firmware_update_error"),
    0x1B1F: "changeover_firmware_error",
    0x1B20: "changeover_unexpected_restart",
    0x2000: "firmware_integrity_fault",
    0x2001: "boot_fault",
    0x2002: "internal_communication_fault",
    0x2003: "restart_requested",
    **run(0x2004, 0x2007, "internal_error"),
    0x2008: "hardware_fault",
    0x2009: "internal_error",
    0x200A: "current_feedback_missing",
    0x200B: "amplifiers_fast_error",
    0x200C: "negative_switching_angle",
    0x200D: "fpga_queue_full",
    0x200E: "fpga_driver_control_error",
    0x200F: "fpga_programming_signal_active",
    0x2100: "fast_sweep_fault",
    0x2200: "sweep_1_load_impedance_fault",
    0x2201: "sweep_1_overfrequency",
    0x2202: "sweep_1_timeout",
    0x2300: "sweep_2_timeout",
    0x2301: "sweep_2_load_impedance_fault",
    0x2302: "sweep_2_underfrequency",
    0x2303: "sweep_2_overfrequency",
    0x2304: "sweep_2_resonant_circuit_open",
    0x2305: "sweep_2_phase_detector_fault",
    0x2307: "sweep_2_feedback_frequency_invalid",
    **run(0x4001, 0x4002, "heat_on_computing_fault"),
    **run(0x4003, 0x4004, "heat_on_overload"),
    0x4005: "heat_on_current_feedback_fault",
    0x4007: "out_of_regulation",
    0x4008: "dead_time_timeout",
    0x4009: "safety_fault",
    0x400A: "frequency_lock_fault",
    0x400B: "load_impedance_low",
    0x400C: "tank_capacitor_overvoltage",
    0x400D: "tank_capacitor_overcurrent",
    0x400E: "tank_capacitor_power_overload",
    **run(0x5000, 0x5001, "hardware_fault"),
    **run(0x5002, 0x5003, "software_error"),
    0x5004: "hardware_fault",
    0x5005: "hardware_unsupported",
    **run(0x5006, 0x5007, "hardware_fault"),
    0x5008: "firmware_update_fault",
    0x5009: "hardware_fault",
    0x500A: "not_ready_firmware_update",
    0x500B: "not_ready_initialization",
    0x500C: "not_ready_configuration_mode",
    0x500D: "not_ready_amplifier_dc_voltage",
    0x500E: "not_ready_disabled",
    0x5800: "amplifiers_configuration_fault",
    0x5801: "amplifiers_safe_mode_timeout",
    0x5802: "amplifiers_regular_mode_timeout",
    0x5803: "amplifiers_not_ready",
    0x5804: "amplifiers_dew_point_protection",
    0x5900: "changeover_unsupported_or_station_a_flow_low",  # listed twice
    0x5901: "station_b_coolant_flow_low",
    0x5902: "station_a_overtemperature",
    0x5903: "station_b_overtemperature",
    **run(0x6000, 0x6007, "configuration_error"),
    0x6008: "mains_frequency_out_of_range",
    0x6009: "configuration_error",
    0x600A: "changeover_not_ready",
    0x6F00: "changeover_b_connect_fault",
    0x6F01: "changeover_b_disconnect_fault",
    0x6F02: "changeover_a_connect_fault",
    0x6F03: "changeover_a_disconnect_fault",
    **run(0x7F80, 0x7F92, "internal_error"),
}

# Each of the rest is the code for amplifier or board 1.
EIGHT_AMPLIFIER_ERRORS = {
    0x1001: "driver_clock_fault",
    0x1011: "driver_supply_fault",
    0x1021: "transformer_overtemperature",
    0x1031: "dc_overcurrent",
    0x1041: "ac_overcurrent",
    0x1051: "critical_cabinet_overtemperature",
    0x1061: "critical_heat_sink_overtemperature",
    0x1071: "mains_overvoltage",
    0x1081: "mains_undervoltage",
    0x1091: "safe_mode_ac_overcurrent",
    0x1101: "power_board_unsupported",
    0x1111: "logical_address_invalid",
    0x1121: "cabinet_overtemperature",
    0x1131: "cabinet_undertemperature",
    0x1141: "heat_sink_overtemperature",
    0x1151: "heat_sink_undertemperature",
    0x1161: "coolant_flow_low",
    0x1171: "phase_missing",
    **dict.fromkeys((0x1181, 0x1191, 0x11A1, 0x11B1), "hardware_fault"),
    0x1201: "communication_fault",
    0x1211: "cable_misplaced",
    0x1301: "amplifier_type_unsupported",
    **dict.fromkeys((0x1401, 0x1501, 0x1601, 0x1701, 0x1801), "firmware_update_fault"),
    0x1901: "unspecified_fault",
}
BOARD_ERRORS = {
    0x3001: "communication_fault",
    0x3011: "firmware_unsupported",
    **dict.fromkeys((0x3021, 0x3031, 0x3041, 0x3051), "firmware_update_fault"),
    0x3061: "firmware_update_unsupported",
    0x3071: "unspecified_fault",
    0x3101: "inlet_water_sensor_fault",
    0x3111: "outlet_water_sensor_fault",
    0x3121: "humidity_sensor_fault",
    0x3131: "dew_point_protection",
    0x3141: "humidity_protection",
    0x3151: "cabinet_undertemperature",
    0x3161: "cabinet_overtemperature",
    0x3171: "inlet_water_undertemperature",
    0x3181: "inlet_water_overtemperature",
    0x3191: "outlet_water_overtemperature",
}
TWENTY_FOUR_AMPLIFIER_ERRORS = {
    0x8001: "driver_clock_fault",
    0x8081: "driver_supply_fault",
    0x8101: "transformer_overtemperature",
    0x8181: "dc_overcurrent",
    0x8201: "ac_overcurrent",
    0x8281: "critical_cabinet_overtemperature",
    0x8301: "critical_heat_sink_overtemperature",
    0x8381: "mains_overvoltage",
    0x8401: "mains_undervoltage",
    0x8481: "safe_mode_ac_overcurrent",
    0x8501: "ac_overcurrent",
    0x8581: "power_board_unsupported",
    0x8601: "logical_address_invalid",
    0x8681: "cabinet_overtemperature",
    0x8701: "cabinet_undertemperature",
    0x8781: "heat_sink_overtemperature",
    0x8801: "heat_sink_undertemperature",
    0x8881: "coolant_flow_low",
    0x8901: "phase_missing",
    **dict.fromkeys((0x8981, 0x8A01, 0x8A81, 0x8B01), "hardware_fault"),
    0x8B81: "communication_fault",
    0x8C01: "cable_misplaced",
    0x8C81: "amplifier_type_unsupported",
    **dict.fromkeys((0x8D01, 0x8D81, 0x8E01, 0x8E81, 0x8F01), "firmware_update_fault"),
    0x8F81: "unspecified_fault",
    0x9001: "unexpected_restart",
}
# What is numbered, how many there are, and their errors.
NUMBERED_ERRORS = (
    ("amplifier", 8, EIGHT_AMPLIFIER_ERRORS),
    ("board", 3, BOARD_ERRORS),
    ("amplifier", 24, TWENTY_FOUR_AMPLIFIER_ERRORS),
)
