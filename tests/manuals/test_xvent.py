"""The Xvent Xhouse and Xflat against a second reading of their manual."""

import asyncio
import random
from collections import Counter

import pytest

from modbus_equipment_tools.simulator import Table, Xvent

from . import xvent_manual as manual
from .comparing import (
    Scale,
    assert_refused,
    binary_patterns,
    differences,
    on_off,
    range_in_counts,
    sent_by,
    set_amount,
)

EVERYTHING_READ = 20

# The manual gives no ranges. These counts are the most that a unit could report, whatever its words have room for.
MOST = {
    **dict.fromkeys(("air_flow", "air_quality_air_flow", "target_air_flow"), 10000),
    **dict.fromkeys(("fan_1_voltage", "fan_2_voltage", "target_fan_voltage"), 1000),
    "co2": 10000,
    "humidity": 1000,
}
TEMPERATURES = {"room_temperature": 14, "exhaust_temperature": 14, "target_temperature": 16}


@pytest.fixture
def model():
    return "xhouse"


@pytest.fixture
async def sim(rig, model):
    sim = Xvent(model)
    yield sim
    assert sim.violations == []


@pytest.fixture
async def unit(rig, all_entities, sim, model):
    unit = await rig.add(sim, model=model)
    await unit.set_options(settings_period=10)
    await asyncio.sleep(EVERYTHING_READ)
    return unit


def rounds_of_counts(fields):
    """Yield a count for each field: flags binary-coded, every state in turn, numbers with and without the top bit."""
    patterns = binary_patterns(field for field in fields if field.meaning is None)
    chance = random.Random(1)
    for turn in range(max(16, len(patterns))):
        counts = {}
        for position, field in enumerate(fields):
            if field.meaning is None:
                count = int(field in patterns[turn % len(patterns)])
            elif isinstance(field.meaning, Scale):
                half = 1 << field.width - 1
                count = chance.randrange(1, half) + half * (turn // 4 % 2)
            else:
                count = (turn + position) % (1 << field.width)
            counts[field.key] = count
        for key in counts.keys() & MOST:
            counts[key] = counts[key] % MOST[key] + 1
        for key in counts.keys() & TEMPERATURES:
            # From -60 to -50.1 °C, so that a sensor status of 3 does not make it a plain signed word, or above zero.
            tenths = -501 - counts[key] % 100 if turn // 4 % 2 else counts[key] % 800
            counts[key] = tenths % (1 << TEMPERATURES[key])
        yield counts


def pin(sim, table, fields, counts):
    words = Counter()
    for field in fields:
        upper, lower = divmod(counts[field.key] << field.first_bit, 0x10000)
        words[field.address] |= lower
        if field.last_bit > 15:
            words[field.address + 1] |= upper
    for address, word in words.items():
        sim.pin(table, address, word)
    return set(words)


def meaning_of(field, counts):
    count = counts[field.key]
    if counts.get(manual.SPOILED_BY.get(field.key)):
        return "unknown"
    if field.meaning is None:
        return on_off(count)
    if isinstance(field.meaning, dict):
        return field.meaning.get(count, "unknown")
    if field.signed and count >> field.width - 1:
        count -= 1 << field.width
    return field.meaning.of(count)


async def test_every_field_and_state_of_the_input_registers(sim, unit):
    for counts in rounds_of_counts(manual.INPUTS):
        addresses = pin(sim, Table.INPUT, manual.INPUTS, counts)
        assert addresses | {manual.FIRMWARE} == set(range(0x7530, 0x7530 + 34))
        await asyncio.sleep(EVERYTHING_READ)
        assert differences(unit, {field.key: meaning_of(field, counts) for field in manual.INPUTS}) == {}


async def test_every_field_of_the_two_bit_field_settings(sim, unit):
    for counts in rounds_of_counts(manual.HOLDING_FIELDS):
        pin(sim, Table.HOLDING, manual.HOLDING_FIELDS, counts)
        await asyncio.sleep(EVERYTHING_READ)
        assert differences(unit, {field.key: meaning_of(field, counts) for field in manual.HOLDING_FIELDS}) == {}


async def test_firmware_version(rig, sim):
    sim.pin(Table.INPUT, manual.FIRMWARE, 123)
    assert (await rig.add(sim)).device.sw_version == "123"


async def test_unfitted_sensors_and_derived_times(sim, unit):
    sim.pin(Table.INPUT, 0x753D, 0, 0, 0, 0, 0x3FFF)
    sim.pin(Table.INPUT, 0x754C, 1234)
    sim.pin(Table.HOLDING, 0x9C57, 5000)
    sim.pin(Table.HOLDING, 0x9C55, 900)
    sim.press_panel(boost=True)
    sim.pin(Table.INPUT, 0x7549, 321 << 1 | 1)
    await asyncio.sleep(EVERYTHING_READ)
    expected = {
        "co2": "unknown",
        "humidity": "unknown",
        "air_flow": manual.FLOW.of(0),
        "room_temperature": manual.CELSIUS.of(0),
        "exhaust_temperature": manual.CELSIUS.of(-1),
        "filter_time_left": manual.HOURS.of(5000 - 1234),
        "boost_time_left": manual.SECONDS.of(900 - 321),
    }
    assert differences(unit, expected) == {}


async def test_each_error_state_is_a_problem(sim, unit):
    # Address, word, and the alarm that it raises.
    errors = (
        (0x7531, 0x0002, "fan_1_error"),
        (0x7531, 0x0003, "fan_2_error"),
        (0x7531, 0x0004, "room_sensor_error"),
        (0x7531, 0x0005, "frost_sensor_error"),
        (0x7531, 0x0200, "fan_1_error"),
        (0x7531, 0x0300, "fan_2_error"),
        (0x7532, 0x0002, "room_sensor_error"),
        (0x7532, 0x0003, "frost_sensor_error"),
        (0x7533, 0x0002, "room_sensor_error"),
        (0x7533, 0x0003, "frost_sensor_error"),
        (0x7534, 0x0001, "co2_sensor_error"),
        (0x7534, 0x0002, "humidity_sensor_error"),
        (0x7540, 0x4000, "room_sensor_error"),
        (0x7540, 0x8000, "room_sensor_error"),
        (0x7541, 0x4000, "frost_sensor_error"),
        (0x7541, 0x8000, "frost_sensor_error"),
    )
    unseen = []
    for address, word, raised in errors:
        sim.unpin()
        sim.pin(Table.INPUT, address, word)
        await asyncio.sleep(EVERYTHING_READ)
        if differences(unit, {key: on_off(key == raised) for *_, key in errors} | {"problem": "on"}):
            unseen.append(f"{address:#06x} = {word:#06x}")
    assert unseen == []


@pytest.mark.parametrize("model", ["xhouse", "xflat"])
async def test_every_setting_at_both_ends_of_its_range_and_not_beyond(sim, unit, model):
    settings = manual.SETTINGS | {"boost_fan_voltage": manual.BOOST_VOLTAGE[model]}
    for key, (address, scale, lowest, highest) in settings.items():
        assert range_in_counts(unit, key, scale) == (lowest, highest), key
        for count in (lowest, highest, lowest + 1):
            assert await sent_by(sim, set_amount(unit, key, scale.of(count))) == [(16, address, (count & 0xFFFF,))]
            assert differences(unit, {key: scale.of(count)}) == {}
        for count in (lowest - 1, highest + 1):
            await assert_refused(sim, set_amount(unit, key, scale.of(count)))

    flow = manual.FLOW.of(1605)
    assert await sent_by(sim, set_amount(unit, "boost_air_flow", flow)) == [(16, manual.BOOST_FLOW, (1605,))]
    assert differences(unit, {"boost_air_flow": flow}) == {}


async def test_each_switch_changes_its_own_bit(sim, unit):
    for field in manual.SWITCHES:
        for _ in range(2):
            word = sim.peek(Table.HOLDING, field.address) ^ 1 << field.first_bit
            state = on_off(word >> field.first_bit & 1)
            assert await sent_by(sim, unit.call(field.key, f"turn_{state}")) == [(16, field.address, (word,))]
            assert unit[field.key] == state


async def test_bits_that_a_write_must_keep_or_clear(sim, unit):
    line_settings = sim.peek(Table.HOLDING, manual.SETTING_BITS) & 0xFFE0
    sim.pin(Table.HOLDING, manual.SETTING_BITS, line_settings | 0b01111)
    sim.pin(Table.HOLDING, manual.FRONT_PANEL, 0xA8E9)
    assert await sent_by(sim, unit.call("stay_off_after_reset", "turn_on")) == [
        (16, manual.SETTING_BITS, (line_settings | 0b01000,))
    ]
    assert await sent_by(sim, unit.call("child_lock", "turn_on")) == [(16, manual.FRONT_PANEL, (0xA8E9,))]


async def test_fan_levels_presets_and_temperature_level(sim, unit):
    async def front_panel_after(call):
        [(function, address, (word,))] = await sent_by(sim, call)
        assert (function, address) == (16, manual.FRONT_PANEL)
        return word

    assert range_in_counts(unit, "temperature_level", Scale(1)) == (0, 63)
    for level in (63, 0):
        word = await front_panel_after(unit.call("temperature_level", "set_value", value=level))
        assert word == level << 10 | 3 << manual.FAN_LEVEL_SHIFT | 1
    for level in range(1, 8):
        percentage = level * 100 // 7
        word = await front_panel_after(unit.call("fan", "set_percentage", percentage=percentage))
        assert word == level << manual.FAN_LEVEL_SHIFT | 1
        assert unit.state("fan").attributes["percentage"] == percentage
    top_level = 7 << manual.FAN_LEVEL_SHIFT
    assert await front_panel_after(unit.call("fan", "turn_off")) == top_level
    assert await front_panel_after(unit.call("fan", "turn_on")) == top_level | 1
    for preset, bit in (("boost", 4), ("auto", 1)):
        word = await front_panel_after(unit.call("fan", "set_preset_mode", preset_mode=preset))
        assert word == top_level | 1 << bit | 1
        assert unit.state("fan").attributes["preset_mode"] == preset
