"""The Xvent Xhouse's and Xflat's Modbus map: a model-made reading of their manual."""

from typing import NamedTuple

from .comparing import Scale


class Field(NamedTuple):
    """Some bits of a register. Its meaning is a scale, a table of states, or None for a flag."""

    address: int
    first_bit: int
    last_bit: int
    key: str
    meaning: Scale | dict[int, str] | None = None
    signed: bool = False

    @property
    def width(self):
        return self.last_bit - self.first_bit + 1


def flag(address, bit, key):
    return Field(address, bit, bit, key)


def states(names):
    return dict(enumerate(names.split()))


CENTIVOLTS = Scale(0.01, "V", "voltage")
MILLIVOLTS = Scale(1, "mV", "voltage")
FLOW = Scale(0.1, "m³/h", "volume_flow_rate")
CELSIUS = Scale(0.1, "°C", "temperature")
SECONDS = Scale(1, "s", "duration")
CENTISECONDS = Scale(0.01, "s", "duration")
HOURS = Scale(1, "h", "duration")
CO2 = Scale(1, "ppm", "carbon_dioxide")
HUMIDITY = Scale(0.1, "%", "humidity")

PANEL_STATES = states(
    "off cooling_down fan_1_error fan_2_error room_sensor_error frost_sensor_error locked unlocking"
    " showing_settings setting_fan setting_temperature running service_menu user_menu"
)
FAN_STATES = states(
    "off cooling_down fan_1_error fan_2_error running running_frost_protection idle idle_frost_protection summer boost"
)
PREHEATER_STATES = states(
    "off off_cooling_down room_sensor_error frost_sensor_error frost_level_1 frost_level_2 frost_level_3"
    " frost_level_4 idle idle_fans_off cooling_down cooling_to_level_3 cooling_to_idle"
)
REHEATER_STATES = states("off off_cooling_down room_sensor_error frost_sensor_error heating idle cooling_down")
SENSOR_STATES = states("ok disconnected shorted")

FIRMWARE = 0x7530
# Its 31 bits run on through the whole of the next register.
PREHEATER_TIMER = Field(0x754E, 1, 31, "preheater_timer", SECONDS)
INPUTS = (
    Field(0x7531, 0, 3, "panel_state", PANEL_STATES),
    Field(0x7531, 4, 7, "previous_panel_state", PANEL_STATES),
    Field(0x7531, 8, 11, "fan_state", FAN_STATES),
    Field(0x7531, 12, 15, "previous_fan_state", FAN_STATES),
    Field(0x7532, 0, 3, "preheater_state", PREHEATER_STATES),
    Field(0x7532, 4, 7, "previous_preheater_state", PREHEATER_STATES),
    Field(0x7532, 8, 11, "last_preheater_state_with_fans", PREHEATER_STATES),
    Field(0x7532, 12, 15, "fan_voltage_difference", Scale(0.5, "V", "voltage")),
    Field(0x7533, 0, 2, "reheater_state", REHEATER_STATES),
    Field(0x7533, 3, 5, "previous_reheater_state", REHEATER_STATES),
    flag(0x7533, 6, "filter_due"),
    flag(0x7533, 7, "filter_previously_due"),
    flag(0x7533, 8, "panel_state_changed"),
    flag(0x7533, 9, "fan_state_changed"),
    flag(0x7533, 10, "preheater_state_changed"),
    flag(0x7533, 11, "reheater_state_changed"),
    flag(0x7533, 12, "filter_state_changed"),
    flag(0x7533, 13, "fan_difference_at_limit"),
    flag(0x7533, 14, "frost_protection_direction"),
    flag(0x7534, 0, "co2_sensor_error"),
    flag(0x7534, 1, "humidity_sensor_error"),
    flag(0x7534, 2, "air_quality_demand"),
    flag(0x7534, 3, "co2_above_threshold"),
    flag(0x7534, 4, "humidity_above_threshold"),
    Field(0x7534, 6, 15, "air_quality_fan_voltage", CENTIVOLTS),
    Field(0x7535, 0, 15, "air_quality_air_flow", FLOW),
    Field(0x7536, 0, 15, "target_air_flow", FLOW),
    Field(0x7537, 0, 15, "pid_proportional", MILLIVOLTS, signed=True),
    Field(0x7538, 0, 15, "pid_integral", MILLIVOLTS),
    Field(0x7539, 0, 15, "pid_derivative", MILLIVOLTS, signed=True),
    Field(0x753A, 0, 9, "pid_output", CENTIVOLTS),
    flag(0x753A, 10, "pid_enabled"),
    flag(0x753A, 11, "pid_reset"),
    Field(0x753B, 0, 15, "target_fan_voltage", CENTIVOLTS),
    Field(0x753C, 0, 15, "target_temperature", CELSIUS, signed=True),
    Field(0x753D, 0, 15, "co2", CO2),
    Field(0x753E, 0, 15, "humidity", HUMIDITY),
    Field(0x753F, 0, 15, "air_flow", FLOW),
    Field(0x7540, 0, 13, "room_temperature", CELSIUS, signed=True),
    Field(0x7540, 14, 15, "room_sensor_state", SENSOR_STATES),
    Field(0x7541, 0, 13, "exhaust_temperature", CELSIUS, signed=True),
    Field(0x7541, 14, 15, "frost_sensor_state", SENSOR_STATES),
    Field(0x7542, 0, 15, "fan_1_voltage", CENTIVOLTS),
    flag(0x7543, 0, "fan_1_tachometer_ok"),
    flag(0x7543, 1, "fan_1_started"),
    Field(0x7543, 2, 15, "fan_1_tachometer_timer", CENTISECONDS),
    Field(0x7544, 0, 15, "fan_2_voltage", CENTIVOLTS),
    flag(0x7545, 0, "fan_2_tachometer_ok"),
    flag(0x7545, 1, "fan_2_started"),
    Field(0x7545, 2, 15, "fan_2_tachometer_timer", CENTISECONDS),
    flag(0x7546, 0, "preheater_cooling_timer_running"),
    Field(0x7546, 1, 15, "preheater_cooling_timer", SECONDS),
    flag(0x7547, 0, "reheater_cooling_timer_running"),
    Field(0x7547, 1, 15, "reheater_cooling_timer", SECONDS),
    flag(0x7548, 0, "summer_mode_timer_running"),
    Field(0x7548, 1, 15, "summer_mode_timer", SECONDS),
    flag(0x7549, 0, "boost_timer_running"),
    Field(0x7549, 1, 15, "boost_timer", SECONDS),
    flag(0x754A, 0, "boost_signal_timer_running"),
    Field(0x754A, 1, 7, "boost_signal_timer", SECONDS),
    flag(0x754A, 8, "preheater_relay_timer_running"),
    Field(0x754A, 9, 15, "preheater_relay_timer", SECONDS),
    flag(0x754B, 0, "reheater_relay_timer_running"),
    Field(0x754B, 1, 7, "reheater_relay_timer", SECONDS),
    flag(0x754B, 8, "air_quality_hold_timer_running"),
    Field(0x754B, 9, 15, "air_quality_hold_timer", SECONDS),
    Field(0x754C, 0, 15, "filter_time_used", HOURS),
    flag(0x754D, 0, "panel_timer_running"),
    Field(0x754D, 1, 15, "panel_timer", CENTISECONDS),
    flag(0x754E, 0, "preheater_timer_running"),
    PREHEATER_TIMER,
    flag(0x7550, 0, "startup_timer_running"),
    Field(0x7550, 1, 15, "startup_timer", SECONDS),
    flag(0x7551, 0, "preheater_relay"),
    flag(0x7551, 1, "reheater_relay"),
)
# A value is unknown unless the other field is 0.
SPOILED_BY = {
    "co2": "co2_sensor_error",
    "humidity": "humidity_sensor_error",
    "room_temperature": "room_sensor_state",
    "exhaust_temperature": "frost_sensor_state",
}

FRONT_PANEL, SETTING_BITS = 0x9C40, 0x9C50
SWITCHES = (
    flag(FRONT_PANEL, 0, "power"),
    flag(FRONT_PANEL, 1, "auto_mode"),
    flag(FRONT_PANEL, 2, "summer_mode"),
    flag(FRONT_PANEL, 4, "boost"),
    flag(FRONT_PANEL, 5, "child_lock"),
    flag(SETTING_BITS, 3, "stay_off_after_reset"),
    flag(SETTING_BITS, 4, "keep_minimum_speed"),
)
HOLDING_FIELDS = (
    *SWITCHES,
    flag(FRONT_PANEL, 3, "summer_mode_ended_itself"),
    Field(FRONT_PANEL, 10, 15, "temperature_level", Scale(1)),
    Field(SETTING_BITS, 5, 6, "modbus_baud_rate", {1: "4800", 2: "9600", 3: "19200"}),
    Field(SETTING_BITS, 7, 7, "modbus_parity", {0: "even", 1: "none"}),
    Field(SETTING_BITS, 8, 15, "modbus_address", Scale(1)),
)
FAN_LEVEL_SHIFT = 6

# Key: address, scale, lowest and highest count.
SETTINGS = {
    "co2_threshold": (0x9C41, CO2, 600, 1000),
    "humidity_threshold": (0x9C42, HUMIDITY, 500, 750),
    "room_temperature_offset": (0x9C51, Scale(0.1, "°C", "temperature_delta"), -100, 100),
    "summer_mode_duration": (0x9C52, SECONDS, 3600, 32400),
    "boost_duration": (0x9C55, SECONDS, 30, 3600),
    "fan_offset": (0x9C56, Scale(1, "%"), 0, 35),
    "filter_lifetime": (0x9C57, HOURS, 2200, 8800),
}
BOOST_VOLTAGE = {"xhouse": (0x9C53, CENTIVOLTS, 600, 900), "xflat": (0x9C53, CENTIVOLTS, 500, 800)}
BOOST_FLOW = 0x9C54  # the manual leaves its range blank
