"""Run the soak test: python -m benchmarks.soak."""

import argparse
import asyncio
import logging
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.home_assistant import home_assistant
from custom_components.modbus_equipment.running import coordinator
from testbed.rig import Rig
from testbed.virtual_time import virtual_time

from .run import Result, soak


async def _run(args: argparse.Namespace) -> Result:
    with virtual_time(), TemporaryDirectory() as folder:
        async with home_assistant() as hass:
            rig = Rig(hass, Path(folder), args.transport, args.shared)
            try:
                return await soak(rig, args.requests, args.seed)
            finally:
                await rig.close()


def main() -> int:
    """Print the result, and fail if a target was missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--transport", choices=("tcp", "rtu_over_tcp", "serial"), default="rtu_over_tcp")
    parser.add_argument("--shared", action="store_true", help="use core's connection, and not pymodbus")
    # Outages are the point here, and each would log a line.
    logging.getLogger(coordinator.__name__).addFilter(lambda record: bool(record.exc_info))
    result = asyncio.run(_run(parser.parse_args()))
    for name, value in result.figures.items():
        print(f"{name}: {value}")
    for failure in result.failures[:20]:
        print(f"FAILED: {failure}")
    return 1 if result.failures else 0


sys.exit(main())
