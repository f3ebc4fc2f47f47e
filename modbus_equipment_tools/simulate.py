"""`modbus-equipment simulate`: serve simulated equipment until Ctrl-C."""

import argparse
import asyncio
import os
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .cli import CommandError, printable
from .simulator import Bus, Device, DiagnosticsError, Replay
from .simulator.bus import LOOPBACK
from .simulator.catalog import FAMILIES, build_device
from .simulator.faults import RTU_ONLY
from .simulator.scenario import TROUBLES, Trouble, parse_whole

DEFAULT_PORT = 5020
_UNIT_IDS = range(1, 248)
_REPORT_PERIOD = 0.2


class _Unit(NamedTuple):
    label: str
    device: Device


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Describe the command line."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = _epilog()
    add = parser.add_argument
    add("equipment", nargs="*", metavar="NAME[:VARIANT,...][@UNIT]", help="what to put on the bus")
    add(
        "--from", dest="files", action="append", default=[], type=Path, metavar="FILE", help="replay a diagnostics file"
    )
    add("--transport", choices=("tcp", "rtu_over_tcp", "serial"), default="tcp", help="default: tcp")
    add("--host", help=f"the address to listen on (default: {LOOPBACK})")
    add("--port", type=int, help=f"the TCP port, or 0 for any free one (default: {DEFAULT_PORT})")
    add("--link", type=Path, metavar="PATH", help="a stable name for the serial port")
    add("--baudrate", type=int, help="give frames their wire time; a serial port ignores other speeds")
    add("--single-socket", action="store_true", help="hang up on a second client")
    add(
        "--fault", dest="faults", action="append", default=[], metavar="NAME[:OPTION=VALUE,...]", help="may be repeated"
    )
    add("--mains-loss-after", metavar="SECONDS", help="cut the mains of every UPS")
    add("--seed", type=int, default=0, help="for everything random (default: 0)")


def _epilog() -> str:
    families = (f"  {name:13}{', '.join((*family.models, *family.quirks))}" for name, family in FAMILIES.items())
    return "\n".join(
        (
            "equipment and variants:",
            *(textwrap.fill(line, subsequent_indent=" " * 15) for line in families),
            "\nfaults:",
            textwrap.fill(", ".join(TROUBLES), initial_indent="  ", subsequent_indent="  "),
            "\nexamples:",
            "  %(prog)s east_ups xvent:xflat@7 --mains-loss-after 30",
            "  %(prog)s east_ups --transport serial --fault late:every=10,delay=3",
            "  %(prog)s xvent --fault power_loss:after=60,for=20",
        )
    )


async def run(args: argparse.Namespace) -> int:
    """Serve until cancelled."""
    try:
        _check_transport_options(args)
        units = _units(args)
        bus = Bus({unit_id: unit.device for unit_id, unit in units.items()}, baudrate=args.baudrate, seed=args.seed)
        troubles = _troubles(args, bus)
        where = await _serve(bus, args)
    except ValueError as error:
        raise CommandError(str(error)) from None
    async with bus:
        bus.single_socket = args.single_socket
        for unit_id, unit in sorted(units.items()):
            unit.device.random.seed(args.seed + unit_id)
            _say(f"Unit {unit_id}: {unit.label}")
        _say(f"Listening on {where}. Ctrl-C stops.")
        tasks = [asyncio.create_task(trouble.play(bus, _say)) for trouble in troubles]
        tasks.append(asyncio.create_task(_keep_reporting(bus)))
        try:
            with suppress(asyncio.CancelledError):  # the normal way to stop
                await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks)
        _report_broken_rules(bus)
    return 0


def _check_transport_options(args: argparse.Namespace) -> None:
    if args.transport == "serial":
        if args.host is not None or args.port is not None or args.single_socket:
            raise ValueError("--host, --port and --single-socket do not apply to --transport serial")
    elif args.link:
        raise ValueError("--link needs --transport serial")
    if args.port is not None and not 0 <= args.port <= 0xFFFF:
        raise ValueError("--port must be from 0 to 65535")
    if args.baudrate is not None and args.baudrate <= 0:
        raise ValueError("--baudrate must be more than 0")


def _units(args: argparse.Namespace) -> dict[int, _Unit]:
    """Place what has a unit id of its own, then the rest on the lowest free ones."""
    units: dict[int, _Unit] = {}

    def place(unit_id: int, label: str, device: Device) -> None:
        if unit_id in units:
            raise ValueError(f"unit {unit_id} is given twice: {units[unit_id].label} and {label}")
        units[unit_id] = _Unit(label, device)

    for path in args.files:
        try:
            replay = Replay.from_file(path)
        except DiagnosticsError as error:
            raise ValueError(f"cannot replay {path}: {error}") from None
        facts = replay.diagnostics
        name = " ".join(filter(None, (facts.manufacturer, facts.model))) or "no name"
        label = "a refused device" if facts.is_refused else f"{facts.equipment} ({name})"
        place(replay.unit_id, f"{label} replayed from {path}", replay)
    for text in sorted(args.equipment, key=lambda text: "@" not in text):
        spec, has_unit, unit_text = text.lower().partition("@")
        free = [unit_id for unit_id in _UNIT_IDS if unit_id not in units]
        if not free:
            raise ValueError(f"a bus has room for {len(_UNIT_IDS)} units")
        try:
            unit_id = parse_whole(unit_text, _UNIT_IDS[0], _UNIT_IDS[-1]) if has_unit else free[0]
        except ValueError as error:
            raise ValueError(f"the unit id of {spec}: {error}") from None
        place(unit_id, spec, build_device(spec, unit_id))
    if not units:
        raise ValueError(f"name some equipment ({', '.join(FAMILIES)}) or give --from FILE")
    return units


def _troubles(args: argparse.Namespace, bus: Bus) -> list[Trouble]:
    troubles = [Trouble.parse(spec) for spec in args.faults]
    if args.mains_loss_after is not None:
        troubles.append(Trouble.parse(f"mains_loss:after={args.mains_loss_after}"))
    for trouble in troubles:
        trouble.check(bus)
        if args.transport == "tcp" and trouble.name in RTU_ONLY:
            raise ValueError(f"{trouble.name} needs --transport rtu_over_tcp or serial")
        if args.transport == "serial" and trouble.name == "freeze":
            raise ValueError("freeze needs --transport tcp or rtu_over_tcp")
        if args.transport == "serial" and trouble.name == "power_loss" and not args.link:
            raise ValueError("power_loss on a serial port needs --link, so that the port comes back under its name")
    return troubles


async def _serve(bus: Bus, args: argparse.Namespace) -> str:
    """Open the port, and return its description."""
    if args.transport == "serial":
        try:
            return f"{await bus.serve_pty(args.link, baudrate=args.baudrate)} (RTU, no parity)"
        except OSError as error:
            raise CommandError(f"cannot create {args.link or 'a pseudo-terminal'}: {error.strerror}") from None
    host, port = args.host or LOOPBACK, DEFAULT_PORT if args.port is None else args.port
    serve, name = (bus.serve_tcp, "Modbus TCP") if args.transport == "tcp" else (bus.serve_rtu_over_tcp, "RTU over TCP")
    shown_host = f"[{host}]" if ":" in host else host
    try:
        return f"{shown_host}:{await serve(port, host=host)} ({name})"
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise CommandError(f"cannot listen on {shown_host}:{port}: {reason}") from None


async def _keep_reporting(bus: Bus) -> None:
    while True:
        _report_broken_rules(bus)
        await asyncio.sleep(_REPORT_PERIOD)


def _report_broken_rules(bus: Bus) -> None:
    for unit_id, device in bus.devices.items():
        device.keep_history = False  # set here, so that a swapped device is covered too
        for rule in device.violations:
            _say(f"Unit {unit_id}, broken rule: {rule}")
        device.violations.clear()


def _say(line: str) -> None:
    print(printable(line), flush=True)
