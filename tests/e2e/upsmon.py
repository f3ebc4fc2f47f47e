"""Debian's own `upsmon`, kept in a folder."""

import asyncio
import subprocess
from contextlib import asynccontextmanager, suppress
from functools import cache
from pathlib import Path

import pytest

from .checks import until

FETCH = Path(__file__).parents[2] / "scripts" / "nut-client"
DEADTIME = 2

OWN_RELEASE = ()
WITH_2_8_1 = ("--suite", "trixie")


@cache
def programs(release):
    """Return the folder with `upsc` and `upsmon`."""
    fetch = subprocess.run([FETCH, *release], capture_output=True, text=True, check=False)
    if fetch.returncode:
        pytest.skip(f"Debian's nut-client cannot be fetched: {fetch.stderr.strip()[-200:]}")
    return Path(fetch.stdout.strip())


class Upsmon:
    """A secondary that needs one of its UPSes, and polls each second. Its shutdown only makes a file."""

    def __init__(self, folder, upses, release, dead_time):
        self._program, self._folder, self._supplies = programs(release) / "upsmon", folder, len(upses)
        (folder / "upsmon.conf").write_text(
            "".join(f"MONITOR {ups} 1 monuser secret secondary\n" for ups in upses)
            + 'MINSUPPLIES 1\nSHUTDOWNCMD "echo >halted"\n'
            f'POWERDOWNFLAG "{folder}/killpower"\n'
            f"POLLFREQ 1\nPOLLFREQALERT 1\nDEADTIME {dead_time}\nHOSTSYNC 0\nFINALDELAY 0\n"
        )
        # Takes the place of the program that would write to every terminal.
        (folder / "wall").write_text("#!/bin/sh\nwhile read -r line; do :; done\n")
        (folder / "wall").chmod(0o755)

    @asynccontextmanager
    async def running(self):
        folder = self._folder
        paths = dict.fromkeys(("NUT_CONFPATH", "NUT_STATEPATH", "NUT_PIDPATH", "NUT_ALTPIDPATH"), str(folder))
        with (folder / "log").open("w") as log:
            process = await asyncio.create_subprocess_exec(
                *(self._program, "-DD", "-p"),
                cwd=folder,
                env=paths | {"PATH": f"{folder}:/usr/bin:/bin"},
                stdout=log,
                stderr=log,
            )
        try:
            await until(lambda: self.log.count("parse_status: [") >= self._supplies or process.returncode is not None)
            assert process.returncode is None, self.log
            yield self
        finally:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    @property
    def log(self):
        return (self._folder / "log").read_text()

    @property
    def polls(self):
        return self.log.count("pollups: ") // self._supplies

    @property
    def has_halted(self):
        return (self._folder / "halted").exists()

    async def runs_on(self, polls=2):
        """Whether it finishes a poll that begins from now on, and so has acted on what it is told now."""
        polls += self.polls
        await until(lambda: self.polls >= polls or self.has_halted)
        return not self.has_halted

    async def outlasts_its_dead_time(self):
        return await self.runs_on(DEADTIME + 2)

    async def polls_until_it_halts(self):
        polls = self.polls
        await until(lambda: self.has_halted)
        return self.polls - polls
