"""Measures the integration against its targets, and against Home Assistant's own `modbus`."""

import argparse
import asyncio
import os
import platform
import re
import sys
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from homeassistant.const import __version__ as home_assistant_version

from .area import measure_area
from .commands import measure_commands
from .cpu import measure_cpu
from .heat import measure_heat_cycles
from .mains_loss import measure_mains_loss
from .nut import measure_flood, measure_nut, measure_warnings
from .recorder import measure_recorder_rows
from .refresh import measure_requests, measure_wire_time
from .report import Row, headlines_first, replace_figures
from .scale import measure_scale
from .state_writes import measure_state_writes

MEASURES = {
    "requests": measure_requests,
    "wire": measure_wire_time,
    "mains": measure_mains_loss,
    "commands": measure_commands,
    "heat": measure_heat_cycles,
    "cpu": measure_cpu,
    "scale": measure_scale,
    "writes": measure_state_writes,
    "recorder": measure_recorder_rows,
    "nut": measure_nut,
    "flood": measure_flood,
    "warning": measure_warnings,
    "area": measure_area,
}
PAGE = Path(__file__).parents[1] / "docs" / "performance.md"


def _conditions(load: float) -> str:
    processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"Measured on {datetime.now(UTC):%Y-%m-%d} with Home Assistant {home_assistant_version} and Python "
        f"{platform.python_version()}, on {os.process_cpu_count()} cores of "
        f"{processor[1] if processor else platform.machine()}, with a load average of {load:.1f} beforehand."
    )


def main(arguments: Sequence[str] | None = None) -> int:
    """Print the results. Return 1 if a target was missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    parser.add_argument("measures", nargs="*", choices=MEASURES, help="the measures to run (default: all)")
    parser.add_argument("--write", action="store_true", help="put the figures into docs/performance.md")
    options = parser.parse_args(arguments)
    if options.write and options.measures:
        parser.error("--write needs a run of all measures")

    conditions = _conditions(load=os.getloadavg()[0])
    rows: list[Row] = []
    for name in options.measures or MEASURES:
        began = time.perf_counter()
        rows += asyncio.run(MEASURES[name]())
        print(f"{name}: {time.perf_counter() - began:.0f} s", file=sys.stderr)

    figures = f"{conditions}\n\n{headlines_first(rows)}"
    print(figures)
    if options.write:
        replace_figures(PAGE, figures)
    return int(any(row.is_met is False for row in rows))


if __name__ == "__main__":
    sys.exit(main())
