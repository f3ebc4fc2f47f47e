"""CPU time for a refreshed point of an East UPS, in real time and without the simulator's share."""

import asyncio
import gc
import time
from contextlib import AsyncExitStack
from typing import NamedTuple

from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE

from .bench import add_remote, every_entity_enabled, raise_if_unavailable
from .core_modbus import Style, set_up_core
from .floor import Floor, bare_polling
from .home_assistant import home_assistant
from .processes import Peers, in_new_process, peers_of
from .remote_simulator import RemoteSimulator, remote_simulator
from .report import Row
from .specimens import EAST

_DEVICES = 10
_SECONDS = 10
_MOST_EXTENSIONS = 40
_TIMES_CHEAPER = {Style.PER_POINT: 5, Style.TUNED: 3}
_CASES = ("steady values", "with jitter")


class PointCost(NamedTuple):
    """Microseconds of CPU time for each point that the simulator was asked for."""

    steady: float
    jitter: float


async def _sample(simulator: RemoteSimulator, seconds: float) -> float:
    simulator.take_points_read()
    began = time.process_time()
    # A busy machine may not get round to a single read in that time.
    for _ in range(_MOST_EXTENSIONS):
        await asyncio.sleep(seconds)
        if points := simulator.take_points_read():
            return 1e6 * (time.process_time() - began) / points
    raise RuntimeError("the simulator was never asked for a point")


async def point_cost(
    style: Style | Floor | None, devices: int, seconds: float, peers: Peers | None = None
) -> PointCost:
    """Poll everything each second: with core in this style, with bare pymodbus, or else with the integration."""
    peers = peers or Peers()
    with remote_simulator([EAST] * devices) as simulator:
        async with home_assistant() as hass, AsyncExitStack() as stack:
            if isinstance(style, Style):
                await set_up_core(hass, EAST, simulator.ports, style, period=1)
            elif isinstance(style, Floor):
                await stack.enter_async_context(bare_polling(EAST, simulator.ports, style, period=1))
            else:
                with every_entity_enabled():
                    entries = await asyncio.gather(*(add_remote(hass, EAST, port) for port in simulator.ports))
                options = {"status_period": 1, "measurements_period": 1, "settings_period": 10}
                await asyncio.gather(*(added.set_options(**options) for added in entries))
            # Saving the registries, or the collection that a start leaves due, would otherwise land in a sample.
            hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
            await hass.async_block_till_done()
            gc.collect()
            await peers.meet()
            # Ticks take up to ten periods to reach their grid, and jitter a few to be seen for what it is.
            await asyncio.sleep(seconds)
            steady = await _sample(simulator, seconds)
            simulator.start_jitter()
            await asyncio.sleep(seconds / 2)
            jitter = await _sample(simulator, seconds)
            raise_if_unavailable(hass)
            await peers.meet()
            return PointCost(steady, jitter)


def _against(our: float, other: float) -> str:
    return f"**1/{other / our:.1f}**: {our:.1f} µs against {other:.1f} µs"


async def measure_cpu() -> list[Row]:
    """Compare with core both ways and with the floor, with steady values and with jitter."""
    runs: list[tuple[Style | Floor | None, int]] = [(style, _DEVICES) for style in (None, *Style, *Floor)]
    runs += [(style, 1) for style in (None, Style.TUNED, Floor.APART)]
    with peers_of(len(runs)) as peers:
        results = await asyncio.gather(*(in_new_process(point_cost, *run, _SECONDS, peers) for run in runs))
    costs = dict(zip(runs, results, strict=True))

    rows = [
        Row(
            f"CPU for a refreshed point, {case}, against {style}",
            _against(our, core),
            f"at most 1/{times}",
            times * our <= core,
            is_headline=style is Style.TUNED,
        )
        for style, times in _TIMES_CHEAPER.items()
        for case, our, core in zip(_CASES, costs[None, _DEVICES], costs[style, _DEVICES], strict=True)
    ]
    together, apart = (costs[floor, _DEVICES].steady for floor in Floor)
    ours, tuned, floor = (costs[style, 1].steady for style in (None, Style.TUNED, Floor.APART))
    return [
        *rows,
        Row(
            "CPU for a refreshed point, steady values, the floor: pymodbus and asyncio alone",
            f"{together:.1f} µs with the devices read together, of which we take "
            f"{costs[None, _DEVICES].steady / together:.1f} times; {apart:.1f} µs with them read apart",
        ),
        Row(
            f"CPU for a refreshed point, steady values, one device alone, against {Style.TUNED}",
            f"{_against(ours, tuned)}; the floor is {floor:.1f} µs",
            is_headline=True,
        ),
    ]
