"""How well the record of a heat cycle matches what the simulated heater did."""

import asyncio
import random
from contextlib import nullcontext, suppress
from typing import NamedTuple

from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, Table, Ultraflex
from testbed.rig import until

from .bench import add, raise_if_rules_broken, virtual_rig
from .report import Row, spread
from .specimens import ULTRAFLEX

_CYCLES = 100
_SECONDS = 3.0
_LENGTH_WITHIN, _ENERGY_WITHIN = 0.3, 0.1
_OUTPUT_POWER, _POWER_SET_POINT = 0x2011, 0x3007
_TICK = 0.005


class Misses(NamedTuple):
    """For each cycle, how far its record lay from the truth."""

    seconds: list[float]
    shares_of_energy: list[float]
    neighbour_waits: list[float]
    """From a mains loss during the cycle to the neighbour's entity."""


async def _heat_given(heater: Ultraflex, *, trips: bool, chance: random.Random) -> tuple[float, float]:
    """Watch the simulator itself, and return seconds and kWh. The power drops by a third somewhere in the cycle."""
    loop = asyncio.get_running_loop()
    await until(lambda: heater.heating, within=30, every=_TICK)
    began = last = loop.time()
    energy = 0.0
    drop = heater.peek(Table.HOLDING, _POWER_SET_POINT) * 2 // 3
    loop.call_later(chance.uniform(0.5, 2.5), heater.change_at_panel, _POWER_SET_POINT, drop)
    if trips:
        loop.call_later(_SECONDS, heater.set_fault, True)
    while heater.heating:
        kilowatts = heater.peek(Table.INPUT, _OUTPUT_POWER) / 10
        await asyncio.sleep(_TICK)
        energy, last = energy + kilowatts * (loop.time() - last) / 3600, loop.time()
    return last - began, energy


async def cycle_misses(cycles: int, *, trips: bool, has_neighbour: bool = False) -> Misses:
    """With `trips`, a fault ends a longer cycle after 3 s, so that the timer says nothing of its length."""
    chance, misses = random.Random(0), Misses([], [], [])
    heater, ups = Ultraflex(), EastUps()
    async with virtual_rig() as rig:
        baudrate = 9600 if has_neighbour else ULTRAFLEX.baudrate
        bus = await rig.serve({1: heater, 2: ups} if has_neighbour else heater, baudrate=baudrate)
        added, *neighbours = [await add(rig, bus, unit_id, all_entities=False) for unit_id in bus.devices]
        await added.set_options(allow_hazardous=True)

        async def cut_the_mains() -> None:
            await until(lambda: heater.heating, within=30)
            await asyncio.sleep(chance.uniform(0, 1))
            ups.set_mains(False)
            misses.neighbour_waits.append(await until(lambda: neighbours[0]["on_battery"] == "on", 30, every=_TICK))
            ups.set_mains(True)

        for _ in range(cycles):
            heater.set_fault(False)
            await asyncio.sleep(chance.uniform(3, 8))
            truth = asyncio.create_task(_heat_given(heater, trips=trips, chance=chance))
            cuts = asyncio.gather(*(cut_the_mains() for _ in neighbours))
            with suppress(HomeAssistantError) if trips else nullcontext():
                await added.act("run_heat_cycle", power=chance.randint(20, 90), seconds=10 if trips else _SECONDS)
            await cuts
            seconds, energy = await truth
            record = added.state("last_heat_cycle").attributes["records"][0]
            misses.seconds.append(abs(record["duration"] - seconds))
            misses.shares_of_energy.append(abs(record["energy"] / energy - 1))
        raise_if_rules_broken(heater, ups)
    return misses


async def measure_heat_cycles() -> list[Row]:
    """Run cycles of 3 s: whole ones, ones that a fault ends, and those again beside a UPS on a slow bus."""
    rows = []
    for name, trips, has_neighbour in (
        ("ended by its timer", False, False),
        ("ended by a fault", True, False),
        ("ended by a fault, beside an East at 9600 baud", True, True),
    ):
        misses = await cycle_misses(_CYCLES, trips=trips, has_neighbour=has_neighbour)
        length, energy = max(misses.seconds), max(misses.shares_of_energy)
        result = f"length off by at most **{length:.2f} s**, energy by **{energy:.1%}**"
        is_met = length <= _LENGTH_WITHIN and energy <= _ENERGY_WITHIN
        verdict = () if has_neighbour else (f"{_LENGTH_WITHIN} s and {_ENERGY_WITHIN:.0%}", is_met)
        rows.append(Row(f"Record of a 3 s heat cycle, {name}", result, *verdict))
    return [*rows, Row("Mains loss to state at that East, during the cycle", spread(misses.neighbour_waits))]
