"""Compares what Home Assistant shows, and what goes on the wire, with a reading of a manual."""

import math
from random import Random
from typing import NamedTuple

import pytest
from homeassistant.exceptions import ServiceValidationError

# A manual's unit and the one shown may differ, as long as the amount is the same.
_IN_BASE_UNIT = {
    "mV": ("V", 1e-3),
    "kW": ("W", 1e3),
    "kVA": ("VA", 1e3),
    "min": ("s", 60),
    "h": ("s", 3600),
    "μF": ("F", 1e-6),
    "nF": ("F", 1e-9),
    "L/min": ("L/s", 1 / 60),
}


class Amount(NamedTuple):
    """A number with its unit and device class."""

    value: float
    unit: str | None = None
    device_class: str | None = None


class Scale(NamedTuple):
    """What one count of a register is worth."""

    step: float
    unit: str | None = None
    device_class: str | None = None
    zero: float = 0

    def of(self, count):
        return Amount(count * self.step + self.zero, self.unit, self.device_class)


def convert(value, unit, wanted_unit):
    base, factor = _IN_BASE_UNIT.get(unit, (unit, 1))
    wanted_base, wanted_factor = _IN_BASE_UNIT.get(wanted_unit, (wanted_unit, 1))
    return value * factor / wanted_factor if base == wanted_base else math.nan


def on_off(flag):
    return "on" if flag else "off"


def binary_patterns(items):
    """Return a few sets of items, such that any item is once in a set without any other."""
    items = list(items)
    halves = [{item for n, item in enumerate(items) if n >> bit & 1} for bit in range(len(items).bit_length())]
    return halves + [set(items) - half for half in halves]


def scattered_patterns(items):
    """The same, with no long run of neighbours: a row of all ones is no data."""
    items = list(items)
    return binary_patterns(Random(0).sample(items, len(items)))


def differences(added, expected):
    """Return each key whose entity does not show the expected text or amount."""
    found = {}
    for key, wanted in expected.items():
        state = added.state(key)
        if isinstance(wanted, Amount):
            shown = (state.state, state.attributes.get("unit_of_measurement"), state.attributes.get("device_class"))
            agrees = _is_amount(*shown, wanted)
        else:
            shown = state.state
            agrees = shown == wanted
        if not agrees:
            found[key] = {"shown": shown, "manual": wanted}
    return found


def _is_amount(text, unit, device_class, wanted):
    if text in ("unknown", "unavailable") or device_class != wanted.device_class:
        return False
    return math.isclose(convert(float(text), unit, wanted.unit), wanted.value, rel_tol=1e-7, abs_tol=1e-15)


def alarm_names(added, key="active_alarms"):
    return list(added.state(key).attributes["names"])


def names_of(added, keys):
    entities = added.entities
    return sorted(entities[key].original_name for key in keys)


async def sent_by(simulated, call):
    """Await a call, and return the writes that it sent as (function, address, words)."""
    before = len(simulated.requests)
    await call
    return [(r.function, r.address, tuple(r.values)) for r in simulated.requests[before:] if r.values]


async def assert_refused(simulated, call):
    async def refused():
        with pytest.raises(ServiceValidationError):
            await call

    assert await sent_by(simulated, refused()) == []


def set_amount(added, key, amount):
    """Set a number entity, in whichever unit it shows."""
    unit = added.state(key).attributes.get("unit_of_measurement")
    return added.call(key, "set_value", value=round(convert(amount.value, amount.unit, unit), 9))


def range_in_counts(added, key, scale):
    """Return the lowest and the highest count that a number entity offers."""
    attributes = added.state(key).attributes
    unit = attributes.get("unit_of_measurement")
    return tuple(round(convert(attributes[end], unit, scale.unit) / scale.step, 4) for end in ("min", "max"))
