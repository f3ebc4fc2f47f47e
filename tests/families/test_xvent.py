"""Xvent ventilation as a fan, and the quirks of its front panel word."""

import asyncio

import pytest
from homeassistant.exceptions import ServiceValidationError

from modbus_equipment_tools.simulator import Table, Xvent
from testbed.rig import until
from tests.helpers import fails_with, written
from tests.wirings import on_every_wiring


def level(simulated):
    return simulated.peek(Table.HOLDING, 0x9C40) >> 6 & 0xF


def fan_state(unit):
    state = unit.state("fan")
    return state.state, state.attributes["percentage"], state.attributes["preset_mode"]


@on_every_wiring
async def test_speeds_presets_and_power(rig):
    simulated = Xvent()
    unit = await rig.add(simulated)
    assert fan_state(unit) == ("on", 42, None)

    for speed, percentage in enumerate((14, 28, 42, 57, 71, 85, 100), 1):
        await unit.call("fan", "set_percentage", percentage=percentage)
        assert (level(simulated), fan_state(unit)) == (speed, ("on", percentage, None))

    await unit.call("fan", "set_preset_mode", preset_mode="auto")
    assert (fan_state(unit)[2], unit["auto_mode"]) == ("auto", "on")
    await unit.call("fan", "turn_off")
    assert (fan_state(unit), unit["power"]) == (("off", 0, None), "off")
    await unit.call("fan", "turn_on")
    assert fan_state(unit) == ("on", None, "auto")
    await unit.call("fan", "turn_on", percentage=28)
    assert fan_state(unit) == ("on", 28, None)
    await unit.call("fan", "set_percentage", percentage=0)
    assert (fan_state(unit)[0], level(simulated)) == ("off", 2)
    assert simulated.violations == []


async def test_boost_starts_a_unit_that_is_off_counts_down_and_ends(rig):
    simulated = Xvent()
    unit = await rig.add(simulated)
    await unit.call("fan", "turn_off")

    await unit.call("fan", "set_preset_mode", preset_mode="boost")
    assert fan_state(unit) == ("on", None, "boost")
    await asyncio.sleep(30)
    assert unit["fan_state"] == "boost"
    assert 30 <= int(unit["boost_time_left"]) <= 41

    await asyncio.sleep(45)
    assert (fan_state(unit), unit["boost_time_left"]) == (("on", 42, None), "0")


async def test_level_8_is_never_written_back_not_even_after_a_restart(rig):
    simulated = Xvent(level_8_in_boost=True)
    unit = await rig.add(simulated)
    await unit.call("fan", "set_percentage", percentage=71)
    await unit.call("boost", "turn_on")
    assert level(simulated) == 8

    await unit.reload()
    await unit.call("child_lock", "turn_on")
    await unit.call("boost", "turn_off")

    assert [values[0] >> 6 & 0xF for _, _, values in written(simulated)] == [5, 5, 5, 5]
    assert simulated.violations == []


async def test_a_speed_chosen_during_boost_ends_it(rig):
    simulated = Xvent(level_8_in_boost=True)
    unit = await rig.add(simulated)
    await unit.call("boost", "turn_on")
    await unit.call("fan", "set_percentage", percentage=14)
    assert fan_state(unit) == ("on", 14, None)


@pytest.mark.parametrize("key", ["boost", "summer_mode"])
async def test_a_declined_mode_is_reported(rig, key):
    unit = await rig.add(Xvent(declines_modes=True))
    with fails_with("declined"):
        await unit.call(key, "turn_on")
    assert unit[key] == "off"


async def test_the_options_word_keeps_the_line_settings_and_zeroes_its_unused_bits(rig):
    simulated = Xvent()
    unit = await rig.add(simulated)
    simulated.store(Table.HOLDING, 0x9C50, 0x0160 | 0b111)

    await unit.call("keep_minimum_speed", "turn_on")
    assert written(simulated) == [(16, 0x9C50, (0x0170,))]


@pytest.mark.parametrize(("model", "refused", "name"), [("xhouse", 5.5, "Xhouse"), ("xflat", 8.5, "Xflat")])
async def test_the_model_sets_the_boost_range(rig, model, refused, name):
    simulated = Xvent(model)
    unit = await rig.add(simulated, model=model)
    assert (unit.entry.title, unit.device.model) == (f"Xvent {name}", name)
    with pytest.raises(ServiceValidationError):
        await unit.call("boost_fan_voltage", "set_value", value=refused)
    assert written(simulated) == []


async def test_the_filter_runs_out(rig):
    simulated = Xvent()
    unit = await rig.add(simulated)
    simulated.filter_hours = 4390
    await until(lambda: unit["filter_time_left"] == "10", within=11)

    simulated.filter_hours = 4500
    await until(lambda: unit["filter_time_left"] == "0", within=11)
    assert (unit["filter_due"], unit["active_alarms"]) == ("on", "Filter change due")
