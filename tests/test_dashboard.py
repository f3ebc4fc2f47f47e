"""The dashboard that the strategy gets over the websocket, and the files that are made from it."""

import asyncio
import json
import re
from pathlib import Path
from unittest.mock import patch

import pytest
import yaml
from homeassistant.auth.const import GROUP_ID_READ_ONLY, GROUP_ID_USER
from homeassistant.auth.models import Group
from homeassistant.components import frontend
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.const import EVENT_COMPONENT_LOADED
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.template import Template
from pytest_homeassistant_custom_component.common import CLIENT_ID, MockUser

from custom_components import modbus_equipment
from custom_components.modbus_equipment.dashboard import SCRIPT_URL
from custom_components.modbus_equipment.dashboard.texts import Texts
from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.ups_view import GROUP_VIEW
from modbus_equipment_tools.instance import DASHBOARDS
from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Ultraflex, Xvent
from scripts.dashboard_files import EXAMPLES, file_text
from testbed.rig import until
from tests.pages import example

ROOT = Path(modbus_equipment.__file__).parent
ENGLISH = json.loads((ROOT / "translations" / "en.json").read_bytes())
ENTITY_ID = re.compile(r"\b(?:binary_sensor|button|event|fan|number|select|sensor|switch)\.\w+")


@pytest.fixture
def ask(rig, hass, hass_ws_client, hass_access_token):
    """Return a function that asks as the strategy does, by default as an administrator."""

    async def send(token=hass_access_token, language="en", **options):
        client = await hass_ws_client(hass, token)
        options = {"type": "custom:modbus-equipment", **options}
        await client.send_json_auto_id({"type": "modbus_equipment/dashboard", "language": language, "options": options})
        reply = await client.receive_json()
        await client.close()
        return reply["result"]["views"]

    return send


async def token_of_member(hass, group):
    user = MockUser(groups=[group]).add_to_hass(hass)
    return hass.auth.async_create_access_token(await hass.auth.async_create_refresh_token(user, CLIENT_ID))


def cards(view, kind=None):
    return [card for section in view["sections"] for card in section["cards"] if kind in (None, card["type"])]


def names(view):
    """Return the name under which each entity first shows."""
    rows = [row for card in cards(view) for row in card.get("entities", [card]) if "entity" in row]
    return {row["entity"]: row["name"] for row in reversed(rows)}


def entity_ids(view):
    return set(ENTITY_ID.findall(json.dumps(view)))


def part_cards(view):
    return [[row["name"] for row in card["entities"]] for card in cards(view, "glance") if "show_icon" not in card]


def test_every_family_has_a_simulator_and_a_file():
    assert FAMILIES.keys() == EXAMPLES.keys() == {file.stem for file in DASHBOARDS.iterdir()}


@pytest.mark.parametrize("equipment", EXAMPLES)
async def test_a_file_is_what_the_strategy_makes(rig, hass, equipment):
    text = (DASHBOARDS / f"{equipment}.yaml").read_text(encoding="utf-8")
    assert text == await file_text(rig, EXAMPLES[equipment]), "run: scripts/run python -m scripts.dashboard_files"
    assert set(ENTITY_ID.findall(text)) <= set(hass.states.async_entity_ids())


async def test_every_entity_of_a_view_exists_and_every_text_is_used(rig, ask):
    """A mistyped key would only leave its card out."""
    asked, used, look_up = set(), set(), Texts.__getitem__
    for view in (GROUP_VIEW, *(family.view for family in FAMILIES.values())):
        for card in (card for section in view.sections for card in section.cards):
            items = [card.item] if hasattr(card, "item") else getattr(card, "items", ())
            asked |= {getattr(item, "key", item) for item in items}
    known = {key.removesuffix("_l1") for entities in ENGLISH["entity"].values() for key in entities}
    assert len(asked) > 50
    assert asked <= known

    added = {key: await rig.add(example.build()) for key, example in EXAMPLES.items()}
    await rig.add_group(added["east_ups"], added["socomec_ups"], gone := await rig.add(EastUps()))
    await rig.hass.config_entries.async_remove(gone.entry.entry_id)
    with patch.object(Texts, "__getitem__", lambda texts, key: used.add(f"dashboard_{key}") or look_up(texts, key)):
        for options in ({}, {"devices": []}, {"wrong": 1}):
            await ask(**options)
    assert used == {key for key in ENGLISH["common"] if key.startswith("dashboard_")}


async def test_each_device_has_a_view_from_when_it_is_added_until_it_is_disabled_or_removed(rig, hass, ask):
    unit = await rig.add(Xvent())
    assert [view["title"] for view in await ask()] == ["Xvent Xhouse"]
    first, second = await rig.add(EastUps()), await rig.add(EastUps())

    views = await ask()
    assert [view["title"] for view in views] == ["Xvent Xhouse", "East EA990 II", "East EA990 II (2)"]
    assert len({view["path"] for view in views}) == 3
    for view, added in zip(views, (unit, first, second), strict=True):
        assert entity_ids(view) <= {entity.entity_id for entity in added.entities.values()}

    await hass.config_entries.async_set_disabled_by(first.entry.entry_id, ConfigEntryDisabler.USER)
    await hass.config_entries.async_remove(second.entry.entry_id)
    assert [view["title"] for view in await ask()] == ["Xvent Xhouse"]

    await hass.config_entries.async_remove(unit.entry.entry_id)
    (view,) = await ask()
    assert "no equipment" in cards(view)[0]["content"]


async def test_it_follows_renamed_disabled_hidden_and_enabled_entities(rig, hass, ask):
    ups, registry = await rig.add(SocomecUps()), er.async_get(hass)
    registry.async_update_entity(ups.entity_id("battery_charge"), new_entity_id="sensor.cellar", name="Cellar")
    registry.async_update_entity(ups.entity_id("active_alarms"), new_entity_id="sensor.woes")
    registry.async_update_entity(ups.entity_id("output_energy"), hidden_by=er.RegistryEntryHider.USER)
    registry.async_update_entity(ups.entity_id("load"), disabled_by=er.RegistryEntryDisabler.USER)
    registry.async_update_entity(ups.entity_id("load_l2"), disabled_by=None)
    await hass.async_block_till_done()

    (view,) = await ask()
    assert names(view)["sensor.cellar"] == "Cellar"
    assert "sensor.woes" in entity_ids(view) <= set(hass.states.async_entity_ids())
    assert entity_ids(view).isdisjoint(map(ups.entity_id, ("output_energy", "load")))

    await ups.reload()
    assert names((await ask())[0])[ups.entity_id("load_l2")] == "Load L2"


async def test_a_tile_is_as_wide_as_its_name_needs_and_leaves_no_gap(rig, hass, ask):
    unit = await rig.add(Xvent())

    async def wide():
        tiles = {tile["entity"]: tile for tile in cards((await ask())[0], "tile")}
        return [key for key in ("auto_mode", "summer_mode") if "grid_options" in tiles[unit.entity_id(key)]]

    assert await wide() == []
    er.async_get(hass).async_update_entity(unit.entity_id("summer_mode"), name="Sommerbetrieb oben")
    assert await wide() == ["auto_mode", "summer_mode"]


async def test_a_section_without_entities_has_no_heading(rig, ask):
    await (await rig.add(Xvent())).keep_only("humidity")
    assert [card["heading"] for card in cards((await ask())[0], "heading")] == ["Air"]


@pytest.mark.parametrize(
    ("model", "readings"),
    [("xs", ["Input", "Output"]), ("gp", [f"{side} L{n}" for side in ("Input", "Output") for n in (1, 2, 3)])],
    ids=["single phase", "three phases"],
)
async def test_it_shows_the_phases_that_there_are(rig, ask, model, readings):
    await rig.add(SocomecUps(model))
    assert readings in [[row["name"] for row in card["entities"]] for card in cards((await ask())[0], "glance")]


@pytest.mark.parametrize(
    ("model", "units", "expected"),
    [
        ("gp", {1: (2, 5)}, [["Module 2", "Module 5", "Bypass"]]),
        ("gp", {1: (1,), 3: (4,)}, [["Unit 1", "Module 1", "Bypass"], ["Unit 3", "Module 4", "Bypass"]]),
        ("xm", {1: (2, 10)}, [["Module 2", "Module 10", "Bypass"]]),
        ("gp4", {1: (), 2: ()}, [["Unit 1", "Unit 2"]]),
        ("gp4", {1: ()}, []),
    ],
)
async def test_it_shows_the_units_and_modules_that_are_fitted(rig, ask, model, units, expected):
    await rig.add(SocomecUps(model, units))
    assert part_cards((await ask())[0]) == expected


async def test_a_pulled_module_and_the_controls_behind_a_read_only_card_go(rig, hass, ask):
    bus = await rig.serve(SocomecUps("gp", {1: (1, 2)}))
    ups = await rig.add_unit(bus)
    module = ups.devices[f"{ups.entry.title} module 1"]
    dr.async_get(hass).async_update_device(module.id, name_by_user="Top shelf")
    controls = {ups.entity_id(key) for key in ("start_battery_test", "reset_alarm", "eco_mode")}
    assert controls <= entity_ids((await ask())[0])

    bus.devices[1] = SocomecUps("gp", {1: (1,)}, net_vision=True)
    await ups.reload()

    (view,) = await ask()
    assert part_cards(view) == [["Top shelf", "Bypass"]]
    assert controls.isdisjoint(entity_ids(view))


async def test_a_device_that_cannot_be_set_up_keeps_its_view(rig, ask):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    before = await ask()
    bus.inject(Fault.SILENT)
    await ups.reload()
    assert await ask() == before


@pytest.mark.parametrize("family", [SocomecUps, EastUps])
async def test_a_ups_shows_whether_a_shutdown_is_due_and_why(rig, ask, family):
    ups = await rig.add(family())
    (tile,) = [card for card in cards((await ask())[0]) if card.get("entity") == ups.entity_id("shutdown_due")]
    assert tile["state_content"] == ["state", "reason"]


async def test_only_a_start_asks_and_no_tap_moves_a_set_point(rig, ask):
    heater = await rig.add(Ultraflex())
    (view,) = await ask()
    start, end = (card for card in cards(view) if card.get("entity") == heater.entity_id("heat"))
    assert (start["visibility"][0]["state"], end["visibility"][0]["state_not"]) == ("off", "off")
    for tap in ("tap_action", "icon_tap_action"):
        assert (start[tap]["perform_action"], start[tap]["confirmation"]) == (
            "homeassistant.turn_on",
            {"text": "Start the heat?"},
        )
        assert (end[tap]["perform_action"], "confirmation" in end[tap]) == ("homeassistant.turn_off", False)
    stop = next(card for card in cards(view) if card.get("entity") == heater.entity_id("stop_heating"))
    assert stop["tap_action"] == {"action": "toggle"}
    assert not any("features" in card for card in cards(view))


async def test_the_heater_says_whether_it_heats_why_not_and_what_it_did(rig, hass, ask):
    simulated = Ultraflex()
    simulated.change_at_panel(0x300E, 0)
    bus = await rig.serve(simulated)
    heater = await rig.add_unit(bus)
    (view,) = await ask()
    status, _, table = (Template(card["content"], hass) for card in cards(view, "markdown"))

    def says():
        return re.fullmatch(r'<ha-alert .* title="(.*)">(.*)</ha-alert>', status.async_render()).groups()

    assert (says(), table.async_render()) == (("Will not start", "Hazardous commands not allowed"), "No heat yet.")
    await heater.set_options(allow_hazardous=True)
    assert says() == ("Ready to heat", "No timer: it heats until it is stopped.")
    await heater.call("timer", "set_value", value=7.5)
    assert says() == ("Ready to heat", "The timer ends it after 7.5 s.")
    await heater.call("heat", "turn_on")
    await until(lambda: says() == ("Heating", "Ends in 5 s."), within=4)
    await until(lambda: heater["heat"] == "off", within=8)
    assert re.fullmatch(r"\| [\d:]{8} \| 7.5 \| 0.042 \| Completed \|", table.async_render().splitlines()[2])

    (finnish,) = await ask(language="fi")
    assert "| 7,5 | 0,042 | Valmis |" in Template(cards(finnish, "markdown")[2]["content"], hass).async_render()

    bus.inject(Fault.SILENT)
    await until(lambda: says()[0] == "No contact", within=15)
    await asyncio.gather(heater.call("stop_heating", "press"), return_exceptions=True)
    assert says()[0] == "The heat may still be on"


async def test_the_alarm_card_names_every_alarm_and_says_when_it_cannot_know(rig, hass, ask):
    bus = await rig.serve(simulated := EastUps())
    ups = await rig.add_unit(bus)
    (card,) = [card for card in cards((await ask())[0], "markdown") if "active_alarms" in card["content"]]
    render = Template(card["content"], hass).async_render
    assert render() == "**Active alarms:** None"

    for bit in range(20):
        simulated.set_alarm(bit, True)
    await asyncio.sleep(5)
    assert len(ups["active_alarms"]) == 255
    assert render().count(", ") == 19

    bus.inject(Fault.SILENT)
    await until(lambda: ups["active_alarms"] == "unavailable", within=20)
    assert render() == "**Active alarms:** Unavailable"


async def test_a_name_goes_only_where_it_stays_text(rig, hass, ask):
    name = "<b>{{ 1 }}</b>"
    ups = await rig.add(SocomecUps())
    for device in ups.devices.values():
        dr.async_get(hass).async_update_device(device.id, name_by_user=name)
    for entity in ups.entities.values():
        er.async_get(hass).async_update_entity(entity.entity_id, name=name)
    (view,) = await ask()
    assert {view["title"], *names(view).values()} == {name}
    assert name not in json.dumps(cards(view, "markdown"))


async def test_all_text_is_in_the_language_of_the_viewer(rig, ask):
    def marked(strings):
        return {key: marked(value) if isinstance(value, dict) else f"¤{value}" for key, value in strings.items()}

    for sample in EXAMPLES.values():
        await rig.add(sample.build())
    files = {"sv": {"modbus_equipment": marked(ENGLISH)}}
    with patch("homeassistant.helpers.translation._load_translations_files_by_language", return_value=files):
        shown = json.dumps(await ask(language="sv"), ensure_ascii=False)

    texts = re.findall(r'"(?:name|heading|text)": "(.+?)"', shown)
    for words in re.findall(r"{% set say = (.+?) -%}", shown):
        texts += json.loads(words.replace('\\"', '"')).values()
    assert len(texts) > 100
    assert [text for text in texts if not text.startswith("¤")] == []
    assert await ask(language="../manifest") == await ask()


async def test_others_than_administrators_get_what_they_may_see(rig, hass, ask):
    ups, _ = await rig.add(EastUps()), await rig.add(Xvent())
    everything = await ask()
    assert await ask(await token_of_member(hass, await hass.auth.async_get_group(GROUP_ID_USER))) == everything

    view, _ = await ask(await token_of_member(hass, await hass.auth.async_get_group(GROUP_ID_READ_ONLY)))
    buttons = set(map(ups.entity_id, ("start_battery_test", "cancel_battery_test", "check_shutdown")))
    assert entity_ids(everything[0]) - entity_ids(view) == buttons

    allowed = ups.entity_id("on_battery")
    guests = Group(name="Guests", policy={"entities": {"entity_ids": {allowed: {"read": True}}}})
    assert list(map(entity_ids, await ask(await token_of_member(hass, guests)))) == [{allowed}]


async def test_options_choose_devices_and_hours_and_add_sections(rig, ask):
    ups, _ = await rig.add(EastUps()), await rig.add(Xvent())
    own = {"type": "grid", "cards": [{"type": "heading", "heading": "Mine"}]}
    (view,) = await ask(devices=ups.device.id, hours_to_show=2, sections=[own])
    assert (view["title"], view["sections"][0]) == ("East EA990 II", own)
    assert {graph["hours_to_show"] for graph in cards(view, "history-graph")} == {2}


async def test_the_manual_s_options_work(rig, ask):
    ups, _ = await rig.add(EastUps()), await rig.add(Xvent())
    text = example("dashboards.md", "hours_to_show")
    (view,) = await ask(**yaml.safe_load(re.sub("[0-9a-f]{32}", f"'{ups.device.id}'", text)))
    assert {graph["hours_to_show"] for graph in cards(view, "history-graph")} == {6}


async def test_a_wrong_option_is_named(rig, ask):
    await rig.add(Xvent())
    for option, value in {"hours_to_show": 0, "sections": "all", "devise": "x"}.items():
        (view,) = await ask(**{option: value})
        assert f"`{option}`" in cards(view)[0]["content"]


async def test_the_script_is_offered_only_once_there_is_a_frontend(rig, hass, hass_client_no_auth):
    await rig.add(Xvent())
    assert "frontend" not in hass.config.components

    # The frontend's package is not installed here; tests/e2e/test_browser.py has the real one.
    modules = hass.data[frontend.DATA_EXTRA_MODULE_URL] = set()
    hass.bus.async_fire(EVENT_COMPONENT_LOADED, {"component": "frontend"})
    await hass.async_block_till_done()

    assert modules == {SCRIPT_URL}
    response = await (await hass_client_no_auth()).get(SCRIPT_URL)
    assert "customStrategies" in await response.text()
