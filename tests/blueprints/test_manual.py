"""What the manual says of the blueprints."""

import asyncio
import re

import pytest
import yaml
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.instance import BLUEPRINTS
from modbus_equipment_tools.simulator import EastUps, Table, Xvent
from tests.pages import ROOT, example, page

from .home import load


@pytest.mark.parametrize("path", sorted(BLUEPRINTS.rglob("*.yaml")), ids=lambda path: path.stem)
def test_blueprint_and_manual_link_to_where_it_is(path):
    link = f"https://github.com/modbus-equipment/modbus-equipment/blob/main/{path.relative_to(ROOT)}"
    assert f"source_url: {link}\n" in path.read_text(encoding="utf-8")
    assert f"blueprint_url={link}" in page("blueprints.md")


def for_device(text, added):
    return [yaml.safe_load(re.sub("MY_[A-Z]+", f"'{added.device.id}'", text))]


@pytest.mark.enabled_entities_only
async def test_the_message_to_a_phone(rig, hass, automate):
    added, messages = await rig.add(ups := EastUps()), async_mock_service(hass, "notify", "mobile_app_my_phone")
    await load(hass, for_device(example("blueprints.md", "report_on_ups"), added))
    ups.pin(Table.INPUT, 38, 61)
    for has_mains, seconds in ((False, 720), (True, 5)):
        ups.set_mains(has_mains)
        await asyncio.sleep(seconds)
    (message,) = messages
    assert f'"{message.data["message"]}"' in page("blueprints.md")


@pytest.mark.enabled_entities_only
async def test_the_house(rig, hass, automate):
    added = await rig.add(Xvent())
    await load(hass, for_device(example("ventilation.md", "ventilate_by_day"), added))
    for entity_id, state, speed in (
        ("person.me", "work", 1),
        ("person.me", "home", 3),
        ("sensor.bedroom_co2", 1001, 5),
    ):
        hass.states.async_set(entity_id, state)
        await asyncio.sleep(5)
        assert added.state("fan").attributes["percentage"] == speed * 100 // 7
