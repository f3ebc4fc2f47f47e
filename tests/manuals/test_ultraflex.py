"""The Ultraflex induction heater against a second reading of its manual."""

import asyncio
import re

import pytest
from homeassistant.helpers.translation import async_get_translations

from modbus_equipment_tools.simulator import Table, Ultraflex

from . import ultraflex_manual as manual
from .comparing import (
    Amount,
    Scale,
    alarm_names,
    assert_refused,
    binary_patterns,
    convert,
    differences,
    names_of,
    on_off,
    range_in_counts,
    sent_by,
    set_amount,
)

STATUS_READ, EVERYTHING_READ = 2.5, 14

# The manual's ranges are those of the word. These counts are the ends of what a heater in trouble could report.
WATER_OR_AIR, WORKPIECE, OUTPUT = (2332, 4231), (2332, 30000), (0, 20000)
POSSIBLE = {
    **dict.fromkeys((0x2006, 0x2007, 0x2008, 0x2011, 0x2012, 0x2013), OUTPUT),
    **dict.fromkeys((0x200B, 0x200C, 0x200D, 0x2016), WATER_OR_AIR),
    **dict.fromkeys((0x201C, 0x201D), WORKPIECE),
    0x200E: (0, 500),
    0x200F: (0, 12000),
    0x2014: (0, 60000),
}


@pytest.fixture
async def sim(rig):
    sim = Ultraflex()
    yield sim
    assert sim.violations == []


@pytest.fixture
async def heater(rig, all_entities, sim):
    heater = await rig.add_unit(await rig.serve(sim, baudrate=None))
    await heater.set_options(allow_hazardous=True, settings_period=10)
    await asyncio.sleep(EVERYTHING_READ)
    return heater


def test_the_reading_has_every_address():
    assert sorted(manual.DISCRETE_INPUTS) == list(range(16))
    assert sorted(manual.COILS) == list(range(0x1000, 0x1000 + 9))
    inputs = [manual.ERROR, *manual.MEASUREMENTS, *manual.STATES, *manual.INPUT_MASKS]
    assert sorted(inputs) == list(range(0x2000, 0x2000 + 30))
    holdings = [*manual.BUTTONS, *manual.SELECTS, *manual.HOLDING_MASKS, manual.MOST_AMPLIFIERS, *manual.SETTINGS]
    holdings += [address + word for address in manual.CAPACITANCES for word in (0, 1)]
    assert sorted(holdings) == list(range(0x3000, 0x3000 + 23))


async def test_each_input_coil_and_mask_bit_has_its_own_entity(sim, heater):
    masks = {Table.INPUT: manual.INPUT_MASKS, Table.HOLDING: manual.HOLDING_MASKS}
    states = dict.fromkeys(manual.DISCRETE_INPUTS.values(), manual.SWITCH) | dict(manual.COILS.values())
    states |= {key: manual.SWITCH for table in masks.values() for keys in table.values() for key in keys}
    for ones in binary_patterns(states):
        sim.pin(Table.DISCRETE, 0, *(key in ones for key in manual.DISCRETE_INPUTS.values()))
        sim.pin(Table.COIL, 0x1000, *(key in ones for key, _ in manual.COILS.values()))
        for table, words in masks.items():
            for address, keys in words.items():
                sim.pin(table, address, sum(1 << bit for bit, key in enumerate(keys) if key in ones))
        await asyncio.sleep(EVERYTHING_READ)
        # The heat coil is only the request.
        expected = {key: pair[key in ones] for key, pair in states.items()} | {"heat": on_off("heating" in ones)}
        assert differences(heater, expected) == {}
        limits = ones.intersection(manual.INPUT_MASKS[manual.OUTPUT_LIMITS])
        assert sorted(alarm_names(heater, "output_limits")) == names_of(heater, limits)


async def test_every_measurement_over_its_range(sim, heater):
    rounds = {
        "distinct": lambda address, lowest, highest: max(lowest, 0) + highest // 11 + address % 0x100,
        "high": lambda address, lowest, highest: min(highest, 0xFFFE),
        "lowest": lambda address, lowest, highest: lowest,
        "invalid": lambda address, lowest, highest: -1 if manual.MEASUREMENTS[address][2] < 0 else 1,
        "other negatives": lambda address, lowest, highest: -0x8000 if manual.MEASUREMENTS[address][2] < 0 else 1,
    }
    found = {}
    for name, count_at in rounds.items():
        expected = {}
        for address, (key, scale, lowest, highest) in manual.MEASUREMENTS.items():
            count = count_at(address, *POSSIBLE.get(address, (lowest, highest)))
            sim.pin(Table.INPUT, address, count)
            expected[key] = "unknown" if count < 0 else scale.of(count)
        await asyncio.sleep(EVERYTHING_READ)
        if wrong := differences(heater, expected):
            found[name] = wrong
    assert found == {}


async def test_65535_is_no_reading(sim, heater):
    """The manual's ranges include it, but only as the end of the word: 6.5 MW is no reading of a heater."""
    expected = {}
    for address, (key, _, _, highest) in manual.MEASUREMENTS.items():
        if highest == 0xFFFF:
            sim.pin(Table.INPUT, address, highest)
            expected[key] = "unknown"
    await asyncio.sleep(EVERYTHING_READ)
    assert {key: heater[key] for key in expected} == expected


async def test_frequency_in_steps_of_100_hz(sim, heater):
    sim.pin(Table.INPUT, manual.FREQUENCY, 1234)
    await heater.set_options(frequency_in_100_hz=True)
    await asyncio.sleep(EVERYTHING_READ)
    assert differences(heater, {"output_frequency": Amount(123_400, "Hz", "frequency")}) == {}


async def test_every_named_state(sim, heater):
    for turn in range(9):
        expected = {}
        for position, (address, (key, states)) in enumerate(manual.STATES.items()):
            code, expected[key] = [*states.items(), (7, "unknown")][(turn + position) % (len(states) + 1)]
            sim.pin(Table.INPUT, address, code)
        await asyncio.sleep(EVERYTHING_READ)
        assert differences(heater, expected) == {}


async def test_identification(rig, sim):
    sim.product_code, sim.revision = "5537", "1.23"
    device = (await rig.add(sim)).device
    assert "Ultraflex" in device.manufacturer
    assert "5537" in f"{device.model} {device.model_id}"
    assert device.sw_version == "1.23"


async def show_error(sim, heater, code):
    sim.pin(Table.INPUT, manual.ERROR, code)
    await asyncio.sleep(STATUS_READ)
    return heater["error"], heater["error_code"], heater["error_amplifier"], heater["problem"], alarm_names(heater)


@pytest.fixture
async def error_names(hass, heater):
    prefix = "component.modbus_equipment.entity.sensor.error.state."
    texts = await async_get_translations(hass, "en", "entity", ["modbus_equipment"])
    return {key.removeprefix(prefix): text for key, text in texts.items() if key.startswith(prefix)}


async def test_every_system_error(sim, heater, error_names):
    assert (heater["error"], heater["problem"], heater["active_alarms"]) == ("none", "off", "none")
    for code, state in manual.SYSTEM_ERRORS.items():
        assert await show_error(sim, heater, code) == (state, f"0x{code:04X}", "unknown", "on", [error_names[state]])
    assert re.search("unsupported.* A coolant flow low", error_names[manual.SYSTEM_ERRORS[0x5900]])


async def test_first_and_last_of_every_numbered_error(sim, heater, error_names):
    for part, count, errors in manual.NUMBERED_ERRORS:
        for first, state in errors.items():
            for number in (1, count):
                code = first + number - 1
                *shown, [name] = await show_error(sim, heater, code)
                assert shown == [state, f"0x{code:04X}", str(number) if part == "amplifier" else "unknown", "on"]
                assert error_names[state].lower() in name.lower()
                assert re.search(rf"{part} {number}\b", name.lower())


async def test_codes_next_to_the_listed_ones_show_in_hex(sim, heater):
    listed = {0, *manual.SYSTEM_ERRORS}
    for _, count, errors in manual.NUMBERED_ERRORS:
        listed.update(first + n for first in errors for n in range(count))
    for code in sorted({(code + step) & 0xFFFF for code in listed for step in (-1, 1)} - listed):
        *shown, [name] = await show_error(sim, heater, code)
        assert shown == ["unknown", f"0x{code:04X}", "unknown", "on"]
        assert f"0x{code:04X}" in name


async def test_every_coil_is_written_both_ways(sim, heater):
    for address, (key, states) in manual.COILS.items():
        before = sim.peek(Table.COIL, address)
        for bit in (1 - before, before):
            if states is manual.SWITCH:
                call = heater.call(key, f"turn_{states[bit]}")
            else:
                call = heater.call(key, "select_option", option=states[bit])
            assert await sent_by(sim, call) == [(5, address, (bit,))]
            assert heater[key] == states[bit]
        await asyncio.sleep(5)


async def test_buttons_selects_and_amplifier_switches(sim, heater):
    assert await sent_by(sim, heater.call("stop_heating", "press")) == [(5, 0x1002, (0,))]
    for address, key in manual.BUTTONS.items():
        assert await sent_by(sim, heater.call(key, "press")) == [(6, address, (0,))]
    for address, (key, options) in manual.SELECTS.items():
        assert heater.state(key).attributes["options"] == list(options.values())
        for code, option in reversed(options.items()):
            assert await sent_by(sim, heater.call(key, "select_option", option=option)) == [(6, address, (code,))]
            assert heater[key] == option
    for address, keys in manual.HOLDING_MASKS.items():
        for bit, key in [*enumerate(keys)] * 2:
            word = sim.peek(Table.HOLDING, address) ^ 1 << bit
            assert await sent_by(sim, heater.call(key, f"turn_{on_off(word >> bit & 1)}")) == [(6, address, (word,))]


async def test_every_setting_at_both_ends_of_its_range_and_not_beyond(sim, heater):
    for address, (key, scale, lowest, highest) in manual.SETTINGS.items():
        # Off is offered once, as 0.
        assert range_in_counts(heater, key, scale) == (0, highest), key
        for count in (highest, 0, 1):
            assert await sent_by(sim, set_amount(heater, key, scale.of(count))) == [(6, address, (count,))]
            assert differences(heater, {key: scale.of(count)}) == {}
        for count in (lowest - 1, highest + 1):
            await assert_refused(sim, set_amount(heater, key, scale.of(count)))

    for count in (1, 8):
        call = set_amount(heater, "most_amplifiers_at_once", Scale(1).of(count))
        assert await sent_by(sim, call) == [(6, manual.MOST_AMPLIFIERS, (count,))]
        assert differences(heater, {"most_amplifiers_at_once": Amount(count)}) == {}


async def test_a_negative_setting_is_off(sim, heater):
    expected = {}
    for address, (key, scale, lowest, _) in manual.SETTINGS.items():
        if lowest < 0:
            sim.pin(Table.HOLDING, address, -1)
            expected[key] = scale.of(0)
    await asyncio.sleep(EVERYTHING_READ)
    assert differences(heater, expected) == {}


@pytest.mark.parametrize(("address", "key"), manual.CAPACITANCES.items())
async def test_capacitance_is_a_value_and_a_power_of_ten(sim, heater, address, key):
    attributes = heater.state(key).attributes
    ends = [convert(attributes[end], attributes["unit_of_measurement"], "F") for end in ("min", "max")]
    assert ends == pytest.approx([0, 65535e-6], abs=1e-15)
    for farads in (0, 1e-12, 65535e-12, 0.33e-6, 12.345e-6, 65535e-6):
        [(function, at, (value, exponent))] = await sent_by(sim, set_amount(heater, key, Amount(farads, "F")))
        exponent -= 0x10000
        assert (function, at) == (16, address)
        assert -12 <= exponent <= -6
        assert value * 10**exponent == pytest.approx(farads, abs=1e-15)
        assert differences(heater, {key: Amount(farads, "F")}) == {}
    sim.pin(Table.HOLDING, address, 40000, -10)
    await asyncio.sleep(EVERYTHING_READ)
    assert differences(heater, {key: Amount(4e-6, "F")}) == {}
