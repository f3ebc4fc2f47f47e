"""The measurements and the configuration. A word of all ones is a value that this UPS does not have."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...link.requests import Span
from ...registers.fields import NO_READING, Field, Source, Tier, register
from ...registers.points import Indicator, Measurement, Point, Role, State
from ...registers.points import Quantity as Q
from ..ups_values import POSSIBLE, PROMINENT, negative_string
from . import tables
from .survey import NO_VALUE, Survey
from .tables import DELPHYS, Range, Value

_PROMINENT_DIAGNOSTICS = {
    "ambient_temperature",
    "internal_temperature",
    "battery_voltage",
    "battery_voltage_positive",
    "battery_voltage_negative",
}
_LOAD_L1, _LOAD, _TEMPERATURE, _RUNTIME, _BATTERY_CURRENT = 0, 3, 22, 23, 24
_NEGATIVE_HALVES = (21, 29)

_LARGEST_RATING = 3000
_ALWAYS_POSSIBLE_KILOWATTS = 50
_TIMES_RATING = 3
_AMPS_PER_KILOWATT = 5
_MOST_AMPS = 3000


def _word(table: Span, offset: int) -> Field:
    return register(table.table, table.address + offset)


def measurements(found: Survey) -> list[Point]:
    """Return a point for each that all ranges have, and for each other that has a value now."""
    has_value = {n for n, word in enumerate(found.words.get(found.measurements, ())) if word != NO_VALUE}
    numbers = has_value | tables.COMMON_MEASUREMENTS
    if has_value.isdisjoint((1, 2)):
        numbers -= tables.FURTHER_OUTPUT_PHASES
    if has_value.isdisjoint((34, 35)):
        numbers -= tables.FURTHER_INPUT_PHASES
    keys = {value.number: value.key for value in tables.MEASUREMENTS}
    if found.nameplate.range is DELPHYS:
        numbers -= tables.NOT_IN_A_DELPHYS
        keys[_TEMPERATURE] = "ambient_temperature"
    for negative in set(_NEGATIVE_HALVES) - numbers:
        keys[negative - 1] = keys[negative - 1].removesuffix("_positive")

    sources: dict[int, Source[float]] = {value.number: _source(found, value) for value in tables.MEASUREMENTS}
    if _LOAD not in has_value and has_value & {0, 1, 2} == {_LOAD_L1}:
        sources[_LOAD] = sources[_LOAD_L1]
    enabled = PROMINENT | _PROMINENT_DIAGNOSTICS
    if found.nameplate.range is Range.SMALL and _RUNTIME not in has_value:
        # An ITYS has never been seen to give one. If it does in an outage, the shutdown rule reads it all the same.
        enabled -= {keys[_RUNTIME]}
    return [
        Measurement(
            key := keys[value.number],
            sources[value.number],
            value.quantity,
            enabled=key in enabled,
            role=Role.PRIMARY if key in PROMINENT else Role.DIAGNOSTIC,
        )
        for value in tables.MEASUREMENTS
        if value.number in numbers
    ]


def _source(found: Survey, value: Value) -> Source[float]:
    word, highest = _word(found.measurements, value.number), _highest(found, value.quantity)
    if value.number in _NEGATIVE_HALVES:
        return negative_string(word, value.scale, highest)
    if value.number == _TEMPERATURE:
        return word.signed().analog(unknown=(-1,)).within(*POSSIBLE[Q.TEMPERATURE])
    if value.number == _BATTERY_CURRENT:
        return word.signed().analog(value.scale, unknown=(-1,)).within(-highest, highest)
    return word.analog(value.scale).within(0, highest)


def _highest(found: Survey, quantity: Q) -> float:
    if quantity in POSSIBLE:
        return POSSIBLE[quantity][1]
    rated_kva = found.nameplate.words[1] / 10 or _LARGEST_RATING
    kilowatts = min(max(_TIMES_RATING * rated_kva, _ALWAYS_POSSIBLE_KILOWATTS), _LARGEST_RATING)
    return min(kilowatts * _AMPS_PER_KILOWATT, _MOST_AMPS) if quantity is Q.CURRENT else kilowatts


def ratings(found: Survey) -> list[Point]:
    """Return what the nameplate and the configuration say."""
    nameplate = partial(_word, found.nameplate.span)
    rating = nameplate(1).number(0.1, unknown=(0, NO_VALUE)).within(0, _LARGEST_RATING)
    points: list[Point] = [
        Measurement("rated_apparent_power", rating, Q.APPARENT_POWER),
        Measurement("module_number", nameplate(2).number(unknown=NO_READING)),
    ]
    if table := found.configuration:
        # The second half is known only of the ITYS.
        known = found.words[table][: None if found.nameplate.range is Range.SMALL else 16]
        offsets = {offset for offset, word in enumerate(known) if word != NO_VALUE}
        points += [point for offset, point in _configuration(table) if offset in offsets]
    return [replace(point, tier=Tier.SETTINGS, enabled=False, role=Role.DIAGNOSTIC) for point in points]


def _configuration(table: Span) -> Iterator[tuple[int, Point]]:
    for offset, key, quantity, scale in tables.CONFIGURATION:
        number = _word(table, offset).number(scale, unknown=NO_READING)
        yield offset, Measurement(key, number.within(*POSSIBLE[quantity]) if quantity in POSSIBLE else number, quantity)
    for bit, key in enumerate(("battery_present", "generator_present", "energy_saver_enabled"), 1):
        yield 13, Indicator(key, _word(table, 13).bit(bit))
    yield 26, State("input_window", _word(table, 26).choice({1: "normal", 2: "wide"}))
