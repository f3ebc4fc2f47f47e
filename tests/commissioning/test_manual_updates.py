"""Polling turned off, with updates by hand."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import STATUS_KEY, record_changes

pytestmark = pytest.mark.enabled_entities_only


async def unpolled(rig, simulated):
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    rig.hass.config_entries.async_update_entry(device.entry, pref_disable_polling=True)
    await device.reload()
    await asyncio.sleep(600)
    return bus, device


@pytest.mark.parametrize("family", [SocomecUps, EastUps, Xvent, Ultraflex, Ensto])
async def test_one_update_shows_a_loss_and_one_brings_everything_back(rig, family):
    simulated = family()
    bus, device = await unpolled(rig, simulated)
    assert "unavailable" not in device.states().values()

    bus.inject(Fault.SILENT)
    await device.update(STATUS_KEY[family])
    assert device[STATUS_KEY[family]] == "unavailable"

    bus.heal()
    await device.update(STATUS_KEY[family])
    assert "unavailable" not in device.states().values()
    # A Socomec's modules are looked over after a lost link.
    await asyncio.sleep(10)
    asked = simulated.request_count
    await asyncio.sleep(300)
    assert (simulated.request_count, simulated.violations) == (asked, [])


@pytest.mark.parametrize("trouble", ["lost replies", "closed socket", "dead socket"])
async def test_an_update_gets_past_a_passing_fault(rig, trouble):
    simulated = EastUps()
    bus, ups = await unpolled(rig, simulated)
    if trouble == "lost replies":
        bus.inject(Fault.DROP_REPLY, count=2)
    elif trouble == "dead socket":
        bus.freeze_connections()
    else:
        await bus.power_off()
        await bus.power_on()
    simulated.set_mains(False)
    await ups.update("on_battery")
    assert ups["on_battery"] == "on"


@pytest.mark.parametrize("family", [SocomecUps, EastUps, Xvent, Ultraflex])
@pytest.mark.parametrize("trouble", ["hung up", "lost reply"])
async def test_a_passing_fault_makes_nothing_unavailable_even_for_a_moment(rig, family, trouble):
    bus, device = await unpolled(rig, family())
    if trouble == "hung up":
        await bus.power_off()
        await bus.power_on()
    else:
        bus.inject(Fault.DROP_REPLY, count=2)
    changes = record_changes(rig.hass)
    await device.update(STATUS_KEY[family])
    await asyncio.sleep(20)
    assert [change for change in changes if change[1] == "unavailable"] == []


async def test_a_device_that_was_silent_at_the_start_is_read_once_when_it_answers(rig):
    simulated = EastUps()
    bus, ups = await unpolled(rig, simulated)
    bus.inject(Fault.SILENT)
    await ups.reload()
    await asyncio.sleep(60)
    bus.heal()
    await until(lambda: "unavailable" not in ups.states().values(), within=25)
    await asyncio.sleep(10)
    asked = simulated.request_count
    await asyncio.sleep(300)
    assert simulated.request_count == asked


async def test_updates_of_many_entities_share_their_reads(rig):
    simulated = EastUps()
    _, ups = await unpolled(rig, simulated)
    asked = simulated.request_count
    await asyncio.gather(*(ups.update(key) for key in ups.states() if key != "shutdown_due"))
    assert 0 < simulated.request_count - asked <= 6


async def test_what_a_command_causes_is_shown(rig):
    _, ups = await unpolled(rig, EastUps())
    await ups.call("start_battery_test", "press")
    await until(lambda: ups["operating_mode"] == "battery_test", within=3)


async def test_a_slow_devices_fault_log_can_be_asked_for(rig):
    simulated = Ensto()
    simulated.add_record(1, 1790000000)
    _, balancer = await unpolled(rig, simulated)
    started = rig.hass.loop.time()
    assert len((await balancer.act("get_fault_log", response=True))["records"]) == 1
    assert rig.hass.loop.time() - started < 120
