"""The East EA990 II against a second reading of its manual."""

import asyncio
from datetime import datetime, timedelta

import pytest
import voluptuous as vol
from homeassistant.exceptions import ServiceValidationError
from homeassistant.util import dt as dt_util

from modbus_equipment_tools.simulator import EastUps, Table

from . import east_manual as manual
from .comparing import alarm_names, binary_patterns, differences, names_of, on_off, sent_by

STATUS_READ, MEASUREMENTS_READ = 2, 6


@pytest.fixture
async def sim(rig):
    sim = EastUps()
    yield sim
    assert sim.violations == []
    assert {(r.function, r.address, r.count) for r in sim.requests if r.function in (1, 3)} == set()


@pytest.fixture
async def ups(rig, all_entities, sim):
    return await rig.add(sim)


async def test_every_measurement_with_its_sign_and_unknown_value(sim, ups):
    assert len({manual.VERSION, *manual.MEASUREMENTS, manual.OPERATING_MODE, manual.CHARGER_MODE}) == 43
    rounds = {
        "small": lambda address, scale: 11 + 2 * address,
        "large": lambda address, scale: -200 - address if scale is manual.CELSIUS else 600 + 7 * address,
        "zero": lambda address, scale: 0,
    }
    for name, count_at in rounds.items():
        counts = {address: count_at(address, scale) for address, (_, scale) in manual.MEASUREMENTS.items()}
        counts[38] %= 101  # a charge in percent
        for address, count in counts.items():
            sim.pin(Table.INPUT, address, count)
        await asyncio.sleep(MEASUREMENTS_READ)
        expected = {key: scale.of(counts[address]) for address, (key, scale) in manual.MEASUREMENTS.items()}
        expected["output_power"] = manual.KILOWATTS.of(counts[22] + counts[23] + counts[24])
        assert differences(ups, expected) == {}, name

    for no_reading in (0xFFFF, 0x8007):
        for address in manual.MEASUREMENTS:
            sim.pin(Table.INPUT, address, no_reading)
        await asyncio.sleep(MEASUREMENTS_READ)
        assert differences(ups, dict.fromkeys(expected, "unknown")) == {}


async def test_version_is_in_tenths(rig, all_entities, sim):
    sim.pin(Table.INPUT, manual.VERSION, 137)
    ups = await rig.add(sim)
    await asyncio.sleep(MEASUREMENTS_READ)
    assert ups.device.sw_version == "13.7"


async def test_every_mode(sim, ups):
    for code in (*range(11), 0xFFFF):
        sim.pin(Table.INPUT, manual.OPERATING_MODE, code)
        sim.pin(Table.INPUT, manual.CHARGER_MODE, 10 - code)
        await asyncio.sleep(MEASUREMENTS_READ)
        expected = {
            "operating_mode": manual.OPERATING_MODES.get(code, "unknown"),
            "charger_mode": manual.CHARGER_MODES.get(10 - code, "unknown"),
        }
        if code in manual.OPERATING_MODES:
            expected |= {"on_battery": on_off(code == 4), "mains_present": on_off(code != 4)}
        assert differences(ups, expected) == {}, code


async def test_each_alarm_bit_has_its_own_entity_and_name(sim, ups):
    assert sorted([*manual.ALARMS, *manual.RESERVED_BITS]) == list(range(84))
    assert len(set(manual.ALARMS.values())) == 78
    for raised in binary_patterns(manual.ALARMS):
        sim.pin(Table.DISCRETE, 0, *(bit in raised for bit in range(84)))
        await asyncio.sleep(STATUS_READ)
        expected = {key: on_off(bit in raised) for bit, key in manual.ALARMS.items()}
        assert differences(ups, expected | {"problem": "on"}) == {}
        assert sorted(alarm_names(ups)) == names_of(ups, (manual.ALARMS[bit] for bit in raised))


async def test_reserved_registers_change_nothing_and_reserved_bits_show_by_their_code(sim, ups):
    def flags():
        return {key: state for key, state in ups.states().items() if state in ("on", "off")}

    await asyncio.sleep(MEASUREMENTS_READ)
    before = flags()
    sim.pin(Table.INPUT, 40, *[0xFFFF] * 4)
    await asyncio.sleep(MEASUREMENTS_READ)
    assert flags() == before
    assert (ups["problem"], ups["active_alarms"]) == ("off", "none")

    for bit in manual.RESERVED_BITS:
        sim.pin(Table.DISCRETE, bit, 1)
    await asyncio.sleep(STATUS_READ)
    assert flags() == before | {"problem": "on"}
    assert alarm_names(ups) == [str(bit) for bit in sorted(manual.RESERVED_BITS)]


async def test_every_button(sim, ups):
    await ups.set_options(allow_hazardous=True)
    for address, key in manual.BUTTONS.items():
        assert await sent_by(sim, ups.call(key, "press")) == [(6, address, (0xFFFF,))], key


async def test_clock_is_local_time_in_one_write(sim, ups):
    [(function, address, words)] = await sent_by(sim, ups.call("set_clock", "press"))
    assert (function, address, len(words)) == (16, manual.CLOCK, 6)
    now = dt_util.now()
    assert abs(datetime(*words, tzinfo=now.tzinfo) - now) < timedelta(seconds=3)


async def test_every_action_at_both_ends_of_its_range_and_not_beyond(sim, ups):
    await ups.set_options(allow_hazardous=True)
    for action, (address, ranges) in manual.ACTIONS.items():
        for end, beyond in ((0, -1), (1, 1)):
            fields = {field: ends[end] for field, ends in ranges.items()}
            function = 16 if len(fields) > 1 else 6
            assert await sent_by(sim, ups.act(action, **fields)) == [(function, address, tuple(fields.values()))]
            writes = len(sim.writes)
            for field, value in fields.items():
                with pytest.raises((vol.Invalid, ServiceValidationError)):
                    await ups.act(action, **fields | {field: value + beyond})
            assert len(sim.writes) == writes
