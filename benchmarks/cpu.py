"""CPU time for a refreshed point of an East UPS, in real time and without the simulator's share."""

import asyncio
import gc
import time
from contextlib import AsyncExitStack
from statistics import median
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
_RUNS = 5
_TIMES_THE_FLOOR = 1.2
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


type _Setting = tuple[Style | Floor | None, int]
type _Run = dict[_Setting, PointCost]


async def _run() -> _Run:
    settings: list[_Setting] = [(style, _DEVICES) for style in (None, *Style, *Floor)]
    settings += [(style, 1) for style in (None, Style.TUNED, Floor.APART)]
    with peers_of(len(settings)) as peers:
        results = await asyncio.gather(*(in_new_process(point_cost, *each, _SECONDS, peers) for each in settings))
    return dict(zip(settings, results, strict=True))


def _ratios(runs: list[_Run], upper: _Setting, lower: _Setting, case: int = 0) -> list[float]:
    """Return one for each run, in order: only what was sampled in the same seconds can be compared."""
    return sorted(run[upper][case] / run[lower][case] for run in runs)


def _cost(runs: list[_Run], setting: _Setting, case: int = 0) -> str:
    return f"{median(run[setting][case] for run in runs):.1f} µs"


def _against_core(runs: list[_Run], style: Style, devices: int, case: int) -> Row:
    ours, core = (None, devices), (style, devices)
    ratios, times = _ratios(runs, core, ours, case), _TIMES_CHEAPER[style] if devices > 1 else None
    return Row(
        f"CPU for a refreshed point, {_CASES[case]}, {'' if times else 'one device alone, '}against {style}",
        f"**1/{median(ratios):.1f}** (1/{ratios[0]:.1f} to 1/{ratios[-1]:.1f}): "
        f"{_cost(runs, ours, case)} against {_cost(runs, core, case)}",
        f"at most 1/{times} in each of {_RUNS} runs" if times else "",
        ratios[0] >= times if times else None,
        is_headline=style is Style.TUNED and bool(times),
    )


async def measure_cpu() -> list[Row]:
    """Compare with core both ways and with the floor. Each result is a median, with the range of the runs."""
    runs = [await _run() for _ in range(_RUNS)]
    together = median(_ratios(runs, (None, _DEVICES), (Floor.TOGETHER, _DEVICES)))
    alone = _ratios(runs, (None, 1), (Floor.APART, 1))
    return [
        *(_against_core(runs, style, _DEVICES, case) for style in _TIMES_CHEAPER for case in range(len(_CASES))),
        _against_core(runs, Style.TUNED, 1, 0),
        Row(
            "CPU for a refreshed point, steady values, the floor: pymodbus and asyncio alone",
            f"{_cost(runs, (Floor.TOGETHER, _DEVICES))} with the devices read together, of which we take "
            f"{together:.1f} times; {_cost(runs, (Floor.APART, _DEVICES))} with them read apart",
        ),
        Row(
            "CPU for a refreshed point, steady values, one device alone, against the floor",
            f"**{median(alone):.2f} times** ({alone[0]:.2f} to {alone[-1]:.2f}): "
            f"{_cost(runs, (None, 1))} against {_cost(runs, (Floor.APART, 1))}",
            f"at most {_TIMES_THE_FLOOR} times",
            median(alone) <= _TIMES_THE_FLOOR,
            is_headline=True,
        ),
    ]
