"""A stop, an unload or a late device, at any moment of an entry's life."""

import asyncio
import logging
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP, EVENT_STATE_CHANGED
from homeassistant.core import CoreState, callback
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Xvent
from testbed.rig import DOMAIN, until
from tests.commissioning.flows import begin_reconfigure, error_of
from tests.helpers import STATUS_KEY, fails_with, repairs, shows_nothing, written
from tests.wirings import on_both_libraries, on_network_wirings


def complaints(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


@callback
def stop(hass):
    """Do what core does when it stops, and leave it able to run the rest of the test."""
    for task in hass._background_tasks:
        task.cancel()
    hass.set_state(CoreState.stopping)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)


async def after_passes(count):
    """Let the loop make this many passes, which moves every task on by at most as many awaits."""
    loop = asyncio.get_running_loop()
    done, run_once = loop.create_future(), loop._run_once

    def counting():
        nonlocal count
        run_once()
        if (count := count - 1) <= 0 and not done.done():
            done.set_result(None)

    with patch.object(loop, "_run_once", counting):
        await done


@on_both_libraries
async def test_a_stop_at_any_await_of_a_set_up_ends_it_at_once(rig, caplog):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await ups.keep_only("operating_mode", "start_battery_test")
    hass, entries, outcomes = rig.hass, rig.hass.config_entries, set()
    caplog.clear()

    for passes in range(1, 1000, 3):
        await entries.async_unload(ups.entry.entry_id)
        await asyncio.sleep(1)
        hass.set_state(CoreState.running)
        setting_up = asyncio.create_task(entries.async_setup(ups.entry.entry_id))
        await after_passes(passes)
        was_done, stopped_at = setting_up.done(), hass.loop.time()
        stop(hass)
        await setting_up
        await hass.async_block_till_done()
        assert hass.loop.time() - stopped_at < 0.1
        outcomes.add((ups.entry.state, was_done))

        await asyncio.sleep(0.2)
        asked = simulated.request_count
        await asyncio.sleep(10)
        assert simulated.request_count == asked
        assert rig.shared or bus.open_connections == 0
        if was_done:
            break
    hass.set_state(CoreState.running)
    assert outcomes >= {(ConfigEntryState.SETUP_RETRY, False), (ConfigEntryState.LOADED, True)}
    assert complaints(caplog) == []


async def test_a_stop_just_as_the_entities_appear(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)
    await rig.hass.config_entries.async_unload(fan.entry.entry_id)
    rig.hass.bus.async_listen_once(EVENT_STATE_CHANGED, callback(lambda _: stop(rig.hass)))

    await rig.hass.config_entries.async_setup(fan.entry.entry_id)
    asked = simulated.request_count
    await asyncio.sleep(30)
    assert (rig.hass.is_stopping, simulated.request_count) == (True, asked)
    rig.hass.set_state(CoreState.running)


@pytest.mark.parametrize("is_reconfiguring", [False, True])
async def test_a_stop_ends_a_search(rig, is_reconfiguring, caplog):
    simulated = Ensto()
    bus = await rig.serve(simulated)
    flows = rig.hass.config_entries.flow
    if is_reconfiguring:
        form = await begin_reconfigure(rig, await rig.add_unit(bus))
    else:
        form = await flows.async_init(DOMAIN, context={"source": "user"})
        await flows.async_configure(form["flow_id"], {"transport": rig.transport})
    bus.inject(Fault.SILENT)
    await flows.async_configure(form["flow_id"], rig.connection(bus))
    await asyncio.sleep(3)
    caplog.clear()

    stop(rig.hass)
    asked = simulated.request_count
    await asyncio.sleep(30)
    assert (simulated.request_count, bus.open_connections, complaints(caplog)) == (asked, 0, [])
    assert error_of(await flows.async_configure(form["flow_id"])) == "stopping"
    rig.hass.set_state(CoreState.running)


@on_both_libraries
async def test_reloading_and_disabling_at_any_moment_leave_nothing_behind(rig, caplog):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await ups.keep_only("operating_mode")
    entries, entry_id = rig.hass.config_entries, ups.entry.entry_id
    caplog.clear()

    for passes in range(1, 150, 13):
        entries.async_schedule_reload(entry_id)
        await after_passes(passes)
        await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
        await asyncio.sleep(1)
        assert (ups.entry.state, bus.open_connections) == (ConfigEntryState.NOT_LOADED, 0)
        await entries.async_set_disabled_by(entry_id, None)
        assert ups["operating_mode"] == "online"
    assert (simulated.violations, complaints(caplog)) == ([], [])


@on_network_wirings
async def test_an_unload_gives_a_stop_two_seconds_and_no_more_at_a_gateway_that_never_accepts(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    bus.inject(Fault.UNREACHABLE)
    await asyncio.sleep(9)
    command = asyncio.create_task(ups.call("cancel_battery_test", "press"))
    await asyncio.sleep(2.5)

    started = rig.hass.loop.time()
    assert await rig.hass.config_entries.async_unload(ups.entry.entry_id)
    with pytest.raises(HomeAssistantError):
        await command
    assert rig.hass.loop.time() - started < 2.1
    # Core's own attempt runs out by itself.
    await asyncio.sleep(11)


async def test_a_command_that_waits_for_a_slow_device_ends_with_its_entry(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await until(lambda: written(simulated), within=120)
    command = asyncio.create_task(balancer.call("set_clock", "press"))
    await asyncio.sleep(1)

    started = rig.hass.loop.time()
    await rig.hass.config_entries.async_unload(balancer.entry.entry_id)
    with fails_with("not_loaded"):
        await command
    assert (rig.hass.loop.time() - started < 0.1, len(written(simulated))) == (True, 1)


@on_both_libraries
@pytest.mark.parametrize(
    ("family", "trouble", "late"),
    [(EastUps, Fault.SILENT, 40), (SocomecUps, Fault.UNREACHABLE, 200), (Xvent, Fault.NO_RESPONSE, 700)],
)
@pytest.mark.enabled_entities_only
async def test_a_device_that_comes_on_late_shows_within_20_s(rig, family, trouble, late, caplog):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    await rig.hass.config_entries.async_unload(device.entry.entry_id)
    bus.inject(trouble, every=1)
    caplog.clear()

    await device.reload()
    assert (device.entry.state, shows_nothing(device)) == (ConfigEntryState.LOADED, True)
    await asyncio.sleep(late)
    bus.heal()
    await until(lambda: device[STATUS_KEY[family]] != "unavailable", within=20)
    assert (simulated.violations, len(complaints(caplog))) == ([], 1)
    await asyncio.sleep(11)


@pytest.mark.parametrize("late", [40, 43, 46])
async def test_a_balancer_that_comes_on_late_shows_after_three_of_its_slots(rig, late):
    bus = await rig.serve(Ensto())
    balancer = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await balancer.reload()
    await asyncio.sleep(late)
    bus.heal()
    await until(lambda: balancer["voltage_l1"] != "unavailable", within=25)


async def test_the_wrong_device_coming_on_late_raises_the_repair_which_ends_with_the_right_one(rig):
    bus = await rig.serve(SocomecUps(serial="P1111"))
    ups = await rig.add_unit(bus)
    own = bus.devices.pop(1)
    await ups.reload()
    await asyncio.sleep(200)

    bus.devices[1] = SocomecUps(serial="P2222")
    await until(lambda: repairs(rig.hass) == ["other_device"], within=20)
    assert shows_nothing(ups)

    bus.devices[1] = own
    await until(lambda: ups["operating_mode"] == "online" and not repairs(rig.hass), within=20)


async def test_a_disabled_entry_is_probed_no_more(rig):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await ups.reload()
    await rig.hass.config_entries.async_set_disabled_by(ups.entry.entry_id, ConfigEntryDisabler.USER)
    asked = simulated.request_count
    await asyncio.sleep(60)
    assert simulated.request_count == asked


async def test_a_tick_that_fails_unexpectedly_does_not_freeze_the_loop(rig, caplog):
    ups = await rig.add(EastUps())
    with patch.object(ups.entry.runtime_data.device, "poll", side_effect=RuntimeError("surprise")) as poll:
        await asyncio.sleep(5)
    assert 3 <= poll.call_count <= 6
    assert "surprise" in caplog.text
