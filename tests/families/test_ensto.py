"""The Ensto's pause, its clock and its fault log."""

import asyncio
from itertools import pairwise

import pytest
from homeassistant.core import CoreState
from homeassistant.util import dt as dt_util

from custom_components.modbus_equipment.diagnostics import async_get_config_entry_diagnostics
from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, Table
from testbed.rig import until
from tests.helpers import events, fails_with, settle, written
from tests.wirings import on_both_libraries, on_every_wiring


def started_at(simulated):
    uptime = simulated.peek(Table.INPUT, 5) << 16 | simulated.peek(Table.INPUT, 6)
    return dt_util.utcnow().timestamp() - uptime


@on_every_wiring
async def test_nothing_brings_a_request_within_eight_seconds_of_the_last(rig):
    simulated = Ensto()
    bus = await rig.serve(simulated)
    balancer = await rig.add_unit(bus)
    await asyncio.sleep(20)

    await balancer.update("voltage_l1")
    await balancer.call("set_clock", "press")
    await async_get_config_entry_diagnostics(rig.hass, balancer.entry)
    await balancer.reload()
    bus.inject(Fault.DROP_REPLY)
    await asyncio.sleep(20)
    bus.inject(Fault.BUSY)
    await balancer.set_options(timeout=1)
    await asyncio.sleep(20)
    await rig.hass.config_entries.async_remove(balancer.entry.entry_id)
    await rig.add_unit(bus)
    await asyncio.sleep(30)

    assert min(later.time - earlier.time for earlier, later in pairwise(simulated.requests)) > 8
    assert simulated.violations == []


@on_every_wiring
async def test_set_up_does_not_wait_and_voltages_show_within_twenty_seconds(rig):
    started = rig.hass.loop.time()
    balancer = await rig.add(Ensto())
    assert rig.hass.loop.time() - started < 1
    await until(lambda: balancer["voltage_l1"] == "231", within=19)
    assert (balancer.device.sw_version, balancer.device.serial_number) == ("1.5", balancer.entry.unique_id)


async def test_after_a_restart_the_first_request_waits_a_pause(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await rig.hass.config_entries.async_unload(balancer.entry.entry_id)
    await asyncio.sleep(60)

    rig.hass.set_state(CoreState.starting)
    started = rig.hass.loop.time()
    await rig.hass.config_entries.async_setup(balancer.entry.entry_id)
    assert balancer.device.sw_version == "1.5"
    await until(lambda: simulated.requests[-1].time > started, within=9)
    assert simulated.requests[-1].time - started > 8


async def test_voltages_take_three_slots_in_four_and_are_never_older_than_two(rig):
    simulated = Ensto()
    await rig.add(simulated)
    await asyncio.sleep(400)
    simulated.raise_fault("transmit")
    await asyncio.sleep(400)

    times = [request.time for request in simulated.requests[1:] if (request.function, request.address) == (4, 0)]
    assert len(times) >= 0.75 * len(simulated.requests[1:])
    assert max(later - earlier for earlier, later in pairwise(times)) < 17


@on_both_libraries
async def test_its_pause_does_not_stall_a_neighbour(rig):
    neighbour = EastUps()
    bus = await rig.serve({1: Ensto(), 2: neighbour})
    await rig.add_unit(bus, 2)
    await rig.add_unit(bus, 1)
    seen = len(neighbour.requests)
    await asyncio.sleep(100)
    assert sum(request.function == 2 for request in neighbour.requests[seen:]) >= 98


async def test_the_time_offset_is_written_at_first_contact_and_after_each_restart(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await asyncio.sleep(1000)
    assert len(written(simulated)) == 1
    assert simulated.offset == pytest.approx(started_at(simulated), abs=2)
    assert dt_util.parse_datetime(balancer["last_start"]).timestamp() == pytest.approx(simulated.offset, abs=2)

    simulated.restart()
    await until(lambda: simulated.offset, within=60)
    assert simulated.offset == pytest.approx(started_at(simulated), abs=2)
    assert len(written(simulated)) == 2


async def test_an_offset_that_did_not_arrive_is_written_again_later(rig):
    simulated = Ensto()
    bus = await rig.serve(simulated)
    bus.inject(Fault.SILENT, function=16, count=1)
    await rig.add_unit(bus)
    await until(lambda: simulated.offset, within=400)
    assert len(written(simulated)) == 2


async def test_the_button_takes_the_next_slot(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await settle(simulated)
    simulated.offset, asked = 0, simulated.request_count

    await balancer.call("set_clock", "press")
    assert simulated.request_count == asked + 1
    assert simulated.offset == pytest.approx(started_at(simulated), abs=2)


@pytest.mark.parametrize("newest_first", [True, False])
async def test_each_new_record_fires_once_and_none_is_replayed(rig, newest_first):
    simulated = Ensto(newest_first=newest_first)
    for number in range(15):
        simulated.add_record(0x01, 1_700_000_000 + number)
    balancer = await rig.add(simulated)
    fired = balancer.record("fault_log")
    await settle(simulated)
    assert events(fired) == []

    when = dt_util.utcnow()
    simulated.raise_fault("balancing")
    await settle(simulated)
    await balancer.reload()
    await settle(simulated)

    (event,) = events(fired)
    assert abs((dt_util.parse_datetime(event.pop("time")) - when).total_seconds()) < 3
    assert event == {
        "event_type": "recorded",
        "code": "0x02",
        "faults": ["contactor"],
        "name": "Contactor",
        "seconds_after_power_up": None,
    }

    await rig.hass.config_entries.async_unload(balancer.entry.entry_id)
    simulated.add_record(0x08, 1_800_000_000)
    await balancer.reload()
    await asyncio.sleep(540)
    assert [event["code"] for event in events(fired)] == ["0x02", "0x08"]


async def test_the_log_is_read_again_when_a_fault_word_changes(rig):
    simulated = Ensto()
    await rig.add(simulated)
    await settle(simulated)
    seen = len(simulated.requests)

    def log_reads():
        return [request.address for request in simulated.requests[seen:] if request.address >= 0x20]

    await asyncio.sleep(1000)
    assert log_reads() == []
    simulated.pin(Table.INPUT, 0x11, 1)
    await asyncio.sleep(1000)
    assert log_reads() == [0x20, 0x2F, 0x3E]


async def test_faults_are_seen_while_the_log_is_being_read(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await until(lambda: simulated.requests[-1].address == 0x20, within=200)

    simulated.set_fault(True)
    await until(lambda: balancer["active_alarms"] == "Stopped by a critical fault", within=26)
    await until(lambda: "Transformer overtemperature" in balancer["active_alarms"], within=100)
    assert simulated.requests[-1].address < 0x3E, "the log is not finished"


async def test_the_action_waits_for_the_log_and_invents_no_date(rig):
    simulated = Ensto()
    simulated.add_record(0x21, 86_400)
    simulated.add_record(0x08, 1_800_000_000)
    balancer = await rig.add(simulated)

    assert await balancer.act("get_fault_log", response=True) == {
        "records": [
            {
                "code": "0x08",
                "faults": ["temperature"],
                "time": "2027-01-15T08:00:00+00:00",
                "seconds_after_power_up": None,
            },
            {"code": "0x21", "faults": ["network", "critical_internal"], "time": None, "seconds_after_power_up": 86400},
        ]
    }
    assert simulated.violations == []


async def test_the_action_fails_when_the_device_is_gone(rig):
    bus = await rig.serve(Ensto())
    balancer = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    with fails_with("no_reply"):
        await balancer.act("get_fault_log", response=True)


async def test_a_fault_that_was_there_from_the_start_is_no_event_though_it_is_read_late(rig):
    simulated = Ensto()
    simulated.raise_fault("transmit")
    balancer = await rig.add(simulated)
    problem = balancer.record("problem")
    await settle(simulated)
    assert [state.state for state in problem] == ["unknown", "on"]
    assert (balancer["alarm"], balancer["active_alarms"]) == ("unknown", "Transmit error")


@pytest.mark.parametrize("period", [20, 300])
async def test_with_long_periods_the_free_slots_read_the_log(rig, period):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await balancer.set_options(status_period=period, measurements_period=period)
    assert await balancer.act("get_fault_log", response=True) == {"records": []}
    assert simulated.violations == []


async def test_problem_is_known_within_35_seconds_of_the_first_values_and_the_log_within_four_minutes(rig):
    simulated = Ensto()
    simulated.add_record(0x08, 1_800_000_000)
    added_at = rig.hass.loop.time()
    balancer = await rig.add(simulated)
    await until(lambda: balancer["voltage_l1"] == "231", within=19)
    await until(lambda: balancer["problem"] == "off", within=35)
    assert len((await balancer.act("get_fault_log", response=True))["records"]) == 1
    assert rig.hass.loop.time() - added_at < 240

    seen = len(simulated.requests)
    simulated.raise_fault("transmit")
    await asyncio.sleep(1200)
    others = [slot for slot, r in enumerate(simulated.requests[seen:]) if (r.function, r.address) != (4, 0)]
    assert min(later - earlier for earlier, later in pairwise(others)) >= 4
    assert simulated.violations == []


async def test_the_action_returns_a_record_that_no_fault_word_has_told_of(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await asyncio.sleep(900)
    simulated.raise_fault("l1")
    simulated.clear_faults()
    asked_at = rig.hass.loop.time()
    log = await balancer.act("get_fault_log", response=True)
    assert [record["faults"] for record in log["records"]] == [["network"]]
    assert rig.hass.loop.time() - asked_at < 240


async def test_a_fault_between_two_reads_fires_within_an_hour(rig):
    simulated = Ensto()
    for number in range(15):
        simulated.add_record(0x01, 1_700_000_000 + number)
    balancer = await rig.add(simulated)
    fired = balancer.record("fault_log")
    await asyncio.sleep(240)
    for count in (1, 2):
        simulated.raise_fault("balancing")
        simulated.clear_faults()
        await until(lambda count=count: len(events(fired)) == count, within=3300, every=1)


async def test_the_action_fails_when_the_device_serves_filler(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    await settle(simulated)
    simulated.fill(0)
    async with asyncio.timeout(60):
        with fails_with("no_reply"):
            await balancer.act("get_fault_log", response=True)


@pytest.mark.parametrize("blank", [0, 0x2020, 0xFFFF])
async def test_a_blank_serial_number_is_no_reason_to_refuse_it(rig, blank):
    simulated = Ensto()
    simulated.pin(Table.INPUT, 0x16, *[blank] * 8)
    balancer = await rig.add(simulated, equipment="auto")
    await balancer.reload()
    await until(lambda: balancer["voltage_l1"] == "231", within=30)
    assert (balancer.entry.unique_id, balancer.device.serial_number) == (None, None)
