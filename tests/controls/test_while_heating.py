"""What may be changed on a heater that heats."""

import asyncio

import pytest
from homeassistant.exceptions import ServiceValidationError

from modbus_equipment_tools.simulator import Table, Ultraflex
from tests.helpers import fails_with, written
from tests.test_stored_data import open_version_1

TIMER = 0x300E


def number(key, value):
    return key, "set_value", {"value": value}


def option(key, name):
    return key, "select_option", {"option": name}


RAISING = [
    number("power_set_point", 100),
    number("current_set_point", 90.01),
    number("timer", 0),
    number("timer", 700),
    number("capacitance", 1),
    number("second_station_capacitance", 1),
    number("transformer_ratio", 3),
    number("second_station_transformer_ratio", 30),
    number("nominal_mains_voltage", 200),
    number("most_amplifiers_at_once", 4),
    ("amplifier_5", "turn_on", {}),
    ("left_cabinet_amplifier_8", "turn_on", {}),
    ("right_cabinet_amplifier_8", "turn_on", {}),
    ("top_amplifier_always_on", "turn_on", {}),
    ("analog_input", "turn_on", {}),
    ("changeover_switch", "turn_on", {}),
    option("analog_input_signal", "current"),
    option("analog_input_controls", "current"),
    option("changeover_control", "external"),
    option("changeover_side", "b"),
]
LOWERING = [
    number("power_set_point", 5),
    number("current_set_point", 0),
    number("timer", 100),
    number("most_amplifiers_at_once", 2),
    ("amplifier_1", "turn_off", {}),
    ("left_cabinet_amplifier_1", "turn_off", {}),
    option("analog_output_shows", "power"),
    ("clear_reset", "press", {}),
    ("configuration_mode", "turn_on", {}),
]


@pytest.fixture
def simulated(all_entities):
    simulated = Ultraflex()
    simulated.change_at_panel(0x3006, 9000)
    simulated.change_at_panel(TIMER, 6000)
    return simulated


@pytest.fixture
async def heater(heater):
    """With time to read the settings that usually start disabled."""
    await asyncio.sleep(3)
    return heater


async def test_raising_prolonging_and_retuning_name_the_option_though_the_heat_has_only_just_come_on(heater, simulated):
    simulated.heating = True
    for key, action, data in RAISING:
        with fails_with("change_while_heating", ServiceValidationError) as caught:
            await heater.call(key, action, **data)
        assert "allow_changes_while_heating" in str(caught.value)
    assert written(simulated) == []


@pytest.mark.parametrize("allowed_by", ["allow_changes_while_heating", "allow_hazardous", "no heat"])
async def test_they_are_written_with_either_option_or_without_heat(heater, simulated, allowed_by):
    if allowed_by != "no heat":
        await heater.set_options(**{allowed_by: True})
        simulated.heating = True
    for key, action, data in RAISING:
        await heater.call(key, action, **data)
    assert len(written(simulated)) == len(RAISING)


async def test_lowering_needs_no_option(heater, simulated):
    simulated.heating = True
    for key, action, data in LOWERING:
        assert simulated.heating
        await heater.call(key, action, **data)
    assert len(written(simulated)) == len(LOWERING)


async def test_lower_means_lower_than_the_heater_has_now(heater, simulated):
    simulated.heating = True
    simulated.change_at_panel(0x3007, 500)
    assert heater["power_set_point"] == "40.0"
    with fails_with("change_while_heating"):
        await heater.call("power_set_point", "set_value", value=30)


async def test_a_timer_may_be_set_where_there_was_none_but_not_beyond_the_time_left(heater, simulated):
    simulated.change_at_panel(TIMER, 0)
    simulated.heating = True
    await heater.call("timer", "set_value", value=60)
    await asyncio.sleep(40)
    with fails_with("change_while_heating"):
        await heater.call("timer", "set_value", value=30)
    await heater.call("timer", "set_value", value=60)
    await heater.call("timer", "set_value", value=10)
    assert written(simulated) == [(6, TIMER, (600,)), (6, TIMER, (100,))]


@pytest.mark.parametrize("trouble", ["no_reply", "filled"])
async def test_nothing_is_raised_while_it_is_not_known_whether_it_heats(heater, simulated, trouble):
    simulated.heating = True
    if trouble == "filled":
        simulated.fill(0)
    else:
        simulated.mute(Table.DISCRETE, 0x0002)
    with fails_with(trouble):
        await heater.call("power_set_point", "set_value", value=100)
    assert written(simulated) == []


async def test_the_option_allows_neither_heat_on_nor_the_limits(heater):
    await heater.set_options(allow_changes_while_heating=True)
    for key, action, data in (("heat", "turn_on", {}), number("capacitor_current_limit", 100)):
        with fails_with("hazardous"):
            await heater.call(key, action, **data)


async def test_an_entry_of_the_first_release_keeps_its_automations_working(rig, hass_storage, simulated):
    heater = await open_version_1(rig, hass_storage, simulated)
    await heater.set_options(allow_hazardous=False)
    simulated.heating = True
    await heater.call("power_set_point", "set_value", value=100)
    assert heater.entry.options["allow_changes_while_heating"] is True
    assert written(simulated) == [(6, 0x3007, (10000,))]
