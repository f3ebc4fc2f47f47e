"""The examples in docs/automations.md, run as they are printed."""

import asyncio
import re

import pytest
import yaml
from homeassistant.core import Context
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.script import Script
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps, Ensto
from tests.helpers import both_upses, written
from tests.pages import example, page


def for_device(text, added):
    return yaml.safe_load(re.sub("MY_[A-Z]+", f"'{added.device.id}'", text))


async def run(hass, actions):
    await Script(hass, cv.SCRIPT_SCHEMA(actions), "Example", "test").async_run(context=Context())


@pytest.fixture
def notifications(rig, hass):
    return async_mock_service(hass, "persistent_notification", "create")


async def test_mains_event(rig, hass, notifications):
    added = await rig.add(ups := EastUps())
    text = example("automations.md", "event.received")
    automation = yaml.safe_load(text.replace("event.my_ups_mains", added.entity_id("mains")))
    assert await async_setup_component(hass, "automation", {"automation": automation})
    for present in (False, True):
        ups.set_mains(present)
        await asyncio.sleep(20)
    (notification,) = notifications
    assert re.fullmatch(r"The mains is back after (19|20|21) seconds\.", notification.data["message"])


async def test_ups_actions(rig, hass):
    added = await rig.add(ups := EastUps())
    await added.set_options(allow_hazardous=True)
    await run(hass, for_device(example("automations.md", "timed_battery_test"), added))
    assert [tuple(values) for _, _, values in written(ups)] == [(2,), (300, 10)]


async def test_fault_log(rig, hass, notifications):
    balancer = Ensto()
    balancer.add_record(0x08, 1_700_000_000)
    balancer.add_record(0x01, 1_700_000_100)
    added = await rig.add(balancer)
    await run(hass, for_device(example("automations.md", "get_fault_log"), added))
    assert [call.data["message"] for call in notifications] == ["The balancer has logged 2 faults."]


@both_upses
async def test_shared_keys_are_enabled_on_both_upses(rig, family):
    table = page("automations.md").partition("## What every UPS has")[2].partition("## Energy")[0]
    keys = {key for line in table.splitlines() if line.startswith("| `") for key in line.split("|")[1].split("`")[1::2]}
    assert len(keys) > 20
    assert keys - {"_l3"} <= (await rig.add(family())).states().keys()
