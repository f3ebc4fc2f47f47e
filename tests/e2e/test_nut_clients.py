"""Debian's own `upsc` and `upsmon` against the NUT server, in the newest Home Assistant."""

import asyncio
import subprocess
from contextlib import AsyncExitStack

import pytest
import pytest_asyncio

from modbus_equipment_tools.instance.equipment import DOMAIN, serve, set_options
from modbus_equipment_tools.simulator import Bus, EastUps, Fault, SocomecUps
from tests.nut.client import LOOPBACK, free_port

from .checks import PATIENCE, Added, complaints, until
from .shutdown import AUTOMATIONS
from .upsmon import DEADTIME, OWN_RELEASE, WITH_2_8_1, Upsmon, programs

pytestmark = pytest.mark.asyncio(loop_scope="session")


class Site:
    """Simulated UPSes that are served on a port of their own, and the hosts on them."""

    def __init__(self, instance, folders):
        self.client = instance.client
        self.stack = AsyncExitStack()
        self._folders, self._port = folders, free_port()
        self.server = f"{LOOPBACK}:{self._port}"

    async def add(self, simulated, equipment):
        self.bus = await self.stack.enter_async_context(Bus({1: simulated}))
        ups = await Added.through_flow(self.client, equipment, "tcp", await serve(self.bus, "tcp"))
        self.stack.push_async_callback(ups.remove)
        return ups

    async def add_group(self, *members):
        answers = {"members": [await member.device_id() for member in members], "needed": 1}
        entry_id = (await self.client.run_flow(DOMAIN, {"equipment": "ups_group"}, answers))["result"]["entry_id"]
        group = Added(self.client, entry_id, await self.client.entity_ids(entry_id))
        self.stack.push_async_callback(group.remove)
        return group

    async def serve(self, ups, **options):
        options |= {"nut_server": True, "nut_clients": [LOOPBACK], "nut_port": self._port}
        await set_options(self.client, ups.entry_id, options)
        ups.entity_ids = await self.client.entity_ids(ups.entry_id)

    async def boot(self, *names, release=OWN_RELEASE, dead_time=DEADTIME):
        upsmon = Upsmon(self._folders.mktemp("upsmon"), [f"{name}@{self.server}" for name in names], release, dead_time)
        return await self.stack.enter_async_context(upsmon.running())

    async def protect(self, simulated, equipment, **upsmon):
        ups = await self.add(simulated, equipment)
        await self.serve(ups)
        return ups, await self.boot("ups", **upsmon)

    async def stage(self, ups, name, **limits):
        """Add an automation that fires the event `stage`."""
        target = {"device_id": await ups.device_id()}
        automation = {
            "alias": name,
            "triggers": [{"trigger": f"{DOMAIN}.shutdown_due", "target": target, "options": limits}],
            "actions": [{"event": "stage", "event_data": {"name": name, "reason": "{{ trigger.reason }}"}}],
        }
        await self.client.request("POST", f"{AUTOMATIONS}/{name}", automation)
        self.stack.push_async_callback(self.client.request, "DELETE", f"{AUTOMATIONS}/{name}")
        await self.client.wait_for_state(f"automation.{name}", "on", PATIENCE)

    async def upsc(self, *arguments):
        upsc = programs(OWN_RELEASE) / "upsc"
        process = await asyncio.create_subprocess_exec(upsc, *arguments, stdout=subprocess.PIPE)
        return (await process.communicate())[0].decode().splitlines()


def run_down(simulated, charge):
    simulated.charge = charge
    simulated.set_mains(False)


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
    await site.client.run_options_flow(ups.entry_id, {"nut_server": False})
    await until(lambda: upsmon.log.count("connect failed") > DEADTIME or upsmon.has_halted)
    assert not upsmon.has_halted


async def upsmon_halts_when_it_loses_its_server_in_an_outage(site):
    simulated = EastUps()
    ups, upsmon = await site.protect(simulated, "east_ups")
    simulated.set_mains(False)
    await until(lambda: "on battery" in upsmon.log)
    await set_options(site.client, ups.entry_id, {"nut_server": False})
    await until(lambda: upsmon.has_halted)
    assert "FSD" not in upsmon.log


async def upsmon_2_8_1_outlasts_a_reload_on_battery_but_not_one_failed_poll(site):
    simulated = EastUps()
    ups, upsmon = await site.protect(simulated, "east_ups", release=WITH_2_8_1, dead_time=100 * PATIENCE)
    simulated.set_mains(False)
    await until(lambda: "on battery" in upsmon.log)
    await ups.reload()
    assert await upsmon.runs_on()
    await set_options(site.client, ups.entry_id, {"nut_server": False})
    assert await upsmon.polls_until_it_halts() <= 1
    assert "FSD" not in upsmon.log


async def upsmon_2_8_1_outlasts_its_server_while_the_ups_is_on_bypass(site):
    simulated = SocomecUps(serial="BYPASS")
    ups, upsmon = await site.protect(simulated, "socomec_ups", release=WITH_2_8_1)
    simulated.set_status(3, True)
    await ups.shows(operating_mode="maintenance_bypass")
    assert await upsmon.runs_on()
    await set_options(site.client, ups.entry_id, {"nut_server": False})
    await until(lambda: upsmon.log.count("connect failed") > DEADTIME or upsmon.has_halted)
    assert not upsmon.has_halted


async def upsmon_on_a_group_rides_out_the_loss_of_either_and_halts_when_the_last_runs_low(site):
    east, socomec = EastUps(), SocomecUps("gp4", serial="GROUP")
    members = {east: await site.add(east, "east_ups"), socomec: await site.add(socomec, "socomec_ups")}
    group = await site.add_group(*members.values())
    await site.serve(group)
    upsmon = await site.boot("ups")

    run_down(east, 10)
    await members[east].shows(shutdown_due="on")
    assert await upsmon.runs_on()
    east.set_mains(True)
    east.charge = 100
    await members[east].shows(shutdown_due="off", mains_present="on")

    run_down(socomec, 10)
    await members[socomec].shows(shutdown_due="on")
    socomec.charge = 0
    await members[socomec].shows(operating_mode="off")
    assert await upsmon.runs_on()
    assert "on battery" not in upsmon.log

    east.set_mains(False)
    await group.shows(on_battery="on")
    assert await upsmon.runs_on()
    assert "on battery" in upsmon.log
    east.charge = 10
    await group.shows(shutdown_due="on")
    assert await upsmon.polls_until_it_halts() <= 1


async def upsmon_on_two_upses_does_not_count_on_one_that_has_run_flat(site):
    east, socomec = EastUps(), SocomecUps("gp4", serial="SECOND")
    first, second = await site.add(east, "east_ups"), await site.add(socomec, "socomec_ups")
    await site.serve(first, nut_name="first")
    await site.serve(second, nut_name="second")
    upsmon = await site.boot("first", "second")
    run_down(east, 10)
    await first.shows(shutdown_due="on")
    east.charge = 0
    await first.shows(operating_mode="off")
    socomec.set_mains(False)
    await second.shows(on_battery="on")
    assert await upsmon.runs_on()

    socomec.charge = 10
    await second.shows(shutdown_due="on")
    assert await upsmon.polls_until_it_halts() <= 1


async def a_drill_halts_upsmon_and_ends_by_itself_and_an_outage_then_runs_every_stage(site):
    simulated = EastUps()
    ups, upsmon = await site.protect(simulated, "east_ups")
    await site.stage(ups, "host", low_runtime=5)
    await site.stage(ups, "guests", low_runtime=20)
    events = await site.stack.enter_async_context(site.client.subscribe("subscribe_events", event_type="stage"))

    async def stages():
        async with asyncio.timeout(PATIENCE):
            return [tuple((await anext(events))["data"].values()) for _ in range(2)]

    await site.client.call_service(DOMAIN, "start_drill", device_id=await ups.device_id(), minutes=0.1)
    assert await upsmon.polls_until_it_halts() <= 1
    assert await stages() == [("guests", "drill"), ("host", "drill")]
    await ups.shows(shutdown_due="off", outage_count="0")

    upsmon = await site.boot("ups")
    assert await upsmon.runs_on(1)
    run_down(simulated, 10)
    assert await stages() == [("guests", "battery_low"), ("host", "battery_low")]
    assert await upsmon.polls_until_it_halts() <= 1


STORIES = (
    upsc_lists_the_values,
    upsmon_halts_for_an_imminent_stop_on_good_mains,
    upsmon_rides_out_an_outage_and_a_reload_and_halts_when_it_is_due,
    upsmon_never_halts_on_mains_for_a_lost_link_or_a_lost_server,
    upsmon_halts_when_it_loses_its_server_in_an_outage,
    upsmon_2_8_1_outlasts_a_reload_on_battery_but_not_one_failed_poll,
    upsmon_2_8_1_outlasts_its_server_while_the_ups_is_on_bypass,
    upsmon_on_a_group_rides_out_the_loss_of_either_and_halts_when_the_last_runs_low,
    upsmon_on_two_upses_does_not_count_on_one_that_has_run_flat,
    a_drill_halts_upsmon_and_ends_by_itself_and_an_outage_then_runs_every_stage,
)


@pytest_asyncio.fixture(scope="module", loop_scope="session")
async def stories(instance, tmp_path_factory):
    """They run side by side, because each is mostly waiting in real time."""
    programs(OWN_RELEASE)

    async def run(story):
        site = Site(instance, tmp_path_factory)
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
