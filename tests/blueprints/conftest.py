"""An automation from a blueprint, and the messages that it sends."""

import asyncio
import logging
import shutil

import pytest
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.modbus_equipment.automations.blueprints import SHIPPED

from .home import AUTOMATION, load


@pytest.fixture
async def automate(rig, hass, tmp_path, caplog):
    """Return a function that loads, or loads anew, one automation from a blueprint."""
    hass.config.config_dir = str(tmp_path)
    await asyncio.to_thread(shutil.copytree, SHIPPED, tmp_path / "blueprints/automation/modbus_equipment")
    assert await async_setup_component(hass, "automation", {})

    async def automate(blueprint, **inputs):
        use = {"path": f"modbus_equipment/{blueprint}.yaml", "input": inputs}
        await load(hass, [{"id": "1", "alias": "Under test", "use_blueprint": use}])
        assert hass.states.get(AUTOMATION).state == "on"

    yield automate
    await load(hass, [])
    await asyncio.sleep(20 if "test_started" in hass.data else 0)  # core tidies its registries after a start
    complaints = [record for record in caplog.get_records("call") if record.levelno >= logging.WARNING]
    assert not [
        record.getMessage()
        for record in complaints
        if record.name.startswith(("homeassistant.components", "homeassistant.helpers"))
    ]


@pytest.fixture
def notifications(rig, hass):
    return async_mock_service(hass, "persistent_notification", "create")
