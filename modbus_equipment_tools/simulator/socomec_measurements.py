"""The 80 measurement words of one Socomec page."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .socomec_power import PowerFlow
from .socomec_ranges import bits

RUNTIME = 24
UNKNOWN = 0xFFFF
L2_AND_L3_INPUTS = bits(33, 34, 36, 37, 38, 40, 41, 43, 44, 45, 65, 66, 68, 69, 71, 72, 74, 75)
STEADY = (22, 23, 24, 25)
"""Charge and times, which do not flicker."""

_ALWAYS_TENTHS = frozenset({13, 15, 26, 27, 29, 35, 42})
_TENTHS_WITH_FACTOR = frozenset({*range(4, 10), *range(16, 20), 23, 28, *range(48, 54), *range(64, 76)})
_SIGNED = frozenset({15, 18, 19, 26, 27, 29})

_PHASE_SHARES = (0.37, 0.33, 0.30)
_LOAD_POWER_FACTOR = 0.93
_EFFICIENCY = 0.96
_NOMINAL_STRING_VOLTAGE = 240


class Part(NamedTuple):
    """A system, unit or module, as far as its measurements go."""

    share: float
    """Its part of the system's load."""
    rated_kw: float
    skew: int
    """A small number that sets its voltages and temperatures apart from those of other pages."""
    input_phases: int
    output_phases: int


def measurement_words(power: PowerFlow, part: Part, managed: int, tenths: bool) -> list[int]:
    """Return M000 to M079; one that is not in `managed` reads 0."""
    values = {**_output(power, part), **_battery(power, part), **_inputs(power, part)}
    words = [0] * 80
    for number, value in values.items():
        if managed >> number & 1:
            scale = 10 if number in _ALWAYS_TENTHS or (tenths and number in _TENTHS_WITH_FACTOR) else 1
            lowest, highest = (-0x8000, 0x7FFF) if number in _SIGNED else (0, UNKNOWN - 1)
            words[number] = min(max(round(value * scale), lowest), highest)
    return words


def _from(first: int, values: Iterable[float]) -> dict[int, float]:
    return dict(enumerate(values, first))


def _per_phase(total: float, phases: int) -> list[float]:
    return [total * share for share in (_PHASE_SHARES if phases == 3 else (1, 0, 0))]


def _amps(kilowatts: list[float], volts: list[float]) -> list[float]:
    return [1000 * power / voltage if voltage else 0 for power, voltage in zip(kilowatts, volts, strict=True)]


def _line_voltages(volts: list[float]) -> list[float]:
    return [math.sqrt(a * a + a * b + b * b) for a, b in zip(volts, volts[1:] + volts[:1], strict=True)]


def _voltages(present: bool, part: Part, *nominal: int) -> list[float]:
    return [volts + part.skew if present else 0 for volts in nominal]


def _output(power: PowerFlow, part: Part) -> dict[int, float]:
    load = power.load_kw * part.share if power.load_on else 0
    percent = 100 * load / part.rated_kw if part.rated_kw else 0
    active = _per_phase(load, part.output_phases)
    apparent = [phase / _LOAD_POWER_FACTOR for phase in active]
    volts = _voltages(power.load_on, part, 230, 231, 229)
    amps = _amps(apparent, volts)
    return {
        0: percent,
        **_from(1, _per_phase(percent * part.output_phases, part.output_phases)),
        4: sum(apparent),
        5: load,
        **_from(6, amps),
        9: max(amps) - min(amps),
        **_from(10, volts),
        13: 50.0 if power.load_on else 0,
        15: 23.4 + part.skew / 10,
        **_from(48, apparent + active + _line_voltages(volts)),
    }


def _battery(power: PowerFlow, part: Part) -> dict[int, float]:
    capacity = 1000 * power.battery_kwh * part.share / (2 * _NOMINAL_STRING_VOLTAGE)
    if power.discharging:
        volts = 204 + 0.44 * power.charge
        amps = -1000 * power.load_kw * part.share / _EFFICIENCY / (2 * volts)
    elif power.mains:
        volts = 250 + 0.224 * power.charge
        amps = capacity / 4 if power.charge < 100 else 0.5
    else:
        volts, amps = 204, 0
    volts += part.skew / 10
    return {
        **_from(16, (volts, volts - 1.2, amps, amps - 0.2 if amps else 0)),
        # Rounded up, so that a battery that still carries the load never reads empty.
        22: math.ceil(power.charge),
        23: capacity * power.charge / 100,
        RUNTIME: power.runtime_seconds / 60,
        25: power.seconds_on_battery,
        26: 21.7 + part.skew / 10,
        27: 20.9 + part.skew / 10,
        28: 2 * volts - 1.2,
        29: 22.6 + part.skew / 10,
    }


def _inputs(power: PowerFlow, part: Part) -> dict[int, float]:
    load = power.load_kw * part.share if power.mains and not power.testing else 0
    rectifier_volts = _voltages(power.mains, part, 233, 236, 234)
    bypass_volts = _voltages(power.mains, part, 226, 228, 225)
    rectifier = _per_phase(0 if power.on_bypass else load / _EFFICIENCY, part.input_phases)
    bypass = _per_phase(load if power.on_bypass else 0, part.input_phases)
    return {
        **_from(32, (*rectifier_volts, 49.9 if power.mains else 0, *_line_voltages(rectifier_volts))),
        **_from(39, (*bypass_volts, 50.1 if power.mains else 0, *_line_voltages(bypass_volts))),
        **_from(64, _amps(rectifier, rectifier_volts) + rectifier + _amps(bypass, bypass_volts) + bypass),
    }
