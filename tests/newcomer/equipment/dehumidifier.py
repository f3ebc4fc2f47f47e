"""A made-up dehumidifier, written as a module of the integration's `equipment/` would be. It states no view."""

from functools import partial

from custom_components.modbus_equipment.equipment.alarms import (
    ALARM_EVENTS,
    AlarmWatch,
    alarm,
    alarm_summary,
    single_alarms,
)
from custom_components.modbus_equipment.equipment.causes import AlarmOrder
from custom_components.modbus_equipment.equipment.family import Family, Identity, Layout, WrongDeviceError
from custom_components.modbus_equipment.equipment.tracker import Heartbeat
from custom_components.modbus_equipment.link.endpoint import SerialSettings
from custom_components.modbus_equipment.link.requests import Span, Table
from custom_components.modbus_equipment.link.unit import UnitRules
from custom_components.modbus_equipment.registers.fields import Tier, register
from custom_components.modbus_equipment.registers.listing import Notices
from custom_components.modbus_equipment.registers.planner import Limits
from custom_components.modbus_equipment.registers.points import Bounds, Measurement, Quantity, Setting

word = partial(register, Table.HOLDING)

_MODEL_CODE = 0xD417
_ALARMS = Notices([alarm("general_alarm", "E0", word(0x501).bit(0)), alarm("overload", "E1", word(0x501).bit(1))])
_POINTS = [
    Measurement("humidity", word(0x502).analog(0.1).within(0, 100), Quantity.HUMIDITY),
    Setting("humidity_threshold", word(0x503).number(), Quantity.HUMIDITY, Bounds(30, 80)),
    *alarm_summary(_ALARMS),
    *single_alarms(_ALARMS.members),
    ALARM_EVENTS,
]


async def _identify(reader):
    if await reader.read(word(0x500).span) != (_MODEL_CODE,):
        raise WrongDeviceError
    return Identity()


async def _describe(reader, host):
    limits = Limits((Span(Table.HOLDING, 0x500, 4),), {Table.HOLDING: 4})
    return Layout(limits, _POINTS, [AlarmWatch(host, _ALARMS), Heartbeat(word(0x501))])


FAMILY = Family(
    key="dehumidifier",
    manufacturer="Example",
    model="Dry 1",
    rules=UnitRules(SerialSettings(4800), timeout=0.5),
    periods={Tier.STATUS: 2, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=_identify,
    describe=_describe,
    alarms=_ALARMS.keys_and_codes,
    alarm_order=AlarmOrder(causes=("overload",), consequences=("general_alarm",)),
    detection_order=5,
)
