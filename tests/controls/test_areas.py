"""Turning on a place starts no heat and no eco mode. Turning it off stops the heat."""

import asyncio
from unittest.mock import patch

import pytest
from homeassistant.components.homeassistant.exposed_entities import async_expose_entity, async_should_expose
from homeassistant.core import Context
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import floor_registry as fr
from homeassistant.helpers import intent
from homeassistant.helpers import label_registry as lr
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import MockConfigEntry

from custom_components.modbus_equipment.entities import call_origins
from modbus_equipment_tools.simulator import EastUps, SocomecUps, Ultraflex
from tests.helpers import fails_with, written

from .conftest import step

HEAT_ON = (5, 0x1002, (1,))
PLACES = ({"area_id": "workshop"}, {"floor_id": "ground"}, {"label_id": "machines"})


@pytest.fixture
async def place(hass, call):
    """Return a function that puts a device in the workshop, and labels one of its entities."""
    floor = fr.async_get(hass).async_create("Ground")
    area = ar.async_get(hass).async_create("Workshop", floor_id=floor.floor_id)
    label = lr.async_get(hass).async_create("Machines")

    def place(added, key):
        dr.async_get(hass).async_update_device(added.device.id, area_id=area.id)
        er.async_get(hass).async_update_entity(added.entity_id(key), labels={label.label_id})
        return added

    return place


@pytest.fixture
async def say(hass, call):
    assert await async_setup_component(hass, "intent", {})

    async def say(intent_type, **slots):
        for entity_id in hass.states.async_entity_ids("switch"):
            if entity_id.endswith(("_heat", "_enable", "_eco_mode")):
                async_expose_entity(hass, "conversation", entity_id, True)
        slots = {name: {"value": value} for name, value in slots.items()}
        await intent.async_handle(hass, "test", intent_type, slots, assistant="conversation")
        await asyncio.sleep(3)

    return say


def sweeps(added, service):
    for target in (*PLACES, {"device_id": added.device.id}):
        yield from ((f"{domain}.{service}", target) for domain in ("homeassistant", "switch"))
    yield f"switch.{service}", {"entity_id": "all"}


async def test_no_action_on_a_place_starts_the_heat(armed, simulated, place, call, caplog):
    place(armed, "heat")
    for action, target in sweeps(armed, "turn_on"):
        await call(action, **target)
    assert HEAT_ON not in written(simulated)
    assert f"{armed.entity_id('heat')} was left alone" in caplog.text


async def test_a_toggle_of_a_place_stops_the_heat_and_never_starts_it(armed, simulated, place, call):
    await place(armed, "heat").keep_only("heat")
    for action, target in sweeps(armed, "toggle"):
        await armed.call("heat", "toggle")
        assert simulated.heating
        for _ in range(2):
            await call(action, **target)
            assert not simulated.heating, (action, target)


@pytest.mark.parametrize("only", ["heat", "enable", None])
async def test_every_action_on_a_place_stops_the_heat(heater, simulated, place, call, only):
    place(heater, only or "heat")
    if only:
        await heater.keep_only(only)
    for action, target in sweeps(heater, "turn_off"):
        simulated.enabled = simulated.heating = True
        assert simulated.heating
        await call(action, **target)
        assert not simulated.heating, (action, target)


async def test_enabling_a_place_does_not_act_on_an_old_request(heater, simulated, place, call):
    place(heater, "heat")
    simulated.heating, simulated.enabled = True, False
    await call("homeassistant.turn_on", area_id="workshop")
    assert (simulated.enabled, simulated.heating) == (True, False)


@pytest.mark.parametrize("slots", [{"area": "Workshop"}, {"floor": "Ground"}, {"area": "Workshop", "name": "all"}])
async def test_by_voice_a_place_stops_the_heat_and_never_starts_it(armed, simulated, place, say, slots):
    place(armed, "heat")
    await say("HassTurnOn", **slots)
    await say("HassTurnOn", domain="switch", **slots)
    await say("HassToggle", **slots)
    assert HEAT_ON not in written(simulated)

    simulated.enabled = simulated.heating = True
    assert simulated.heating
    await say("HassTurnOff", **slots)
    assert not simulated.heating


async def test_by_voice_its_name_starts_and_stops_the_heat(armed, simulated, place, say):
    name = place(armed, "heat").state("heat").name
    await say("HassTurnOn", name=name, area="Workshop")
    assert simulated.heating
    await say("HassTurnOff", name=name)
    assert not simulated.heating


@pytest.mark.parametrize(
    ("event", "data"),
    [
        ("alexa_smart_home", lambda entity_id: {"request": {"name": "TurnOn", "entity_id": entity_id}}),
        ("google_assistant_command", lambda entity_id: {"entity_id": [entity_id]}),
        ("homekit_state_change", lambda entity_id: {"entity_id": entity_id}),
    ],
)
async def test_an_assistant_with_rooms_of_its_own_can_only_stop(hass, armed, simulated, event, data, caplog):
    async def command(service):
        context, target = Context(), {"entity_id": armed.entity_id("heat")}
        # Alexa's event follows its call.
        await hass.services.async_call("switch", service, target, context=context)
        hass.bus.async_fire(event, data(target["entity_id"]), context=context)
        await asyncio.sleep(3)

    await command("turn_on")
    assert written(simulated) == []
    assert "Expose a script to them instead" in caplog.text
    simulated.heating = True
    await command("turn_off")
    assert not simulated.heating


@pytest.mark.parametrize("names_it", [False, True])
async def test_an_automation_starts_the_heat_only_in_the_step_that_names_it(hass, armed, simulated, place, names_it):
    heat = place(armed, "heat").entity_id("heat")
    steps = [
        {"action": "switch.turn_on", "target": {"label_id": "machines"}},
        {"action": "homeassistant.turn_on", "target": {"area_id": "workshop"}},
        *[{"action": "switch.turn_on", "target": {"entity_id": heat}}] * names_it,
    ]
    automation = {"triggers": {"trigger": "event", "event_type": "morning"}, "actions": steps}
    assert await async_setup_component(hass, "automation", {"automation": automation})
    hass.bus.async_fire("morning")
    await asyncio.sleep(5)
    assert simulated.heating == names_it


async def test_naming_it_beside_its_area_starts_it(armed, simulated, place, call):
    await call("homeassistant.turn_on", area_id="workshop", entity_id=place(armed, "heat").entity_id("heat"))
    assert simulated.heating


@pytest.mark.parametrize("kind", ["group", "switch_as_x", "scene"])
async def test_what_stands_for_the_switch_passes_on_its_name_but_not_its_area(
    hass, armed, simulated, place, call, kind
):
    heat = place(armed, "heat").entity_id("heat")
    if kind == "scene":
        scenes = [{"id": "1", "name": "Job", "entities": {heat: "on"}}]
        assert await async_setup_component(hass, "scene", {"scene": scenes})
    else:
        group = {"group_type": "switch", "name": "Job", "entities": [heat], "hide_members": False, "all": False}
        options = group if kind == "group" else {"entity_id": heat, "target_domain": "light", "invert": False}
        entry = MockConfigEntry(domain=kind, title="Job", options=options)
        entry.add_to_hass(hass)
        assert await hass.config_entries.async_setup(entry.entry_id)
    await hass.async_block_till_done()
    registry = er.async_get(hass)
    [stand_in] = (entity.entity_id for entity in registry.entities.values() if entity.platform != "modbus_equipment")
    registry.async_update_entity(stand_in, area_id="workshop")

    await call("homeassistant.turn_on", area_id="workshop")
    assert not simulated.heating
    await call("homeassistant.turn_on", entity_id=stand_in)
    assert simulated.heating


async def test_eco_mode_comes_only_by_name(rig, place, call, say):
    simulated = SocomecUps()
    ups = place(await rig.add(simulated), "eco_mode")
    for action, target in (*sweeps(ups, "turn_on"), *sweeps(ups, "toggle")):
        await call(action, **target)
    await say("HassTurnOn", area="Workshop")
    await say("HassTurnOn", floor="Ground")
    assert written(simulated) == []

    await say("HassTurnOn", name=ups.state("eco_mode").name)
    assert ups["eco_mode"] == "on"


async def test_pressing_every_button_of_a_place_runs_no_battery_empty(rig, place, call, say):
    simulated = EastUps()
    ups = place(await rig.add(simulated), "start_run_to_empty_test")
    await ups.set_options(allow_hazardous=True)
    await call("button.press", label_id="machines")
    assert written(simulated) == []
    async_expose_entity(rig.hass, "conversation", ups.entity_id("start_run_to_empty_test"), True)
    await say("HassTurnOn", area="Workshop")
    assert written(simulated) == []

    await ups.call("start_run_to_empty_test", "press")
    assert written(simulated)[-1] == (6, 2, (0xFFFF,))


@pytest.mark.parametrize("domain", ["homeassistant", "switch"])
@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(("family", "key"), [(Ultraflex, "heat"), (SocomecUps, "eco_mode")])
async def test_all_on_but_this_one_leaves_it_off(rig, place, call, scripts, domain, order, family, key):
    device = place(await rig.add(family()), key)
    if family is Ultraflex:
        await device.set_options(allow_hazardous=True)
    area_on = {"action": f"{domain}.turn_on", "target": {"area_id": "workshop"}}
    await scripts(job=[{"parallel": list(order([area_on, step(("switch.turn_off", device.entity_id(key)))]))}])
    await call("script.job")
    await asyncio.sleep(5)
    assert device[key] == "off"


@pytest.mark.parametrize("stand_in", ["script.job", "script.outer", "switch.job"])
async def test_a_script_or_template_that_an_area_sets_off_starts_no_heat(
    hass, armed, simulated, place, call, scripts, stand_in
):
    heat_on = ("switch.turn_on", place(armed, "heat").entity_id("heat"))
    await scripts(job=[{"delay": 30}, heat_on], outer=[("script.turn_on", "script.job")])
    switch = {"name": "job", "unique_id": "job", "turn_on": [step(heat_on)], "turn_off": []}
    assert await async_setup_component(hass, "template", {"template": [{"switch": [switch]}]})
    await hass.async_block_till_done()
    er.async_get(hass).async_update_entity(stand_in, area_id="workshop")

    for target, heats in (({"area_id": "workshop"}, False), ({"entity_id": stand_in}, True)):
        await call("homeassistant.turn_on", **target)
        await asyncio.sleep(35)
        assert simulated.heating == heats


@pytest.fixture
async def template_light(hass, place):
    """Return a function that puts one in the workshop, with these steps for "on"."""

    async def add(*steps):
        light = {"name": "lamp", "unique_id": "lamp", "turn_on": list(map(step, steps)), "turn_off": []}
        assert await async_setup_component(hass, "template", {"template": [{"light": [light]}]})
        await hass.async_block_till_done()
        er.async_get(hass).async_update_entity("light.lamp", area_id="workshop")

    return add


LIGHTS_ON = {"action": "light.turn_on", "target": {"area_id": "workshop"}}


@pytest.mark.parametrize("runs_in", ["script", "automation"])
async def test_the_step_after_a_template_light_starts_the_heat(
    hass, armed, simulated, template_light, scripts, call, runs_in
):
    await template_light({"event": "lit"})
    steps = [LIGHTS_ON, step(("switch.turn_on", armed.entity_id("heat")))]
    await scripts(job=steps)
    automation = {"triggers": {"trigger": "event", "event_type": "go"}, "actions": steps}
    assert await async_setup_component(hass, "automation", {"automation": automation})
    await call("script.job") if runs_in == "script" else hass.bus.async_fire("go")
    await asyncio.sleep(3)
    assert simulated.heating


@pytest.mark.parametrize("how", ["itself", "script.turn_on", "script.job", "automation"])
async def test_what_a_template_light_sets_off_does_not(hass, armed, simulated, template_light, scripts, call, how):
    heat_on = step(("switch.turn_on", armed.entity_id("heat"))) | {"continue_on_error": True}
    await scripts(job=[heat_on], lights=[LIGHTS_ON])
    automation = {"triggers": {"trigger": "event", "event_type": "lit"}, "actions": heat_on}
    assert await async_setup_component(hass, "automation", {"automation": automation})
    ways = {"itself": heat_on, "script.turn_on": (how, "script.job"), "automation": {"event": "lit"}}
    await template_light(ways.get(how, {"action": how}))
    await call("script.lights")
    await asyncio.sleep(3)
    assert written(simulated) == []
    await call("light.turn_on", entity_id="light.lamp")
    await asyncio.sleep(3)
    assert simulated.heating


@pytest.mark.parametrize("doubt", ["a script in between", "a scene that made no call", "core has changed"])
async def test_a_call_that_names_it_and_is_in_doubt_gets_an_error(
    hass, armed, simulated, template_light, scripts, call, doubt, monkeypatch
):
    heat = armed.entity_id("heat")
    steps = [LIGHTS_ON, {"action": "script.inner"} if doubt == "a script in between" else ("switch.turn_on", heat)]
    await template_light({"event": "lit"})
    if doubt == "core has changed":
        monkeypatch.setattr(call_origins, "script", object())
    elif doubt == "a scene that made no call":
        assert await async_setup_component(
            hass, "scene", {"scene": {"id": "1", "name": "Rest", "entities": {heat: "off"}}}
        )
        await hass.async_block_till_done()
        er.async_get(hass).async_update_entity("scene.rest", area_id="workshop")
        steps[0] = {"action": "scene.turn_on", "target": {"area_id": "workshop"}}
    await scripts(job=steps, inner=[("switch.turn_on", heat)])
    with fails_with("not_after_a_place"):
        await call("script.job")
    assert not simulated.heating


@pytest.mark.parametrize("change", [{"return_value": None}, {"side_effect": TypeError}], ids=["hides", "breaks"])
async def test_if_core_hides_its_intent_the_heat_starts_only_while_unexposed(
    hass, armed, simulated, place, say, change
):
    place(armed, "heat")
    with patch.object(call_origins, "inspect", **{f"currentframe.{key}": value for key, value in change.items()}):
        await say("HassTurnOn", area="Workshop")
        with fails_with("not_while_exposed"):
            await armed.call("heat", "turn_on")
        assert HEAT_ON not in written(simulated)
        async_expose_entity(hass, "conversation", armed.entity_id("heat"), False)
        await armed.call("heat", "turn_on")
    assert simulated.heating


async def test_assistants_get_heat_enable_and_eco_mode_only_from_the_owner(hass, rig, heater, call):
    ups = await rig.add(SocomecUps())
    switches = [heater.entity_id("heat"), heater.entity_id("enable"), ups.entity_id("eco_mode")]
    assert not any(async_should_expose(hass, "conversation", switch) for switch in switches)

    for switch in switches:
        async_expose_entity(hass, "conversation", switch, True)
    await heater.reload()
    await ups.reload()
    assert all(async_should_expose(hass, "conversation", switch) for switch in switches)
