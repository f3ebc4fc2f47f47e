"""Socomec's JBUS table, and the ITYS PRO's own points, against a second reading."""

import asyncio
import struct
from typing import NamedTuple

import pytest

from modbus_equipment_tools.simulator import SocomecJbusUps, SocomecUps, Table

from . import jbus_reading as manual
from . import socomec_reading as newer
from .comparing import Amount, alarm_names, differences, names_of, on_off, scattered_patterns

STATUS_READ, MEASUREMENTS_READ = 2.5, 7


class Model(NamedTuple):
    name: str
    letter: str
    base: int
    status_words: int = 4


ITYS, MASTERYS, DELPHYS = Model("itys", "I", 0x1000), Model("masterys", "M", 0), Model("delphys", "D", 0x1000, 6)
every_model = pytest.mark.parametrize("model", [ITYS, MASTERYS, DELPHYS], ids=lambda model: model.name)


@pytest.fixture
async def sim(rig, model):
    sim = SocomecJbusUps(model.name, base=model.base)
    yield sim
    assert sim.violations == []
    assert {request.function for request in sim.requests} == {3}


def words_of(bits, length):
    return [sum(1 << bit for bit in bits) >> 16 * at & 0xFFFF for at in range(length)]


def pin_bits(sim, model, status, alarms=()):
    sim.pin(Table.HOLDING, model.base + manual.STATUS, *words_of(status, model.status_words))
    sim.pin(Table.HOLDING, model.base + manual.ALARMS, *words_of(alarms, 4))


@every_model
async def test_every_bit_and_measurement(rig, all_entities, model, sim):
    ups = await rig.add(sim)
    assert {
        key for key, entity in ups.entities.items() if entity.domain not in ("sensor", "binary_sensor", "event")
    } == {"check_shutdown"}
    status, alarms = (dict(manual.rows(table, model.letter)) for table in (manual.STATUS_BITS, manual.ALARM_BITS))
    for raised in scattered_patterns(status):
        pin_bits(sim, model, raised)
        await asyncio.sleep(STATUS_READ)
        assert differences(ups, {key: on_off(bit in raised) for bit, key in status.items()}) == {}

    for raised in scattered_patterns(alarms):
        pin_bits(sim, model, {0, 1, 2, 3}, raised)
        await asyncio.sleep(STATUS_READ)
        expected = {key: on_off(bit in raised) for bit, key in alarms.items()}
        assert differences(ups, expected | {"problem": on_off(raised)}) == {}
        assert sorted(alarm_names(ups)) == names_of(ups, (alarms[bit] for bit in raised))
    unnamed = sorted(set(range(1, 64)) - {row[0] for row in manual.ALARM_BITS})
    pin_bits(sim, model, {0, 1, 2, 3}, unnamed)
    await asyncio.sleep(STATUS_READ)
    assert (ups["problem"], alarm_names(ups)) == ("on", [f"A{bit:02}" for bit in unnamed])

    pin_bits(sim, model, {1, 3, 5})
    measured = manual.rows(manual.MEASURED, model.letter)
    distinct = [(51 if n < 5 else 471 if n in (18, 19, 43) else 101) + n for n in range(48)]
    below_zero = [-n if n in manual.SIGNED else count for n, count in enumerate(distinct)]
    for counts in (distinct, below_zero):
        sim.pin(Table.HOLDING, model.base + manual.MEASUREMENTS, *counts)
        await asyncio.sleep(MEASUREMENTS_READ)
        assert differences(ups, {key: scale.of(counts[n]) for n, key, scale in measured}) == {}
    for half in (measured[::2], measured[1::2]):
        missing = {n for n, _, _ in half}
        counts = [0xFFFF if n in missing else count for n, count in enumerate(distinct)]
        sim.pin(Table.HOLDING, model.base + manual.MEASUREMENTS, *counts)
        await asyncio.sleep(MEASUREMENTS_READ)
        assert differences(ups, {key: "unknown" for _, key, _ in half if key != "load"}) == {}


@every_model
async def test_identification_and_configuration(rig, all_entities, model, sim):
    serial_number = struct.unpack("<5H", b"AB12345678")
    sim.pin(Table.HOLDING, model.base + manual.IDENTIFICATION + 1, 123, 1, *serial_number)
    counts = {0: 231, 1: 221, 2: 50, 3: 60, 8: 72, 9: 36, 27: 208, 28: 2}
    for offset, count in (counts | {manual.VERSION: 137, manual.INPUT_WINDOW: 2}).items():
        sim.pin(Table.HOLDING, model.base + manual.CONFIGURATION + offset, count)
    feature = {ITYS: 1, MASTERYS: 2, DELPHYS: 3}[model]
    sim.pin(Table.HOLDING, model.base + manual.CONFIGURATION + manual.FEATURES, 1 << feature)
    ups = await rig.add(sim)
    await asyncio.sleep(MEASUREMENTS_READ)
    expected = {key: scale.of(counts[at]) for at, key, scale in manual.rows(manual.CONFIGURED, model.letter)}
    expected |= {key: on_off(bit == feature) for bit, key in manual.FEATURE_BITS.items()}
    expected |= {"rated_apparent_power": manual.KILOVOLT_AMPERES.of(123), "module_number": Amount(1)}
    expected |= {"firmware_version": "1.37"} | ({"input_window": "wide"} if model is ITYS else {})
    assert differences(ups, expected) == {}
    assert ups.device.serial_number == "AB12345678"


@pytest.mark.parametrize("model", [DELPHYS], ids=["delphys"])
async def test_the_states_that_follow_from_the_bits(rig, all_entities, model, sim):
    ups = await rig.add(sim)
    keys = ("mains_present", "on_battery", "battery_low", "on_bypass")
    # Status bits and alarm bits: those four states, and the operating mode.
    rows = {
        ((0, 1, 2, 3), ()): (1, 0, 0, 0, "online"),
        ((0, 1, 3, 5), ()): (1, 1, 0, 0, "battery"),
        ((0, 1, 2, 3), (5,)): (0, 0, 0, 0, "online"),
        ((1, 3, 5), (0, 5, 6)): (0, 1, 0, 0, "battery"),
        ((0, 1, 2, 3, 15), ()): (1, 0, 1, 0, "online"),
        ((0, 1, 2, 3, 16), (31, 49)): (1, 0, 0, 0, "online"),
        ((1, 3, 5, 15), ()): (0, 1, 1, 0, "battery"),
        ((1, 3, 5, 16), ()): (0, 1, 1, 0, "battery"),
        ((1, 3, 5), (31,)): (0, 1, 1, 0, "battery"),
        ((1, 3, 5), (49,)): (0, 1, 1, 0, "battery"),
        ((0, 4), ()): (1, 0, 0, 1, "bypass"),
        ((0, 4, 7), ()): (1, 0, 0, 1, "eco"),
        ((0,), (8,)): (1, 0, 0, 0, "maintenance_bypass"),
        ((0, 68), ()): (1, 0, 0, 0, "maintenance_bypass"),
        ((0, 69), ()): (1, 0, 0, 0, "maintenance_bypass"),
        ((0, 1, 2), ()): (1, 0, 0, 0, "off"),
        ((0, 1, 2, 3, 5, 10), ()): (1, 0, 0, 0, "battery_test"),
        ((0, 1, 3, 5, 10), (5,)): (0, 1, 0, 0, "battery"),
        ((1, 3, 5, 10), ()): (0, 1, 0, 0, "battery"),
    }
    shown = {}
    for row in rows:
        pin_bits(sim, model, *row)
        await asyncio.sleep(STATUS_READ)
        shown[row] = (*(ups[key] for key in keys), ups["operating_mode"])
    assert shown == {row: (*map(on_off, states[:4]), states[4]) for row, states in rows.items()}


@pytest.mark.parametrize("model", [ITYS], ids=["itys"])
async def test_one_phase_without_a_total_load_shows_that_of_its_phase(rig, model, sim):
    sim.pin(Table.HOLDING, model.base + manual.MEASUREMENTS, 37, 0xFFFF, 0xFFFF, 0xFFFF)
    ups = await rig.add(sim)
    await asyncio.sleep(MEASUREMENTS_READ)
    assert differences(ups, {"load": manual.LOAD.of(37)}) == {}


async def test_the_nine_points_of_an_itys_pro(rig, all_entities):
    sim = SocomecUps("gp4", {1: ()}, code=manual.ITYS_PRO_CODE, tenths=True)

    def pin(offset, *words):
        for page in (newer.SYSTEM_PAGE, newer.page_of(1)):
            sim.pin(Table.HOLDING, page + offset, *words)

    pin(newer.MEASUREMENT_MASK, *[0xFFFF] * 7)
    pin(newer.MEASUREMENTS + 9, 123)
    pin(newer.MEASUREMENTS + 28, 4321, -57)
    ups = await rig.add(sim)
    for raised in scattered_patterns(manual.ITYS_PRO_BITS):
        pin(newer.STATUS, *words_of({48, *raised}, 8))
        await asyncio.sleep(STATUS_READ)
        assert differences(ups, {key: on_off(bit in raised) for bit, key in manual.ITYS_PRO_BITS.items()}) == {}
    expected = {
        "neutral_current": Amount(12.3, "A", "current"),
        "dc_storage_voltage": Amount(432.1, "V", "voltage"),
        "dc_storage_temperature": Amount(-5.7, "°C", "temperature"),
    }
    assert differences(ups, expected) == {}
