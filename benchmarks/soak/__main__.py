"""Run the soak test: python -m benchmarks.soak."""

import argparse
import asyncio
import sys

from .families import FAMILIES
from .series import TRANSPORTS, run_once, run_series


def main() -> int:
    """Print the result, and fail if a target was missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--requests", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--transport", choices=TRANSPORTS, default="rtu_over_tcp")
    parser.add_argument("--shared", action="store_true", help="use core's connection, and not pymodbus")
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument(
        "--up-to",
        type=int,
        metavar="SEED",
        help="run each seed up to this, the wirings in turn, and print a table",
    )
    args = parser.parse_args()
    if args.up_to is not None:
        if args.up_to < args.seed:
            parser.error("--up-to must not be less than --seed")
        return 0 if asyncio.run(run_series(args.requests, range(args.seed, args.up_to + 1), args.families)) else 1
    result = asyncio.run(run_once(args.requests, args.seed, args.families, args.transport, args.shared))
    for name, value in result.figures.items():
        print(f"{name}: {value}")
    for failure in result.failures[:20]:
        print(f"FAILED: {failure}")
    return 1 if result.failures else 0


if __name__ == "__main__":
    sys.exit(main())
