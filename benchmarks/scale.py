"""A hundred devices against ten: CPU time, memory and stalls, in real time."""

import asyncio
import gc
import resource
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from homeassistant import loader
from homeassistant.config_entries import ConfigEntryState
from homeassistant.core import CoreState
from homeassistant.setup import async_setup_component

from custom_components.modbus_equipment.const import DOMAIN
from custom_components.modbus_equipment.running.platforms import PLATFORMS

from .bench import add_remote, raise_if_unavailable
from .home_assistant import home_assistant
from .processes import Peers, in_new_process, peers_of
from .remote_simulator import remote_simulator
from .report import Row
from .specimens import LARGEST_SOCOMEC, ONE_OF_EACH_FAMILY, Specimen
from .stalls import Stall, longest_stall

_FEW, _MANY = 10, 100
# One period of the settings, so that every tier is in the sample.
_SECONDS = 60
_MEGABYTE = 1e6
_MOST_MEGABYTES = 0.98
_LONGEST_STALL = 0.05


class Footprint(NamedTuple):
    """What one run of Home Assistant cost."""

    cpu_share: float
    resident_bytes: int
    set_up_seconds: float
    set_up_stall: Stall
    polling_stall: Stall


def _resident_bytes() -> int:
    gc.collect()
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize()


async def start_and_poll(folder: Path, seconds: float, peers: Peers | None = None) -> Footprint:
    """Start with the entries stored in a folder, all at once as after a restart."""
    async with home_assistant(folder) as hass:
        hass.set_state(CoreState.not_running)
        # What the first device would load is loaded beforehand, so that it counts for none.
        for domain in ("modbus", *PLATFORMS):
            await async_setup_component(hass, domain, {})
        await (await loader.async_get_integration(hass, DOMAIN)).async_get_platforms(["config_flow", *PLATFORMS])

        peers = peers or Peers()
        async with peers.take_turns():
            began = time.perf_counter()
            with longest_stall() as set_up_stall:
                await async_setup_component(hass, DOMAIN, {})
                await hass.async_block_till_done()
            set_up_seconds = time.perf_counter() - began
            if any(entry.state is not ConfigEntryState.LOADED for entry in hass.config_entries.async_entries(DOMAIN)):
                raise RuntimeError("an entry was not set up")
            hass.set_state(CoreState.running)
            # The start leaves a full collection due, which would land in one sample and not in the next.
            gc.collect()

        cpu_began = time.process_time()
        with longest_stall() as polling_stall:
            await asyncio.sleep(seconds)
        cpu_share = (time.process_time() - cpu_began) / seconds if seconds else 0
        await peers.meet()
        if seconds >= _SECONDS:  # an Ensto takes most of a minute to show everything
            raise_if_unavailable(hass)
        return Footprint(cpu_share, _resident_bytes(), set_up_seconds, set_up_stall, polling_stall)


@asynccontextmanager
async def _installed(specimens: list[Specimen]) -> AsyncIterator[Path]:
    """Yield the folder of a Home Assistant that has these devices, with default entities."""
    with TemporaryDirectory() as folder, remote_simulator(specimens) as simulator:
        simulator.start_jitter()
        async with home_assistant(Path(folder)) as hass:
            await asyncio.gather(*(add_remote(hass, *pair) for pair in zip(specimens, simulator.ports, strict=True)))
        yield Path(folder)


async def footprint(specimens: list[Specimen], seconds: float) -> Footprint:
    """Add these devices, and measure the next start of Home Assistant."""
    async with _installed(specimens) as folder:
        return await in_new_process(start_and_poll, folder, seconds)


def _mixed(count: int) -> list[Specimen]:
    return list(islice(cycle(ONE_OF_EACH_FAMILY), count))


def _describe(stall: Stall) -> str:
    return f"{1000 * stall.real:.0f} ms (CPU {1000 * stall.cpu:.0f}, without GC {1000 * stall.cpu_without_gc:.0f})"


def _stall_row(during: str, few: Stall, many: Stall, judged: float) -> Row:
    result = f"**{1000 * judged:.0f} ms**. In full: {_describe(many)}; with {_FEW}: {_describe(few)}"
    return Row(f"Longest stall {during}, {_MANY} devices", result, "at most 50 ms", judged <= _LONGEST_STALL)


async def measure_scale() -> list[Row]:
    """Run none, a few and many devices, of all families in equal numbers."""
    none = await footprint([], seconds=0)
    async with _installed(_mixed(_FEW)) as small, _installed(_mixed(_MANY)) as large:
        with peers_of(2) as peers:
            few, many = await asyncio.gather(
                *(in_new_process(start_and_poll, folder, _SECONDS, peers) for folder in (small, large))
            )
    largest = await footprint([LARGEST_SOCOMEC], seconds=0)
    cpu_ratio = many.cpu_share / few.cpu_share
    few_mb, many_mb = ((run.resident_bytes - none.resident_bytes) / _MEGABYTE for run in (few, many))
    return [
        Row(
            f"CPU, {_MANY} devices against {_FEW}",
            f"**{cpu_ratio:.1f} times**: {many.cpu_share:.1%} of a core against {few.cpu_share:.2%}",
            "at most 11 times",
            cpu_ratio <= 11,
            is_headline=True,
        ),
        Row(
            f"Memory, {_MANY} devices against {_FEW}",
            f"**{many_mb / few_mb:.1f} times**: {many_mb:.1f} MB against {few_mb:.1f} MB",
            "at most 11 times",
            many_mb <= 11 * few_mb,
        ),
        Row(
            f"Memory for a device, among {_MANY}",
            f"**{many_mb / _MANY:.2f} MB**; {few_mb / _FEW:.2f} MB among {_FEW}",
            f"at most {_MOST_MEGABYTES} MB",
            round(many_mb / _MANY, 2) <= _MOST_MEGABYTES,
        ),
        _stall_row("while polling", few.polling_stall, many.polling_stall, many.polling_stall.real),
        _stall_row("during set-up, without GC", few.set_up_stall, many.set_up_stall, many.set_up_stall.cpu_without_gc),
        Row(f"Longest stall during set-up, {LARGEST_SOCOMEC.name}", _describe(largest.set_up_stall)),
        Row(f"Set-up time, {_MANY} devices", f"{many.set_up_seconds:.1f} s; {few.set_up_seconds:.1f} s with {_FEW}"),
    ]
