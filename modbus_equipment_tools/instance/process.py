"""Home Assistant's process and its output."""

import asyncio
import errno
import os
import secrets
import socket
import subprocess
from contextlib import suppress
from pathlib import Path

from .config_folder import HOST
from .environment import Environment
from .errors import PortError

_STOP_SECONDS = 30
# Below those that the system hands out, of which another socket could get ours before we listen on it.
_QUIET_PORTS = range(20000, 32768)
_PORT_TRIES = 20


def available_port(wanted: int | None) -> int:
    """Return the wanted port if it is free, or any free one for None."""
    if not wanted:
        for _ in range(_PORT_TRIES):
            with suppress(PortError):
                return available_port(secrets.choice(_QUIET_PORTS))
    try:
        with socket.create_server((HOST, wanted or 0)) as probe:
            port: int = probe.getsockname()[1]
    except OSError as error:
        reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({os.strerror(error.errno or 0)})"
        raise PortError(f"port {wanted} {reason}") from error
    return port


class Process:
    """A Home Assistant that can be started and stopped on one configuration folder."""

    _child: asyncio.subprocess.Process

    def __init__(self, environment: Environment, config_folder: Path, port: int) -> None:
        self._command = [
            *environment.script_command("launcher.py"),
            *("--config", str(config_folder), "--skip-pip", "--log-no-color"),
        ]
        # If it cannot bind, Home Assistant falls back to SETUP_PORT on all interfaces. This makes that fail too.
        self._variables = os.environ | {"SETUP_PORT": str(port)}
        self._output = config_folder / "output.log"

    @property
    def pid(self) -> int:
        return self._child.pid

    @property
    def running(self) -> bool:
        return self._child.returncode is None

    def log(self) -> str:
        return self._output.read_text(encoding="utf-8", errors="replace")

    async def start(self) -> None:
        with self._output.open("ab") as output:
            self._child = await asyncio.create_subprocess_exec(
                *self._command,
                stdin=subprocess.PIPE,  # the launcher stops when this closes
                stdout=output,
                stderr=subprocess.STDOUT,
                env=self._variables,
                start_new_session=True,  # Ctrl-C reaches only us, and we stop things in order
            )

    async def wait(self) -> int:
        return await self._child.wait()

    async def stop(self) -> None:
        """Shut down in order, or by force if that takes too long or is interrupted."""
        try:
            with suppress(ProcessLookupError, TimeoutError):
                self._child.terminate()
                await asyncio.wait_for(self._child.wait(), _STOP_SECONDS)
        finally:
            with suppress(ProcessLookupError):
                self._child.kill()
            await self._child.wait()
