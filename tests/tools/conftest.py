"""Fixtures: the commands as a user types them, against the simulator on virtual time."""

import argparse
import asyncio
import shlex
import threading
from contextlib import AsyncExitStack
from typing import NamedTuple

import pytest

from modbus_equipment_tools.cli import CommandError
from modbus_equipment_tools.master import read, scan
from modbus_equipment_tools.simulator import Bus


class Outcome(NamedTuple):
    out: str
    err: str
    error: str | None
    seconds: float


@pytest.fixture
async def serve(fast_clock, socket_enabled, tmp_path):
    """Return a function that starts a bus, and returns it with the arguments that reach it."""
    async with AsyncExitStack() as stack:

        async def start(devices, transport="rtu_over_tcp", baudrate=9600):
            bus = Bus(devices if isinstance(devices, dict) else {1: devices}, baudrate=baudrate)
            await stack.enter_async_context(bus)
            if transport == "serial":
                return bus, await bus.serve_pty(tmp_path / "port", baudrate=baudrate)
            port = await (bus.serve_tcp() if transport == "tcp" else bus.serve_rtu_over_tcp())
            return bus, f"127.0.0.1:{port} --transport {transport}"

        yield start


@pytest.fixture
def run(fast_clock, capsys):
    async def run_command(command_line):
        name, *arguments = shlex.split(command_line)
        command, parser = {"read": read, "scan": scan}[name], argparse.ArgumentParser()
        command.add_arguments(parser)
        loop = asyncio.get_running_loop()
        started, error = loop.time(), None
        try:
            assert await command.run(parser.parse_args(arguments)) == 0
        except CommandError as failure:
            error = str(failure)
        return Outcome(*capsys.readouterr(), error, loop.time() - started)

    yield run_command
    # rich tells the thread that draws its bars to stop, but does not wait for it.
    for thread in threading.enumerate():
        if type(thread).__module__ == "rich.live":
            thread.join()
