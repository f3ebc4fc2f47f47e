"""The `modbus-equipment` command.

A subcommand is a module with `add_arguments(parser)` and `async def run(args) -> int`, and one line
in `COMMANDS`. It fails by raising `CommandError`. Ctrl-C and SIGTERM cancel `run`.
"""

import argparse
import asyncio
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType

PROGRAM = "modbus-equipment"
COMMANDS = {
    "demo": ("demo", "run Home Assistant with simulated equipment"),
    "simulate": ("simulate", "run simulated equipment, or replay a diagnostics file"),
    "scan": ("master.scan", "find the units that answer on one port or gateway, and what they are"),
    "read": ("master.read", "print the values of one device"),
}
"""The module and the summary of each subcommand."""
_INTERRUPTED = 130


class CommandError(Exception):
    """Ends the command with this message on one line, and exit status 1."""


def printable(text: str) -> str:
    """Spell out control characters, so that text from a file or a device cannot steer the terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return the exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may know only ASCII
    try:
        args = _parser(arguments[0] if arguments else None).parse_args(arguments)
        return asyncio.run(_run(args))
    except KeyboardInterrupt, asyncio.CancelledError:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as with `| head`. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CommandError, OSError) as error:
        print(f"{PROGRAM}: {printable(str(error))}", file=sys.stderr)
        return 1


def _module(command: str) -> ModuleType:
    return import_module(f"{__package__}.{COMMANDS[command][0]}")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=PROGRAM, description="Tools for the Modbus Equipment integration.")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for command, (_, summary) in COMMANDS.items():
        subparser = subparsers.add_parser(command, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        # Only the chosen command is imported: the others may be slow to load or lack a dependency.
        if command == chosen:
            _module(command).add_arguments(subparser)
    return parser


async def _run(args: argparse.Namespace) -> int:
    if task := asyncio.current_task():
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGTERM, task.cancel)
        # A script's `&` starts us with SIGINT ignored, and asyncio then leaves it so.
        if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
            loop.add_signal_handler(signal.SIGINT, task.cancel)
    status: int = await _module(args.command).run(args)
    return status
