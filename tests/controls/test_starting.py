"""Heat starts when it is asked to, with the settings that were asked for, and at no other time."""

import asyncio

import pytest
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from modbus_equipment_tools.simulator import Fault, Table, Ultraflex
from testbed.rig import until
from tests.helpers import fails_with, written

pytestmark = pytest.mark.enabled_entities_only

HEAT, POWER, TIMER = 0x1002, 0x3007, 0x300E
HEAT_ON, HEAT_OFF = (5, HEAT, (1,)), (5, HEAT, (0,))
either_order = pytest.mark.parametrize("order", [list, reversed])


@pytest.fixture(params=["apply", "create", "stored"])
async def scene(request, hass, call):
    """Return a function that activates a scene of these states, in one of the three ways."""

    async def activate(device, order, **states):
        entities = {device.entity_id(key): state for key, state in order(states.items())}
        stored = {"scene": [{"name": "Job", "entities": entities}]} if request.param == "stored" else {}
        assert await async_setup_component(hass, "scene", stored)
        await hass.async_block_till_done()
        if request.param == "apply":
            await call("scene.apply", entities=entities)
            return
        if request.param == "create":
            await call("scene.create", scene_id="job", entities=entities)
        await call("scene.turn_on", entity_id="scene.job")

    return activate


@either_order
async def test_a_scene_sets_everything_else_before_the_heat(armed, simulated, scene, order):
    simulated.enabled, simulated.configuration_mode = False, True
    await asyncio.sleep(3)
    await scene(armed, order, heat="on", power_set_point="10", timer="30", enable="on", configuration_mode="off")
    assert (len(written(simulated)), written(simulated)[-1]) == (5, HEAT_ON)
    assert (simulated.heating, simulated.peek(Table.HOLDING, POWER)) == (True, 1000)


@either_order
@pytest.mark.parametrize("trouble", ["refused", "lost", "out_of_range", "rounded_to_off", "unavailable"])
async def test_no_heat_if_a_setting_of_the_scene_fails(armed, simulated, bus, scene, order, trouble):
    settings = {"out_of_range": {"power_set_point": "150"}, "rounded_to_off": {"timer": "0.01"}}
    if trouble in ("refused", "lost"):
        bus.inject(Fault.BUSY if trouble == "refused" else Fault.DROP_REQUEST, function=6)
    elif trouble == "unavailable":
        simulated.refuse(Table.HOLDING, TIMER)
        await until(lambda: armed["timer"] == "unavailable", within=90)

    with pytest.raises(HomeAssistantError):
        await scene(armed, order, heat="on", **settings.get(trouble, {"timer": "10"}))
    await asyncio.sleep(10)
    assert HEAT_ON not in written(simulated)

    await armed.call("heat", "turn_on")
    assert simulated.heating, "the failure does not outlast its scene"


async def test_no_heat_if_a_setting_of_the_scene_is_disabled(armed, simulated, scene, hass):
    er.async_get(hass).async_update_entity(armed.entity_id("timer"), disabled_by=er.RegistryEntryDisabler.USER)
    await armed.reload()
    with fails_with("start_not_prepared"):
        await scene(armed, list, heat="on", timer="5")
    assert written(simulated) == []


@pytest.mark.parametrize("why_it_shows_off", ["fault", "not ready", "just started"])
async def test_a_scenes_off_is_sent_also_to_a_heater_that_shows_off(heater, simulated, scene, why_it_shows_off):
    simulated.heating = True
    if why_it_shows_off != "just started":
        simulated.set_fault(why_it_shows_off == "fault")
        simulated.ready = why_it_shows_off != "not ready"
        await asyncio.sleep(10)
    assert heater["heat"] == "off"
    await scene(heater, list, heat="off")
    await asyncio.sleep(2)
    simulated.set_fault(False)
    simulated.ready = True
    await asyncio.sleep(10)
    assert (simulated.heating, written(simulated)) == (False, [HEAT_OFF])


async def test_a_scenes_off_that_fails_without_a_call_is_logged(heater, bus, scene, caplog):
    bus.inject(Fault.BUSY, function=5, every=1)
    bus.devices[1].heating = True
    await scene(heater, list, heat="off")
    await until(lambda: "could not make sure" in caplog.text, within=15)


async def test_a_start_right_after_a_scenes_off_holds(armed, simulated, scene):
    await scene(armed, list, heat="off")
    await armed.call("heat", "turn_on")
    await asyncio.sleep(5)
    assert (simulated.heating, written(simulated)) == (True, [HEAT_ON])


@either_order
async def test_a_scene_may_stop_the_heat_and_raise_the_set_point(heater, simulated, scene, order):
    simulated.heating = True
    await asyncio.sleep(3)
    await scene(heater, order, heat="off", power_set_point="100")
    assert written(simulated) == [HEAT_OFF, (6, POWER, (10000,))]


async def test_a_setting_from_elsewhere_goes_first_too_and_its_failure_counts(armed, simulated):
    starting = asyncio.create_task(armed.call("heat", "turn_on"))
    await asyncio.sleep(0.2)
    simulated.ignore_writes = True
    with fails_with("declined"):
        await armed.call("power_set_point", "set_value", value=10)
    with fails_with("start_not_prepared"):
        await starting
    assert written(simulated) == [(6, POWER, (1000,))]


async def test_heat_does_not_come_on_long_after_it_was_asked_for(armed, simulated):
    simulated.write_delay = 3
    amplifiers = (armed.call(f"amplifier_{n}", "toggle") for n in range(1, 9))
    settings = (armed.call(key, "set_value", value=7) for key in ("power_set_point", "current_set_point", "timer"))
    others = asyncio.gather(*amplifiers, *settings)
    with fails_with("start_too_late"):
        await armed.call("heat", "turn_on")
    await others
    assert HEAT_ON not in written(simulated)


@pytest.mark.parametrize("keeps_request", [False, True])
@pytest.mark.parametrize("seconds", [0.1, 0.2, 0.5, 1])
async def test_a_short_timer_is_a_success(rig, keeps_request, seconds):
    simulated = Ultraflex(keeps_request=keeps_request)
    heater = await rig.add(simulated)
    await heater.set_options(allow_hazardous=True)
    await heater.call("timer", "set_value", value=seconds)
    await heater.call("heat", "turn_on")
    assert written(simulated)[1:] == [HEAT_ON]


@pytest.mark.parametrize(("seconds", "error"), [(0, "declined"), (2, "declined"), (0.2, "in_doubt")])
async def test_heat_that_never_came_is_no_success(armed, simulated, bus, seconds, error):
    await armed.call("timer", "set_value", value=seconds)
    simulated.ignore_writes = True
    if error == "in_doubt":
        bus.inject(Fault.DROP_REQUEST, function=5)
    with fails_with(error):
        await armed.call("heat", "turn_on")
    assert written(simulated).count(HEAT_ON) <= 1


async def test_a_request_that_gave_no_heat_is_withdrawn(armed, simulated):
    simulated.pin(Table.DISCRETE, 0x0002, 0)
    with fails_with("declined"):
        await armed.call("heat", "turn_on")
    assert written(simulated) == [HEAT_ON, HEAT_OFF]


async def test_heat_on_whose_reply_is_lost_is_settled_by_looking(armed, simulated, bus):
    bus.inject(Fault.DROP_REPLY, function=5)
    await armed.call("heat", "turn_on")
    assert written(simulated) == [HEAT_ON]


async def test_heat_on_while_heating_does_not_start_the_timer_afresh(armed, simulated):
    simulated.heating = True
    await armed.call("heat", "turn_on")
    assert written(simulated) == []


async def test_after_the_timer_the_switch_shows_no_heat_and_starts_it_again(armed, simulated):
    await armed.call("timer", "set_value", value=5)
    await armed.call("heat", "turn_on")
    await asyncio.sleep(8)
    assert (simulated.peek(Table.COIL, HEAT), armed["heat"]) == (1, "off")

    await armed.call("heat", "turn_on")
    assert (simulated.heating, armed["heat"]) == (True, "on")


@pytest.mark.parametrize(
    ("end_heat", "key", "action"),
    [
        (lambda heater: heater.set_fault(True), "clear_fault", "press"),
        (lambda heater: setattr(heater, "enabled", False), "enable", "turn_on"),
        (lambda heater: setattr(heater, "configuration_mode", True), "configuration_mode", "turn_off"),
    ],
)
async def test_lifting_what_ended_the_heat_does_not_bring_it_back(armed, simulated, end_heat, key, action):
    await armed.call("heat", "turn_on")
    end_heat(simulated)
    await until(lambda: armed["heat"] == "off", within=3)

    await armed.call(key, action)
    assert not simulated.heating
    await armed.call("heat", "turn_on")
    assert simulated.heating


@pytest.mark.parametrize("word", [0x0000, 0xFFFF])
async def test_filler_starts_nothing(armed, simulated, word):
    simulated.fill(word)
    with fails_with("filled"):
        await armed.call("heat", "turn_on")
    assert written(simulated) == []


@pytest.mark.parametrize("wait", [0, 120], ids=["at once", "once the holes are known"])
async def test_older_firmware_heats(rig, wait):
    simulated = Ultraflex(old_firmware=True)
    heater = await rig.add(simulated)
    await heater.set_options(allow_hazardous=True)
    await asyncio.sleep(wait)

    await heater.call("heat", "turn_on")
    await heater.call("power_set_point", "set_value", value=20)
    await until(lambda: heater["output_power"] == "10.0", within=15)
    assert (heater["heat"], heater["problem"], heater["timer"]) == ("on", "off", "unavailable")

    await heater.call("heat", "turn_off")
    simulated.ready = False
    with fails_with("heat_inhibited_not_ready", ServiceValidationError):
        await heater.call("heat", "turn_on")
    assert simulated.violations == []
