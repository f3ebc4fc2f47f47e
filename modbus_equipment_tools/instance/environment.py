"""Cached virtual environments, one for each version of Home Assistant."""

import asyncio
import fcntl
import hashlib
import json
import logging
import os
import shutil
import subprocess
import sys
import textwrap
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from threading import Event

from uv import find_uv_bin

from .errors import InstanceError
from .sources import INTEGRATION

_LOGGER = logging.getLogger(__name__)

OLDEST_VERSION = "2026.10.4"
NEWEST_VERSION = "2026.12.2"
VERSIONS = (OLDEST_VERSION, NEWEST_VERSION)

# Installed beyond the defaults, which cover the frontend, automations, blueprints, scripts, helpers and repairs.
_INTEGRATIONS = ("energy", "history", "logbook", "modbus", "recorder", "rest_command", "template", "usb")
# The integration has this installed when a serial port needs it, which an instance without pip cannot do.
_ON_DEMAND = ["pyserial>=3.5"]
_LONGEST_REASON = 400
_POLL_SECONDS = 0.2


@dataclass(frozen=True)
class Environment:
    """A venv that holds Home Assistant."""

    folder: Path

    @property
    def python(self) -> Path:
        return self.folder / "bin" / "python"

    @property
    def core(self) -> Path:
        """The folder of the `homeassistant` package."""
        return next(self.folder.glob("lib/python*/site-packages/homeassistant"))

    def script_command(self, name: str) -> list[str]:
        """Return the command that runs a script of this package, isolated so that it can import nothing of ours."""
        return [str(self.python), "-I", str(Path(__file__).with_name(name))]


async def async_ensure_environment(version: str, integration: Path) -> Environment:
    """Do as `ensure_environment` does. Cancelling ends the installer, for Python waits for a thread when it exits."""
    abandoned = Event()
    try:
        return await asyncio.to_thread(ensure_environment, version, integration, abandoned)
    finally:
        abandoned.set()


def ensure_environment(
    version: str = NEWEST_VERSION, integration: Path = INTEGRATION, abandoned: Event | None = None
) -> Environment:
    """Return the venv for this version and the integration's requirements. Building it blocks for minutes."""
    requirements: list[str] = json.loads((integration / "manifest.json").read_bytes()).get("requirements", [])
    requirements = sorted({*requirements, *_ON_DEMAND})
    recipe = repr((sys.version, _INTEGRATIONS, requirements))
    name = f"home-assistant-{version}-{hashlib.sha256(recipe.encode()).hexdigest()[:10]}"
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "modbus-equipment"
    cache.mkdir(parents=True, exist_ok=True)
    environment = Environment(cache / name)
    complete = environment.folder / ".complete"

    with (cache / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (complete.exists() and environment.python.exists()):
            _LOGGER.info("Installing Home Assistant %s into %s; this takes a few minutes, once", version, cache)
            _build(environment, version, requirements, abandoned or Event())
            complete.touch()
    return environment


def _build(environment: Environment, version: str, requirements: list[str], abandoned: Event) -> None:
    run = partial(_run, abandoned)
    shutil.rmtree(environment.folder, ignore_errors=True)
    uv = find_uv_bin()
    install = (uv, "pip", "install", "--quiet", "--python", environment.python)
    run(uv, "venv", "--quiet", "--no-project", "--python", sys.executable, environment.folder)
    run(*install, f"homeassistant=={version}")
    core_requirements = run(*environment.script_command("list_requirements.py"), *_INTEGRATIONS).splitlines()
    # uv would split a path with spaces, but takes a URL whole.
    constraints = (environment.core / "package_constraints.txt").as_uri()
    run(*install, "--constraints", constraints, *core_requirements, *requirements)


def _run(abandoned: Event, *command: str | Path) -> str:
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while not abandoned.is_set():
            with suppress(subprocess.TimeoutExpired):
                output, errors = process.communicate(timeout=_POLL_SECONDS)
                break
        else:
            process.terminate()
            raise InstanceError("the installation of Home Assistant was stopped")
    if process.returncode:
        failure = InstanceError(f"cannot install Home Assistant: {textwrap.shorten(errors, _LONGEST_REASON)}")
        failure.add_note(errors)
        raise failure
    return output
