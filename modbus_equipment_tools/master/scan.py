"""`modbus-equipment scan`: which units answer on one port or gateway, and what they are."""

import argparse
import asyncio
import sys
from collections import defaultdict

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from custom_components.modbus_equipment.equipment.detection import Found, in_other_framing
from custom_components.modbus_equipment.equipment.family import HIGHEST_UNIT_ID
from custom_components.modbus_equipment.equipment.scanner import (
    BRISK_TIMEOUT,
    FIRST_UNITS,
    PATIENT_TIMEOUT,
    Answer,
    Scanner,
)
from custom_components.modbus_equipment.link.endpoint import GATEWAY_UNIT_ID, Endpoint, Wiring
from custom_components.modbus_equipment.link.errors import NoReplyError

from ..cli import CommandError, printable
from .connection import (
    add_connection_arguments,
    delays_of,
    endpoints_to_try,
    explained,
    read_only_lines,
    within,
    wrong_framing,
)
from .terminal import note, side_console, wait_out_pause
from .wording import explain, introduce

_FRAMINGS = {Wiring.TCP: "Modbus TCP", Wiring.RTU_OVER_TCP: "RTU over TCP"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.epilog = "It only reads. Example: %(prog)s 192.168.1.50 --transport rtu_over_tcp --units 1-20"
    everyone = f"1-{HIGHEST_UNIT_ID}"
    parser.add_argument("--units", type=_unit_ids, default=everyone, help=f"such as 1-10,32 (default: {everyone})")
    add_connection_arguments(
        parser, f"default: {PATIENT_TIMEOUT:g} for the first {FIRST_UNITS} units, then {BRISK_TIMEOUT:g}"
    )


def _unit_ids(text: str) -> list[int]:
    unit_id = within(int, 1, HIGHEST_UNIT_ID)
    chosen: set[int] = set()
    for item in text.split(","):
        first, is_range, last = item.partition("-")
        if item.strip() == str(GATEWAY_UNIT_ID):
            chosen.add(GATEWAY_UNIT_ID)
        elif units := range(unit_id(first), unit_id(last if is_range else first) + 1):
            chosen.update(units)
        else:
            raise argparse.ArgumentTypeError(f"{item!r} runs backwards")
    return sorted(chosen)


async def run(args: argparse.Namespace) -> int:
    """Print a line for each device as it is found."""
    loop = asyncio.get_running_loop()
    bars: dict[Endpoint, TaskID] = {}
    pause_ends = 0.0
    progress = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=(console := side_console()),
        transient=True,
        disable=not console.is_terminal,
        # Results are printed above the bars, unless they are meant for a pipe.
        redirect_stdout=sys.stdout.isatty(),
    )

    def bar_of(endpoint: Endpoint) -> TaskID:
        if endpoint not in bars:
            bars[endpoint] = progress.add_task(f"Asking in {_manner(endpoint)}", total=len(args.units))
        return bars[endpoint]

    def check_framing() -> None:
        if scanner.heard_at.difference(endpoints):
            raise wrong_framing(endpoints[0])

    def show(unit_id: int, answer: Answer) -> None:
        nonlocal pause_ends
        check_framing()
        line = introduce(unit_id, answer) if isinstance(answer, Found) else f"Unit {unit_id}: {explain(answer)}"
        print(printable(line), flush=True)
        if isinstance(answer, Found):
            pause_ends = max(pause_ends, loop.time() + answer.family.rules.pause)

    scanner = Scanner(read_only_lines(delays_of(args)).unit, lambda endpoint: progress.advance(bar_of(endpoint)), show)
    with explained(), progress:
        endpoints = endpoints_to_try(args)
        for endpoint in endpoints:
            bar_of(endpoint)
        ways = endpoints if endpoints[0].serial else [*endpoints, in_other_framing(endpoints[0])]
        for units, timeout in (args.units[:FIRST_UNITS], PATIENT_TIMEOUT), (args.units[FIRST_UNITS:], BRISK_TIMEOUT):
            await scanner.sweep(dict.fromkeys(ways, units), args.timeout or timeout)
            check_framing()
    _sum_up(scanner, endpoints[0], len(args.units))
    await wait_out_pause(pause_ends - loop.time())
    return 0


def _manner(endpoint: Endpoint) -> str:
    return str(endpoint.serial or _FRAMINGS[endpoint.wiring])


def _sum_up(scanner: Scanner, endpoint: Endpoint, asked: int) -> None:
    for refused, error in scanner.refused_settings.items():
        note(f"{_manner(refused)} was not tried. {explain(error)}")
    units_with: defaultdict[str, list[str]] = defaultdict(list)
    for unit_id, trouble in sorted(scanner.troubles.items()):
        units_with[explain(trouble)].append(str(unit_id))
    for message, units in units_with.items():
        note(f"Unit {', '.join(units)}: {message}")

    if scanner.answered:
        note(f"{len(scanner.answered)} of {asked} units answered.")
    elif scanner.troubles:
        raise CommandError("No unit gave a usable reply.")
    elif scanner.absent_by_gateway:
        raise CommandError(explain(scanner.absent_by_gateway))
    else:
        other_framing = "" if endpoint.serial else " Neither Modbus TCP nor RTU over TCP gets an answer."
        raise CommandError(explain(NoReplyError()) + other_framing)
