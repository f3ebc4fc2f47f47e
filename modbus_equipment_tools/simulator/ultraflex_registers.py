"""The addresses, ranges and starting values of an Ultraflex heater."""

from enum import IntEnum
from typing import NamedTuple


class Status(IntEnum):
    """Discrete inputs. The first five repeat the coils."""

    HEAT = 0x02
    READY = 0x05
    FAULT = 0x06
    FIRMWARE_UPDATE = 0x07
    INITIALIZING = 0x08
    AMPLIFIERS_READY = 0x09
    RESET = 0x0A
    CHANGE_OVER_READY = 0x0B
    SIDE_A_CONNECTED = 0x0C
    SIDE_B_CONNECTED = 0x0D
    SIDE_A_REQUESTED = 0x0E
    THERMOREGULATOR = 0x0F


class Coil(IntEnum):
    """Coils."""

    CONFIGURATION = 0x1000
    ENABLE = 0x1001
    HEAT = 0x1002
    TOP_AMPLIFIER_ALWAYS_ON = 0x1003
    ANALOG_INPUT = 0x1004
    ANALOG_INPUT_IS_CURRENT_LOOP = 0x1005
    CHANGE_OVER_ENABLE = 0x1006
    CHANGE_OVER_EXTERNAL = 0x1007
    REQUEST_SIDE_A = 0x1008


class Input(IntEnum):
    """Input registers. The first six repeat the holding registers."""

    ERROR = 0x2000
    RESET = 0x2001
    AMPLIFIER_MASK = 0x2004
    WORKING_SET = 0x2005
    FULL_POWER = 0x2006
    FULL_CURRENT = 0x2007
    FULL_VOLTAGE = 0x2008
    CURRENT_SET_POINT = 0x2009
    POWER_SET_POINT = 0x200A
    INLET_TEMPERATURE = 0x200B
    OUTLET_TEMPERATURE = 0x200C
    CABINET_TEMPERATURE = 0x200D
    WATER_FLOW = 0x200E
    RECTIFIED_VOLTAGE = 0x200F
    LIMITED_BY = 0x2010
    POWER = 0x2011
    CURRENT = 0x2012
    VOLTAGE = 0x2013
    CAPACITOR_VOLTAGE = 0x2014
    FREQUENCY = 0x2015
    DEW_POINT = 0x2016
    HUMIDITY = 0x2017
    TIMER_REMAINING = 0x2018
    SLAVE_AMPLIFIER_MASK = 0x2019
    CONFIGURATION_CHANGES = 0x201A
    THERMOREGULATOR_MODE = 0x201B
    THERMOREGULATOR_SET_POINT = 0x201C
    THERMOREGULATOR_TEMPERATURE = 0x201D


class Holding(IntEnum):
    """The holding registers that behaviour depends on; `SETTINGS` has them all."""

    ERROR = 0x3000
    RESET = 0x3001
    ANALOG_INPUT_TARGET = 0x3002
    CURRENT_SET_POINT = 0x3006
    POWER_SET_POINT = 0x3007
    TIMER = 0x300E
    SLAVE_AMPLIFIER_MASK = 0x300F


class Setting(NamedTuple):
    """A holding register. It is signed if its range starts below 0."""

    name: str
    initial: int
    lowest: int = 0
    highest: int = 0xFFFF


SETTINGS = {
    0x3000: Setting("error", 0, 0, 0),
    0x3001: Setting("reset reason", 0, 0, 0),
    0x3002: Setting("analog input assignment", 0, 0, 1),
    0x3003: Setting("analog output assignment", 2, 0, 2),
    0x3004: Setting("amplifier mask", 0x0F, 0, 0xFF),
    0x3005: Setting("working set", 3, 0, 24),  # no range is printed; three cabinets hold 24 amplifiers
    0x3006: Setting("current set point", 10000, 0, 10000),
    0x3007: Setting("power set point", 4000, 0, 10000),
    0x3008: Setting("capacitance", 660),
    0x3009: Setting("capacitance exponent", -8, -12, -6),
    0x300A: Setting("capacitor voltage limit", 7000),
    0x300B: Setting("transformer ratio", 1200),
    0x300C: Setting("mains phase voltage", 2300),
    0x300D: Setting("capacitor current limit", 800, -1, 32767),
    0x300E: Setting("timer", -1, -1, 32767),
    0x300F: Setting("slave amplifier mask", 0x0103),
    0x3010: Setting("second transformer ratio", 1500),
    0x3011: Setting("capacitor power limit", 45, -1, 32767),
    0x3012: Setting("second capacitance", 3300),
    0x3013: Setting("second capacitance exponent", -9, -12, -6),
    0x3014: Setting("second capacitor voltage limit", 6500),
    0x3015: Setting("second capacitor current limit", 600, -1, 32767),
    0x3016: Setting("second capacitor power limit", 35, -1, 32767),
}
CAPACITANCES = ((0x3008, 0x3009), (0x3012, 0x3013))

LAST_OF_OLD_FIRMWARE = (0x000A, 0x1004, 0x2015, 0x300C)

# Profile, the stations' coolant flows and thermoregulator limit; then requested profile, external set point and limit.
REVISION_A7 = {0x201E: 2, 0x201F: 4, 0x2020: 3, 0x2021: 80, 0x3017: 1, 0x3018: 6731, 0x3019: 90}

INITIAL_INPUTS = {
    Input.FULL_POWER: 500,
    Input.FULL_CURRENT: 1400,
    Input.FULL_VOLTAGE: 4800,
    Input.INLET_TEMPERATURE: 2981,
    Input.CABINET_TEMPERATURE: 3034,
    Input.WATER_FLOW: 6,
    Input.RECTIFIED_VOLTAGE: 5620,
    Input.DEW_POINT: 2873,
    Input.HUMIDITY: 38,
    Input.CONFIGURATION_CHANGES: 17,
    Input.THERMOREGULATOR_MODE: 1,
    Input.THERMOREGULATOR_SET_POINT: 7231,
    Input.THERMOREGULATOR_TEMPERATURE: 2956,
}

CONFIGURATION = frozenset(
    {
        *range(Coil.TOP_AMPLIFIER_ALWAYS_ON, Coil.REQUEST_SIDE_A),
        *(SETTINGS.keys() - {Holding.ERROR, Holding.RESET}),
        Status.THERMOREGULATOR,
        Input.THERMOREGULATOR_MODE,
        Input.THERMOREGULATOR_SET_POINT,
    }
)
"""The addresses whose change moves the configuration counter."""
