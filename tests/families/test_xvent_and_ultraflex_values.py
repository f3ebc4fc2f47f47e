"""What the ventilation's and the heater's words can and cannot mean. Each real case stands beside its impostor."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import fails_with, record_changes, written

A7 = {
    "active_profile": "2",
    "station_water_flow_1": "0.4",
    "station_water_flow_2": "0.3",
    "active_thermoregulator_limit": "80",
    "requested_profile": "1",
    "external_set_point": "399.95",
    "thermoregulator_limit": "90",
}


async def test_a_temperature_word_below_zero(rig, all_entities):
    simulated = Xvent()
    unit = await rig.add(simulated)
    for word, *expected in (
        (0xFFB7, "-7.3", "ok", "off"),
        (0x3FB7, "-7.3", "ok", "off"),
        (0xFFFE, "-0.2", "ok", "off"),
        (0xFE0C, "-50.0", "ok", "off"),
        (0xFE0B, "unknown", "unknown", "off"),
        (0xFFFF, "unknown", "unknown", "off"),
        (0x7FB7, "unknown", "disconnected", "on"),
        (0xBFB7, "unknown", "shorted", "on"),
        (0x1FFF, "unknown", "ok", "off"),
    ):
        simulated.pin(Table.INPUT, 0x7541, word)
        await asyncio.sleep(11)
        assert [unit[key] for key in ("exhaust_temperature", "frost_sensor_state", "problem")] == expected, hex(word)


@pytest.mark.parametrize(
    ("family", "cases"),
    [
        (Xvent, [("co2", 0x753D, 9000, "9000", 0xFFFE), ("air_flow", 0x753F, 4500, "450.0", 0x7FFE)]),
        (
            Ultraflex,
            [
                ("inlet_water_temperature", 0x200B, 2632, "-9.95", 0),
                ("outlet_water_temperature", 0x200C, 3782, "105.05", 0x7FFE),
                ("water_flow", 0x200E, 0, "0.0", 0x8001),
                # The simulated heater is rated at 50 kW and 140 A.
                ("output_power", 0x2011, 750, "75.0", 5000),
                ("output_current", 0x2012, 2800, "280.0", 0xFFFE),
                ("capacitor_voltage", 0x2014, 40000, "4000.0", 0xFFFE),
            ],
        ),
    ],
)
async def test_an_extreme_value_shows_and_an_impossible_one_does_not(rig, family, cases):
    simulated = family()
    device = await rig.add(simulated)
    for key, address, extreme, shown, impossible in cases:
        for word, expected in ((extreme, shown), (impossible, "unknown")):
            simulated.pin(Table.INPUT, address, word)
            await until(lambda key=key, expected=expected: device[key] == expected, within=11)


@pytest.mark.parametrize("word", [0x0000, 0xFFFF, 0x0101])
@pytest.mark.parametrize("family", [Xvent, Ultraflex])
async def test_six_seconds_of_filler_show_nothing_false(rig, family, word):
    simulated = family()
    await rig.add(simulated)
    await asyncio.sleep(8)
    changes = record_changes(rig.hass)
    simulated.fill(word)
    await asyncio.sleep(6)
    simulated.fill(None)
    await asyncio.sleep(12)
    assert changes == []


async def test_a_heater_at_rest_with_every_bit_zero_shows_with_the_next_status(rig):
    simulated = Ultraflex()
    simulated.heating = True
    heater = await rig.add(simulated)
    simulated.enabled = simulated.ready = simulated.amplifiers_ready = False
    await until(lambda: [heater[key] for key in ("heat", "enable", "ready")] == ["off"] * 3, within=2.5)


@pytest.mark.parametrize("word", [0x0000, 0xFFFF, 0x0141])
@pytest.mark.parametrize(
    ("family", "key"), [(Xvent, "child_lock"), (Xvent, "keep_minimum_speed"), (Ultraflex, "amplifier_8")]
)
async def test_filler_is_never_written_back(rig, family, key, word):
    simulated = family()
    device = await rig.add(simulated)
    simulated.fill(word)
    with fails_with("filled"):
        await device.call(key, "turn_on")
    assert written(simulated) == []


async def test_a_word_that_is_really_zero_is_written_back(rig):
    simulated = Xvent()
    unit = await rig.add(simulated)
    simulated.press_panel(power=False, level=0, temperature_level=0)
    await unit.call("child_lock", "turn_on")
    assert written(simulated) == [(16, 0x9C40, (0x20,))]


@pytest.mark.parametrize(
    ("family", "key", "address", "word"),
    [
        (Xvent, "child_lock", 0x9C40, 12 << 6 | 1),
        (Xvent, "keep_minimum_speed", 0x9C50, 0x0060),
        (Xvent, "keep_minimum_speed", 0x9C50, 0x0100),
        (Xvent, "keep_minimum_speed", 0x9C50, 0xFE60),
        (Ultraflex, "amplifier_8", 0x3004, 0x7F0F),
    ],
    ids=["level 12", "address 0", "no baud rate", "address 254", "a ninth amplifier"],
)
async def test_an_impossible_word_is_never_written_back(rig, family, key, address, word):
    simulated = family()
    device = await rig.add(simulated)
    simulated.pin(Table.HOLDING, address, word)
    with fails_with("impossible_word"):
        await device.call(key, "turn_on")
    assert written(simulated) == []


async def test_revision_a7_is_read_only_and_starts_disabled(rig):
    simulated = Ultraflex(revision_a7=True)
    heater = await rig.add(simulated)
    assert {(heater.entities[key].domain, heater.entities[key].disabled) for key in A7} == {("sensor", True)}
    await heater.enable(*A7)
    await asyncio.sleep(6)
    assert ({key: heater[key] for key in A7}, simulated.violations) == (A7, [])


async def test_a_heater_has_only_the_registers_of_a7_that_it_answers_for(rig):
    later = Ultraflex(revision_a7=True)
    for table, address in ((Table.INPUT, 0x2021), (Table.HOLDING, 0x3018), (Table.HOLDING, 0x3019)):
        later.refuse(table, address)
    silent = Ultraflex(revision_a7=True)
    silent.mute(Table.INPUT, 0x201E)

    for simulated, count in ((Ultraflex(), 0), (later, 4), (silent, 0)):
        heater = await rig.add(simulated)
        assert (len(heater.entities.keys() & A7), heater["ready"]) == (count, "on")
