"""The integration's English names, units and messages."""

import json
from importlib.resources import files
from typing import Any

from custom_components.modbus_equipment.equipment.detection import Found
from custom_components.modbus_equipment.equipment.names import Names
from custom_components.modbus_equipment.link.errors import ExplainedError
from custom_components.modbus_equipment.registers import points
from custom_components.modbus_equipment.registers.points import Point, Quantity

from . import INTEGRATION

# The glue has these two maps as well, but in Home Assistant's terms. A test keeps them in step.
PLATFORMS: dict[type[Point], str] = {
    points.Button: "button",
    points.Check: "button",
    points.Events: "event",
    points.Fan: "fan",
    points.Indicator: "binary_sensor",
    points.Measurement: "sensor",
    points.NameList: "sensor",
    points.Selection: "select",
    points.Setting: "number",
    points.State: "sensor",
    points.Toggle: "switch",
}
UNITS = {
    Quantity.AIR_FLOW: "m³/h",
    Quantity.AMP_HOURS: "Ah",
    Quantity.APPARENT_POWER: "kVA",
    Quantity.CAPACITANCE: "\N{GREEK SMALL LETTER MU}F",
    Quantity.CHARGE: "%",
    Quantity.CO2: "ppm",
    Quantity.CURRENT: "A",
    Quantity.DAYS: "d",
    Quantity.ENERGY: "kWh",
    Quantity.FREQUENCY: "Hz",
    Quantity.HOURS: "h",
    Quantity.HUMIDITY: "%",
    Quantity.MILLISECONDS: "ms",
    Quantity.MILLIVOLTS: "mV",
    Quantity.MINUTES: "min",
    Quantity.PERCENT: "%",
    Quantity.POWER: "kW",
    Quantity.REACTIVE_POWER: "kvar",
    Quantity.SECONDS: "s",
    Quantity.TEMPERATURE: "°C",
    Quantity.TEMPERATURE_DELTA: "°C",
    Quantity.VOLTAGE: "V",
    Quantity.WATER_FLOW: "L/s",
}

_STRINGS = json.loads(files(INTEGRATION).joinpath("translations", "en.json").read_text(encoding="utf-8"))
_OPTIONS = {"answers_tcp": "--transport tcp", "answers_rtu_over_tcp": "--transport rtu_over_tcp"}


def _look_up(path: str) -> str | None:
    found: Any = _STRINGS
    for step in path.split("."):
        found = found.get(step, {})
    return found or None


NAMES = Names(_look_up)


def name_of(point: Point) -> str:
    """Return a point's name without that of its part. The fan has none: it goes by its device's."""
    name = _look_up(f"entity.{PLATFORMS[type(point)]}.{point.key}.name") or point.key.capitalize()
    return name.format(number=point.number)


def state_name(point: Point, state: str) -> str:
    """Return the name of one of a point's states or options."""
    return _look_up(f"entity.{PLATFORMS[type(point)]}.{point.key}.state.{state}") or state


def explain(error: ExplainedError) -> str:
    """Return the message that Home Assistant would show."""
    message = _look_up(f"exceptions.{error.key}.message") or _look_up(f"config.error.{error.key}") or error.key
    message = message.format_map(error.placeholders)
    if error.key in ("unknown_device", *_OPTIONS):
        # The rest is advice for the form.
        message = message.partition(". ")[0] + "."
    return f"{message.removesuffix('.')} ({_OPTIONS[error.key]})." if error.key in _OPTIONS else message


def introduce(unit_id: int, found: Found) -> str:
    """Return one line that says what a device is."""
    family, identity, serial = found.family, found.identity, found.endpoint.serial
    facts = (
        f"Unit {unit_id}: {family.manufacturer} {family.model_name(identity)} ({family.key})",
        identity.serial_number and f"serial number {identity.serial_number}",
        identity.firmware and f"firmware {identity.firmware}",
        serial and f"at {serial}",
    )
    return ", ".join(str(fact) for fact in facts if fact)
