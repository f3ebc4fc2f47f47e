"""How fresh values stay on a line that loses one reply in ten: python -m benchmarks.lossy."""

import asyncio
from random import Random

from homeassistant.const import STATE_UNAVAILABLE

from modbus_equipment_tools.simulator import Fault, Table

from .bench import add, raise_if_rules_broken, serve, virtual_rig
from .report import percentile
from .specimens import ENSTO, LARGEST_SOCOMEC, Specimen

_LOST = 0.1
_VOLTS = (150, 230)
_LOOK_EVERY = 0.5
_GIVE_UP_AFTER = 1200

# A voltage, its entity, whether all entities are on, and how often it is stepped.
_CASES: dict[str, tuple[Specimen, tuple[Table, int], str, bool, int]] = {
    "Ensto, a phase voltage": (ENSTO, (Table.INPUT, 0x01), "voltage_l2", False, 200),
    "Largest Socomec, output voltage": (LARGEST_SOCOMEC, (Table.HOLDING, 0x4A), "output_voltage_l1", False, 60),
    "Largest Socomec, all entities, a module's voltage": (
        LARGEST_SOCOMEC,
        (Table.HOLDING, 0x254A),
        "unit_2_module_5_output_voltage_l1",
        True,
        15,
    ),
}


async def _row(specimen: Specimen, cell: tuple[Table, int], key: str, all_entities: bool, steps: int) -> str:
    chance, loop = Random(1), asyncio.get_running_loop()
    async with virtual_rig() as rig:
        device, bus = await serve(rig, specimen)
        added = await add(rig, bus, all_entities=all_entities)
        await added.set_options(every_change=True)
        await asyncio.sleep(max(120, 60 * device.pause))
        device.jitter = True
        bus.inject(Fault.DROP_REPLY, rate=_LOST)
        delays, looks, entity_id = [], [], added.entity_id(key)
        for step in range(steps):
            await asyncio.sleep(chance.uniform(0, 10))
            device.pin(*cell, volts := _VOLTS[step % 2])
            started, shown = loop.time(), STATE_UNAVAILABLE
            while not (shown.isdigit() and abs(int(shown) - volts) <= 1) and loop.time() < started + _GIVE_UP_AFTER:
                await asyncio.sleep(_LOOK_EVERY)
                shown = state.state if (state := rig.hass.states.get(entity_id)) else STATE_UNAVAILABLE
                looks.append(shown == STATE_UNAVAILABLE)
            delays.append(loop.time() - started)
        raise_if_rules_broken(device)
    figures = " | ".join(f"{percentile(delays, percent):.0f} s" for percent in (50, 90, 100))
    return f"{steps} | {figures} | {100 * sum(looks) / len(looks):.0f}%"


async def main() -> None:
    """Print a row for each case."""
    print("| Value | Steps | Shown after, p50 | p90 | Most | Unavailable meanwhile |\n|---|---|---|---|---|---|")
    for name, case in _CASES.items():
        print(f"| {name} | {await _row(*case)} |", flush=True)


if __name__ == "__main__":
    asyncio.run(main())
