"""A second, model-made reading of Socomec's JBUS table, as plain data.

It was made without sight of the integration's tables or the simulator's: only the entity keys come
from a running entry. Correct it from the sources on the device's page, never from the code that it checks.
"""

from .comparing import Scale

# Offsets from the base. Sn and An are bit n % 16 of word n // 16, and Mn is word n.
IDENTIFICATION, STATUS, ALARMS, MEASUREMENTS, CONFIGURATION = 0x00, 0x20, 0x40, 0x60, 0xE0

# Which ranges have a row: I is ITYS and NETYS, M is Masterys, D is Delphys MX.
ALL, IM, MD, M, D = "IMD", "IM", "MD", "M", "D"

# fmt: off
STATUS_BITS = (
    (0,  "rectifier_supply_present",             ALL),
    (1,  "inverter_on",                          ALL),
    (2,  "rectifier_on",                         ALL),
    (3,  "load_protected",                       ALL),
    (5,  "battery_discharging",                  ALL),
    (6,  "remote_control_disabled",              MD),
    (7,  "in_eco_mode",                          ALL),
    (8,  "on_standby",                           IM),
    (9,  "buzzer_on",                            ALL),
    (10, "battery_test_in_progress",             ALL),
    (11, "battery_test_scheduled",               MD),
    (12, "battery_test_waiting",                 MD),
    (13, "battery_test_possible",                ALL),
    (14, "battery_test_failed",                  ALL),
    (16, "battery_flat",                         ALL),
    (17, "battery_ok",                           ALL),
    (23, "bypass_synchronised",                  ALL),
    (24, "boost_on",                             IM),
    (26, "bypass_supply_present",                ALL),
    (27, "battery_charging",                     ALL),
    (28, "bypass_frequency_abnormal",            ALL),
    (29, "standby_schedule_enabled",             ALL),
    (30, "in_parallel_system",                   MD),
    (31, "battery_extension_present",            IM),
    *((31 + n, f"unit_present_{n}",              MD) for n in range(1, 7)),
    *((37 + n, f"external_input_{n}",            MD) for n in range(1, 5)),
    (42, "permission_table_present",             ALL),
    (43, "power_share_present",                  ALL),
    (46, "generator_on",                         MD),
    (48, "in_service_mode",                      MD),
    (49, "maintenance_alert",                    MD),
    (64, "boost_charge",                         D),
    (66, "inverter_switch_closed",               D),
    (67, "bypass_breaker_closed",                D),
    (68, "maintenance_bypass_breaker_closed",    D),
    (69, "external_maintenance_bypass_closed",   D),
    (70, "output_breaker_closed",                D),
    (71, "breaker_closed_21",                    D),
    (72, "breaker_closed_22",                    D),
    (73, "load_supplied",                        D),
    (76, "in_normal_mode",                       D),
)

ALARM_BITS = (
    (0,  "general_alarm",                        D),
    (1,  "battery_fault",                        ALL),
    (2,  "overload",                             ALL),
    (3,  "output_voltage_abnormal",              IM),
    (4,  "control_failure",                      ALL),
    (5,  "mains_abnormal",                       ALL),
    (6,  "bypass_abnormal",                      ALL),
    (7,  "overtemperature",                      ALL),
    (8,  "maintenance_bypass_closed",            MD),
    (10, "charger_fault",                        MD),
    (13, "precharge_voltage_abnormal",           M),
    (14, "booster_undervoltage",                 M),
    (15, "booster_overvoltage",                  M),
    (16, "battery_overvoltage",                  M),
    (17, "output_and_maintenance_bypass_closed", D),
    (18, "inverter_stopped_by_overload",         ALL),
    (19, "controller_preventive_alarm",          D),
    (20, "wrong_configuration",                  M),
    (21, "synchronisation_fault",                MD),
    (22, "mains_input_fault",                    ALL),
    (23, "rectifier_preventive_alarm",           MD),
    (25, "inverter_preventive_alarm",            MD),
    (26, "charger_preventive_alarm",             MD),
    (27, "output_overvoltage",                   M),
    (29, "bypass_preventive_alarm",              D),
    (30, "stopped_by_overload",                  IM),
    (31, "imminent_stop",                        ALL),
    (32, "alarm_in_unit_1",                      MD),
    *((31 + n, f"alarm_in_unit_{n}",             M) for n in range(2, 7)),
    (38, "external_alarm_1",                     MD),
    *((37 + n, f"external_alarm_{n}",            M) for n in range(2, 5)),
    (42, "remote_service_alarm",                 M),
    (43, "redundancy_lost",                      M),
    (44, "maintenance_alarm",                    MD),
    (45, "transfer_impossible",                  D),
    (46, "automatic_transfer_blocked",           D),
    (47, "battery_room_alarm",                   D),
    (48, "maintenance_bypass_alarm",             D),
    (49, "battery_discharged",                   MD),
    (50, "insufficient_resources",               M),
    (51, "option_board_alarm",                   M),
    (51, "front_panel_alarm",                    D),
    (52, "rectifier_critical_alarm",             MD),
    (54, "inverter_critical_alarm",              MD),
    (55, "parallel_fault",                       M),
    (56, "generator_alarm",                      M),
    (57, "generator_fault",                      M),
    (58, "emergency_shutdown",                   MD),
    (59, "battery_disconnected",                 MD),
    (60, "fan_failure",                          M),
    (61, "phase_detection_fault",                M),
    (62, "bypass_critical_alarm",                D),
)

LOAD = Scale(1, "%")
VOLTS = Scale(1, "V", "voltage")
DECIVOLTS = Scale(0.1, "V", "voltage")
DECIAMPERES = Scale(0.1, "A", "current")
HERTZ = Scale(0.1, "Hz", "frequency")
CELSIUS = Scale(1, "°C", "temperature")
KILOWATTS = Scale(0.1, "kW", "power")
KILOVOLT_AMPERES = Scale(0.1, "kVA", "apparent_power")
AMPERE_HOURS = Scale(0.1, "Ah")


def _phases(first, key, scale, ranges):
    """An ITYS has only the first phase."""
    return ((first + n, f"{key}_l{n + 1}", scale, ranges.replace("I", "") if n else ranges) for n in range(3))


MEASURED = (
    *_phases(0,  "load",                  LOAD,                        ALL),
    (3,  "load",                          LOAD,                        ALL),
    (4,  "battery_charge",                Scale(1, "%", "battery"),    ALL),
    (5,  "battery_capacity",              AMPERE_HOURS,                MD),
    *_phases(6,  "bypass_voltage",        VOLTS,                       ALL),
    *_phases(9,  "output_voltage",        VOLTS,                       ALL),
    *_phases(12, "input_current",         Scale(1, "A", "current"),    M),
    *_phases(15, "output_current",        DECIAMPERES,                 ALL),
    (18, "bypass_frequency",              HERTZ,                       ALL),
    (19, "output_frequency",              HERTZ,                       ALL),
    (20, "battery_voltage",               DECIVOLTS,                   "ID"),
    (20, "battery_voltage_positive",      DECIVOLTS,                   M),
    (21, "battery_voltage_negative",      DECIVOLTS,                   M),
    (22, "internal_temperature",          CELSIUS,                     IM),
    (22, "ambient_temperature",           CELSIUS,                     D),
    (23, "battery_runtime",               Scale(1, "min", "duration"), ALL),
    (24, "battery_current",               DECIAMPERES,                 MD),
    *_phases(25, "inverter_current",      DECIAMPERES,                 M),
    (28, "rectifier_voltage",             VOLTS,                       D),
    (28, "rectifier_voltage_positive",    VOLTS,                       M),
    (29, "rectifier_voltage_negative",    VOLTS,                       M),
    *_phases(33, "input_voltage",         VOLTS,                       ALL),
    (36, "output_power",                  KILOWATTS,                   MD),
    *_phases(37, "output_apparent_power", KILOVOLT_AMPERES,            MD),
    *_phases(40, "input_power",           KILOWATTS,                   M),
    (43, "input_frequency",               HERTZ,                       M),
)
SIGNED = (22, 24)

CONFIGURED = (
    (0,  "rated_input_voltage",           VOLTS,                       ALL),
    (1,  "rated_output_voltage",          VOLTS,                       ALL),
    (2,  "rated_input_frequency",         Scale(1, "Hz", "frequency"), ALL),
    (3,  "rated_output_frequency",        Scale(1, "Hz", "frequency"), ALL),
    (8,  "rated_battery_capacity",        AMPERE_HOURS,                ALL),
    (9,  "battery_elements",              Scale(1),                    ALL),
    (27, "output_voltage_setting",        VOLTS,                       "I"),
    (28, "battery_extensions",            Scale(1),                    "I"),
)
# fmt: on
VERSION, FEATURES, INPUT_WINDOW = 4, 13, 26
FEATURE_BITS = {1: "battery_present", 2: "generator_present", 3: "energy_saver_enabled"}

# The newer table, for an ITYS PRO: what it has beyond what every range has.
ITYS_PRO_CODE = 0x8100
ITYS_PRO_BITS = {
    4: "load_off",
    11: "operating",
    12: "available",
    16: "output_breaker_closed",
    26: "automatic_start_in_progress",
    28: "shutdown_procedure",
}


def rows(table, letter):
    return [row[:-1] for row in table if letter in row[-1]]
