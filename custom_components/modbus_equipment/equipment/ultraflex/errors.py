"""The catalogue of error codes."""

from collections.abc import Iterator

from ...registers.listing import Notice

# fmt: off
_SYSTEM: dict[str, tuple[int, ...] | range] = {
    "overcurrent": (0x0002,),
    "resonance_frequency_high": (0x0015,),
    "resonance_frequency_low": (0x0016,),
    "heat_station_water_flow_fault": (0x001D,),
    "heat_station_overtemperature": (0x001E,),
    "phase_missing": (0x0020,),
    "cabinet_undertemperature": (0x0031,),
    "inlet_water_overtemperature": (0x003A,),
    "outlet_water_overtemperature": (0x003C,),
    "cabinet_overtemperature": (0x0047,),
    "inlet_water_undertemperature": (0x0054,),
    "inlet_water_sensor_fault": (0x0055,),
    "outlet_water_sensor_fault": (0x0056,),
    "mains_overvoltage": (0x0057,),
    "mains_undervoltage": (0x0058,),
    "changeover_coolant_flow_low": (0x1B00,),
    "changeover_cabinet_undertemperature": (0x1B01,),
    "changeover_cabinet_overtemperature": (0x1B02,),
    **{f"changeover_sensor_{n}_undertemperature": (0x1B01 + 2 * n,) for n in range(1, 5)},
    **{f"changeover_sensor_{n}_overtemperature": (0x1B02 + 2 * n,) for n in range(1, 5)},
    "changeover_relay_a_open": (0x1B0B,),
    "changeover_relay_a_closed": (0x1B0C,),
    "changeover_relay_b_open": (0x1B0D,),
    "changeover_relay_b_closed": (0x1B0E,),
    **{f"changeover_sensor_{n}_open": (0x1B0D + 2 * n,) for n in range(1, 5)},
    **{f"changeover_sensor_{n}_shorted": (0x1B0E + 2 * n,) for n in range(1, 5)},
    "changeover_thermal_switch_open": (0x1B17,),
    "changeover_hardware_unsupported": (0x1B18,),
    "changeover_communication_error": (0x1B19,),
    "changeover_firmware_update_error": range(0x1B1A, 0x1B1F),
    "changeover_firmware_error": (0x1B1F,),
    "changeover_unexpected_restart": (0x1B20,),
    "firmware_integrity_fault": (0x2000,),
    "boot_fault": (0x2001,),
    "internal_communication_fault": (0x2002,),
    "restart_requested": (0x2003,),
    "internal_error": (*range(0x2004, 0x2008), 0x2009, *range(0x7F80, 0x7F93)),
    "hardware_fault": (0x2008, 0x5000, 0x5001, 0x5004, 0x5006, 0x5007, 0x5009),
    "current_feedback_missing": (0x200A,),
    "amplifiers_fast_error": (0x200B,),
    "negative_switching_angle": (0x200C,),
    "fpga_queue_full": (0x200D,),
    "fpga_driver_control_error": (0x200E,),
    "fpga_programming_signal_active": (0x200F,),
    "fast_sweep_fault": (0x2100,),
    "sweep_1_load_impedance_fault": (0x2200,),
    "sweep_1_overfrequency": (0x2201,),
    "sweep_1_timeout": (0x2202,),
    "sweep_2_timeout": (0x2300,),
    "sweep_2_load_impedance_fault": (0x2301,),
    "sweep_2_underfrequency": (0x2302,),
    "sweep_2_overfrequency": (0x2303,),
    "sweep_2_resonant_circuit_open": (0x2304,),
    "sweep_2_phase_detector_fault": (0x2305,),
    "sweep_2_feedback_frequency_invalid": (0x2307,),
    "heat_on_computing_fault": (0x4001, 0x4002),
    "heat_on_overload": (0x4003, 0x4004),
    "heat_on_current_feedback_fault": (0x4005,),
    "out_of_regulation": (0x4007,),
    "dead_time_timeout": (0x4008,),
    "safety_fault": (0x4009,),
    "frequency_lock_fault": (0x400A,),
    "load_impedance_low": (0x400B,),
    "tank_capacitor_overvoltage": (0x400C,),
    "tank_capacitor_overcurrent": (0x400D,),
    "tank_capacitor_power_overload": (0x400E,),
    "software_error": (0x5002, 0x5003),
    "hardware_unsupported": (0x5005,),
    "firmware_update_fault": (0x5008,),
    "not_ready_firmware_update": (0x500A,),
    "not_ready_initialization": (0x500B,),
    "not_ready_configuration_mode": (0x500C,),
    "not_ready_amplifier_dc_voltage": (0x500D,),
    "not_ready_disabled": (0x500E,),
    "amplifiers_configuration_fault": (0x5800,),
    "amplifiers_safe_mode_timeout": (0x5801,),
    "amplifiers_regular_mode_timeout": (0x5802,),
    "amplifiers_not_ready": (0x5803,),
    "amplifiers_dew_point_protection": (0x5804,),
    # The manual gives this code two meanings.
    "changeover_unsupported_or_station_a_flow_low": (0x5900,),
    "station_b_coolant_flow_low": (0x5901,),
    "station_a_overtemperature": (0x5902,),
    "station_b_overtemperature": (0x5903,),
    "configuration_error": (*range(0x6000, 0x6008), 0x6009),
    "mains_frequency_out_of_range": (0x6008,),
    "changeover_not_ready": (0x600A,),
    "changeover_b_connect_fault": (0x6F00,),
    "changeover_b_disconnect_fault": (0x6F01,),
    "changeover_a_connect_fault": (0x6F02,),
    "changeover_a_disconnect_fault": (0x6F03,),
}

# The amplifier's number is added to these: 1 to 8 below 0x8000, and 1 to 24 from there on.
_AMPLIFIER = {
    "driver_clock_fault": (0x1000, 0x8000),
    "driver_supply_fault": (0x1010, 0x8080),
    "transformer_overtemperature": (0x1020, 0x8100),
    "dc_overcurrent": (0x1030, 0x8180),
    "ac_overcurrent": (0x1040, 0x8200, 0x8500),
    "critical_cabinet_overtemperature": (0x1050, 0x8280),
    "critical_heat_sink_overtemperature": (0x1060, 0x8300),
    "mains_overvoltage": (0x1070, 0x8380),
    "mains_undervoltage": (0x1080, 0x8400),
    "safe_mode_ac_overcurrent": (0x1090, 0x8480),
    "power_board_unsupported": (0x1100, 0x8580),
    "logical_address_invalid": (0x1110, 0x8600),
    "cabinet_overtemperature": (0x1120, 0x8680),
    "cabinet_undertemperature": (0x1130, 0x8700),
    "heat_sink_overtemperature": (0x1140, 0x8780),
    "heat_sink_undertemperature": (0x1150, 0x8800),
    "coolant_flow_low": (0x1160, 0x8880),
    "phase_missing": (0x1170, 0x8900),
    "hardware_fault": (0x1180, 0x1190, 0x11A0, 0x11B0, 0x8980, 0x8A00, 0x8A80, 0x8B00),
    "communication_fault": (0x1200, 0x8B80),
    "cable_misplaced": (0x1210, 0x8C00),
    "amplifier_type_unsupported": (0x1300, 0x8C80),
    "firmware_update_fault": (0x1400, 0x1500, 0x1600, 0x1700, 0x1800, 0x8D00, 0x8D80, 0x8E00, 0x8E80, 0x8F00),
    "unspecified_fault": (0x1900, 0x8F80),
    "unexpected_restart": (0x9000,),
}

# The number of a secondary control board, 1 to 3, is added to these.
_BOARD = {
    "communication_fault": (0x3000,),
    "firmware_unsupported": (0x3010,),
    "firmware_update_fault": (0x3020, 0x3030, 0x3040, 0x3050),
    "firmware_update_unsupported": (0x3060,),
    "unspecified_fault": (0x3070,),
    "inlet_water_sensor_fault": (0x3100,),
    "outlet_water_sensor_fault": (0x3110,),
    "humidity_sensor_fault": (0x3120,),
    "dew_point_protection": (0x3130,),
    "humidity_protection": (0x3140,),
    "cabinet_undertemperature": (0x3150,),
    "cabinet_overtemperature": (0x3160,),
    "inlet_water_undertemperature": (0x3170,),
    "inlet_water_overtemperature": (0x3180,),
    "outlet_water_overtemperature": (0x3190,),
}
# fmt: on


def _catalogue() -> Iterator[tuple[int, str, tuple[tuple[str, int], ...]]]:
    for key, codes in _SYSTEM.items():
        yield from ((code, key, ()) for code in codes)
    for kind, table in (("amplifier", _AMPLIFIER), ("board", _BOARD)):
        for key, base in ((key, base) for key, bases in table.items() for base in bases):
            most = 3 if kind == "board" else 8 if base < 0x8000 else 24
            yield from ((base + number, key, ((kind, number),)) for number in range(1, most + 1))


_ERRORS = {code: (key, place) for code, key, place in _catalogue()}
ERROR_NAMES = {0: "none"} | {code: key for code, (key, _) in _ERRORS.items()}


def error_notices(code: int) -> tuple[Notice, ...]:
    """Return the alarm that an error code stands for, if any."""
    key, place = _ERRORS.get(code, ("unlisted", ()))
    return (Notice(key, f"0x{code:04X}", place, named_by="error"),) if code else ()


def amplifier_of(code: int) -> int | None:
    """Return the number of the amplifier that an error is about."""
    return dict(_ERRORS.get(code, ("", ()))[1]).get("amplifier")
