"""What keeps the heat from starting."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, override

from ...link.requests import Table
from ...registers.fields import Derived, Field, Flag, Image, Source, Tier, register
from ...registers.points import Point, State
from ..family import ALLOW_HAZARDOUS
from .controls import FAULT, HEAT_NEEDS_TIMER


def _input(address: int, tier: Tier | None = None) -> Flag:
    return Flag(replace(register(Table.DISCRETE, address), tier=tier))


def _is_off(address: int, tier: Tier | None = None) -> Source[bool]:
    return Derived(lambda is_on: not is_on, _input(address, tier))


_HAS_CHANGEOVER = Flag(register(Table.COIL, 0x1006).every(Tier.SETTINGS))
_PREFIX = "heat_inhibited_"

# "Not ready" comes last, because most other causes bring it along.
INHIBITS: Mapping[str, Source[bool]] = {
    "heat_inhibited_fault": FAULT,
    "heat_inhibited_configuration": _input(0x0),
    "heat_inhibited_disabled": _is_off(0x1),
    "heat_inhibited_initializing": _input(0x8),
    "heat_inhibited_amplifiers": _is_off(0x9),
    # With the status, its input would be the twelfth and cost a second request.
    "heat_inhibited_changeover": Derived(lambda *both: all(both), _HAS_CHANGEOVER, _is_off(0xB, Tier.MEASUREMENTS)),
    "heat_inhibited_not_ready": _is_off(0x5),
}


class _FirstObstacle(Source[str]):
    def __init__(self, options: Mapping[str, Any], timer: Field) -> None:
        self._is_allowed = bool(options.get(ALLOW_HAZARDOUS))
        self._timers = (timer.every(Tier.SETTINGS),) if options.get(HEAT_NEEDS_TIMER) else ()

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (*(field for source in INHIBITS.values() for field in source.fields), *self._timers)

    @override
    def decode(self, image: Image) -> str:
        # Without the status this raises, and the sensor is unavailable. What else is missing, the firmware lacks.
        FAULT.decode(image)
        holding = [cause.removeprefix(_PREFIX) for cause, source in INHIBITS.items() if _read(source, image)]
        holding += ["not_allowed"] * (not self._is_allowed)
        holding += ["no_timer" for timer in self._timers if (_read(timer, image) or 0) <= 0]
        return holding[0] if holding else "none"


def _read[T](source: Source[T], image: Image) -> T | None:
    with suppress(KeyError):
        return source.decode(image)
    return None


def start_blocked_by(options: Mapping[str, Any], timer: Source[float]) -> Point:
    """Return the sensor that says why heat on would be refused."""
    states = ("none", *(cause.removeprefix(_PREFIX) for cause in INHIBITS), "not_allowed", "no_timer")
    return State("start_blocked_by", _FirstObstacle(options, timer.fields[0]), states)
