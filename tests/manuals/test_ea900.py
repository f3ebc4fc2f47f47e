"""The East EA900 G4 against a second reading of its map."""

import asyncio
import struct

import pytest
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastEa900Ups, Table

from . import ea900_reading as manual
from .comparing import Amount, alarm_names, differences, names_of, on_off, scattered_patterns, sent_by

STATUS_READ, MEASUREMENTS_READ = 2.5, 7
ONLINE, ON_BATTERY = 0x04BA, 0x044B  # status words
ON_BYPASS, UNFED = 0x02B2, 0x00B2


@pytest.fixture
async def sim(rig):
    sim = EastEa900Ups(three_phase_input=True)
    yield sim
    assert sim.violations == []
    assert [r for r in sim.requests if r.function == 3 and r.address >= 0x8000] == []


@pytest.fixture
async def ups(rig, all_entities, sim):
    return await rig.add(sim)


def pin_bits(sim, raised):
    for bit in manual.BITS:
        sim.pin(Table.DISCRETE, bit, bit in raised)


async def test_every_measurement_with_its_sign_and_unknown_value(sim, ups):
    async def shown_for(counts):
        for address, count in counts.items():
            sim.pin(Table.INPUT, address, count)
        await asyncio.sleep(MEASUREMENTS_READ)
        return {key: scale.of(counts[at]) for at, (key, scale) in manual.MEASUREMENTS.items() if at in counts}

    distinct = {at: (61 if at in (9, 21, 33, 36, 39, 42) else 601) + at for at in manual.MEASUREMENTS}
    assert differences(ups, await shown_for(distinct)) == {}
    assert differences(ups, await shown_for({42: -12, 51: -74, 53: -249, 57: -51, 58: -52})) == {}
    for no_probe in (manual.NO_PROBE, -250):
        await shown_for({53: no_probe})
        assert ups["battery_temperature"] == "unknown"

    # Without mains, a relative of this UPS makes up a frequency.
    await shown_for({0: 499, 6: 400, 12: 499, 13: 499, 14: 499, 18: 400})
    assert (ups["bypass_frequency"], ups["input_frequency"]) == ("unknown", "unknown")

    unknown = dict.fromkeys(await shown_for(dict.fromkeys(distinct, 0xFFFF)), "unknown")
    assert differences(ups, unknown | {"battery_current": Amount(-0.1, "A", "current")}) == {}


async def test_settings_and_texts(rig, all_entities, sim):
    counts = {5: 17, 7: 226, 8: 237, 15: 10000, 26: 181, 27: 53}
    for address, count in counts.items():
        sim.pin(Table.HOLDING, address, count)
    sim.pin(Table.HOLDING, manual.SERIAL_NUMBER, *struct.unpack(">7H", b"ABCDEFG1234567"))
    sim.pin(Table.INPUT, manual.FIRMWARE, *struct.unpack(">3H", b" V1.7\0"))
    ups = await rig.add(sim)
    await asyncio.sleep(MEASUREMENTS_READ)
    assert differences(ups, {key: scale.of(counts[at]) for at, (key, scale) in manual.SETTINGS.items()}) == {}
    assert (ups.device.serial_number, ups.device.sw_version) == ("ABCDEFG1234567", "V1.7")


async def test_every_mode_and_every_field_of_the_status_word(sim, ups):
    for code in range(13):
        sim.pin(Table.INPUT, manual.MODE, code)
        await asyncio.sleep(STATUS_READ)
        assert ups["operating_mode"] == manual.MODES.get(code, "unknown"), code

    sim.pin(Table.INPUT, manual.MODE, 4)
    for turn in range(5):
        counts = {key: (turn + n) % len(values) for n, (key, (_, values)) in enumerate(manual.FIELDS.items())}
        sim.pin(Table.INPUT, manual.STATUS, sum(count << manual.FIELDS[key][0] for key, count in counts.items()))
        await asyncio.sleep(STATUS_READ)
        expected = {key: manual.FIELDS[key][1][count] for key, count in counts.items()}
        assert differences(ups, expected | {"battery_charging": on_off(counts["battery_state"] in (2, 3))}) == {}


async def test_the_states_that_follow_from_mode_and_status(sim, ups):
    keys = ("mains_present", "on_battery", "output_on", "on_bypass")
    # Mode, status word, input volts, output volts, whether the mains is called abnormal: the four states.
    rows = {
        (4, ONLINE, 230, 230, False): (1, 0, 1, 0),
        (4, ONLINE, 230, 230, True): (0, 0, 1, 0),
        (4, ONLINE, 49, 230, False): (0, 0, 1, 0),
        (5, ON_BATTERY, 230, 230, False): (0, 1, 1, 0),
        (6, ON_BATTERY, 230, 230, False): (1, 0, 1, 0),
        (6, ON_BATTERY, 230, 230, True): (0, 1, 1, 0),
        (6, ON_BATTERY, 0, 230, False): (0, 1, 1, 0),
        (3, ON_BYPASS, 230, 230, False): (1, 0, 1, 1),
        (9, ON_BYPASS, 230, 230, False): (1, 0, 1, 0),
        (7, ON_BYPASS, 230, 230, False): (1, 0, 1, 1),
        (7, UNFED, 230, 230, False): (1, 0, 1, 0),
        (7, UNFED, 230, 0, False): (1, 0, 0, 0),
        (7, ONLINE, 230, 0, False): (1, 0, 1, 0),
        **{(mode, UNFED, 230, 0, False): (1, 0, 0, 0) for mode in (1, 2, 10)},
        **{(mode, ON_BATTERY, 0, 230, True): (0, 1, 1, 0) for mode in (0, 7, 8, 9, 11)},
        (8, ONLINE | 0x0003, 0, 230, True): (0, 1, 1, 0),  # the rectifier's field alone
        (8, 0x04CA, 0, 230, True): (0, 1, 1, 0),  # the battery's field alone
    }
    shown = {}
    for row in rows:
        mode, status, input_volts, output_volts, abnormal = row
        sim.pin(Table.INPUT, manual.STATUS, status, mode)
        sim.pin(Table.INPUT, 12, *[input_volts * 10] * 3)
        sim.pin(Table.INPUT, 24, output_volts * 10)
        sim.pin(Table.DISCRETE, manual.MAINS_ABNORMAL, abnormal)
        await asyncio.sleep(STATUS_READ)
        shown[row] = tuple(ups[key] for key in keys)
    assert shown == {row: tuple(map(on_off, states)) for row, states in rows.items()}


async def test_each_bit_has_its_own_entity_and_each_alarm_its_name(sim, ups):
    assert sorted(manual.BITS) == [*range(32), *range(48, 79), *range(80, 96)]
    assert len(set(manual.BITS.values())) == 79
    for raised in (*scattered_patterns(manual.BITS), manual.NO_PROBLEM, {59}, {70}):
        pin_bits(sim, raised)
        await asyncio.sleep(2 * STATUS_READ)  # all three blocks of bits have news at both ends
        alarms = raised - manual.NO_PROBLEM
        expected = {key: on_off(bit in raised) for bit, key in manual.BITS.items()}
        expected |= {"problem": on_off(alarms), "battery_low": on_off(raised & manual.BATTERY_LOW)}
        assert differences(ups, expected) == {}
        assert sorted(alarm_names(ups)) == names_of(ups, (manual.BITS[bit] for bit in alarms))


async def test_the_only_controls_start_and_stop_the_short_test(sim, ups):
    controls = {
        key for key, entity in ups.entities.items() if entity.domain not in ("sensor", "binary_sensor", "event")
    }
    assert controls == {"start_battery_test", "cancel_battery_test", "check_shutdown"}
    assert await sent_by(sim, ups.call("start_battery_test", "press")) == [(6, manual.START_TEST, (1,))]
    assert await sent_by(sim, ups.call("cancel_battery_test", "press")) == [(6, manual.STOP_TEST, (1,))]

    sim.pin(Table.INPUT, manual.STATUS, ON_BYPASS, 3)
    await asyncio.sleep(STATUS_READ)
    with pytest.raises(HomeAssistantError):
        await ups.call("start_battery_test", "press")
    assert len([r for r in sim.requests if r.values]) == 2
