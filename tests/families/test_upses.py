"""What East and Socomec have in common, so that one automation serves both."""

import asyncio

import pytest
from homeassistant.core import CoreState
from homeassistant.util import dt as dt_util

from modbus_equipment_tools.simulator import Fault
from testbed.rig import until
from tests.helpers import both_upses, events
from tests.wirings import on_every_wiring

pytestmark = pytest.mark.enabled_entities_only

SHARED_KEYS = {
    *("operating_mode", "on_battery", "mains_present", "battery_low", "problem", "active_alarms", "alarm", "mains"),
    *("battery_charge", "battery_runtime", "load", "output_power", "output_energy", "input_frequency"),
    *("input_voltage_l1", "output_voltage_l3", "outage_count", "last_outage", "start_battery_test", "set_clock"),
}


@both_upses
async def test_the_same_keys_start_enabled(rig, family):
    ups = await rig.add(family())
    assert ups.states().keys() >= SHARED_KEYS


@on_every_wiring
@both_upses
async def test_an_outage_from_start_to_end(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    keys = ("operating_mode", "on_battery", "mains_present", "battery_low")
    assert [ups[key] for key in keys] == ["online", "off", "on", "off"]

    simulated.set_mains(False)
    await asyncio.sleep(2)
    assert [ups[key] for key in keys] == ["battery", "on", "off", "off"]

    simulated.charge = 15
    await until(lambda: ups["battery_low"] == "on", within=2)
    await until(lambda: float(ups["battery_charge"]) <= 15, within=6)
    assert ups["problem"] == "on"

    simulated.set_mains(True)
    await asyncio.sleep(2)
    assert [ups[key] for key in keys[:3]] == ["online", "off", "on"]
    assert simulated.violations == []


@on_every_wiring
@both_upses
async def test_a_battery_test_is_no_outage(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    recorded = [ups.record(key) for key in ("on_battery", "mains_present", "mains", "problem", "alarm")]

    await ups.call("start_battery_test", "press")
    await until(lambda: ups["operating_mode"] == "battery_test", within=2)
    await until(lambda: ups["operating_mode"] == "online", within=40)

    assert recorded == [[]] * 5
    assert simulated.violations == []


@both_upses
async def test_a_mains_loss_during_a_test_is_an_outage(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    await ups.call("start_battery_test", "press")
    await asyncio.sleep(2)

    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=2)


@both_upses
async def test_outages_are_fired_counted_and_kept(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    fired = ups.record("mains")
    assert (ups["outage_count"], ups["last_outage"]) == ("0", "unknown")

    began = dt_util.utcnow()
    simulated.set_mains(False)
    await asyncio.sleep(40)
    await ups.reload()
    await asyncio.sleep(100 - (dt_util.utcnow() - began).total_seconds())
    simulated.set_mains(True)
    await asyncio.sleep(3)
    await ups.reload()

    lost, restored = events(fired)
    assert lost == {"event_type": "lost"}
    assert restored["event_type"] == "restored"
    assert 99 <= restored["duration"] <= 101
    assert (ups["outage_count"], ups["last_outage_duration"]) == ("1", str(restored["duration"]))
    assert abs((dt_util.parse_datetime(ups["last_outage"]) - began).total_seconds()) < 2


@both_upses
async def test_an_outage_that_ends_unseen_has_no_duration(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    fired = ups.record("mains")
    simulated.set_mains(False)
    await asyncio.sleep(10)

    bus.inject(Fault.SILENT)
    await asyncio.sleep(60)
    simulated.set_mains(True)
    await asyncio.sleep(60)
    bus.heal()
    await asyncio.sleep(20)

    assert events(fired) == [{"event_type": "lost"}, {"event_type": "restored", "duration": None}]


@both_upses
async def test_what_is_there_when_the_device_is_added_is_no_event(rig, family):
    simulated = family()
    simulated.set_mains(False)
    simulated.set_fault(True)
    ups = await rig.add(simulated)
    await asyncio.sleep(10)
    assert (ups["mains"], ups["alarm"], ups["outage_count"]) == ("unknown", "unknown", "0")


@both_upses
async def test_an_outage_that_began_while_home_assistant_was_off_fires_once_it_has_started(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    await rig.hass.config_entries.async_unload(ups.entry.entry_id)
    simulated.set_mains(False)

    rig.hass.set_state(CoreState.not_running)
    await rig.hass.config_entries.async_setup(ups.entry.entry_id)
    await asyncio.sleep(10)
    assert ups["mains"] == "unknown"

    fired = ups.record("mains")
    rig.hass.set_state(CoreState.running)
    rig.hass.bus.async_fire("homeassistant_started")
    await asyncio.sleep(2)
    assert events(fired) == [{"event_type": "lost"}]
    assert (ups["outage_count"], ups["last_outage"]) == ("1", "unknown")
