"""What is peculiar to a Socomec UPS with the JBUS tables."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import Fault, SocomecJbusUps, Table
from modbus_equipment_tools.simulator.catalog import build_device
from testbed.rig import until
from tests.helpers import events, written

HOLDING = Table.HOLDING
STATUS, ALARMS, MEASUREMENTS = 0x1020, 0x1040, 0x1060


@pytest.mark.parametrize(
    ("variant", "model", "lengths"),
    [
        ("itys", "ITYS", {0x1000: 12, 0x1020: 4, 0x1040: 4, 0x10E0: 32}),
        ("itys,base_0", "ITYS", {0x00: 12, 0x20: 4, 0x40: 4, 0xE0: 32}),
        ("masterys", "JBUS UPS", {0x00: 12, 0x20: 4, 0x40: 4, 0xE0: 32}),
        ("delphys", "Delphys MX", {0x1000: 12, 0x1020: 6, 0x1040: 4, 0x10E0: 32}),
        ("delphys,net_vision", "Delphys MX", {0x1000: 12, 0x1020: 4, 0x1040: 4, 0x10E0: 16}),
        ("delphys,net_vision,refuses_in_silence", "Delphys MX", {0x1000: 12, 0x1020: 4, 0x1040: 4, 0x10E0: 16}),
    ],
)
async def test_each_table_is_found_and_read_whole_on_a_bad_line_too(rig, all_entities, variant, model, lengths):
    simulated = build_device(f"socomec_jbus_ups:{variant}", 1)
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await until(lambda: ups.states().get("rated_output_frequency") == "50", within=60)
    assert (ups.device.model, ups.device.serial_number) == (model, "3K18B00412")

    simulated.requests.clear()
    bus.inject(Fault.LATE, every=9)
    simulated.set_mains(False)
    await asyncio.sleep(100)
    assert ups["on_battery"] == "on"
    tables = {
        (request.address, request.count) for request in simulated.requests if not 0x60 <= request.address & 0xFF < 0x90
    }
    assert tables == set(lengths.items())
    assert (written(simulated), simulated.violations) == ([], [])


async def test_an_unknown_model_may_have_six_status_words(rig, all_entities):
    ups = await rig.add(SocomecJbusUps("delphys", code=517))
    assert (ups.device.model_id, ups["load_supplied"]) == ("517", "on")


async def test_the_states_follow_from_the_bits(rig):
    simulated = SocomecJbusUps("delphys")
    ups = await rig.add(simulated)
    keys = ("operating_mode", "on_battery", "mains_present", "battery_low")
    for status, alarms, expected in (
        ({0, 3}, (), "online off on off"),
        ({0, 3}, {5}, "online off off off"),
        ({0, 3, 16}, {49}, "online off on off"),
        ({0, 3, 15}, (), "online off on on"),
        ({0, 3, 5}, (), "battery on on off"),
        ({3, 5}, (), "battery on off off"),
        ({3, 5, 16}, (), "battery on off on"),
        ({3, 5}, {49}, "battery on off on"),
        ({3, 5}, {31}, "battery on off on"),
        ({0, 3, 5, 10}, (), "battery_test off on off"),
        ({0, 3, 5, 10}, {5}, "battery on off off"),
        ({3, 5, 10}, (), "battery on off off"),
        ({0, 4}, (), "bypass off on off"),
        ({0, 4, 7}, (), "eco off on off"),
        ({0, 3, 7}, (), "online off on off"),
        ({0}, {8}, "maintenance_bypass off on off"),
        ({0, 68}, (), "maintenance_bypass off on off"),
        ({5, 69}, (), "maintenance_bypass off off off"),
        ({3, 5}, {8}, "battery on off off"),
        ({0, 1}, (), "off off on off"),
        ({0, 8}, (), "standby off on off"),
    ):
        for table, bits, length in ((STATUS, {*status, 17}, 6), (ALARMS, alarms, 4)):
            simulated.pin(HOLDING, table, *(sum(1 << bit for bit in bits) >> 16 * n for n in range(length)))
        await asyncio.sleep(3)
        assert " ".join(ups[key] for key in keys) == expected, (status, alarms)


@pytest.mark.parametrize("cause", ["test", "outage"])
async def test_a_discharge_bit_that_outlasts_its_cause_is_quiet_for_a_minute(rig, cause):
    simulated = SocomecJbusUps()
    ups = await rig.add(simulated)
    simulated.start_test(10) if cause == "test" else simulated.set_mains(False)
    simulated.set_status(5, True)
    await asyncio.sleep(10)
    simulated.set_mains(True)
    await asyncio.sleep(3)
    assert (ups["operating_mode"], ups["on_battery"]) == ("online", "off")
    assert await until(lambda: ups["on_battery"] == "on", within=62, every=0.5) > 50


async def test_an_outage_shows_while_the_alarms_cannot_be_read(rig):
    simulated = SocomecJbusUps()
    ups = await rig.add(simulated)
    simulated.refuse(HOLDING, ALARMS)
    await asyncio.sleep(30)
    simulated.set_mains(False)
    simulated.charge = 10
    await until(lambda: ups["shutdown_due"] == "on", within=5)
    assert (ups["mains_present"], ups["problem"]) == ("off", "on")

    simulated.accept(HOLDING, ALARMS)
    await until(lambda: "Mains abnormal" in ups["active_alarms"], within=30)
    assert simulated.violations == []


async def test_an_itys_without_runtime_or_warning_is_shut_down_by_its_charge(rig):
    simulated = SocomecJbusUps("itys")
    simulated.set_status(15, False)
    ups = await rig.add(simulated)
    simulated.charge = 24
    simulated.set_mains(False)
    await until(lambda: ups["shutdown_due"] == "on", within=200, every=1)
    assert (ups.state("shutdown_due").attributes["reason"], ups["battery_low"]) == ("charge", "off")
    assert 19 < simulated.charge < 20.5
    assert ups.states().keys().isdisjoint(("battery_runtime", "output_power", "output_energy"))


@pytest.mark.parametrize("model", ["itys", "delphys"])
async def test_a_runtime_that_comes_only_on_battery_counts(rig, model):
    simulated = SocomecJbusUps(model)
    ups = await rig.add(simulated)
    simulated.set_mains(False)
    simulated.pin(HOLDING, MEASUREMENTS + 23, 8)
    await until(lambda: ups["shutdown_due"] == "on", within=70, every=1)
    assert ups.state("shutdown_due").attributes["reason"] == "runtime"


@pytest.mark.parametrize(
    ("model", "names"),
    [("itys", ["A09", "A51"]), ("masterys", ["A09", "Option board alarm"]), ("delphys", ["A09", "Front panel alarm"])],
)
async def test_an_alarm_is_named_by_its_range_or_else_by_its_code(rig, model, names):
    simulated = SocomecJbusUps(model)
    ups = await rig.add(simulated)
    fired = ups.record("alarm")
    for bit in (9, 51):
        simulated.set_alarm(bit, True)
    await asyncio.sleep(5)
    assert [event["name"] for event in events(fired) if event["code"] != "A00"] == names


@pytest.mark.whole_registry
@pytest.mark.parametrize(
    ("model", "has", "lacks"),
    [
        (
            "netys",
            {"battery_voltage", "internal_temperature"},
            {"output_voltage_l2", "input_frequency", "output_power"},
        ),
        ("masterys", {"battery_voltage_negative", "input_voltage_l3", "output_energy"}, {"battery_voltage"}),
        ("delphys", {"battery_voltage", "ambient_temperature"}, {"battery_voltage_negative", "input_current_l1"}),
    ],
)
async def test_it_gets_the_measurements_that_it_has(rig, model, has, lacks):
    ups = await rig.add(SocomecJbusUps(model))
    assert has <= ups.states().keys()
    assert lacks.isdisjoint(ups.entities)


@pytest.mark.parametrize("fault", [Fault.LATE_AMBUSH, Fault.LATE, Fault.ONE_BEHIND, Fault.STRAY])
async def test_the_status_is_never_taken_for_the_alarms_though_both_have_one_length(rig, fault):
    """S31, "battery extension", lies where the alarms have the imminent stop."""
    simulated = SocomecJbusUps()
    simulated.set_status(31, True)
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    recorded = [ups.record(key) for key in ("imminent_stop", "problem", "on_battery", "shutdown_due")]
    bus.inject(fault, every=7)
    await asyncio.sleep(120)
    assert bus.injected[fault] > 3
    assert [state for states in recorded for state in states if state.state == "on"] == []
