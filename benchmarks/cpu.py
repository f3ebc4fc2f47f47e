"""CPU time for a refreshed point of an East UPS, in real time and without the simulator's share."""

import asyncio
import time
from typing import NamedTuple

from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE

from .bench import add_remote, every_entity_enabled, raise_if_unavailable
from .core_modbus import Style, set_up_core
from .home_assistant import home_assistant
from .processes import in_new_process
from .remote_simulator import RemoteSimulator, remote_simulator
from .report import Row
from .specimens import EAST

_DEVICES = 10
_SECONDS = 10
_SETTLING = 2


class PointCost(NamedTuple):
    """Microseconds of CPU time for each point that the simulator was asked for."""

    steady: float
    jitter: float


async def _sample(simulator: RemoteSimulator, seconds: float) -> float:
    simulator.take_points_read()
    began = time.process_time()
    await asyncio.sleep(seconds)
    return 1e6 * (time.process_time() - began) / simulator.take_points_read()


async def point_cost(style: Style | None, devices: int, seconds: float) -> PointCost:
    """Poll everything at the shortest period, with core in this style or else with the integration."""
    with remote_simulator([EAST] * devices) as simulator:
        async with home_assistant() as hass:
            if style is not None:
                await set_up_core(hass, EAST, simulator.ports, style, period=1)
            else:
                with every_entity_enabled():
                    entries = await asyncio.gather(*(add_remote(hass, EAST, port) for port in simulator.ports))
                options = {"status_period": 1, "measurements_period": 1, "settings_period": 10}
                await asyncio.gather(*(added.set_options(**options) for added in entries))
            # The registries would otherwise be saved in the middle of a sample.
            hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
            await hass.async_block_till_done()
            await asyncio.sleep(_SETTLING)
            steady = await _sample(simulator, seconds)
            simulator.start_jitter()
            jitter = await _sample(simulator, seconds)
            raise_if_unavailable(hass)
            return PointCost(steady, jitter)


async def measure_cpu() -> list[Row]:
    """Compare with core both ways, with steady values and with jitter."""
    ours = await in_new_process(point_cost, None, _DEVICES, _SECONDS)
    rows = []
    for style in Style:
        cores = await in_new_process(point_cost, style, _DEVICES, _SECONDS)
        rows += [
            Row(
                f"CPU for a refreshed point, {values}, against {style}",
                f"**1/{core / our:.1f}**: {our:.1f} µs against {core:.1f} µs",
                "at most 1/5",
                5 * our <= core,
            )
            for values, our, core in zip(("steady values", "with jitter"), ours, cores, strict=True)
        ]
    return rows
