"""The time from a mains loss at the UPS to the entities that show it."""

import asyncio
import random

from homeassistant.core import Event, EventStateChangedData, callback
from homeassistant.helpers.event import async_track_state_change_event

from modbus_equipment_tools.simulator import EastUps, SocomecUps
from testbed.rig import Added

from .bench import add, raise_if_rules_broken, serve, virtual_rig
from .report import Row, percentile, spread
from .specimens import EAST, LARGEST_SOCOMEC, LONE_SOCOMEC, Specimen

_ON_BATTERY = {"on_battery": "on", "mains_present": "off", "operating_mode": "battery"}
_ON_MAINS = {"on_battery": "off", "mains_present": "on", "operating_mode": "online"}
_LOSSES = 300
# On the largest system each loss then moves thousands of entities, which takes long to simulate.
_LOSSES_WITH_ALL_ENTITIES = 100
_TARGET = 1.5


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


async def latencies(specimen: Specimen, losses: int, *, all_entities: bool) -> list[float]:
    """Cut the mains at random moments, and return how long the last of three entities took each time."""
    chance, loop = random.Random(0), asyncio.get_running_loop()
    waits = []
    async with virtual_rig() as rig:
        ups, bus = await serve(rig, specimen)
        assert isinstance(ups, EastUps | SocomecUps)
        ups.jitter, ups.keep_history = True, False
        added = await add(rig, bus, all_entities=all_entities)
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
    return waits


async def measure_mains_loss() -> list[Row]:
    """Time each UPS with default entities, and for information with all."""
    rows = []
    for specimen in (EAST, LONE_SOCOMEC, LARGEST_SOCOMEC):
        waits = await latencies(specimen, _LOSSES, all_entities=False)
        measure = f"Mains loss to state, {specimen.name}, {len(waits)} losses"
        rows.append(Row(measure, spread(waits), f"p99 at most {_TARGET} s", percentile(waits, 99) <= _TARGET))
        waits = await latencies(specimen, _LOSSES_WITH_ALL_ENTITIES, all_entities=True)
        rows.append(Row(f"Mains loss to state, {specimen.name}, all entities, {len(waits)} losses", spread(waits)))
    return rows
