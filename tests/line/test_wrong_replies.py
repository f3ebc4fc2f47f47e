"""Late, stray and damaged replies never become a state."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import STATUS_KEY, every_family, record_changes, repairs, settle
from tests.wirings import on_both_libraries, on_every_wiring

MISLEADING = [Fault.LATE, Fault.LATE_AMBUSH, Fault.STRAY, Fault.STRAY_OTHER, Fault.SECOND_MASTER]
DAMAGING = [Fault.SPLIT, Fault.NOISE, Fault.BAD_CRC, Fault.CUT_OFF, Fault.DROP_REPLY, Fault.BUSY, Fault.NO_RESPONSE]


@on_both_libraries
@every_family
async def test_a_steady_device_shows_no_change_under_any_fault(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    await rig.add_unit(bus)
    await settle(simulated)
    changes = record_changes(rig.hass)

    for fault in (*MISLEADING, *DAMAGING, Fault.NO_PATH, Fault.DROP_REQUEST):
        bus.inject(fault, every=7, count=6)
        await until(lambda fault=fault: bus.injected[fault] == 6, within=600)
        await asyncio.sleep(20)
        assert changes == [], fault
    assert simulated.violations == []


@on_every_wiring
@pytest.mark.parametrize("delay", [0, 1.5, 30, 600])
@pytest.mark.parametrize("held", [1, 2, 3])
async def test_late_status_replies_never_show_as_alarms(rig, held, delay):
    """In a parallel system both rows are eight words, and "load protected" lies where "imminent stop" does."""
    bus = await rig.serve(SocomecUps("gp4", {1: [], 2: []}))
    ups = await rig.add_unit(bus)
    changes = record_changes(rig.hass)

    bus.inject(Fault.LATE_AMBUSH, address=0x30, count=held, delay=delay)
    await until(lambda: bus.ambushes >= held, within=delay + 30)
    await asyncio.sleep(5)

    assert changes == []
    assert ups["imminent_stop"] == "off"


@on_every_wiring
async def test_a_gateway_that_stays_one_reply_behind(rig):
    simulated = SocomecUps("gp4", {1: [], 2: []})
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    healthy = ups.states()
    changes = record_changes(rig.hass)

    bus.inject(Fault.ONE_BEHIND)
    await asyncio.sleep(60)
    bus.heal()
    await asyncio.sleep(35)

    true_states = {(ups.entity_id(key), state) for key, state in healthy.items()}
    assert {change for change in changes if change[1] != "unavailable"} <= true_states
    assert ups["operating_mode"] == "online"


@on_every_wiring
async def test_right_again_within_two_polls_of_a_late_reply(rig):
    simulated = SocomecUps("gp4", {1: [], 2: []})
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.LATE_AMBUSH, address=0x30, delay=0)
    await until(lambda: bus.ambushes, within=10)

    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=2)
    assert ups["imminent_stop"] == "off"


@on_both_libraries
async def test_modules_with_like_values_are_not_mixed_up(rig):
    """A neighbour's reading is too close to be doubted, so the reads must differ in length."""
    simulated = SocomecUps("gp", {1: [1, 2]})
    simulated.pin(Table.HOLDING, 0x114A, 230)
    simulated.pin(Table.HOLDING, 0x124A, 233)
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await ups.enable("unit_1_module_1_output_voltage_l1", "unit_1_module_2_output_voltage_l1")
    changes = record_changes(rig.hass)

    bus.inject(Fault.LATE_AMBUSH, address=0x114A, every=2, delay=0)
    await asyncio.sleep(120)

    assert bus.injected[Fault.LATE_AMBUSH] > 5
    assert changes == []
    assert ups["unit_1_module_2_output_voltage_l1"] == "233"


@on_both_libraries
async def test_two_late_replies_cannot_confirm_each_other_at_one_length(rig, all_entities):
    """Both of the heater's coil reads are one byte long, and there is no other length to be had."""
    simulated = Ultraflex()
    simulated.pin(Table.COIL, 0x1005, 0, 0, 1, 1)
    bus = await rig.serve(simulated)
    heater = await rig.add_unit(bus)
    await settle(simulated)
    heat = heater.record("heat")

    bus.inject(Fault.LATE_AMBUSH, function=1, address=0x1008, count=2, delay=1000)
    await until(lambda: bus.held_replies == 2, within=60)
    await until(lambda: bus.ambushes == 2, within=1100)
    await asyncio.sleep(10)

    assert heat == []


@on_both_libraries
async def test_a_stray_refusal_makes_no_hole(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.enable("timeouts")
    changes = record_changes(rig.hass)
    seen = len(simulated.requests)

    simulated.refuse(Table.INPUT, 45)
    await until(lambda: any(request.function == 4 for request in simulated.requests[seen:]), within=2)
    simulated.accept(Table.INPUT, 45)
    await asyncio.sleep(30)

    assert changes == []


@on_every_wiring
@every_family
async def test_one_reply_in_ten_lost_never_flaps(rig, family):
    simulated = family()
    bus = await rig.serve(simulated, seed=1)
    await rig.add_unit(bus)
    await settle(simulated)
    changes = record_changes(rig.hass)

    bus.inject(Fault.DROP_REPLY, rate=0.1)
    await until(lambda: simulated.request_count > 500, within=6000)

    assert bus.injected[Fault.DROP_REPLY] > 25
    assert changes == []
    assert repairs(rig.hass) == []
    assert simulated.violations == []


@on_both_libraries
@every_family
async def test_random_words_raise_nothing_and_show_nothing(rig, family, all_entities, caplog):
    simulated = family()
    device = await rig.add(simulated)
    await settle(simulated)
    healthy = device[STATUS_KEY[family]]
    states = device.record(STATUS_KEY[family])

    simulated.random_words = True
    await asyncio.sleep(120)
    simulated.random_words = False
    await until(lambda: device[STATUS_KEY[family]] == healthy, within=100)

    assert {state.state for state in states} <= {healthy, "unavailable"}
    assert not [record for record in caplog.records if record.exc_info and record.levelname != "DEBUG"]


@pytest.mark.parametrize(
    ("family", "table", "address", "key"),
    [
        (EastUps, Table.INPUT, 45, "operating_mode"),
        (EastUps, Table.INPUT, 45, "on_battery"),
        (Xvent, Table.INPUT, 0x7531, "fan_state"),
        (Ensto, Table.INPUT, 0x04, "contactor_closed"),
        (Ultraflex, Table.INPUT, 0x2000, "error"),
    ],
)
async def test_an_unlisted_code_is_an_unknown_state(rig, family, table, address, key):
    simulated = family()
    device = await rig.add(simulated)
    simulated.pin(table, address, 0x7EEE)
    await until(lambda: device[key] == "unknown", within=30)


@on_both_libraries
async def test_faults_are_counted_in_diagnostic_entities(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    assert all(ups.entities[key].disabled for key in ("timeouts", "discarded_replies", "response_time"))
    await ups.enable("timeouts", "discarded_replies", "response_time")
    assert (ups["timeouts"], ups["discarded_replies"]) == ("0", "0")
    # The shortest exchange is 17 bytes and two gaps at 9600 baud, and the longest 107 bytes.
    assert 25 < int(ups["response_time"]) < 125

    bus.inject(Fault.DROP_REPLY, every=5, count=3)
    await asyncio.sleep(30)
    assert (ups["timeouts"], ups["discarded_replies"]) == ("3", "0")

    bus.inject(Fault.STRAY, function=2)
    await asyncio.sleep(10)
    assert int(ups["discarded_replies"]) >= 1


@on_both_libraries
async def test_a_noisy_line_raises_a_repair_that_clears_itself(rig):
    bus = await rig.serve(EastUps())
    await rig.add_unit(bus)

    bus.inject(Fault.BAD_CRC, every=3)
    await until(lambda: repairs(rig.hass) == ["noisy_line"], within=300)
    bus.heal()
    await until(lambda: repairs(rig.hass) == [], within=300)


@on_both_libraries
async def test_a_second_master_raises_the_same_repair(rig):
    bus = await rig.serve(EastUps())
    await rig.add_unit(bus)

    bus.inject(Fault.SECOND_MASTER, every=2)
    await until(lambda: repairs(rig.hass) == ["noisy_line"], within=600)
