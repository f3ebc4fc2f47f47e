"""Ventilation in scenes, and beside a person who wants something else."""

import asyncio
from itertools import pairwise, permutations

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.setup import async_setup_component

from modbus_equipment_tools.simulator import Xvent
from tests.helpers import fails_with

pytestmark = pytest.mark.enabled_entities_only

OFF = {"power": False}
MODES = [
    OFF,
    *({"power": True, "auto": False, "boost": False, "level": level} for level in (1, 3, 7)),
    *({"power": True, "auto": True, "boost": False, "level": level} for level in (3, 7)),
    *({"power": True, "auto": auto, "boost": True, "level": 3} for auto in (False, True)),
]


@pytest.fixture
def simulated():
    return Xvent(level_8_in_boost=True)


@pytest.fixture
async def unit(rig, simulated):
    return await rig.add(simulated)


def shown(unit):
    fan = unit.state("fan")
    return fan.state, fan.attributes["percentage"], fan.attributes["preset_mode"]


@pytest.mark.parametrize(
    "keys", [["fan"], ["fan", "power", "auto_mode", "boost"], ["boost", "auto_mode", "power", "fan"]]
)
async def test_a_scene_restores_every_mode_from_every_other(hass, unit, simulated, call, keys):
    assert await async_setup_component(hass, "scene", {})

    async def press(mode):
        simulated.press_panel(**mode)
        await unit.update("fan")

    for saved, changed in permutations(MODES, 2):
        await press(saved)
        before = shown(unit), [unit[key] for key in keys]
        await call("scene.create", scene_id="before", snapshot_entities=[unit.entity_id(key) for key in keys])
        await press(changed)
        await call("scene.turn_on", entity_id="scene.before")
        await unit.update("fan")
        assert (shown(unit), [unit[key] for key in keys]) == before, (saved, changed)
    assert simulated.violations == []


async def test_a_scene_turns_the_unit_on_before_summer_mode(hass, unit, call):
    assert await async_setup_component(hass, "scene", {})
    await unit.call("fan", "turn_off")
    await call("scene.apply", entities={unit.entity_id("summer_mode"): "on", unit.entity_id("fan"): "on"})
    assert unit["summer_mode"] == "on"


@pytest.mark.parametrize("preset", ["auto", "boost"])
async def test_the_speed_to_go_back_to_is_a_sensor(unit, preset):
    await unit.call("fan", "set_percentage", percentage=71)
    await unit.call("fan", "set_preset_mode", preset_mode=preset)
    assert (shown(unit), unit["manual_speed"]) == (("on", None, preset), "71")


@pytest.mark.parametrize(
    ("preset", "action", "data", "percentage"),
    [
        ("auto", "increase_speed", {}, 57),
        ("auto", "decrease_speed", {}, 28),
        ("auto", "decrease_speed", {"percentage_step": 50}, 0),
        ("boost", "decrease_speed", {}, 85),
        ("boost", "increase_speed", {}, 100),
        (None, "increase_speed", {}, 57),
        (None, "decrease_speed", {}, 28),
    ],
)
async def test_a_step_leaves_a_preset_from_its_speed(unit, preset, action, data, percentage):
    if preset:
        await unit.call("fan", "set_preset_mode", preset_mode=preset)
    await unit.call("fan", action, **data)
    assert shown(unit)[1:] == (percentage, None)


SHOWN = (0, 14, 28, 42, 57, 71, 85, 100)


@pytest.mark.parametrize("asker", ["action", "action by 14 %", "action by 10 %", "Alexa", "a slider that rounds"])
async def test_one_step_is_one_of_the_seven_speeds(unit, asker):
    await unit.call("fan", "set_percentage", percentage=14)
    for start, goal in pairwise((*range(1, 8), *range(6, -1, -1))):
        direction, step = goal - start, unit.state("fan").attributes["percentage_step"]
        action = "increase_speed" if direction > 0 else "decrease_speed"
        match asker.split():
            case ["action"]:
                await unit.call("fan", action)
            case ["action", "by", points, "%"]:
                await unit.call("fan", action, percentage_step=points)
            case ["Alexa"]:  # as core's handler of AdjustRangeValue reckons
                await unit.call("fan", "set_percentage", percentage=min(100, shown(unit)[1] + int(direction * step)))
            case _:
                await unit.call("fan", "set_percentage", percentage=round(goal * step))
        assert shown(unit)[1] == SHOWN[goal], (start, goal)


async def test_two_quick_presses_are_two_steps(unit):
    await asyncio.gather(*(unit.call("fan", "increase_speed") for _ in range(2)))
    assert shown(unit)[1] == SHOWN[5]


async def test_a_step_up_from_off_is_the_lowest_speed_and_a_step_of_nothing_is_none(unit):
    await unit.call("fan", "turn_off")
    await unit.call("fan", "increase_speed", percentage_step=0)
    assert shown(unit)[0] == "off"
    await unit.call("fan", "increase_speed")
    assert shown(unit) == ("on", SHOWN[1], None)


@pytest.mark.parametrize("key", ["boost", "summer_mode"])
async def test_a_mode_on_a_unit_that_is_off_says_so(unit, simulated, key):
    simulated.press_panel(power=False)
    with fails_with("unit_is_off", ServiceValidationError):
        await unit.call(key, "turn_on")
    assert not simulated.writes


@pytest.mark.parametrize(("speed", "error"), [(0, "out_of_range"), (8, "out_of_range"), (2.5, "not_whole")])
async def test_a_scheduled_speed_must_be_one_of_the_seven(unit, simulated, speed, error):
    with fails_with(error, ServiceValidationError):
        await unit.act("schedule_speed", speed=speed)
    assert not simulated.writes
