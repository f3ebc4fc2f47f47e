"""Silence, power cuts, dead neighbours, refused addresses and wrong devices."""

import asyncio
import socket
from contextlib import contextmanager, nullcontext
from itertools import cycle, pairwise
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers import issue_registry as ir

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import DOMAIN, until
from tests.helpers import (
    STATUS_KEY,
    every_family,
    fails_with,
    log_lines,
    record_changes,
    repairs,
    settle,
    shows_nothing,
    written,
)
from tests.wirings import on_both_libraries, on_every_wiring, on_network_wirings, on_rtu_wirings

pytestmark = pytest.mark.enabled_entities_only


def open_files():
    return len(list(Path("/proc/self/fd").iterdir()))


@contextmanager
def unanswered_connections(entry):
    """Once a listener's backlog is full, the kernel neither accepts nor refuses."""
    address = (entry.data["host"], entry.data["port"])
    with socket.create_server(address, backlog=0), socket.create_connection(address):
        yield


@on_every_wiring
@every_family
@pytest.mark.parametrize("trouble", ["silence", "power_cut"])
async def test_goes_unavailable_and_comes_back_with_one_log_line_each(rig, family, trouble, caplog):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    await settle(simulated)
    healthy, tasks, files = device[STATUS_KEY[family]], len(asyncio.all_tasks()), open_files()
    caplog.clear()

    if trouble == "silence":
        bus.inject(Fault.SILENT)
    else:
        await bus.power_off()
    await until(lambda: shows_nothing(device), within=27 if family is Ensto else 10)
    await asyncio.sleep(97)
    assert len(log_lines(caplog)) == 1

    bus.heal()
    if trouble == "power_cut":
        await bus.power_on()
    await until(lambda: device[STATUS_KEY[family]] == healthy, within=20)
    await settle(simulated)
    assert "unavailable" not in device.states().values()
    assert len(log_lines(caplog)) == 2
    # A request in flight has up to two tasks of its own.
    assert len(asyncio.all_tasks()) <= tasks + 2
    assert open_files() == files
    assert simulated.violations == []


@on_both_libraries
async def test_an_outage_that_ends_just_as_it_shows_is_logged(rig, caplog):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await asyncio.sleep(5)
    caplog.clear()

    bus.inject(Fault.SILENT)
    await until(lambda: ups["operating_mode"] == "unavailable", within=10)
    assert len(log_lines(caplog)) == 1
    bus.heal()
    await asyncio.sleep(20)
    assert (ups["operating_mode"], len(log_lines(caplog))) == ("online", 2)


@on_network_wirings
@every_family
async def test_a_gateway_without_power_neither_accepts_nor_refuses(rig, family, caplog):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    await settle(simulated)
    key = STATUS_KEY[family]
    healthy = device[key]
    caplog.clear()

    await bus.power_off()
    with unanswered_connections(device.entry):
        await until(lambda: device[key] == "unavailable", within=27 if family is Ensto else 10)
        await asyncio.sleep(60)
    await bus.power_on()
    await until(lambda: device[key] == healthy, within=20)
    await settle(simulated)

    assert len(log_lines(caplog)) == 2
    assert simulated.violations == []


@on_network_wirings
@pytest.mark.parametrize(("trouble", "seconds"), [("refused", 10), ("unanswered", 10), ("silent", 10)])
async def test_units_on_a_dead_line_do_not_each_find_out_in_turn(rig, trouble, seconds):
    """On a silent bus each has to be asked once, and the Xvent's turn comes only every 5 s."""
    bus = await rig.serve({1: SocomecUps(), 2: EastUps(), 3: Xvent(unit_id=3), 4: Ultraflex()})
    added = [(await rig.add_unit(bus, unit), STATUS_KEY[type(device)]) for unit, device in bus.devices.items()]
    await asyncio.sleep(30)

    def unavailable():
        return [device[key] == "unavailable" for device, key in added]

    if trouble == "silent":
        bus.inject(Fault.SILENT)
    else:
        await bus.power_off()
    with unanswered_connections(added[0][0].entry) if trouble == "unanswered" else nullcontext():
        await until(lambda: all(unavailable()), within=seconds)
        await asyncio.sleep(60)
    bus.heal()
    await bus.power_on()
    await until(lambda: not any(unavailable()), within=20)


@on_network_wirings
@pytest.mark.parametrize("family", [SocomecUps, Xvent])
async def test_a_socket_that_is_open_but_dead_is_replaced(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)

    bus.freeze_connections()
    simulated.set_fault(True)
    await until(lambda: device["problem"] == "on", within=20)
    assert bus.open_connections == 1


@on_both_libraries
async def test_a_device_that_is_off_holds_up_no_start(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)

    started = rig.hass.loop.time()
    await ups.reload()
    assert rig.hass.loop.time() - started < 4
    assert (ups.entry.state, shows_nothing(ups)) == (ConfigEntryState.LOADED, True)

    bus.heal()
    await until(lambda: ups["operating_mode"] == "online", within=20)


@on_every_wiring
async def test_a_dead_unit_leaves_the_others_three_quarters_of_their_rate(rig):
    healthy, dying = EastUps(), SocomecUps()
    bus = await rig.serve({1: healthy, 2: dying})
    await rig.add_unit(bus, 1)
    await rig.add_unit(bus, 2)

    async def status_reads_in_two_minutes():
        seen = len(healthy.requests)
        await asyncio.sleep(120)
        return sum(request.function == 2 for request in healthy.requests[seen:])

    before = await status_reads_in_two_minutes()
    bus.inject(Fault.SILENT, unit=2)
    assert await status_reads_in_two_minutes() >= 0.75 * before
    assert healthy.violations == []


@on_network_wirings
async def test_entries_and_flows_share_one_socket(rig):
    bus = await rig.serve({1: EastUps(), 2: Xvent(unit_id=2), 3: Ultraflex()})
    bus.single_socket = True
    await rig.add_unit(bus, 1)
    made = bus.connections_made

    await rig.add_unit(bus, 2)
    heater = await rig.add_unit(bus, 3)
    await heater.reload()

    assert (bus.connections_made, bus.connections_refused) == (made, 0)


@on_both_libraries
@pytest.mark.parametrize("fault", [Fault.BUSY, Fault.NO_PATH, Fault.NO_RESPONSE])
@pytest.mark.parametrize("family", [EastUps, Ensto])
async def test_lasting_exceptions_are_retried_slowly_and_end_in_unavailable(rig, family, fault):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    await settle(simulated)

    bus.inject(fault, every=1)
    await until(lambda: device[STATUS_KEY[family]] == "unavailable", within=40 if family is Ensto else 10)
    await asyncio.sleep(30)
    sent = bus.injected[fault]
    await asyncio.sleep(120)
    assert bus.injected[fault] - sent <= 50
    assert simulated.violations == []

    bus.heal()
    await until(lambda: device[STATUS_KEY[family]] != "unavailable", within=40 if family is Ensto else 20)


@on_both_libraries
@pytest.mark.parametrize(
    ("family", "table", "address", "lost"),
    [
        (EastUps, Table.INPUT, 38, ["battery_charge"]),
        (EastUps, Table.INPUT, 41, []),
        (Xvent, Table.INPUT, 0x753F, ["air_flow"]),
        (Xvent, Table.HOLDING, 0x9C52, ["summer_mode_duration"]),
        (SocomecUps, Table.HOLDING, 0x4F, ["ambient_temperature"]),
        (Ultraflex, Table.INPUT, 0x200E, ["water_flow"]),
    ],
)
async def test_a_refused_address_costs_only_its_entity_until_it_is_rechecked(rig, family, table, address, lost):
    simulated = family()
    device = await rig.add(simulated)
    await device.set_options(status_period=5)
    await settle(simulated)
    changes = record_changes(rig.hass)

    simulated.refuse(table, address)
    await asyncio.sleep(200)
    assert changes == [(device.entity_id(key), "unavailable") for key in lost]

    simulated.accept(table, address)
    await until(lambda: all(device[key] != "unavailable" for key in lost), within=700, every=1)
    assert simulated.violations == []


async def test_a_slow_device_shows_no_old_words_while_a_hole_is_looked_for(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await settle(simulated)

    simulated.refuse(Table.INPUT, 0x03)
    await until(lambda: balancer["neutral_current"] == "unavailable", within=85)
    await asyncio.sleep(600)
    assert [key for key, state in balancer.states().items() if state == "unavailable"] == ["neutral_current"]
    assert simulated.violations == []


async def test_a_hole_splits_one_read_in_two_and_no_more(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    simulated.refuse(Table.INPUT, 38)
    await asyncio.sleep(60)

    seen = len(simulated.requests)
    await asyncio.sleep(20)
    reads = {(request.address, request.count) for request in simulated.requests[seen:] if request.function == 4}
    assert reads == {(1, 37), (39, 8), (45, 2)}
    assert ups["battery_runtime"] != "unavailable"


async def test_a_refused_alarm_bit_hides_no_other_alarm(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    simulated.refuse(Table.DISCRETE, 10)
    await until(lambda: ups["problem"] == "unknown", within=60)
    assert ups["active_alarms"] == "unknown"

    simulated.set_alarm(52, True)
    await until(lambda: ups["problem"] == "on", within=10)
    assert ups["active_alarms"] == "Fan failure"


@on_both_libraries
async def test_a_silent_block_is_lost_alone_and_makes_no_hole(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    mode = ups.record("operating_mode")

    simulated.mute(Table.INPUT, 20)
    await until(lambda: ups["output_voltage_l1"] == "unavailable", within=30)
    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=3)
    await asyncio.sleep(100)

    simulated.unmute(Table.INPUT, 20)
    await until(lambda: ups["output_voltage_l1"] != "unavailable", within=30)
    assert [state.state for state in mode] == ["battery"]


@on_rtu_wirings
@every_family
async def test_an_echoing_adapter_is_refused_by_name(rig, family):
    bus = await rig.serve(family())
    bus.inject(Fault.ECHO)
    with pytest.raises(AssertionError, match="'base': 'echo'"):
        await rig.add_unit(bus)


@on_rtu_wirings
async def test_an_echoed_command_is_no_success(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await asyncio.sleep(0.5)

    bus.inject(Fault.ECHO)
    bus.inject(Fault.DROP_REQUEST, function=6)
    with fails_with("echo"):
        await ups.call("start_battery_test", "press")

    await until(lambda: repairs(rig.hass) == ["echo"], within=20)
    assert ups["operating_mode"] == "unavailable"
    bus.heal()
    await until(lambda: ups["operating_mode"] == "online" and not repairs(rig.hass), within=20)


@on_both_libraries
@pytest.mark.parametrize("after_a_break", [True, False])
@pytest.mark.parametrize(
    ("family", "impostor"),
    [(SocomecUps, EastUps), (EastUps, Xvent), (Xvent, Ultraflex), (Ultraflex, SocomecUps), (Ensto, EastUps)],
)
async def test_another_kind_of_device_stops_us_and_raises_a_repair(rig, family, impostor, after_a_break):
    own, other = family(), impostor()
    bus = await rig.serve(own)
    device = await rig.add_unit(bus)
    await settle(own)
    changes = record_changes(rig.hass)

    if after_a_break:
        del bus.devices[1]
        await asyncio.sleep(40)
    bus.devices[1] = other
    await until(lambda: repairs(rig.hass) == ["other_device"], within=60)
    assert {state for _, state in changes} - {"unknown"} == {"unavailable"}
    assert written(other) == []

    bus.devices[1] = own
    await until(lambda: device[STATUS_KEY[family]] != "unavailable" and not repairs(rig.hass), within=70)


@on_every_wiring
async def test_another_ups_of_the_same_range_shows_none_of_its_values(rig):
    bus = await rig.serve(SocomecUps(serial="P1111"))
    ups = await rig.add_unit(bus)
    other = SocomecUps(serial="P2222")
    other.set_mains(False)
    changes = record_changes(rig.hass)

    await bus.power_off()
    bus.devices[1] = other
    await bus.power_on()
    await until(lambda: repairs(rig.hass) == ["other_device"], within=10)
    assert {state for _, state in changes} == {"unavailable"}

    await ups.reload()
    assert shows_nothing(ups)
    assert repairs(rig.hass) == ["other_device"]
    await rig.hass.config_entries.async_remove(ups.entry.entry_id)
    assert repairs(rig.hass) == []


async def test_a_swap_without_a_break_is_noticed_with_the_settings(rig):
    bus = await rig.serve(SocomecUps(serial="P1111"))
    await rig.add_unit(bus)
    bus.devices[1] = SocomecUps(serial="P2222")
    await until(lambda: repairs(rig.hass) == ["other_device"], within=62)


@on_both_libraries
@pytest.mark.parametrize("is_swapped", [True, False])
async def test_a_command_that_finds_the_link_broken_checks_who_is_there_first(rig, is_swapped):
    bus = await rig.serve(Xvent())
    fan = await rig.add_unit(bus)
    await bus.power_off()
    bus.devices[1] = found = Ultraflex() if is_swapped else Xvent()
    await bus.power_on()
    await asyncio.sleep(0.1)

    with fails_with("wrong_device") if is_swapped else nullcontext():
        await fan.call("co2_threshold", "set_value", value=900)
    assert written(found) == ([] if is_swapped else [(16, 0x9C41, (900,))])


async def test_a_title_stays_text_in_a_repair(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    rig.hass.config_entries.async_update_entry(ups.entry, title="[UPS](x)\n<b>")
    bus.devices[1] = Xvent()
    await until(lambda: repairs(rig.hass), within=10)
    issue = ir.async_get(rig.hass).async_get_issue(DOMAIN, f"other_device_{ups.entry.entry_id}")
    assert issue.translation_placeholders["name"] == r"\[UPS\]\(x\) \<b\>"


async def test_a_command_is_not_written_to_the_wrong_device(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await ups.set_options(allow_hazardous=True)
    bus.devices[1] = impostor = Ultraflex()
    await until(lambda: repairs(rig.hass), within=10)

    with fails_with("wrong_device"):
        await ups.act("shutdown", delay=12)
    assert written(impostor) == []


@on_every_wiring
@pytest.mark.parametrize("ending", ["unload", "stop"])
async def test_closes_at_once_in_mid_request(rig, ending, caplog):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await until(lambda: bus.injected[Fault.SILENT], within=2)
    caplog.clear()

    started = rig.hass.loop.time()
    if ending == "unload":
        assert await rig.hass.config_entries.async_unload(ups.entry.entry_id)
    else:
        rig.hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
        await rig.hass.async_block_till_done()
    assert rig.hass.loop.time() - started < 0.1

    asked = simulated.request_count
    await asyncio.sleep(30)
    assert simulated.request_count == asked
    # When Home Assistant stops, core's connection is core's to close.
    if ending == "unload" or not rig.shared:
        assert bus.open_connections == 0
    assert not [record for record in caplog.records if record.levelname in ("WARNING", "ERROR")]


@pytest.mark.whole_registry
async def test_disabled_entities_are_not_read(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)

    def reads_of_the_relay_word():
        return [r for r in simulated.requests if r.function == 4 and r.address + r.count > 0x7551]

    await asyncio.sleep(120)
    assert reads_of_the_relay_word() == []
    await fan.enable("preheater_relay")
    assert reads_of_the_relay_word()


async def test_periods_follow_the_options(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(status_period=3, measurements_period=30)
    seen = len(simulated.requests)
    await asyncio.sleep(100)

    def gaps(matches):
        times = [request.time for request in simulated.requests[seen:] if matches(request)]
        return {round(later - earlier) for earlier, later in pairwise(times)}

    assert gaps(lambda request: request.function == 2) == {3}
    assert gaps(lambda request: request.function == 4 and request.count > 3) == {30}


async def test_polling_can_be_left_to_update_entity(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    rig.hass.config_entries.async_update_entry(ups.entry, pref_disable_polling=True)
    await ups.reload()
    simulated.charge = 50
    asked = simulated.request_count
    await asyncio.sleep(30)
    assert simulated.request_count == asked

    await ups.update("battery_charge")
    assert 50 <= int(ups["battery_charge"]) < 60


@pytest.mark.parametrize(("family", "impostor"), [(SocomecUps, EastUps), (Xvent, Ultraflex)])
async def test_what_the_wrong_device_refused_is_no_hole_in_the_right_device(rig, family, impostor):
    own = family()
    bus = await rig.serve(own)
    device = await rig.add_unit(bus)
    for _ in range(2):
        bus.devices[1] = impostor()
        await asyncio.sleep(15)
        bus.devices[1] = own
        await until(lambda: "unavailable" not in device.states().values(), within=20)


async def test_a_unit_that_was_silent_beside_a_healthy_one_is_asked_who_it_is(rig):
    bus = await rig.serve({1: SocomecUps(serial="P1111"), 2: EastUps()})
    await rig.add_unit(bus, 1)
    await rig.add_unit(bus, 2)
    del bus.devices[1]
    await asyncio.sleep(6)
    bus.devices[1] = SocomecUps(serial="P2222")
    await until(lambda: repairs(rig.hass) == ["other_device"], within=5)


@pytest.mark.parametrize("family", [SocomecUps, EastUps])
async def test_a_lost_link_is_noticed_with_nothing_but_a_button_enabled(rig, family):
    bus = await rig.serve(family())
    ups = await rig.add_unit(bus)
    await ups.keep_only("start_battery_test")
    await bus.power_off()
    await until(lambda: ups["start_battery_test"] == "unavailable", within=10)


async def test_disabling_an_entry_that_waits_for_a_retry_clears_its_repair(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    bus.devices[1] = Xvent()
    await ups.reload()
    assert repairs(rig.hass) == ["other_device"]
    await rig.hass.config_entries.async_set_disabled_by(ups.entry.entry_id, ConfigEntryDisabler.USER)
    assert repairs(rig.hass) == []


@on_both_libraries
@pytest.mark.parametrize("at", [(Table.DISCRETE, 0x0006), (Table.COIL, 0x1002)], ids=["first read", "later read"])
async def test_words_do_not_linger_behind_a_gateway_that_restarts_in_every_tick(rig, at):
    """What follows a new connection is not shown until the heater has said who it is, and that starts a new tick."""
    simulated = Ultraflex()
    bus = await rig.serve(simulated)
    heater = await rig.add_unit(bus)
    await settle(simulated)
    true_read = simulated.read

    async def restart():
        await bus.power_off()
        await bus.power_on()

    def read(table, address, count):
        if table is at[0] and address <= at[1] < address + count and next(every_other):
            rig.hass.async_create_task(restart())
        return true_read(table, address, count)

    every_other = cycle((True, False))
    healthy = heater["error"]
    simulated.set_fault(True)
    with patch.object(simulated, "read", read):
        await until(lambda: heater["error"] != healthy, within=20)
        assert heater["error"] == "unavailable"
    await until(lambda: heater["error"] not in (healthy, "unavailable"), within=20)
