"""Debian's own `upsc` and `upsmon` against the NUT server, in the newest Home Assistant."""

import asyncio
import subprocess
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import pytest
import pytest_asyncio

from modbus_equipment_tools.instance.equipment import serve, set_options
from modbus_equipment_tools.simulator import Bus, EastUps, Fault, SocomecUps
from tests.nut.client import LOOPBACK, free_port

from .checks import Added, complaints, until

pytestmark = pytest.mark.asyncio(loop_scope="session")

FETCH = Path(__file__).parents[2] / "scripts" / "nut-client"
DEADTIME = 2


class Upsmon:
    """A secondary that polls each second. It can reach nothing outside its folder, and its shutdown makes a file."""

    def __init__(self, programs, folder, ups):
        self._programs, self._folder = programs, folder
        (folder / "upsmon.conf").write_text(
            f"MONITOR {ups} 1 monuser secret secondary\n"
            'SHUTDOWNCMD "echo >halted"\n'
            f'POWERDOWNFLAG "{folder}/killpower"\n'
            f"POLLFREQ 1\nPOLLFREQALERT 1\nDEADTIME {DEADTIME}\nHOSTSYNC 0\nFINALDELAY 0\n"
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
                *(self._programs / "upsmon", "-DD", "-p"),
                cwd=folder,
                env=paths | {"PATH": f"{folder}:/usr/bin:/bin"},
                stdout=log,
                stderr=log,
            )
        try:
            await until(lambda: "parse_status: [" in self.log or process.returncode is not None)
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
        return self.log.count("pollups: ")

    @property
    def has_halted(self):
        return (self._folder / "halted").exists()

    async def outlasts_its_dead_time(self):
        polls = self.polls
        await until(lambda: self.polls >= polls + DEADTIME + 2 or self.has_halted)
        return not self.has_halted

    async def polls_until_it_halts(self):
        polls = self.polls
        await until(lambda: self.has_halted)
        return self.polls - polls


@pytest.fixture(scope="module")
def programs():
    fetch = subprocess.run([FETCH], capture_output=True, text=True, check=False)
    if fetch.returncode:
        pytest.skip(f"Debian's nut-client cannot be fetched: {fetch.stderr.strip()[-200:]}")
    return Path(fetch.stdout.strip())


class Site:
    """One simulated UPS that is served on a port of its own, and an upsmon on it."""

    def __init__(self, instance, programs, folder):
        self.instance = instance
        self.stack = AsyncExitStack()
        self._programs, self._folder = programs, folder

    async def protect(self, simulated, equipment):
        client, port = self.instance.client, free_port()
        self.bus = await self.stack.enter_async_context(Bus({1: simulated}))
        ups = await Added.through_flow(client, equipment, "tcp", await serve(self.bus, "tcp"))
        self.stack.push_async_callback(ups.remove)
        await set_options(client, ups.entry_id, {"nut_server": True, "nut_clients": [LOOPBACK], "nut_port": port})
        ups.entity_ids = await client.entity_ids(ups.entry_id)
        self.server = f"{LOOPBACK}:{port}"
        upsmon = Upsmon(self._programs, self._folder, f"ups@{self.server}")
        return ups, await self.stack.enter_async_context(upsmon.running())

    async def upsc(self, *arguments):
        process = await asyncio.create_subprocess_exec(self._programs / "upsc", *arguments, stdout=subprocess.PIPE)
        return (await process.communicate())[0].decode().splitlines()


async def upsc_lists_the_values(site):
    simulated = SocomecUps(serial='P"24\\1#7')
    simulated.load_kw = 12.5
    ups, _ = await site.protect(simulated, "socomec_ups")

    values = dict(line.split(": ", 1) for line in await site.upsc(f"ups@{site.server}"))
    expected = {"ups.mfr": "Socomec", "ups.serial": 'P"24\\1#7', "ups.realpower": "12500", "battery.charge": "100"}
    assert {name: values[name] for name in expected} == expected
    assert float(values["battery.runtime"]) == 60 * float(await ups.state("battery_runtime"))
    assert await site.upsc("-l", site.server) == ["ups"]
    assert await site.upsc("-c", f"ups@{site.server}") == [LOOPBACK]


async def upsmon_halts_for_an_imminent_stop_on_good_mains(site):
    simulated = SocomecUps()
    ups, upsmon = await site.protect(simulated, "socomec_ups")
    await ups.shows(nut_clients="1")
    simulated.set_alarm(0, True)
    await ups.shows(shutdown_due="on")
    assert await upsmon.polls_until_it_halts() <= 1
    await ups.shows(nut_clients="0")


async def upsmon_rides_out_an_outage_and_a_reload_and_halts_when_it_is_due(site):
    simulated = EastUps()
    ups, upsmon = await site.protect(simulated, "east_ups")
    simulated.set_mains(False)
    await until(lambda: "on battery" in upsmon.log)
    await ups.reload()
    assert await upsmon.outlasts_its_dead_time()
    assert "failed" not in upsmon.log.partition("Logged into UPS")[2]

    simulated.charge = 5
    await ups.shows(shutdown_due="on")
    assert await upsmon.polls_until_it_halts() <= 1


async def upsmon_never_halts_on_mains_for_a_lost_link_or_a_lost_server(site):
    ups, upsmon = await site.protect(EastUps(), "east_ups")
    site.bus.inject(Fault.SILENT)
    await until(lambda: "Data stale" in upsmon.log)
    assert await upsmon.outlasts_its_dead_time()
    await site.instance.client.run_options_flow(ups.entry_id, {"nut_server": False})
    await until(lambda: upsmon.log.count("connect failed") > DEADTIME or upsmon.has_halted)
    assert not upsmon.has_halted


async def upsmon_halts_when_it_loses_its_server_in_an_outage(site):
    simulated = EastUps()
    ups, upsmon = await site.protect(simulated, "east_ups")
    simulated.set_mains(False)
    await until(lambda: "on battery" in upsmon.log)
    await set_options(site.instance.client, ups.entry_id, {"nut_server": False})
    await until(lambda: upsmon.has_halted)
    assert "FSD" not in upsmon.log


STORIES = (
    upsc_lists_the_values,
    upsmon_halts_for_an_imminent_stop_on_good_mains,
    upsmon_rides_out_an_outage_and_a_reload_and_halts_when_it_is_due,
    upsmon_never_halts_on_mains_for_a_lost_link_or_a_lost_server,
    upsmon_halts_when_it_loses_its_server_in_an_outage,
)


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def stories(instance, programs, tmp_path_factory):
    """They run side by side, because each is mostly waiting in real time."""

    async def run(story):
        site = Site(instance, programs, tmp_path_factory.mktemp("upsmon"))
        async with site.stack:
            await story(site)

    log_start = len(instance.log())
    tasks = {story: asyncio.create_task(run(story)) for story in STORIES}
    yield tasks
    await asyncio.wait(tasks.values())
    assert len(complaints(instance.log()[log_start:])) <= 1, "only the lost link is worth a line"


@pytest.mark.parametrize("story", STORIES)
async def test_story(stories, story):
    await stories[story]
