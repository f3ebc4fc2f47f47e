"""The Ensto PB50A-3P-200ADV's Modbus map: a model-made reading of its manual."""

from .comparing import Scale

VOLTS = Scale(1, "V", "voltage")
MEASUREMENTS = {
    0x00: ("voltage_l1", VOLTS),
    0x01: ("voltage_l2", VOLTS),
    0x02: ("voltage_l3", VOLTS),
    0x03: ("neutral_current", Scale(1, "A", "current")),
}
CONTACTOR, UPTIME, FIRST_FAULT, FIRST_FAULT_TIME = 0x04, 0x05, 0x07, 0x08
FIRMWARE, SERIAL_NUMBER, TIME_OFFSET = 0x14, 0x16, 0x2C4

# Key and name.
FAULT_TYPES = {
    0x01: ("network", "Network"),
    0x02: ("contactor", "Contactor"),
    0x04: ("gateway", "Gateway"),
    0x08: ("temperature", "Temperature"),
    0x10: ("internal", "Internal error"),
    0x20: ("critical_internal", "Critical internal error"),
}

# Key: address and mask. Any word but 0 is a fault, so the bits without a name count too.
FAULTS = {
    "neutral_current_fault": (0x0A, 0xFFFF),
    "phase_fault_l1": (0x0B, 0xFFFF),
    "phase_fault_l2": (0x0C, 0xFFFF),
    "phase_fault_l3": (0x0D, 0xFFFF),
    "contactor_stuck_closed": (0x0E, 0x01),
    "contactor_stuck_open": (0x0E, 0x02),
    "phase_voltage_missing": (0x0E, 0x04),
    "balancing_error": (0x0E, 0x08),
    "other_contactor_fault": (0x0E, 0xFFF0),
    "gateway_supply_stuck_on": (0x0F, 0x01),
    "supply_protection_error": (0x0F, 0x02),
    "transmit_error": (0x0F, 0x04),
    "receive_error": (0x0F, 0x08),
    "other_communication_fault": (0x0F, 0xFFF0),
    "transformer_overtemperature": (0x10, 0x01),
    "transformer_sensor_error": (0x10, 0x02),
    "transformer_temperature_warning": (0x10, 0x04),
    "transformer_temperature_alarm": (0x10, 0x08),
    "control_board_overtemperature": (0x10, 0x10),
    "internal_overtemperature": (0x10, 0x20),
    "other_temperature_fault": (0x10, 0xFFC0),
    "internal_error": (0x11, 0xFFFF),
    "critical_internal_error": (0x12, 0xFFFF),
}

# Each is a fault type and a timestamp of two words. The manual misprints the twelfth as 0x40.
LOG_RECORDS = (0x20, 0x23, 0x26, 0x29, 0x2C, 0x2F, 0x32, 0x35, 0x38, 0x3B, 0x3E, 0x41, 0x44, 0x47, 0x4A)

# Address, count and frame.
EXAMPLE_READS = (
    (0x00, 1, "01 04 00 00 00 01 31 CA"),
    (0x00, 5, "01 04 00 00 00 05 30 09"),
    (0x20, 15, "01 04 00 20 00 0F B1 C4"),
    (0x14, 2, "01 04 00 14 00 02 31 CF"),
    (0x16, 8, "01 04 00 16 00 08 10 08"),
)
EXAMPLE_WRITE = (112077002, "01 10 02 C4 00 02 04 06 AE 28 CA 18 52")
# By the read's address and count: the frame and its words. The manual's other replies are misprinted.
EXAMPLE_REPLIES = {
    (0x00, 5): ("01 04 0A 00 E7 00 E8 00 E9 00 E6 00 01 2B 67", (231, 232, 233, 230, 1)),
    (0x16, 8): (
        "01 04 10 61 62 63 64 65 66 67 68 31 32 33 34 35 36 37 38 3E 65",
        (0x6162, 0x6364, 0x6566, 0x6768, 0x3132, 0x3334, 0x3536, 0x3738),
    ),
}
EXAMPLE_SERIAL_NUMBER = "abcdefgh12345678"
