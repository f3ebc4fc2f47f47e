"""Xvent Xhouse and Xflat heat recovery ventilation."""

from dataclasses import replace
from functools import partial

from ...link.endpoint import Parity, SerialSettings
from ...link.requests import Span, Table
from ...link.unit import UnitRules
from ...registers.fields import ALL_ONES, Derived, Field, Source, Tier, register
from ...registers.listing import Notices
from ...registers.planner import Limits
from ...registers.points import (
    Bounds,
    Command,
    Condition,
    Fan,
    Indicator,
    Measurement,
    Point,
    Role,
    Setting,
    State,
    Toggle,
)
from ...registers.points import Quantity as Q
from ...registers.reader import Reader
from ...registers.session import WriteRules
from ..alarms import ALARM_EVENTS, AlarmWatch, alarm, alarm_summary, single_alarms
from ..family import Family, Identity, Layout, OldFirmwareError
from ..tracker import Host
from ..view import PROBLEM, ActiveAlarms, Gauge, Graph, Labelled, Section, Slider, Tile, View
from .panel import AUTO, BOOST, LEVEL, LEVELS, PANEL, POWER, FanPanel, OrdinaryLevel, SpeedSchedule, mode_switch

word = partial(register, Table.INPUT)
setting = partial(register, Table.HOLDING)

_LIMITS = Limits(
    (Span(Table.INPUT, 0x7530, 34), Span(Table.HOLDING, 0x9C40, 3), Span(Table.HOLDING, 0x9C50, 8)),
    {Table.INPUT: 13, Table.HOLDING: 13},
)
_OLDEST_FIRMWARE = 100
_HIGHEST_ADDRESS = 247
_BOOST_VOLTAGES = {"xhouse": Bounds(6, 9), "xflat": Bounds(5, 8)}


def _numbered(names: str) -> dict[int, str]:
    return dict(enumerate(names.split()))


_PANEL_STATES = _numbered(
    "off cooling_down fan_1_error fan_2_error room_sensor_error frost_sensor_error locked unlocking"
    " showing_settings setting_fan setting_temperature running service_menu user_menu"
)
_FAN_STATES = _numbered(
    "off cooling_down fan_1_error fan_2_error running running_frost_protection idle idle_frost_protection summer boost"
)
_PREHEATER_STATES = _numbered(
    "off off_cooling_down room_sensor_error frost_sensor_error frost_level_1 frost_level_2 frost_level_3"
    " frost_level_4 idle idle_fans_off cooling_down cooling_to_level_3 cooling_to_idle"
)
_REHEATER_STATES = _numbered("off off_cooling_down room_sensor_error frost_sensor_error heating idle cooling_down")
_SENSOR_STATES = _numbered("ok disconnected shorted")

_OPTIONS = setting(0x9C50).never_filled_with(ALL_ONES)
_STATES = word(0x7531).never_filled_with(ALL_ONES)
_PANEL_STATE, _FAN_STATE = _STATES.bits(0, 3), _STATES.bits(8, 11)
_PREHEATER_STATE, _REHEATER_STATE = word(0x7532).bits(0, 3), word(0x7533).bits(0, 2)
_AIR_QUALITY = word(0x7534)
_BAUD_RATE, _ADDRESS = _OPTIONS.bits(5, 6), _OPTIONS.bits(8, 15)


def _tidy_options(options: int) -> int | None:
    """Bits 0-2 are unused, and written as 0. A wrong baud rate or address would take the unit off the line."""
    image = {_OPTIONS.cells[0]: options}
    is_possible = _BAUD_RATE.decode(image) and 1 <= _ADDRESS.decode(image) <= _HIGHEST_ADDRESS
    return options & ~0b111 if is_possible else None


def _sensor_state(address: int) -> Source[str]:
    """Status 3 is not defined. It is how a plain signed word looks below zero, but -0.1 °C is 0xFFFF, no reading."""
    return Derived(
        lambda status, tenths: "ok" if status == 0b11 and -500 <= tenths < -1 else _SENSOR_STATES.get(status),
        word(address).bits(14, 15),
        word(address).bits(0, 13).signed().analog(),
    )


def _temperature(address: int) -> Source[float]:
    value = word(address).bits(0, 13).signed().analog(0.1).within(-60, 150)
    return Derived(lambda value, state: value if state == "ok" else None, value, _sensor_state(address))


def _volts(field: Field) -> Source[float]:
    """The fans are controlled with 0 to 10 V."""
    return field.analog(0.01).within(0, 15)


def _air_flow(address: int) -> Source[float]:
    return word(address).analog(0.1).within(0, 2000)


def _air_sensor(address: int, scale: float, highest: int, error_bit: int) -> Source[float]:
    """A sensor that is not fitted reads 0."""
    value = word(address).analog(scale, unknown=range(highest + 1, 0x10000))
    return Derived(
        lambda value, is_broken: None if is_broken or not value else value, value, _AIR_QUALITY.bit(error_bit)
    )


def _fan_error(code: int) -> Source[bool]:
    return Derived(lambda *states: code in states, _PANEL_STATE, _FAN_STATE)


def _sensor_error(address: int, panel_code: int, heater_code: int) -> Source[bool]:
    return Derived(
        lambda status, panel, *heaters: status in (1, 2) or panel == panel_code or heater_code in heaters,
        word(address).bits(14, 15),
        _PANEL_STATE,
        _PREHEATER_STATE,
        _REHEATER_STATE,
    )


def _timer(key: str, field: Field, first: int = 0, last: int = 15, scale: float = 1) -> list[Point]:
    """A timer is an enable bit with its count above it."""
    count = field.bits(first + 1, last)
    return [
        Indicator(f"{key}_timer_running", field.bit(first), tier=Tier.MEASUREMENTS),
        Measurement(f"{key}_timer", (count.restless() if scale < 1 else count).analog(scale), Q.SECONDS),
    ]


def _feedback(fan: str, address: int) -> list[Point]:
    return [
        Measurement(f"{fan}_voltage", _volts(word(address)), Q.VOLTAGE),
        Indicator(f"{fan}_tachometer_ok", word(address + 1).bit(0), tier=Tier.MEASUREMENTS),
        Indicator(f"{fan}_started", word(address + 1).bit(1), tier=Tier.MEASUREMENTS),
        Measurement(f"{fan}_tachometer_timer", word(address + 1).bits(2, 15).restless().analog(0.01), Q.SECONDS),
    ]


def _blip(key: str, field: Field, bit: int) -> Point:
    """A flag that the firmware raises for a moment."""
    return Indicator(key, field.restless().bit(bit), tier=Tier.MEASUREMENTS)


_FILTER_DUE = word(0x7533).bit(6)
_ALARMS = Notices([
    alarm("fan_1_error", "fan_1", _fan_error(2)),
    alarm("fan_2_error", "fan_2", _fan_error(3)),
    alarm("room_sensor_error", "t_room", _sensor_error(0x7540, 4, 2)),
    alarm("frost_sensor_error", "t_exhaust", _sensor_error(0x7541, 5, 3)),
    alarm("co2_sensor_error", "co2", _AIR_QUALITY.bit(0)),
    alarm("humidity_sensor_error", "rh", _AIR_QUALITY.bit(1)),
    alarm("filter_due", "filter", _FILTER_DUE),
])  # fmt: skip
_TEMPERATURE_OFFSET = setting(0x9C51).signed().number(0.1).within(-50, 50)
_BOOST_DURATION = setting(0x9C55).every(Tier.SETTINGS).number().within(0, 14400)
_FILTER_LIFE = setting(0x9C57).every(Tier.SETTINGS).number().within(0, 20000)
_FILTER_TIME_USED = word(0x754C).analog()
_FILTER_TIME_LEFT = Derived(lambda life, used: max(life - used, 0), _FILTER_LIFE, _FILTER_TIME_USED)
_BOOST_TIME_LEFT = Derived(
    lambda is_running, duration, elapsed: max(duration - elapsed, 0) if is_running else 0,
    word(0x7549).bit(0),
    _BOOST_DURATION,
    word(0x7549).bits(1, 15).analog(),
)
_PREHEAT_TIMER = Derived(lambda low, high: high << 15 | low, word(0x754E).bits(1, 15).analog(), word(0x754F))

_POINTS: list[Point] = [
    Fan("fan", FanPanel(), levels=LEVELS, presets=("auto", "boost"), tier=Tier.STATUS, role=Role.PRIMARY),
    Toggle("power", POWER, tier=Tier.STATUS, role=Role.PRIMARY),
    Toggle("auto_mode", AUTO, tier=Tier.STATUS, role=Role.PRIMARY),
    mode_switch("summer_mode", PANEL.bit(2)),
    mode_switch("boost", BOOST),
    Toggle("child_lock", PANEL.bit(5), tier=Tier.STATUS),
    Setting("temperature_level", PANEL.bits(10, 15).number(), Q.NUMBER, Bounds(0, 63), enabled=False),
    Setting("co2_threshold", setting(0x9C41).number().within(0, 30000), Q.CO2, Bounds(600, 1000)),
    Setting("humidity_threshold", setting(0x9C42).number(0.1).within(0, 100), Q.HUMIDITY, Bounds(50, 75)),
    Toggle("stay_off_after_reset", _OPTIONS.bit(3)),
    Toggle("keep_minimum_speed", _OPTIONS.bit(4)),
    Setting("room_temperature_offset", _TEMPERATURE_OFFSET, Q.TEMPERATURE_DELTA, Bounds(-10, 10)),
    Setting("summer_mode_duration", setting(0x9C52).number(), Q.SECONDS, Bounds(3600, 32400)),
    # The manual leaves this range blank, so the unit has to judge it.
    Setting("boost_air_flow", setting(0x9C54).number(0.1), Q.AIR_FLOW, Bounds(0, 6553.5), enabled=False),
    Setting("boost_duration", _BOOST_DURATION, Q.SECONDS, Bounds(30, 3600)),
    Setting("fan_offset", setting(0x9C56).number().within(0, 100), Q.PERCENT, Bounds(0, 35), enabled=False),
    Setting("filter_lifetime", _FILTER_LIFE, Q.HOURS, Bounds(2200, 8800)),
    State("fan_state", _FAN_STATE.choice(_FAN_STATES)),
    State("panel_state", _PANEL_STATE.choice(_PANEL_STATES), role=Role.DIAGNOSTIC),
    State("preheater_state", _PREHEATER_STATE.choice(_PREHEATER_STATES), role=Role.DIAGNOSTIC),
    State("reheater_state", _REHEATER_STATE.choice(_REHEATER_STATES), role=Role.DIAGNOSTIC),
    *alarm_summary(_ALARMS),
    ALARM_EVENTS,
    Indicator("filter_due", _FILTER_DUE, Condition.PROBLEM),
    Measurement("filter_time_left", _FILTER_TIME_LEFT, Q.HOURS),
    Measurement("boost_time_left", _BOOST_TIME_LEFT, Q.SECONDS),
    Measurement("target_temperature", word(0x753C).signed().analog(0.1, unknown=(-1,)).within(-60, 150), Q.TEMPERATURE),
    Measurement("co2", _air_sensor(0x753D, 1, 30000, error_bit=0), Q.CO2),
    Measurement("humidity", _air_sensor(0x753E, 0.1, 1000, error_bit=1), Q.HUMIDITY, decimals=1),
    Measurement("air_flow", _air_flow(0x753F), Q.AIR_FLOW),
    Measurement("room_temperature", _temperature(0x7540), Q.TEMPERATURE, decimals=1),
    Measurement("exhaust_temperature", _temperature(0x7541), Q.TEMPERATURE, decimals=1),
    *single_alarms(member for member in _ALARMS.members if member.source is not _FILTER_DUE),
]
_INTERNALS: list[Point] = [
    Measurement("firmware_version", word(0x7530).number(), tier=Tier.SETTINGS),
    State("previous_panel_state", _STATES.bits(4, 7).choice(_PANEL_STATES)),
    State("previous_fan_state", _STATES.bits(12, 15).choice(_FAN_STATES)),
    State("previous_preheater_state", word(0x7532).bits(4, 7).choice(_PREHEATER_STATES)),
    State("last_preheater_state_with_fans", word(0x7532).bits(8, 11).choice(_PREHEATER_STATES)),
    Measurement("fan_voltage_difference", word(0x7532).bits(12, 15).number(0.5), Q.VOLTAGE),
    State("previous_reheater_state", word(0x7533).bits(3, 5).choice(_REHEATER_STATES)),
    Indicator("filter_previously_due", word(0x7533).bit(7)),
    _blip("panel_state_changed", word(0x7533), 8),
    _blip("fan_state_changed", word(0x7533), 9),
    _blip("preheater_state_changed", word(0x7533), 10),
    _blip("reheater_state_changed", word(0x7533), 11),
    _blip("filter_state_changed", word(0x7533), 12),
    Indicator("fan_difference_at_limit", word(0x7533).bit(13)),
    Indicator("frost_protection_direction", word(0x7533).bit(14)),
    Indicator("air_quality_demand", _AIR_QUALITY.bit(2)),
    Indicator("co2_above_threshold", _AIR_QUALITY.bit(3)),
    Indicator("humidity_above_threshold", _AIR_QUALITY.bit(4)),
    Measurement("air_quality_fan_voltage", _AIR_QUALITY.bits(6, 15).analog(0.01), Q.VOLTAGE),
    Measurement("air_quality_air_flow", _air_flow(0x7535), Q.AIR_FLOW),
    Measurement("target_air_flow", _air_flow(0x7536), Q.AIR_FLOW),
    Measurement("pid_proportional", word(0x7537).signed().restless().analog(), Q.MILLIVOLTS),
    Measurement("pid_integral", word(0x7538).restless().analog(), Q.MILLIVOLTS),
    Measurement("pid_derivative", word(0x7539).signed().restless().analog(), Q.MILLIVOLTS),
    Measurement("pid_output", word(0x753A).bits(0, 9).analog(0.01), Q.VOLTAGE),
    _blip("pid_enabled", word(0x753A), 10),
    _blip("pid_reset", word(0x753A), 11),
    Measurement("target_fan_voltage", _volts(word(0x753B)), Q.VOLTAGE),
    State("room_sensor_state", _sensor_state(0x7540), tuple(_SENSOR_STATES.values())),
    State("frost_sensor_state", _sensor_state(0x7541), tuple(_SENSOR_STATES.values())),
    *_feedback("fan_1", 0x7542),
    *_feedback("fan_2", 0x7544),
    *_timer("preheater_cooling", word(0x7546)),
    *_timer("reheater_cooling", word(0x7547)),
    *_timer("summer_mode", word(0x7548)),
    *_timer("boost", word(0x7549)),
    *_timer("boost_signal", word(0x754A), 0, 7),
    *_timer("preheater_relay", word(0x754A), 8, 15),
    *_timer("reheater_relay", word(0x754B), 0, 7),
    *_timer("air_quality_hold", word(0x754B), 8, 15),
    Measurement("filter_time_used", _FILTER_TIME_USED, Q.HOURS),
    *_timer("panel", word(0x754D), scale=0.01),
    Indicator("preheater_timer_running", word(0x754E).bit(0), tier=Tier.MEASUREMENTS),
    Measurement("preheater_timer", Derived(int, _PREHEAT_TIMER, together=True), Q.SECONDS),
    *_timer("startup", word(0x7550)),
    Indicator("preheater_relay", word(0x7551).bit(0), Condition.RUNNING, tier=Tier.MEASUREMENTS),
    Indicator("reheater_relay", word(0x7551).bit(1), Condition.RUNNING, tier=Tier.MEASUREMENTS),
    Indicator("summer_mode_ended_itself", PANEL.bit(3)),
    State("modbus_baud_rate", _BAUD_RATE.choice({1: "4800", 2: "9600", 3: "19200"}), tier=Tier.SETTINGS),
    State("modbus_parity", _OPTIONS.bits(7, 7).choice({0: "even", 1: "none"}), tier=Tier.SETTINGS),
    Measurement("modbus_address", _ADDRESS.number(), tier=Tier.SETTINGS),
]
_POINTS += [replace(point, enabled=False, role=Role.DIAGNOSTIC) for point in _INTERNALS]


async def _identify(reader: Reader) -> Identity:
    (firmware,) = await reader.read(word(0x7530).span)
    await reader.read_once(PANEL.span)
    if firmware < _OLDEST_FIRMWARE:
        raise OldFirmwareError(str(firmware), str(_OLDEST_FIRMWARE))
    return Identity(firmware=str(firmware))


async def _describe(reader: Reader, host: Host) -> Layout:
    level = OrdinaryLevel(host)
    voltages = _BOOST_VOLTAGES[host.options.get("model", "xhouse")]
    manual_speed = Measurement("manual_speed", Derived(level.as_percentage, LEVEL), Q.PERCENT, tier=Tier.STATUS)
    boost_voltage = Setting("boost_fan_voltage", setting(0x9C53).number(0.01).within(0, 15), Q.VOLTAGE, voltages)
    return Layout(
        _LIMITS,
        [*_POINTS, manual_speed, boost_voltage],
        [AlarmWatch(host, _ALARMS), level],
        actions={"schedule_speed": Command(SpeedSchedule(host.memory, level).set_speed)},
        write_rules=WriteRules(has_fc06=False, tidy={PANEL.span: level.put_back, _OPTIONS.span: _tidy_options}),
    )


_CO2 = Labelled("co2", "co2")
_ROOM, _EXHAUST = Labelled("room_temperature", "room"), Labelled("exhaust_temperature", "exhaust")

_VIEW = View("mdi:hvac", [
    Section("fan", "mdi:fan", [
        Tile(Labelled("fan", "fan"), feature="fan-speed", wide=True),
        Tile("auto_mode"),
        Tile("summer_mode"),
        Tile("boost"),
        Tile("boost_time_left"),
        Tile("fan_state"),
        Tile("air_flow"),
        Tile("manual_speed", wide=True),
        Graph("air_flow", from_zero=True),
    ]),
    Section("air", "mdi:air-filter", [
        Gauge(_CO2, lowest=400, highest=2000, colors_from={"green": 400, "yellow": 1000, "red": 1400}),
        Gauge("humidity", colors_from={"green": 0, "yellow": 60, "red": 75}),
        Tile(_ROOM),
        Tile(_EXHAUST),
        Graph(_ROOM, _EXHAUST),
    ]),
    Section("upkeep", "mdi:wrench", [
        PROBLEM,
        Tile("child_lock"),
        ActiveAlarms(),
        Tile(Labelled("filter_due", "filter_due"), color="orange"),
        Tile("filter_time_left"),
        Slider(Labelled("co2_threshold", "co2_limit")),
        Slider(Labelled("humidity_threshold", "humidity_limit")),
    ]),
])  # fmt: skip

FAMILY = Family(
    key="xvent",
    manufacturer="Xvent",
    model="Xhouse or Xflat",
    rules=UnitRules(SerialSettings(19200, Parity.EVEN), timeout=0.5, pause=0.005),
    periods={Tier.STATUS: 5, Tier.MEASUREMENTS: 10, Tier.SETTINGS: 60},
    identify=_identify,
    describe=_describe,
    alarms=_ALARMS.keys_and_codes,
    view=_VIEW,
    detection_order=20,
    # The ranges of the boost duration, the fan offset and the filter lifetime have no value in common.
    sentinel=Span(Table.HOLDING, 0x9C55, 3),
    models={"xhouse": "Xhouse", "xflat": "Xflat"},
)
