"""A second, model-made reading of Socomec's Modbus manual (553242A-EN, 03.2025), as plain data.

It was made without sight of the integration's tables or the simulator's: only the entity keys come
from the translations. Correct it from the manual, never from the code that it checks.

Where the manual is silent:
- a Modulys row that is named but has no column marked exists for the system and the unit;
- a row that is marked but unnamed (S059, S066-S068, A057 of Modulys) has no entity;
- the bypass module has only its summary bits.
"""

from typing import NamedTuple

RANGE_CODES = {
    0x8180: "xs",
    0x8188: "xs",
    0x818A: "xs",
    0x8001: "gp",
    0x8140: "xm",
    0x8200: "masterys",
    0x8300: "masterys",
}

# Offsets within a page. Sn is bit n % 16 of word STATUS + n // 16, and so are An, Cn, Pn and Mn's mask bit.
STATUS = 0x30
ALARMS = 0x38
MEASUREMENTS = 0x40
MEASUREMENT_MASK = 0xC0
PERMISSIONS = 0xC7
CONTROLS = 0xC9
CLOCK = 0xCB  # minute and second, day and hour, month and weekday (Monday is 1), year - 2000

SYSTEM_PAGE = 0x0000
XM_650_PAGE = 0x0100


def page_of(unit, module=0):
    return unit << 12 | module << 8


# Each row says at which levels it exists in XS, in GP and XM, and in Masterys: S is the system, U a
# unit and M a module. GP and XM agree on every such row, and differ in their summary words.
NO, U, SU, SUM = "", "U", "SU", "SUM"

# fmt: off
BITS = (
    # code   key                                   XS  GP,XM Masterys
    ("S000", "load_protected",                     SU, SUM, SU),
    ("S002", "on_bypass",                          SU, SU,  SU),
    ("S003", "on_maintenance_bypass",              SU, SU,  SU),
    ("S004", "load_off",                           NO, SUM, SU),
    ("S006", "in_eco_mode",                        SU, SU,  SU),
    ("S007", "in_energy_saver_mode",               NO, SU,  SU),
    ("S009", "in_service_mode",                    SU, SUM, SU),
    ("S011", "operating",                          NO, SUM, SU),
    ("S012", "available",                          NO, SUM, SU),
    ("S013", "on_standby",                         SU, SUM, SU),
    ("S014", "isolated",                           NO, SU,  SU),
    ("S015", "maintenance_alert",                  SU, SU,  SU),
    ("S016", "output_breaker_closed",              NO, SU,  SU),
    ("S017", "maintenance_bypass_closed",          NO, SU,  NO),
    ("S017", "external_maintenance_bypass_closed", NO, NO,  SU),
    ("S023", "generator_on",                       SU, SU,  SU),
    ("S026", "automatic_start_in_progress",        NO, SU,  NO),
    ("S026", "self_test_in_progress",              NO, NO,  SU),
    ("S027", "maintenance_bypass_procedure",       NO, SU,  SU),
    ("S028", "shutdown_procedure",                 NO, SU,  SU),
    ("S030", "self_test_in_progress",              NO, U,   NO),
    ("S031", "alarm_needs_acknowledging",          SU, SU,  SU),
    ("S032", "battery_ok",                         SU, SU,  SU),
    ("S033", "battery_charged",                    NO, SU,  SU),
    ("S034", "battery_test_in_progress",           SU, SU,  SU),
    ("S035", "battery_test_scheduled",             SU, SU,  SU),
    ("S036", "battery_charging",                   SU, SU,  SU),
    ("S037", "battery_test_interrupted",           SU, SU,  SU),
    ("S038", "float_voltage_reduced",              NO, SU,  NO),
    ("S048", "rectifier_supply_present",           SU, SUM, SU),
    ("S049", "rectifier_on",                       SU, SUM, SU),
    ("S050", "charger_on",                         SU, SUM, SU),
    ("S052", "inverter_on",                        SU, SUM, SU),
    ("S053", "inverter_switch_closed",             NO, SUM, SU),
    ("S056", "bypass_supply_present",              SU, SU,  SU),
    ("S057", "bypass_static_switch_closed",        NO, SU,  SU),
    ("S058", "bypass_synchronised",                NO, SU,  SU),
    ("S064", "card_in_slot_1",                     SU, SU,  SU),
    ("S065", "card_in_slot_2",                     SU, SU,  SU),
    ("S070", "profile_1_logged_in",                NO, SU,  NO),
    ("S071", "profile_2_logged_in",                NO, SU,  NO),
    *((f"S{n:03}", f"programmable_status_{n}",     SU, SU,  SU) for n in range(72, 76)),
    *((f"S{n:03}", f"programmable_status_{n}",     NO, SU,  SU) for n in range(76, 80)),
    *((f"S{n:03}", f"programmable_status_{n}",     NO, NO,  SU) for n in range(80, 96)),
    ("A000", "imminent_stop",                      SU, SUM, SU),
    ("A001", "overload",                           SU, SUM, SU),
    ("A002", "ambient_temperature_alarm",          SU, SUM, SU),
    ("A003", "transfer_locked",                    NO, SU,  SU),
    ("A004", "transfer_impossible",                SU, SU,  SU),
    ("A005", "insufficient_resources",             NO, SU,  SU),
    ("A006", "redundancy_lost",                    SU, SU,  SU),
    ("A008", "eco_mode_disabled_by_ups",           NO, SU,  SU),
    ("A009", "energy_saver_disabled_by_ups",       NO, SU,  NO),
    ("A010", "on_bypass_for_an_hour",              NO, SU,  SU),
    ("A011", "wrong_password_entered",             NO, SU,  NO),
    ("A012", "maintenance_alarm",                  SU, SU,  SU),
    ("A013", "remote_service_alarm",               SU, SU,  SU),
    ("A014", "remote_service_preventive_alarm",    NO, SU,  SU),
    ("A015", "general_alarm",                      SU, SUM, SU),
    ("A016", "battery_disconnected",               NO, SU,  SU),
    ("A017", "battery_discharged",                 SU, SU,  SU),
    ("A019", "battery_discharging",                SU, SU,  SU),
    ("A020", "battery_temperature_alarm",          NO, SU,  SU),
    ("A021", "battery_room_alarm",                 NO, SU,  NO),
    ("A022", "battery_test_failed",                SU, SU,  SU),
    ("A026", "insulation_fault",                   NO, SU,  SU),
    ("A027", "battery_alarm",                      SU, SU,  SU),
    ("A032", "rectifier_critical_alarm",           SU, SUM, SU),
    ("A033", "rectifier_preventive_alarm",         SU, SUM, SU),
    ("A035", "mains_abnormal",                     SU, SUM, SU),
    ("A036", "generator_alarm",                    SU, SU,  SU),
    ("A037", "charger_critical_alarm",             SU, SUM, SU),
    ("A038", "charger_preventive_alarm",           SU, SUM, SU),
    ("A040", "inverter_critical_alarm",            SU, SUM, SU),
    ("A041", "inverter_preventive_alarm",          SU, SUM, SU),
    ("A042", "inverter_redundancy_alarm",          NO, SU,  NO),
    ("A043", "redundancy_loss_imminent",           NO, NO,  SU),
    ("A044", "consumable_alarm",                   NO, SU,  SU),
    ("A046", "parallel_board_critical_alarm",      NO, NO,  SU),
    ("A047", "parallel_board_preventive_alarm",    NO, NO,  SU),
    ("A048", "bypass_critical_alarm",              SU, SU,  SU),
    ("A049", "bypass_preventive_alarm",            SU, SU,  SU),
    ("A050", "bypass_abnormal",                    SU, SU,  SU),
    ("A051", "phase_rotation_fault",               SU, SU,  SU),
    ("A052", "bypass_backfeed",                    NO, SU,  SU),
    ("A053", "transformer_alarm",                  NO, NO,  SU),
    ("A054", "fan_failure",                        SU, SU,  SU),
    ("A055", "acs_alarm",                          NO, SU,  SU),
    ("A056", "maintenance_bypass_alarm",           SU, SU,  SU),
    ("A057", "internal_backfeed",                  NO, NO,  SU),
    ("A059", "ups_power_off",                 SU, SU,  SU),
    ("A060", "wrong_configuration",                SU, SU,  SU),
    ("A061", "internal_or_communication_failure",              SU, SU,  SU),
    ("A062", "option_board_alarm",                 SU, SU,  SU),
    ("A063", "spare_part_incompatible",            NO, SU,  SU),
    *((f"A{n:03}", f"programmable_alarm_{n}",      SU, SU,  SU) for n in range(64, 68)),
    *((f"A{n:03}", f"programmable_alarm_{n}",      NO, SU,  SU) for n in range(68, 72)),
    *((f"A{n:03}", f"programmable_alarm_{n}",      NO, NO,  SU) for n in range(72, 96)),
)
# fmt: on


class Quantity(NamedTuple):
    unit: str
    device_class: str | None
    divisors: tuple[int, int]  # for T013 = 0 and T013 = 1
    signed: bool = False


LOAD = Quantity("%", None, (1, 1))
CHARGE = Quantity("%", "battery", (1, 1))
KVA = Quantity("kVA", "apparent_power", (1, 10))
KW = Quantity("kW", "power", (1, 10))
AC_AMPS = Quantity("A", "current", (1, 10))
DC_AMPS = Quantity("A", "current", (1, 10), signed=True)
AC_VOLTS = Quantity("V", "voltage", (1, 1))
DC_VOLTS = Quantity("V", "voltage", (1, 10))
HERTZ = Quantity("Hz", "frequency", (10, 10))
CELSIUS = Quantity("°C", "temperature", (10, 10), signed=True)
AMP_HOURS = Quantity("Ah", None, (1, 10))
MINUTES = Quantity("min", "duration", (1, 1))
SECONDS = Quantity("s", "duration", (1, 1))

# fmt: off
MEASURED = (
    # Mn key                            quantity   XS  GP,XM Masterys
    (0,  "load",                        LOAD,      SU, SUM, SU),
    (1,  "load_l1",                     LOAD,      SU, SUM, SU),
    (2,  "load_l2",                     LOAD,      NO, SUM, SU),
    (3,  "load_l3",                     LOAD,      NO, SUM, SU),
    (4,  "output_apparent_power",       KVA,       NO, SUM, SU),
    (5,  "output_power",                KW,        SU, SUM, SU),
    (6,  "output_current_l1",           AC_AMPS,   SU, SUM, SU),
    (7,  "output_current_l2",           AC_AMPS,   NO, SUM, SU),
    (8,  "output_current_l3",           AC_AMPS,   NO, SUM, SU),
    (10, "output_voltage_l1",           AC_VOLTS,  SU, SUM, SU),
    (11, "output_voltage_l2",           AC_VOLTS,  NO, SUM, SU),
    (12, "output_voltage_l3",           AC_VOLTS,  NO, SUM, SU),
    (13, "output_frequency",            HERTZ,     SU, SUM, SU),
    (15, "ambient_temperature",         CELSIUS,   SU, SU,  SU),
    (16, "battery_voltage_positive",    DC_VOLTS,  SU, SU,  SU),
    (17, "battery_voltage_negative",    DC_VOLTS,  NO, SU,  SU),
    (18, "battery_current_positive",    DC_AMPS,   NO, SU,  SU),
    (19, "battery_current_negative",    DC_AMPS,   NO, SU,  SU),
    (22, "battery_charge",              CHARGE,    SU, SU,  SU),
    (23, "battery_capacity",            AMP_HOURS, NO, SU,  SU),
    (24, "battery_runtime",             MINUTES,   SU, SU,  SU),
    (25, "time_on_battery",             SECONDS,   NO, SU,  SU),
    (26, "battery_temperature",         CELSIUS,   NO, SU,  SU),
    (27, "battery_average_temperature", CELSIUS,   NO, SU,  NO),
    (32, "input_voltage_l1",            AC_VOLTS,  SU, SUM, SU),
    (33, "input_voltage_l2",            AC_VOLTS,  SU, SUM, SU),
    (34, "input_voltage_l3",            AC_VOLTS,  SU, SUM, SU),
    (35, "input_frequency",             HERTZ,     SU, SUM, SU),
    (36, "input_voltage_l1_l2",         AC_VOLTS,  NO, SUM, SU),
    (37, "input_voltage_l2_l3",         AC_VOLTS,  NO, SUM, SU),
    (38, "input_voltage_l3_l1",         AC_VOLTS,  NO, SUM, SU),
    (39, "bypass_voltage_l1",           AC_VOLTS,  SU, SU,  SU),
    (40, "bypass_voltage_l2",           AC_VOLTS,  SU, SU,  SU),
    (41, "bypass_voltage_l3",           AC_VOLTS,  SU, SU,  SU),
    (42, "bypass_frequency",            HERTZ,     SU, SU,  SU),
    (43, "bypass_voltage_l1_l2",        AC_VOLTS,  NO, SU,  SU),
    (44, "bypass_voltage_l2_l3",        AC_VOLTS,  NO, SU,  SU),
    (45, "bypass_voltage_l3_l1",        AC_VOLTS,  NO, SU,  SU),
    (48, "output_apparent_power_l1",    KVA,       SU, SUM, SU),
    (49, "output_apparent_power_l2",    KVA,       NO, SUM, SU),
    (50, "output_apparent_power_l3",    KVA,       NO, SUM, SU),
    (51, "output_power_l1",             KW,        NO, SUM, SU),
    (52, "output_power_l2",             KW,        NO, SUM, SU),
    (53, "output_power_l3",             KW,        NO, SUM, SU),
    (54, "output_voltage_l1_l2",        AC_VOLTS,  NO, SUM, SU),
    (55, "output_voltage_l2_l3",        AC_VOLTS,  NO, SUM, SU),
    (56, "output_voltage_l3_l1",        AC_VOLTS,  NO, SUM, SU),
    (64, "input_current_l1",            AC_AMPS,   SU, SUM, SU),
    (65, "input_current_l2",            AC_AMPS,   SU, SUM, SU),
    (66, "input_current_l3",            AC_AMPS,   SU, SUM, SU),
    (67, "input_power_l1",              KW,        NO, SUM, SU),
    (68, "input_power_l2",              KW,        NO, SUM, SU),
    (69, "input_power_l3",              KW,        NO, SUM, SU),
    (70, "bypass_current_l1",           AC_AMPS,   NO, SU,  NO),
    (71, "bypass_current_l2",           AC_AMPS,   NO, SU,  NO),
    (72, "bypass_current_l3",           AC_AMPS,   NO, SU,  NO),
    (73, "bypass_power_l1",             KW,        NO, SU,  NO),
    (74, "bypass_power_l2",             KW,        NO, SU,  NO),
    (75, "bypass_power_l3",             KW,        NO, SU,  NO),
)

# The summary words are on the parent's page. Part n has the bit n - 1 places after the first.
SUMMARY_FIRST_BITS = {"operating": "S096", "available": "S112", "general_alarm": "A096", "imminent_stop": "A112"}
BYPASS_SUMMARY = {"operating": "S109", "available": "S125", "general_alarm": "A109", "imminent_stop": "A125"}

# How many parts each of those four words covers.
UNIT_SUMMARIES = {
    "gp":       (3, 3, 3, 3),
    "xm":       (3, 3, 3, 3),
    "masterys": (8, 8, 8, 8),
}
MODULE_SUMMARIES = {
    "xs":       (6, 0, 6, 0),
    "gp":       (8, 8, 6, 6),  # the alarm rows of modules 7 and 8 are blank
    "xm":       (10, 10, 10, 10),
    "xm650":    (13, 13, 13, 13),
}
WITH_MODULE_PAGES = ("gp", "xm")
WITH_BYPASS_MODULE = ("gp", "xm", "xm650")

# Configuration: Tn is at n + 1.
RATED_KVA, RATED_KW, PHASES, FUNCTIONS, ENVIRONMENT, STORAGE, PLUGS = range(0x05, 0x0C)
CONFIGURATION_BITS = (
    # word       bit key                         XS  GP,XM Masterys
    (FUNCTIONS,   0, "eco_mode_enabled",         SU, SU,  SU),
    (FUNCTIONS,   1, "energy_saver_enabled",     NO, SU,  SU),
    (FUNCTIONS,   3, "generator_present",        SU, SU,  SU),
    (FUNCTIONS,   6, "standby_schedule_enabled", SU, SU,  NO),
    (ENVIRONMENT, 6, "without_bypass",           SU, SU,  SU),
    (STORAGE,     0, "battery_present",          SU, SU,  SU),
)
CONFIGURATION_VALUES = (
    (RATED_KVA,      "rated_apparent_power",     SU, SU,  SU),
    (RATED_KW,       "rated_power",              SU, SU,  SU),
    (PHASES,         "input_phases",             SU, SU,  SU),  # high byte
    (PHASES,         "output_phases",            SU, SU,  SU),  # low byte
    (PLUGS,          "power_share_plugs",        SU, SU,  NO),  # Masterys names the word, but gives it no value
)
# fmt: on

# Texts have their first character in the high byte: (address, words).
SERIAL_NUMBER = (0x10, 10)
PRODUCT_REFERENCE = (0x1A, 10)
USER_TEXTS = {"user_reference": (0x24, 6), "user_location": (0x2A, 6)}

# The same in every range: (key, action) to Cn, which needs P000 and Pn.
COMMANDS = {
    ("eco_mode", "turn_on"): 16,
    ("eco_mode", "turn_off"): 17,
    ("start_battery_test", "press"): 28,
    ("reset_alarm", "press"): 31,
}


def rows(table, product_range, levels):
    """Return the rows of a table, without their columns, that a range has at any of these levels."""
    # An unknown range has what all ranges share. The 650 kW XM has the system's column.
    columns = {"xs": [-3], "gp": [-2], "xm": [-2], "xm650": [-2], "masterys": [-1], "unknown": [-3, -2, -1]}
    return [row[:-3] for row in table if all(set(levels) & set(row[at]) for at in columns[product_range])]


def rows_of_any_range(table):
    """Return the rows that some range has for a system or a unit."""
    return [row[:-3] for row in table if set("SU") & set("".join(row[-3:]))]
