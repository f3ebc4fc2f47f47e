"""What an owner does with an automation, and what befalls it."""

import asyncio
from contextlib import asynccontextmanager
from copy import deepcopy
from unittest.mock import patch

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_FINAL_WRITE, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState
from homeassistant.helpers import restore_state

from custom_components.modbus_equipment.const import DOMAIN
from modbus_equipment_tools.simulator import EastUps, SocomecUps

AUTOMATION = "automation.under_test"
# No blueprint looks at modules, which double the requests.
PLAINEST = {EastUps: EastUps, SocomecUps: lambda: SocomecUps("gp4")}

either_way = pytest.mark.parametrize("crash", [False, True], ids=["stop", "crash"])


async def load(hass, automations):
    hass.data["test_automations"] = automations
    with patch("homeassistant.config.load_yaml_config_file", return_value={"automation": automations}):
        await hass.services.async_call("automation", "reload", blocking=True)


async def run_actions(hass):
    await hass.services.async_call("automation", "trigger", {"entity_id": AUTOMATION}, blocking=True)


@asynccontextmanager
async def restart(hass, storage, *, crash):
    """Home Assistant is down inside. After a crash it has what was in our files at that moment, and no last states."""
    automations, entries = hass.data["test_automations"], hass.config_entries.async_entries(DOMAIN)
    files = deepcopy(storage)
    if crash:
        await load(hass, [])
    hass.set_state(CoreState.stopping)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await asyncio.sleep(0.1)
    hass.set_state(CoreState.final_write)
    hass.bus.async_fire(EVENT_HOMEASSISTANT_FINAL_WRITE)
    await asyncio.sleep(0.1)
    hass.set_state(CoreState.not_running)
    await load(hass, [])
    for entry in entries:
        await hass.config_entries.async_unload(entry.entry_id)
    await asyncio.sleep(0.1)
    for kept in hass.data.pop(f"{DOMAIN}_files").values():
        for file in kept._files:
            file.may_write = False
    if crash:
        storage.clear()
        storage.update(files)
        restore_state.async_get(hass).last_states.clear()
    yield
    for entry in entries:
        await hass.config_entries.async_setup(entry.entry_id)
    await load(hass, automations)
    await start(hass)


async def start(hass):
    hass.data["test_started"] = True
    with patch("homeassistant.components.usb.USBDiscovery._async_scan_serial"):
        await hass.async_start()


def texts(notifications):
    return [(call.data["title"], call.data["message"]) for call in notifications]
