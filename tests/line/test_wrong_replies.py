"""Late, stray and damaged replies never become a state."""

import asyncio
from unittest.mock import patch

import pytest

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import STATUS_KEY, every_family, log_lines, record_changes, repairs, settle
from tests.wirings import on_both_libraries, on_every_wiring, on_tcp_wirings

pytestmark = pytest.mark.enabled_entities_only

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
        await until(lambda fault=fault: bus.injected[fault] == 6, within=600, every=1)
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
    if delay > 60:
        await ups.set_options(status_period=6, measurements_period=60)
    changes = record_changes(rig.hass)

    bus.inject(Fault.LATE_AMBUSH, address=0x30, count=held, delay=delay)
    await until(lambda: bus.ambushes >= held, within=delay + 30, every=0.25)
    await asyncio.sleep(5 if delay <= 60 else 30)

    assert changes == []
    assert ups["imminent_stop"] == "off"


async def test_a_late_reply_does_not_bring_back_what_held_before_a_lost_link(rig):
    simulated = SocomecUps("gp4", {1: [], 2: []})
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.DROP_REPLY, address=0x30)
    await asyncio.sleep(5)
    await bus.power_off()
    await until(lambda: ups["imminent_stop"] == "unavailable", within=12)
    shown, read, late = ups.record("imminent_stop"), simulated.read, [[0] * 8]
    simulated.set_alarm(0, True)
    simulated.read = lambda *span: late.pop() if late and span[1:] == (0x38, 8) else read(*span)
    await bus.power_on()
    await until(lambda: ups["imminent_stop"] == "on", within=20)
    assert not late
    assert [state.state for state in shown] == ["on"]


async def test_words_that_grew_old_behind_another_units_time_outs_are_not_shown_beside_new_ones(rig):
    simulated = SocomecUps("gp", {1: [1], 2: [1]})
    bus = await rig.serve({1: simulated, 2: EastUps()})
    ups, other = await rig.add_unit(bus, 1), await rig.add_unit(bus, 2)
    await other.set_options(timeout=10)
    await asyncio.sleep(30)
    simulated.mute(Table.HOLDING, 0x203E)
    await asyncio.sleep(6)
    bus.inject(Fault.DROP_REPLY, unit=2)
    await until(lambda: bus.injected[Fault.DROP_REPLY], within=5)
    simulated.unmute(Table.HOLDING, 0x203E)
    simulated.set_mains(False)
    bus.inject(Fault.LATE, unit=1, every=1, delay=0.3)
    await until(lambda: ups["on_battery"] == "on", within=30)
    assert ups["unit_2_module_1_problem"] in ("unavailable", "on")


@on_both_libraries
@pytest.mark.parametrize("fault", [Fault.STRAY, Fault.LATE_AMBUSH])
async def test_the_pause_is_kept_after_a_true_reply_that_follows_a_wrong_one(rig, fault):
    simulated = Xvent()
    bus = await rig.serve(simulated, baudrate=19200)
    await rig.add_unit(bus)
    bus.inject(Fault.DROP_REPLY, every=20)
    await until(lambda: bus.injected[Fault.DROP_REPLY], within=60)
    # Filler makes for reads of the sentinel, back to back.
    bus.inject(fault, rate=0.2)
    for _ in range(100):
        simulated.fill(0, reads=2)
        await asyncio.sleep(6)
    assert bus.injected[fault] > 50
    assert simulated.violations == []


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
async def test_twin_modules_are_not_mixed_up_where_their_reads_have_one_length(rig, all_entities):
    """A twin's reading is too close to stand out, and the row has no room for so many lengths."""
    simulated = SocomecUps("gp", {unit: list(range(1, 8)) for unit in (1, 2)})
    pages = {f"unit_{u}_module_{m}": u << 12 | m << 8 for u in (1, 2) for m in range(1, 8)}
    for number, page in enumerate(pages.values()):
        simulated.pin(Table.HOLDING, page + 0x40, *[200] * 80)
        simulated.pin(Table.HOLDING, page + 0x4A, 200 + number % 5 * 4)
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await asyncio.sleep(20)
    voltages = [ups.record(f"{part}_output_voltage_l1") for part in pages]

    for page in pages.values():
        bus.inject(Fault.LATE_AMBUSH, address=page + 0x40, delay=0)
        await asyncio.sleep(12)

    assert bus.ambushes >= 2
    assert [state.state for states in voltages for state in states] == []


async def test_the_reads_of_a_tick_differ_in_length(rig):
    simulated = SocomecUps("gp", {1: [1], 2: [1], 3: [1]})
    await rig.add(simulated)
    await asyncio.sleep(1.5)
    seen = len(simulated.requests)
    await asyncio.sleep(1)

    summaries = [request.count for request in simulated.requests[seen:] if request.address >= 0x1000]
    assert len(summaries) == len(set(summaries)) == 6


@on_both_libraries
async def test_two_late_replies_cannot_confirm_each_other_at_one_length(rig, all_entities):
    """Both of the heater's coil reads are one byte long, and there is no other length to be had."""
    simulated = Ultraflex()
    simulated.pin(Table.COIL, 0x1008, 0)
    bus = await rig.serve(simulated)
    heater = await rig.add_unit(bus)
    await settle(simulated)
    enable = heater.record("enable")

    bus.inject(Fault.LATE_AMBUSH, function=1, address=0x1008, count=2, delay=0)
    await until(lambda: bus.held_replies == 2, within=5)
    # Else the true reply to the first read would answer the second, and give the game away.
    bus.inject(Fault.DROP_REPLY, function=1, address=0x1000)
    await until(lambda: bus.ambushes == 2, within=60)
    await asyncio.sleep(10)

    assert enable == []


@on_both_libraries
async def test_two_strays_that_share_the_few_wanted_bits_do_not_confirm_each_other(rig):
    simulated = SocomecUps("xs", {1: [1]})
    bus = await rig.serve(simulated)
    await rig.add_unit(bus)
    changes = record_changes(rig.hass)

    for _ in range(30):
        bus.inject(Fault.STRAY, address=0x103E, count=2)
        await asyncio.sleep(3)
    assert bus.injected[Fault.STRAY] == 60
    assert changes == []


@on_both_libraries
async def test_any_number_of_late_replies_do_not_pass_for_a_block_that_cannot_be_read_longer(rig, all_entities):
    """The Xvent's first settings are three words before a gap, and three at 0x9C55 are read to rule out filler."""
    simulated = Xvent()
    bus = await rig.serve(simulated)
    ventilation = await rig.add_unit(bus)
    bus.inject(Fault.DROP_REPLY, address=0x9C55)
    await ventilation.call("child_lock", "turn_on")
    await settle(simulated)
    changes, true_read, late = record_changes(rig.hass), simulated.read, []

    def read(table, address, count):
        if (table, address, count) == (Table.HOLDING, 0x9C40, 3) and len(late) < 12:
            late.append(address := 0x9C55)
        return true_read(table, address, count)

    with patch.object(simulated, "read", read):
        await until(lambda: len(late) == 12, within=400, every=1)
        await settle(simulated)
    assert {state for _, state in changes} <= {"unavailable"}


@on_both_libraries
async def test_a_stray_refusal_makes_no_hole(rig):
    simulated = Ultraflex()
    await rig.add(simulated)
    await asyncio.sleep(5)
    changes = record_changes(rig.hass)

    def reads_of_the_counter():
        return sum(request.address == 0x201A for request in simulated.requests)

    seen = reads_of_the_counter()
    simulated.refuse(Table.INPUT, 0x201A)
    while reads_of_the_counter() == seen:  # noqa: ASYNC110 - the second read follows within milliseconds
        await asyncio.sleep(0.005)
    simulated.accept(Table.INPUT, 0x201A)
    await asyncio.sleep(30)

    assert reads_of_the_counter() > seen + 5
    assert changes == []


@on_every_wiring
@every_family
async def test_one_reply_in_ten_lost_never_flaps(rig, family):
    simulated = family()
    bus = await rig.serve(simulated, seed=1)
    await rig.add_unit(bus)
    await settle(simulated)
    changes = record_changes(rig.hass)

    # The Ensto must be unavailable after three silent slots, which chance brings about once in a thousand.
    bus.inject(Fault.DROP_REPLY, **{"every": 10} if family is Ensto else {"rate": 0.1})
    await until(lambda: simulated.request_count > 500, within=6000, every=1)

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
@pytest.mark.whole_registry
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
    # Core's connection does not show us the true reply that it drops behind the stray.
    assert ups["discarded_replies"] == ("0" if rig.shared else "1")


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


@on_both_libraries
async def test_late_rows_of_zeros_in_both_lengths_do_not_confirm_each_other(rig):
    """The alarm row comes late at eight words and at seven, just as the status row is read at eight and at seven."""
    simulated = SocomecUps("gp4", {1: [], 2: []})
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    mode = ups.record("operating_mode")
    bus.inject(Fault.LATE_AMBUSH, address=0x38, delay=20)
    await until(lambda: bus.held_replies == 1, within=3)
    await asyncio.sleep(3)

    # A lookalike brings on a second read of the alarm row, whose reply is held too.
    bus.inject(Fault.STRAY, address=0x38)
    await until(lambda: bus.injected[Fault.STRAY], within=1)
    for address in (0x38, 0x39):
        bus.inject(Fault.LATE_AMBUSH, address=address, delay=0)
    await until(lambda: bus.ambushes >= 2, within=40)
    await asyncio.sleep(5)

    assert mode == []


@pytest.mark.parametrize("wiring", [("tcp", False)])
async def test_a_frame_that_cannot_be_decoded_logs_nothing_and_keeps_the_socket(rig, caplog):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    made = bus.connections_made
    caplog.clear()

    with patch.object(simulated, "answer", return_value=b"\x63\x00"):
        await asyncio.sleep(1.5)
    await asyncio.sleep(5)
    assert (ups["operating_mode"], bus.connections_made, log_lines(caplog)) == ("online", made, [])


async def test_a_status_that_cannot_be_confirmed_does_not_linger_while_ticks_are_slow(rig):
    """With four reads timing out, a tick takes so long that three tries would take half a minute."""
    simulated = SocomecUps("gp", {1: [1], 2: [1], 3: [1]})
    ups = await rig.add(simulated)
    for address in (0x1036, 0x103E, 0x2036, 0x203E):
        simulated.mute(Table.HOLDING, address)
    await until(lambda: ups["unit_1_module_1_problem"] == "unavailable", within=20)


@on_both_libraries
async def test_measurements_do_not_linger_while_a_gateway_one_reply_behind_starves_them(rig, all_entities):
    """Every read needs a second try, so the status leaves the modules' pages minutes apart."""
    simulated = SocomecUps("gp", {unit: list(range(1, 8)) for unit in (1, 2)})
    pages = {f"unit_{u}_module_{m}": u << 12 | m << 8 for u in (1, 2) for m in range(1, 8)}
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await asyncio.sleep(20)

    bus.inject(Fault.ONE_BEHIND)
    for page in pages.values():
        simulated.pin(Table.HOLDING, page + 0x4A, 100)
    await asyncio.sleep(85)
    assert {ups[f"{part}_output_voltage_l1"] for part in pages} <= {"100", "unavailable"}
    assert ups["operating_mode"] == "online"

    bus.heal()
    await until(lambda: {ups[f"{part}_output_voltage_l1"] for part in pages} == {"100"}, within=90)


@on_tcp_wirings
@pytest.mark.parametrize("damaged", [1, 2, 3])
async def test_a_cut_off_frame_that_the_next_one_completes(rig, all_entities, damaged):
    """Modbus TCP has no CRC, so a late frame's header passes for the last words, here just as a status changes."""
    simulated = Xvent()
    ventilation = await rig.add(simulated)
    await settle(simulated)
    voltages = ventilation.record("target_fan_voltage")
    true_read, replies = simulated.read, []

    def read(table, address, count):
        if not (table is Table.INPUT and address <= 0x753B < address + count):
            return true_read(table, address, count)
        simulated.pin(Table.INPUT, 0x7533, 1 << 7)
        replies.append(words := true_read(table, address, count))
        return [*words[:-3], 65, 0, 6] if len(replies) == damaged else words

    with patch.object(simulated, "read", read):
        await until(lambda: len(replies) > damaged + 2, within=60)

    assert ventilation["filter_previously_due"] == "on"
    assert voltages == []


@on_tcp_wirings
async def test_spliced_frames_move_no_measurement_by_a_little(rig, all_entities):
    """The heater's thermoregulator temperature ends a read, and its low byte alone is within what it may drift."""
    simulated = Ultraflex()
    bus = await rig.serve(simulated)
    await rig.add_unit(bus)
    bus.inject(Fault.DROP_REPLY)
    await settle(simulated)
    changes = record_changes(rig.hass)

    bus.inject(Fault.SPLICED, address=0x201D, every=4, count=25)
    await until(lambda: bus.injected[Fault.SPLICED] == 25, within=600)
    assert changes == []


async def test_a_link_that_was_lost_minutes_ago_costs_no_request(rig):
    twins = Ultraflex(), Ultraflex()
    bus, _ = buses = [await rig.serve(simulated) for simulated in twins]
    for each in buses:
        await rig.add_unit(each)
    bus.inject(Fault.SILENT)
    await asyncio.sleep(12)
    bus.heal()
    await asyncio.sleep(140)

    before = [simulated.request_count for simulated in twins]
    for change in range(6):
        for simulated in twins:
            simulated.set_fault(change % 2 == 0)
        await asyncio.sleep(10)
    lost, never_lost = (simulated.request_count - count for simulated, count in zip(twins, before, strict=True))
    # Their ticks differ in phase, so that one more may fall into the minute.
    assert lost == pytest.approx(never_lost, abs=5)
