"""Checking a shutdown, and rehearsing one."""

import asyncio
import math

import pytest
from homeassistant.components import persistent_notification
from homeassistant.core import Context
from homeassistant.exceptions import Unauthorized
from homeassistant.helpers import device_registry as dr

from modbus_equipment_tools.simulator import EastUps, Xvent
from testbed.rig import DOMAIN, until
from tests.helpers import fails_with, written

from .site import UNKNOWN

pytestmark = pytest.mark.enabled_entities_only

OFF, DRILL = ("off", None), ("on", "drill")


@pytest.fixture
def family():
    return EastUps


@pytest.fixture
async def site(site):
    await site.automate()
    await site.automate(low_runtime=20)
    await asyncio.sleep(2)
    return site


def runs(site):
    return [(each["id"], each["reason"]) for each in site.fired if "reason" in each]


async def test_a_drill_runs_each_stage_ends_by_itself_and_is_no_outage(site):
    await site.automate("mains_lost")
    await site.ups.act("start_drill")
    assert site.sensor == DRILL
    await asyncio.sleep(60)
    await site.ups.reload()
    await until(lambda: site.sensor == OFF, within=122)
    assert (runs(site), len(site.fired)) == ([("1", "drill"), ("0", "drill")], 2)
    (record,) = await site.records()
    assert (record["kind"], record["shutdown_after"], record["duration"]) == ("drill", 0, pytest.approx(180, abs=1))
    assert (site.ups["outage_count"], site.ups["on_battery"], written(site.simulated)) == ("0", "off", [])

    site.simulated.charge = 10
    site.simulated.set_mains(False)
    await until(lambda: runs(site)[2:] == [("1", "battery_low"), ("0", "battery_low")], within=3)


async def test_a_real_outage_ends_it_and_is_judged_by_the_limits(site):
    await site.ups.act("start_drill")
    site.show(runtime=15)
    site.simulated.set_mains(False)
    await until(lambda: site.sensor == OFF, within=2)
    with fails_with("drill_in_outage"):
        await site.ups.act("start_drill")
    await asyncio.sleep(65)
    assert runs(site)[2:] == [("1", "runtime")]
    assert [(each["kind"], each["shutdown_reason"]) for each in await site.records()] == [
        ("outage", None),
        ("drill", "drill"),
    ]


async def test_a_real_reason_takes_its_place_without_a_gap(site):
    await site.ups.set_options(allow_hazardous=True)
    await site.ups.act("start_drill", minutes=1)
    shown = site.ups.record("shutdown_due")
    await site.ups.act("shutdown", delay=120)
    await asyncio.sleep(90)
    assert [state.attributes["reason"] for state in shown] == ["imminent_stop"]
    assert runs(site)[2:] == [("1", "imminent_stop"), ("0", "imminent_stop")]
    with fails_with("drill_in_outage"):
        await site.ups.act("start_drill")


async def test_a_restart_ends_it(site):
    await site.ups.act("start_drill")
    await asyncio.sleep(20)
    await site.restart()
    await asyncio.sleep(5)
    (record,) = await site.records()
    assert (site.sensor, len(site.fired), record["duration"]) == (OFF, 2, 20)


async def test_it_is_stopped_early_also_while_the_ups_does_not_answer(site):
    await site.ups.act("start_drill")
    with fails_with("drill_is_running"):
        await site.ups.act("start_drill")
    site.cut_link()
    await asyncio.sleep(20)
    for _ in range(2):
        await site.ups.act("stop_drill")
    assert site.sensor == OFF


async def test_bad_input_starts_nothing(rig, site, hass_read_only_user):
    for error, fields in (
        *(("out_of_range", {"minutes": minutes}) for minutes in (0, -1, 61, math.nan)),
        *(("invalid_drill_clients", {"clients": clients}) for clients in ([], [""], ["nas.lan"])),
        ("drill_client_not_served", {"clients": ["127.0.0.1"]}),
    ):
        with fails_with(error):
            await site.ups.act("start_drill", **fields)
    with fails_with("no_watched_ups"):
        await (await rig.add(Xvent())).act("start_drill")
    with pytest.raises(Unauthorized):
        await site.hass.services.async_call(DOMAIN, "start_drill", site.target, True, Context(hass_read_only_user.id))
    assert (site.sensor, await site.records()) == (OFF, [])


async def test_the_check_foretells_when_each_stage_really_runs(site):
    await site.automate(longest_outage=5)
    await site.automate(low_charge=50)
    site.simulated.load_kw = 9
    await asyncio.sleep(7)
    found = await site.ups.act("check_shutdown", response=True)
    assert (found["protection"], found["runtime"], found["clients"], site.fired) == ("protected", 30, [], [])
    foretold = [(each["low_runtime"], each["after_minutes"]) for each in found["automations"]]
    assert foretold == [(10, 5), (20, 10), (10, 15), (10, 20)]

    site.simulated.set_mains(False)
    started = site.hass.loop.time()
    for count, (_, minutes) in enumerate(foretold, 1):
        await until(lambda count=count: len(site.fired) == count, within=330, every=1)
        assert (site.hass.loop.time() - started) / 60 == pytest.approx(minutes, abs=0.6)


async def test_the_button_shows_the_same_with_names_as_plain_text(rig, site, hass):
    async def press():
        await asyncio.sleep(7)
        await site.ups.call("check_shutdown", "press")
        (shown,) = persistent_notification._async_get_or_create_notifications(hass).values()
        return shown

    dr.async_get(hass).async_update_device(site.ups.device.id, name_by_user="Rack {a}")
    await site.load([site.automations[0] | {"alias": "Halt *all* {now}"}])
    shown = await press()
    assert shown["title"] == "Shutdown check: Rack {a}"
    assert shown["message"].startswith("**Protected**\n\nThe battery would last 50 min")
    assert shown["message"].endswith(r"- Halt \*all\* \{now\}: after about 40 min")
    site.show(runtime=UNKNOWN)
    assert "No runtime is known" in (await press())["message"]
    await site.load([])
    assert "Nothing that is known here would shut down" in (await press())["message"].partition("\n")[0]
    await rig.add_group(site.ups, await rig.add(EastUps()))
    assert "the check of UPS group" in (await press())["message"]
