"""What is on record after an outage or a battery test."""

import asyncio
from copy import deepcopy
from datetime import datetime

import pytest
from homeassistant.util import dt as dt_util

from modbus_equipment_tools.simulator import EastEa900Ups, EastUps, SocomecJbusUps, SocomecUps, Table
from testbed.rig import DOMAIN, until
from tests.helpers import both_upses

from .site import Site

pytestmark = pytest.mark.enabled_entities_only

# A019, without the general alarm that the simulator adds to any other.
DISCHARGING = (Table.HOLDING, 0x39, 1 << 3)


@pytest.fixture
def family():
    return EastUps


@pytest.mark.parametrize("family", [SocomecUps, EastUps, EastEa900Ups, lambda: SocomecJbusUps("masterys")])
async def test_an_outage_is_on_record_and_comes_with_the_return_of_the_mains(site):
    await site.automate("mains_restored")
    site.simulated.set_mains(False)
    start = dt_util.now()
    await asyncio.sleep(30)
    (shown,) = site.ups.state("power_log").attributes["records"]
    assert (site.ups["power_log"], shown["in_progress"], shown["duration"]) == ("1", True, None)
    site.simulated.charge = 61.4
    await asyncio.sleep(7)
    runtime, load = float(site.ups["battery_runtime"]), float(site.ups["load"])
    site.simulated.set_mains(True)
    await until(lambda: site.fired, within=7)

    (record,) = await site.records()
    assert site.fired[0]["record"] == record
    assert (datetime.fromisoformat(record.pop("start")) - start).total_seconds() == pytest.approx(0, abs=2)
    assert record.pop("lowest_battery_voltage") > 100
    assert record == {
        "kind": "outage",
        "duration": pytest.approx(site.fired[0]["duration"], abs=1),
        "highest_load": load,
        "lowest_charge": pytest.approx(61, abs=1),
        "lowest_runtime": runtime,
        "shutdown_reason": None,
        "shutdown_after": None,
        "clients_left": [],
        "has_gaps": False,
        "in_progress": False,
    }


async def test_an_outage_that_spans_a_restart_is_one_record(site):
    await site.ups.set_options(longest_outage=1)
    site.simulated.set_mains(False)
    await asyncio.sleep(100)
    await site.restart(seconds=200)
    await asyncio.sleep(10)
    site.simulated.set_mains(True)
    await asyncio.sleep(3)
    (record,) = await site.records()
    assert (record["duration"], record["shutdown_after"]) == (pytest.approx(311, abs=3), pytest.approx(60, abs=1))
    assert (record["shutdown_reason"], record["has_gaps"]) == ("outage_length", True)


async def test_a_crash_would_find_the_start_the_shutdown_and_the_end_in_the_file(site, hass_storage):
    async def stored():
        await asyncio.sleep(3)
        (record,) = deepcopy(hass_storage[f"{DOMAIN}.{site.ups.entry.entry_id}"]["data"]["power_log"])
        return record["in_progress"], record["shutdown_reason"]

    site.simulated.set_mains(False)
    assert await stored() == (True, None)
    site.warn_of_low_battery()
    assert await stored() == (True, "battery_low")
    site.simulated.set_mains(True)
    assert await stored() == (False, "battery_low")


@pytest.mark.parametrize("unseen", ["start", "middle", "end"])
async def test_what_was_not_seen_is_not_told(site, unseen):
    for part, present in (("start", False), ("middle", False), ("end", True)):
        if part == unseen:
            site.cut_link()
            await asyncio.sleep(20)
        site.simulated.set_mains(present)
        site.bus.heal()
        await asyncio.sleep(30)
    (record,) = await site.records()
    assert record["has_gaps"]
    assert (record["start"] is None, record["duration"] is None) == (unseen == "start", unseen != "middle")


async def test_the_last_100_are_kept_and_a_damaged_one_costs_no_other(site, hass_storage):
    await site.ups.call("start_battery_test", "press")
    await asyncio.sleep(15)
    for _ in range(100):
        await site.ups.act("start_drill")
        await site.ups.act("stop_drill")
    assert (site.ups["power_log"], len(site.ups.state("power_log").attributes["records"])) == ("100", 10)

    def damage():
        records = hass_storage[f"{DOMAIN}.{site.ups.entry.entry_id}"]["data"]["power_log"]
        records[0], records[1]["start"], records[2]["lowest_charge"] = None, "yesterday", "low"

    await site.restart(damage)
    assert [record["kind"] for record in await site.records()] == ["drill"] * 97
    assert site.ups["battery_test_result"] == "completed"


@both_upses
@pytest.mark.parametrize("result", ["completed", "interrupted"])
async def test_a_test_of_which_the_ups_says_nothing_has_neither_passed_nor_failed(site, result):
    await site.automate("battery_test_ended")
    assert (site.ups["last_battery_test"], site.ups["battery_test_result"]) == ("unknown", "unknown")
    await site.ups.call("start_battery_test", "press")
    await asyncio.sleep(4)
    site.simulated.set_mains(result == "completed")
    await until(lambda: site.fired, within=60)
    record = (await site.records())[-1]
    assert (site.fired[0]["result"], site.fired[0]["record"], site.ups["battery_test_result"]) == (
        result,
        record,
        result,
    )
    assert datetime.fromisoformat(site.ups["last_battery_test"]) == datetime.fromisoformat(record["start"])


async def test_a_test_that_is_cancelled_is_interrupted(site):
    await site.ups.act("timed_battery_test", minutes=5)
    await asyncio.sleep(4)
    await site.ups.call("cancel_battery_test", "press")
    await until(lambda: site.ups["battery_test_result"] == "interrupted", within=5)


@pytest.mark.parametrize("family", [EastEa900Ups])
async def test_a_failed_test_that_the_ups_began_is_a_risk_until_one_passes(site):
    for fails, result, protection in ((True, "failed", "battery_fault"), (False, "passed", "protected")):
        site.simulated.fails_tests = fails
        site.simulated.start_test()
        await until(lambda result=result: site.ups["battery_test_result"] == result, within=30)
        await site.restart()
        assert (site.ups["battery_test_result"], site.ups["protection"]) == (result, protection)


async def test_a_test_is_quiet_to_its_end_although_the_discharge_bit_lingers(rig):
    site = await Site.open(rig, SocomecUps("gp4"))
    await site.automate("alarm_raised")
    await site.automate("mains_lost")
    shown = [site.ups.record(key) for key in ("on_battery", "problem", "alarm", "protection", "shutdown_due")]
    await site.ups.call("start_battery_test", "press")
    await until(lambda: site.ups["operating_mode"] == "battery_test", within=3)
    site.simulated.pin(*DISCHARGING)
    await until(lambda: site.ups["operating_mode"] == "online", within=60)
    await asyncio.sleep(15)
    site.simulated.unpin()
    await asyncio.sleep(70)
    assert (site.fired, shown) == ([], [[]] * 5)
    assert [record["kind"] for record in await site.records()] == ["battery_test"]
