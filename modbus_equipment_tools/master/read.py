"""`modbus-equipment read`: every value of one device."""

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

from rich.console import Console

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.detection import (
    Found,
    OpenUnit,
    answers_in_other_framing,
    detect,
    probe,
)
from custom_components.modbus_equipment.equipment.family import Family
from custom_components.modbus_equipment.equipment.transcript import Transcript
from custom_components.modbus_equipment.link.errors import ExplainedError, GarbledError, NoReplyError

from ..cli import CommandError, printable
from .connection import (
    add_connection_arguments,
    delays_of,
    endpoints_to_try,
    explained,
    parse_unit_id,
    read_only_lines,
    wrong_framing,
)
from .report import as_json, as_tables
from .snapshot import Snapshot, take_dump, take_snapshot
from .terminal import note, side_console, wait_out_pause
from .wording import introduce

# Wider than any row, so that each stays on one line for `grep`.
_WIDTH_OF_A_PIPE = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.epilog = "It only reads. Example: %(prog)s 192.168.1.50 --transport rtu_over_tcp --unit 2"
    add = parser.add_argument
    add("--unit", type=parse_unit_id, default=1, metavar="ID", help="default: 1; some Modbus TCP cards need 255 or 0")
    add("--equipment", choices=("auto", *FAMILIES), default="auto", help="default: auto")
    output = parser.add_mutually_exclusive_group().add_argument
    output("--json", action="store_true", help="print JSON instead of a table")
    output(
        "--dump",
        nargs="?",
        const="-",
        metavar="FILE",
        help="write a diagnostics file instead, also of a refused device",
    )
    add("--all", action="store_true", help="also read an Ensto's fault log, which takes 50 s more")
    add_connection_arguments(parser, "default: the equipment's own")


async def run(args: argparse.Namespace) -> int:
    """Find the device, read it and print it."""
    lines = read_only_lines(delays_of(args))
    with explained(), side_console().status(f"Looking for unit {args.unit}") as status:
        found = await _find(lines.unit, args)
        rules = _with_timeout(found.family, args.timeout).rules
        if pause := int(rules.pause):
            duration = "a minute and a half" if args.all else "half a minute"
            note(f"This device takes one request every {pause} s. Reading it takes about {duration}.")
        status.update(f"Reading unit {args.unit}")
        async with lines.unit(found.endpoint, args.unit, rules) as unit:
            result = await (take_dump if args.dump else take_snapshot)(unit, found, everything=args.all)
    if isinstance(result, Snapshot):
        _print(args, found, result)
    else:
        _write(args.dump, result)
    await wait_out_pause(rules.pause)
    return 0


def _with_timeout(family: Family, timeout: float | None) -> Family:
    return replace(family, rules=replace(family.rules, timeout=timeout)) if timeout else family


async def _find(open_unit: OpenUnit, args: argparse.Namespace) -> Found:
    family = _with_timeout(FAMILIES[args.equipment], args.timeout) if args.equipment in FAMILIES else None
    endpoints = endpoints_to_try(args, family)
    first = endpoints[0]
    if first.is_rtu and args.unit == 0:
        raise CommandError("unit 0 is for Modbus TCP only: on a bus it is the broadcast, which no device answers")
    transcript = Transcript(open_unit)
    try:
        if family is not None:
            return await probe(transcript.open_unit, first, args.unit, family)
        return await detect(transcript.open_unit, endpoints, args.unit, timeout=args.timeout)
    except (NoReplyError, GarbledError) as error:
        if first.serial is None and await answers_in_other_framing(open_unit, first, args.unit, family):
            raise wrong_framing(first) from error
        raise
    except ExplainedError as error:
        if args.dump and (report := transcript.report(error, family)):
            _write(args.dump, report)
        raise


def _write(file: str, diagnostics: dict[str, Any]) -> None:
    text = json.dumps(diagnostics, indent=2)
    if file == "-":
        print(text, flush=True)
        return
    try:
        Path(file).write_text(f"{text}\n", encoding="utf-8")
    except OSError as error:
        raise CommandError(f"cannot write {file}: {error.strerror}") from None
    note(f"What the device answered is in {file}.")


def _print(args: argparse.Namespace, found: Found, snapshot: Snapshot) -> None:
    if args.json:
        print(json.dumps(as_json(args.unit, found, snapshot), indent=2))
    else:
        print(printable(introduce(args.unit, found)))
        console = Console(width=None if sys.stdout.isatty() else _WIDTH_OF_A_PIPE)
        for table in as_tables(snapshot):
            console.print("", table)
    sys.stdout.flush()
    if unread := sum(point.id not in snapshot.values for point in snapshot.points):
        note(f"{unread} of {len(snapshot.points)} values could not be read.")
    if snapshot.has_more:
        note("The fault log was not read. Add --all to read it.")
