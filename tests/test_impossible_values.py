"""A word that no such equipment can hold is unknown, and nothing is built on it."""

import asyncio

import pytest
from homeassistant.util import dt as dt_util

from custom_components.modbus_equipment.registers.fields import Drift
from custom_components.modbus_equipment.registers.points import Measurement, Quantity
from modbus_equipment_tools.simulator import EastUps, Ensto, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import fails_with, log_lines, settle, written
from tests.layouts import all_points

# Beyond these, no equipment of the five families can be, whatever its size or fault.
ABSURD_BEYOND = {
    Quantity.AIR_FLOW: (0, 3000),
    Quantity.APPARENT_POWER: (0, 20_000),
    Quantity.CHARGE: (0, 100),
    Quantity.CO2: (0, 30_000),
    Quantity.CURRENT: (-30_000, 30_000),
    Quantity.HUMIDITY: (0, 100),
    Quantity.PERCENT: (0, 1000),
    Quantity.POWER: (0, 20_000),
    Quantity.TEMPERATURE: (-100, 3000),
    Quantity.VOLTAGE: (-6500, 6500),
    Quantity.WATER_FLOW: (0, 100),
}
# What counts time, or has no unit, can be any word.
UNBOUNDED = {Quantity.HOURS, Quantity.MILLIVOLTS, Quantity.NUMBER, Quantity.SECONDS, Quantity.TEXT, Quantity.TIMESTAMP}
POWER_WORDS = {EastUps: (Table.INPUT, 22), SocomecUps: (Table.HOLDING, 0x45), Ultraflex: (Table.INPUT, 0x2011)}


def measurements():
    return [point for point in all_points() if isinstance(point, Measurement) and point.fields]


def decode(point, word):
    """Give the word to the fields that measure, and something harmless to those that qualify them, such as a rating."""
    image = {cell: 1000 if field.width == 16 else 0 for field in point.fields for cell in field.cells}
    measuring = [field for field in point.fields if field.drift is not Drift.NONE] or point.fields
    return point.source.decode(image | {cell: word for field in measuring for cell in field.cells})


def test_no_word_gives_an_absurd_value():
    absurd = {
        (point.key, value)
        for point in measurements()
        if (limits := ABSURD_BEYOND.get(point.quantity))
        for word in (0, 0x1FFF, 0x2000, 0x7FFE, 0x8001, 0xFFFE)
        if (value := decode(point, word)) is not None and not limits[0] <= value <= limits[1]
    }
    assert absurd == set()


def test_every_whole_word_of_a_measurement_has_a_range():
    unlimited = {
        point.key
        for point in measurements()
        if point.quantity not in UNBOUNDED and point.fields[0].width == 16
        if decode(point, 0x7FFE) is not None or decode(point, 0x8001) is not None
    }
    # A heater's tank runs at thousands of volts, and at any frequency that its word can hold.
    assert unlimited == {"capacitor_voltage", "output_frequency"}


@pytest.mark.parametrize("family", POWER_WORDS)
async def test_an_impossible_power_adds_no_energy(rig, family):
    simulated = family()
    device = await rig.add(simulated)
    power = device.record("output_power")
    simulated.pin(*POWER_WORDS[family], 0xFFFE)
    await asyncio.sleep(70)
    assert [state.state for state in power] == ["unknown"]
    assert float(device["output_energy"]) < 0.1


@pytest.mark.parametrize("family", [EastUps, SocomecUps])
async def test_a_real_overload_is_shown_and_counted(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    kilowatts = simulated.load_kw = round(float(ups["output_power"]) * 200 / float(ups["load"]))
    await until(lambda: float(ups["output_power"]) == kilowatts, within=7)
    await asyncio.sleep(65)
    assert float(ups["load"]) > 190
    assert float(ups["output_energy"]) > kilowatts * 50 / 3600


async def test_a_lost_neutral_is_shown_and_an_impossible_voltage_is_not(rig):
    simulated = Ensto()
    balancer = await rig.add(simulated)
    simulated.voltages = (415, 0, 231)
    await until(lambda: (balancer["voltage_l1"], balancer["voltage_l2"]) == ("415", "0"), within=30)
    simulated.voltages = (0xFFFE, 230, 231)
    await until(lambda: balancer["voltage_l1"] == balancer["voltage_unbalance"] == "unknown", within=40)


@pytest.mark.enabled_entities_only
async def test_an_impossible_value_gets_one_log_line_and_a_missing_one_none(rig, caplog):
    simulated = EastUps()
    ups = await rig.add(simulated)
    caplog.clear()
    for word in (0xFFFF, 5000, 231, 6000):
        simulated.pin(Table.INPUT, 1, word)
        await asyncio.sleep(6)
    (line,) = log_lines(caplog)
    assert line.startswith(f"The East at unit 1 of 127.0.0.1:{ups.entry.data['port']} reports 5000 in input register")
    assert line.endswith("0x0001, where only 0 to 1000 is possible. Shown as unknown: input_voltage_l1")


async def test_no_time_offset_is_built_on_an_impossible_uptime(rig):
    simulated = Ensto()
    simulated.pin(Table.INPUT, 0x05, 0x3000)
    balancer = await rig.add(simulated)
    await settle(simulated)
    with fails_with("garbled"):
        await balancer.call("set_clock", "press")
    assert (balancer["last_start"], written(simulated)) == ("unknown", [])

    simulated.unpin()
    await until(lambda: simulated.offset, within=70)
    assert simulated.offset == pytest.approx(dt_util.utcnow().timestamp() - simulated.uptime, abs=10)


@pytest.mark.parametrize(
    ("address", "keys"),
    [
        (0x9C41, {"co2_threshold"}),
        (0x9C42, {"humidity_threshold"}),
        (0x9C51, {"room_temperature_offset"}),
        (0x9C57, {"filter_lifetime", "filter_time_left"}),
    ],
)
async def test_a_setting_that_cannot_be_is_unknown_and_so_is_what_follows_from_it(rig, address, keys):
    simulated = Xvent()
    simulated.pin(Table.HOLDING, address, 0x7FFE)
    unit = await rig.add(simulated)
    assert {key for key, state in unit.states().items() if state == "unknown" and key != "alarm"} == keys
