"""UPSes and cards that depart from their manual, and readings that cannot be."""

import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryState

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table
from testbed.rig import until
from tests.helpers import both_upses, events, record_changes, repairs, written

pytestmark = pytest.mark.enabled_entities_only

HOLDING, MASK = Table.HOLDING, 0xC0


def modules(ups):
    return {int(name.rpartition(" ")[2]) for name in ups.devices if " module " in name}


async def reconnect(bus, ups):
    await bus.power_off()
    await until(lambda: ups["on_battery"] == "unavailable", within=12)
    await bus.power_on()
    await until(lambda: ups["on_battery"] == "off", within=20)


@pytest.mark.parametrize("code", [0x8100, 0x9999])
@pytest.mark.parametrize("net_vision", [False, True])
async def test_an_unlisted_range_keeps_its_three_phases_and_every_alarm(rig, code, net_vision):
    simulated = SocomecUps("gp4", code=code, net_vision=net_vision)
    ups = await rig.add(simulated)
    simulated.set_alarm(16, True)
    await asyncio.sleep(2)
    assert (ups["output_voltage_l2"], ups["output_voltage_l3"]) == ("231", "229")
    assert "Battery disconnected" in ups.state("active_alarms").attributes["names"]


@pytest.mark.whole_registry
async def test_an_unlisted_range_with_one_phase_has_no_others(rig):
    simulated = SocomecUps("itys")
    simulated.pin(HOLDING, MASK, *[0xFFFF] * 7)
    assert "output_voltage_l2" not in (await rig.add(simulated)).entities


@pytest.mark.parametrize(
    ("model", "number", "name"), [("gp", 7, "A007"), ("xs", 16, "A016"), ("xs", 18, "Battery low")]
)
async def test_an_alarm_without_a_name_in_its_range_is_shown_by_its_code(rig, model, number, name):
    simulated = SocomecUps(model)
    ups = await rig.add(simulated)
    fired = ups.record("alarm")
    simulated.pin(HOLDING, 0x38 + number // 16, 1 << number % 16)
    await asyncio.sleep(2)
    assert (ups["problem"], ups["active_alarms"], ups["battery_low"]) == ("on", name, "on" if number == 18 else "off")
    assert [event["code"] for event in events(fired)] == [f"A{number:03}"]


async def test_an_empty_mask_after_a_reconnection_costs_nothing(rig):
    simulated = SocomecUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    simulated.pin(HOLDING, MASK, *[0] * 7)
    await reconnect(bus, ups)
    await until(lambda: ups["battery_runtime"] == "36", within=5)
    await asyncio.sleep(3)
    changes = record_changes(rig.hass)
    await asyncio.sleep(70)
    simulated.unpin()
    await asyncio.sleep(70)
    assert changes == []


@pytest.mark.parametrize(
    "first", [(0,) * 7, (0xFFFF, *[0] * 6), (0xFFFF, 0x00FF, *[0] * 5)], ids=["empty", "half", "up to the runtime"]
)
async def test_a_mask_that_fills_in_after_the_start_is_read_again(rig, first):
    simulated = SocomecUps()
    simulated.unmanage(10)
    simulated.pin(HOLDING, MASK, *first)
    ups = await rig.add(simulated)
    simulated.unpin()
    await until(lambda: ups["output_voltage_l1"] == "unavailable", within=70)
    await until(lambda: ups.states().get("battery_runtime") == "36", within=5)


async def test_a_modules_empty_mask_is_read_again(rig, all_entities):
    simulated = SocomecUps("gp", {1: [1]})
    simulated.unmanage(10)
    simulated.pin(HOLDING, 0x1100 + MASK, *[0] * 7)
    ups = await rig.add(simulated)
    await until(lambda: ups["unit_1_module_1_load"] != "unavailable", within=10)
    simulated.unpin()
    await until(lambda: ups["unit_1_module_1_output_voltage_l1"] == "unavailable", within=70)


@pytest.mark.parametrize("length", [2, 5, 6])
@pytest.mark.whole_registry
async def test_a_shorter_mask_counts_as_far_as_it_goes(rig, length):
    simulated = SocomecUps()
    simulated.unmanage(26)
    for address in range(MASK + length, MASK + 7):
        simulated.refuse(HOLDING, address)
    ups = await rig.add(simulated)
    assert "battery_temperature" not in ups.entities
    assert (ups["battery_runtime"], ups["input_voltage_l1"]) == ("36", "233")


@pytest.mark.parametrize("code", [0x04, 0x0B, None], ids=["04", "0B", "silence"])
@pytest.mark.whole_registry
async def test_a_card_may_withhold_its_optional_rows_in_any_way(rig, code):
    simulated = SocomecUps(net_vision=True)
    simulated.withholds_with = code
    ups = await rig.add(simulated)
    assert (ups["battery_runtime"], "reset_alarm" in ups.entities) == ("36", False)
    changes = record_changes(rig.hass)
    await asyncio.sleep(200)
    assert (changes, repairs(rig.hass)) == ([], [])

    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=4)
    simulated.net_vision = False
    await until(lambda: "reset_alarm" in ups.entities, within=90)


async def test_a_serial_number_that_is_withheld_for_a_while_makes_it_no_other_ups(rig):
    simulated = SocomecUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await bus.power_off()
    simulated.mute(HOLDING, 0x10)
    await bus.power_on()
    await asyncio.sleep(40)
    assert repairs(rig.hass) == []
    simulated.unmute(HOLDING, 0x10)
    await until(lambda: ups["on_battery"] == "off", within=20)


async def test_an_xm_650_that_lists_no_modules_shows_them_in_its_summary(rig):
    simulated = SocomecUps("xm650", {1: [2, 13]})
    simulated.pin(HOLDING, 0x0102, 1, 1)
    ups = await rig.add(simulated)
    assert modules(ups) == {2, 13}

    simulated.plug(1, 7)
    simulated.set_alarm(40, True, module=7)
    await until(lambda: "Module 7: General alarm" in ups["active_alarms"], within=10)
    simulated.stop_in(0)
    await asyncio.sleep(70)
    assert ups["unit_1_module_13_operating"] == "off"


@pytest.mark.parametrize("fitted", [[1], [1, 2, 4], [2, 3], [5]])
@pytest.mark.parametrize("has_unit_page", [True, False])
async def test_a_lone_gp_whose_system_page_is_its_units_is_one_device(rig, fitted, has_unit_page):
    simulated = SocomecUps("gp", {1: fitted})
    simulated.pin(HOLDING, 0x02, len(fitted), sum(1 << number - 1 for number in fitted))
    for address in () if has_unit_page else range(0x1000, 0x1100):
        simulated.refuse(HOLDING, address)
    ups = await rig.add(simulated)
    assert modules(ups) == set(fitted)
    assert not [name for name in ups.devices if "unit" in name]
    assert "unavailable" not in ups.states().values()


async def test_a_refusal_sends_no_known_socomec_looking_for_the_older_map(rig):
    simulated = SocomecUps("gp", {1: [1], 2: [1]})
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await bus.power_off()
    simulated.read_exception = 2
    await bus.power_on()
    await until(lambda: repairs(rig.hass), within=15)
    simulated.read_exception = None
    await until(lambda: ups["on_battery"] == "off", within=120)
    assert 0x1000 not in {request.address for request in simulated.requests}


async def test_an_east_that_starts_in_mode_0_is_still_itself(rig):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    simulated.pin(Table.INPUT, 45, 0, 0)
    await ups.reload()
    assert (ups.entry.state, repairs(rig.hass)) == (ConfigEntryState.LOADED, [])
    assert (ups["operating_mode"], ups["on_battery"], ups["outage_count"]) == ("unknown", "unknown", "0")


@pytest.mark.parametrize("mode", [0, 1, 3, 9])
async def test_an_east_has_no_mains_at_0_v_on_all_phases(rig, mode):
    simulated = EastUps()
    ups = await rig.add(simulated)
    simulated.pin(Table.INPUT, 1, 0, 0)
    await asyncio.sleep(6)
    assert ups["mains_present"] == "on"
    simulated.pin(Table.INPUT, 3, 0)
    simulated.pin(Table.INPUT, 45, mode)
    await until(lambda: ups["mains_present"] == "off", within=6)


async def test_an_east_charges_in_charger_mode_2(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    for code, state in ((1, "off"), (2, "on"), (3, "off"), (7, "unknown")):
        simulated.pin(Table.INPUT, 46, code)
        await asyncio.sleep(2)
        assert ups["battery_charging"] == state


@pytest.mark.parametrize(("minutes", "runtime", "warns"), [(99, 500, True), (6, 12, True), (2, 50, False)])
async def test_a_timed_test_that_can_flatten_the_battery_runs_with_a_warning(rig, caplog, minutes, runtime, warns):
    simulated = EastUps()
    simulated.pin(Table.INPUT, 39, runtime)
    ups = await rig.add(simulated)
    await ups.act("timed_battery_test", minutes=minutes)
    assert written(simulated) == [(6, 6, (minutes,))]
    assert ("as flat as the run-to-empty test" in caplog.text) == warns


@pytest.mark.parametrize(
    ("family", "where", "word"),
    [(EastUps, (Table.INPUT, 37), 216), (SocomecUps, (HOLDING, 0x51), 2160)],
)
async def test_the_negative_string_reads_the_same_with_and_without_a_sign(rig, family, where, word):
    simulated = family()
    ups = await rig.add(simulated)
    for sign in (-1, 1):
        simulated.pin(*where, sign * word)
        await asyncio.sleep(6)
        assert float(ups["battery_voltage_negative"]) == 216


async def test_all_ones_in_a_signed_word_alone_are_a_tenth_below_zero(rig):
    simulated = SocomecUps()
    simulated.pin(HOLDING, 0x4F, 0xFFFF)
    assert (await rig.add(simulated))["ambient_temperature"] == "-0.1"


async def test_a_socomecs_power_is_judged_by_its_rating(rig):
    simulated = SocomecUps("gp4")
    ups = await rig.add(simulated)
    for tenths, state in ((1500, "150.0"), (6000, "unknown")):
        simulated.pin(HOLDING, 0x45, tenths)
        await asyncio.sleep(6)
        assert (ups["rated_power"], ups["output_power"]) == ("60.0", state)


@both_upses
async def test_the_start_of_an_outage_is_unknown_after_a_lost_link(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.SILENT)
    await asyncio.sleep(20)
    simulated.set_mains(False)
    bus.heal()
    await until(lambda: ups["outage_count"] == "1", within=20)
    assert ups["last_outage"] == "unknown"
