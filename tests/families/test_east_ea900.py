"""What is peculiar to the East EA900 G4."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastEa900Ups, EastUps, Table
from modbus_equipment_tools.simulator.east_ea900 import BAD_CRC, BAD_LENGTH
from modbus_equipment_tools.simulator.lone_ups import Path
from modbus_equipment_tools.simulator.protocol import RefusedError
from testbed.rig import until
from tests.helpers import fails_with, log_lines, repairs, restart, written

INPUT, DISCRETE, HOLDING = Table.INPUT, Table.DISCRETE, Table.HOLDING
ONLINE_AND_FLOATING, ON_BATTERY, ON_BYPASS, UNFED = 0x04BA, 0x044B, 0x02B2, 0x00B2
START, STOP = (6, 0x8006, (1,)), (6, 0x8007, (1,))


async def test_the_states_follow_from_mode_status_word_and_alarms(rig, all_entities):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    keys = ("operating_mode", "on_battery", "mains_present", "output_on", "on_bypass")
    for mode, status, bits, expected in (
        (4, ONLINE_AND_FLOATING, (), "online off on on off"),
        (4, ONLINE_AND_FLOATING, (82,), "online off off on off"),
        (5, ONLINE_AND_FLOATING, (), "battery on off on off"),
        (6, ON_BATTERY, (), "battery_test off on on off"),
        (6, ON_BATTERY, (82,), "battery on off on off"),
        (3, ON_BYPASS, (), "bypass off on on on"),
        (9, ON_BYPASS, (), "eco off on on off"),
        (9, ON_BATTERY, (82,), "battery on off on off"),
        (8, ON_BATTERY, (82,), "battery on off on off"),
        (7, ON_BYPASS, (), "fault off on on on"),
        (0, ON_BATTERY, (82,), "battery on off on off"),
        (2, UNFED, (), "standby off on off off"),
        (1, UNFED, (), "starting off on off off"),
        (10, UNFED, (82,), "off off off off off"),
        (3, ON_BYPASS, (89,), "maintenance_bypass off on on on"),
        (5, ON_BATTERY, (89,), "battery on off on off"),
        (12, ONLINE_AND_FLOATING, (), "unknown unknown unknown on off"),
    ):
        simulated.pin(INPUT, 70, status, mode)
        for bit in (82, 89):
            simulated.pin(DISCRETE, bit, bit in bits)
        await asyncio.sleep(4)
        assert " ".join(ups[key] for key in keys) == expected, (mode, hex(status), bits)
    assert simulated.violations == []


async def test_a_dead_input_in_a_test_is_an_outage_though_no_alarm_says_so(rig):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    simulated.pin(INPUT, 71, 6)
    simulated.pin(DISCRETE, 82, 0)
    await until(lambda: ups["operating_mode"] == "battery_test", within=3)
    simulated.pin(INPUT, 12, 40, 0, 0, 0, 0, 0, 400)
    await until(lambda: ups["on_battery"] == "on", within=8)
    assert (ups["mains_present"], ups["input_frequency"]) == ("off", "unknown")


async def test_an_outage_shows_while_the_alarms_cannot_be_read(rig):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    for bit in range(80, 96):
        simulated.refuse(DISCRETE, bit)
    await asyncio.sleep(90)
    assert (ups["operating_mode"], ups["mains_present"]) == ("online", "on")
    simulated.set_mains(False)
    await until(lambda: (ups["on_battery"], ups["mains_present"]) == ("on", "off"), within=5)


async def test_a_test_that_passes_is_no_problem_and_one_that_fails_is(rig, all_entities):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    quiet = [ups.record(key) for key in ("on_battery", "mains_present", "problem", "alarm")]
    await ups.call("start_battery_test", "press")
    assert ups["operating_mode"] == "battery_test"
    await until(lambda: ups["battery_test_passed"] == "on", within=25)
    simulated.pin(DISCRETE, 76, 1)
    simulated.pin(DISCRETE, 94, 1)
    await asyncio.sleep(5)
    assert (ups["deep_test_passed"], ups["in_test_mode"], quiet) == ("on", "on", [[]] * 4)

    simulated.fails_tests = True
    await ups.call("start_battery_test", "press")
    await until(lambda: ups["active_alarms"] == "Battery test failed", within=25)
    assert (written(simulated), simulated.violations) == ([START, START], [])


async def test_a_test_is_cancelled(rig):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    await ups.call("start_battery_test", "press")
    await ups.call("cancel_battery_test", "press")
    await until(lambda: ups["operating_mode"] == "online", within=2)
    assert written(simulated) == [START, STOP]


async def test_a_test_is_only_sent_to_a_ups_that_is_online_and_must_be_seen_to_begin(rig):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    for has_mains, path in ((False, Path.INVERTER), (True, Path.BYPASS), (True, Path.ECO)):
        simulated.set_mains(has_mains)
        simulated.set_path(path)
        with fails_with("test_declined"):
            await ups.call("start_battery_test", "press")
    assert written(simulated) == []

    simulated.set_path(Path.INVERTER)
    simulated.ignore_writes = True
    with fails_with("test_declined"):
        await ups.call("start_battery_test", "press")
    assert written(simulated) == [START]


@pytest.mark.parametrize("code", [BAD_CRC, BAD_LENGTH])
async def test_exceptions_5_and_6_mean_that_a_command_was_not_carried_out(rig, code):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)

    def damaged(*request):
        raise RefusedError(code)

    simulated.check_write = damaged
    with fails_with("request_damaged"):
        await ups.call("start_battery_test", "press")
    assert written(simulated) == [START]

    asyncio.get_running_loop().call_later(1, delattr, simulated, "check_write")
    await ups.call("cancel_battery_test", "press")
    assert [write.address for write in simulated.writes] == [0x8007]


async def test_a_missing_probe_is_unknown_and_no_complaint(rig, all_entities, caplog):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    for word, shown in ((0xFED6, "unknown"), (-250, "unknown"), (0xFFFF, "unknown"), (-249, "-24.9"), (243, "24.3")):
        simulated.pin(INPUT, 51, 0xFFFF, 0, word)
        await asyncio.sleep(7)
        assert (ups["battery_temperature"], ups["battery_current"]) == (shown, "-0.1")
    assert not [line for line in log_lines(caplog) if "possible" in line]


@pytest.mark.whole_registry
@pytest.mark.parametrize("is_full", [True, False])
async def test_it_gets_the_entities_of_what_it_has_also_after_a_start_in_an_outage(rig, is_full):
    simulated = EastEa900Ups(three_phase_input=is_full, probe=is_full, settings=is_full)
    ups = await rig.add(simulated)
    await restart(ups, lambda: simulated.set_mains(False))
    await asyncio.sleep(10)
    assert ups.states().get("input_voltage_l3") == ("0.0" if is_full else None)
    assert ("battery_temperature" in ups.states(), "battery_count" in ups.entities) == (is_full, is_full)
    assert ups.entry.unique_id == ("E9G42403170058" if is_full else None)


async def test_holding_registers_that_get_no_answer_do_not_stop_it(rig):
    simulated = EastEa900Ups()
    for address in (5, 76):
        simulated.mute(HOLDING, address)
    ups = await rig.add(simulated)
    await until(lambda: ups.states().get("operating_mode") == "online", within=30)


async def test_a_refused_register_costs_only_its_entity(rig):
    simulated = EastEa900Ups()
    ups = await rig.add(simulated)
    simulated.refuse(INPUT, 27)
    await asyncio.sleep(120)
    assert [key for key, state in ups.states().items() if state == "unavailable"] == ["output_current_l1"]


async def test_in_the_place_of_an_ea990_it_is_never_read_as_one(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    simulated = EastEa900Ups()
    simulated.load_kw = 0.018
    simulated.set_mains(False)
    await restart(ups, lambda: bus.devices.update({1: simulated}))
    await asyncio.sleep(20)
    assert (ups["operating_mode"], repairs(rig.hass)) == ("unavailable", ["other_device"])


async def test_reserved_words_may_hold_all_ones(rig):
    simulated = EastEa900Ups()
    simulated.reserved_word = 0xFFFF
    ups = await rig.add(simulated)
    assert (ups["input_voltage_l1"], ups.states().get("input_voltage_l2")) == ("228.1", None)
