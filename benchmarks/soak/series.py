"""Runs of the soak, each in a Home Assistant of its own, and the table of a series of them."""

import gc
import logging
import sys
from collections.abc import Iterable
from itertools import product
from typing import Any

from benchmarks.bench import virtual_rig
from benchmarks.processes import in_new_process
from custom_components.modbus_equipment.running import coordinator

from .run import Result, soak
from .votes import Cause

TRANSPORTS = ("rtu_over_tcp", "tcp", "serial")

_WIRINGS = list(product(TRANSPORTS, (False, True)))
_DELAYS = "seconds to show a change on the bus, p50, p99 and most"
_COLUMNS = {
    "Faults": "faults",
    "States": "states checked",
    "Only near": "states that were only near",
    "Wrong, at most k": f"wrong states {Cause.WITHIN}",
    "Wrong, no news": f"wrong states {Cause.NO_NEWS}",
    "Wrong, over k": f"wrong states {Cause.BEYOND}",
    "Votes over k": "votes with more than k faults",
    "Votes undecided": "votes undecided",
    "Delay p50 / p99 / most, s": _DELAYS,
    "No value, bus, %": "percent of the time without a value on the bus",
    "No value, Ensto, %": "percent of the time without a value on the slow line",
}


async def run_once(requests: int, seed: int, families: list[str], transport: str, shared: bool) -> Result:
    """Run one soak."""
    # Outages are the point here, and each would log a line.
    logging.getLogger(coordinator.__name__).addFilter(lambda record: bool(record.exc_info))
    # Else each collection would walk through all of Home Assistant's modules.
    gc.freeze()
    async with virtual_rig() as rig:
        rig.transport, rig.shared = transport, shared
        return await soak(rig, requests, seed, families)


async def run_series(requests: int, seeds: Iterable[int], families: list[str]) -> bool:
    """Print a row for each seed, which also picks the wiring. Return whether all passed."""
    _print_row("Seed", "Wiring", *_COLUMNS, "Result")
    print("|---" * (len(_COLUMNS) + 3) + "|")
    all_passed = True
    for seed in seeds:
        transport, shared = _WIRINGS[(seed - 1) % len(_WIRINGS)]
        figures, failures = await in_new_process(run_once, requests, seed, families, transport, shared)
        cells = [_cell(figures.get(name, 0)) for name in _COLUMNS.values()]
        _print_row(seed, transport + ", shared" * shared, *cells, "**failed**" if failures else "passed")
        print(f"seed {seed}: {figures}", *failures[:20], sep="\n  FAILED: ", file=sys.stderr)
        all_passed &= not failures
    return all_passed


def _cell(figure: Any) -> str:
    return " / ".join(map(str, figure)) if isinstance(figure, list) else f"{figure:,}"


def _print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
