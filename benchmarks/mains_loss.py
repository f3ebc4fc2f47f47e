"""The time from a mains loss at the UPS to the entities that show it."""

import asyncio
import random
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, nullcontext
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple
from unittest.mock import patch

from homeassistant.core import Event, EventStateChangedData, callback
from homeassistant.helpers.event import async_track_state_change_event

from testbed.rig import Added

from .bench import add, raise_if_rules_broken, serve, virtual_rig
from .processes import on_all_cores
from .report import Row, percentile, spread
from .specimens import EA900, EAST, JBUS, LARGEST_SOCOMEC, LONE_SOCOMEC, Extent, SimulatedUps, Specimen

_ON_BATTERY = {"on_battery": "on", "mains_present": "off", "operating_mode": "battery"}
_ON_MAINS = {"on_battery": "off", "mains_present": "on", "operating_mode": "online"}
_LOSSES = 300
# On the largest system each loss then moves thousands of entities, which takes long to simulate.
_FEWER_LOSSES = 100
_TARGET = 1.5
_TARGET_OF_THE_FIRST_FAMILIES = 1.15
_SHORTEST_PERIOD = 0.25
# Measurements are on time if none is read more than a second after its period of 5 s.
_LONGEST_GAP = 6.0


class Losses(NamedTuple):
    """What was seen over a series of mains losses, in seconds."""

    waits: list[float]
    measurement_gaps: list[float]
    """From each read of the output voltage to the next."""


class _Case(NamedTuple):
    specimen: Specimen
    losses: int
    target: float | None = None
    all_entities: bool = False
    status_period: float | None = None


async def _until_shown(added: Added, states: dict[str, str]) -> None:
    shown = asyncio.Event()

    @callback
    def check(event: Event[EventStateChangedData]) -> None:
        if all(added[key] == state for key, state in states.items()):
            shown.set()

    stop = async_track_state_change_event(added.hass, [added.entity_id(key) for key in states], check)
    async with asyncio.timeout(60):
        await shown.wait()
    stop()


async def cut_mains(
    specimen: Specimen,
    losses: int,
    *,
    all_entities: bool,
    status_period: float | None = None,
    under_load: Callable[[Added], AbstractAsyncContextManager[None]] | None = None,
) -> Losses:
    """Cut the mains at random moments, and time the last of three entities. Under a load, computing takes its time."""
    chance, loop = random.Random(0), asyncio.get_running_loop()
    waits = []
    async with virtual_rig(counts_cpu=under_load is not None) as rig:
        ups, bus = await serve(rig, specimen)
        assert isinstance(ups, SimulatedUps)
        ups.jitter, ups.keep_history = True, False
        added = await add(rig, bus, all_entities=all_entities)
        if status_period is not None:
            await added.set_options(status_period=status_period)
        real_read, measured_at = ups.read, [loop.time()]

        def read(*extent: Any) -> list[int]:
            if specimen.output_voltage and Extent(*extent).covers(specimen.output_voltage):
                measured_at.append(loop.time())
            return real_read(*extent)

        async with under_load(added) if under_load else nullcontext():
            with patch.object(ups, "read", read):
                for _ in range(losses):
                    # As wide as the measurements' period, so that every phase of it is as likely.
                    await asyncio.sleep(chance.uniform(1, 6))
                    ups.set_mains(False)
                    lost_at = loop.time()
                    await _until_shown(added, _ON_BATTERY)
                    waits.append(loop.time() - lost_at)
                    ups.set_mains(True)
                    ups.charge = 100
                    await _until_shown(added, _ON_MAINS)
        raise_if_rules_broken(ups)
        return Losses(waits, [later - earlier for earlier, later in pairwise([*measured_at, loop.time()])])


async def latencies(specimen: Specimen, losses: int, *, all_entities: bool) -> list[float]:
    """Return how long each loss took to show, at the default periods."""
    return (await cut_mains(specimen, losses, all_entities=all_entities)).waits


async def _row(case: _Case) -> Row:
    specimen, losses, target, all_entities, status_period = case
    waits, gaps = await cut_mains(specimen, losses, all_entities=all_entities, status_period=status_period)
    measure = f"Mains loss to state, {specimen.name}{', all entities' if all_entities else ''}"
    result, wanted = spread(waits), f"p99 at most {target} s"
    is_met = target is not None and round(percentile(waits, 99), 2) <= target
    if status_period is not None:
        measure += f", status period {status_period} s"
        result += f"; measurements at most {max(gaps):.1f} s apart"
        wanted += f", measurements at most {_LONGEST_GAP:.0f} s apart"
        is_met &= max(gaps) <= _LONGEST_GAP
    measure += f", {losses} losses"
    return (
        Row(measure, result)
        if target is None
        else Row(measure, result, wanted, is_met, specimen is not LARGEST_SOCOMEC)
    )


async def measure_mains_loss() -> list[Row]:
    """Time each UPS at its defaults and at the shortest status period, and for information with all entities."""
    cases = [_Case(specimen, _LOSSES, _TARGET) for specimen in (EA900, JBUS)]
    cases += [
        case
        for specimen, quick_target in ((EAST, 0.61), (LONE_SOCOMEC, 0.39), (LARGEST_SOCOMEC, 0.41))
        for case in (
            _Case(specimen, _LOSSES, _TARGET_OF_THE_FIRST_FAMILIES),
            _Case(specimen, _LOSSES, quick_target, status_period=_SHORTEST_PERIOD),
            _Case(specimen, _FEWER_LOSSES, all_entities=True),
        )
    ]
    # The longest go first.
    rows = await on_all_cores({index: partial(_row, cases[index]) for index in reversed(range(len(cases)))})
    return [rows[index] for index in sorted(rows)]
