"""Changes the connection or the device of an entry that exists."""

import asyncio
import re
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from itertools import count
from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import CONF_EQUIPMENT, DOMAIN
from ..equipment.detection import Found
from ..link.endpoint import Endpoint
from ..running.connection import data_from_endpoint, endpoint_from_data, family_of
from ..running.devices import async_last_identity, identifier
from ..running.identity import async_adopt, is_device_of, is_online


@asynccontextmanager
async def async_stopped(hass: HomeAssistant, entries: Sequence[ConfigEntry]) -> AsyncIterator[None]:
    """Unload entries for a while. They start again however the block ends."""
    try:
        for entry in entries:
            # Core refuses to unload an entry that is in the middle of a set-up or a reload.
            async with entry.setup_lock:
                is_there = hass.config_entries.async_get_entry(entry.entry_id) is not None
            if is_there:
                await hass.config_entries.async_unload(entry.entry_id)
        # The line may be opened next under a name that we cannot tell from its last.
        await asyncio.sleep(max(family_of(entry).rules.pause for entry in entries) if entries else 0)
        yield
    finally:
        for entry in entries:
            if hass.config_entries.async_get_entry(entry.entry_id) and not hass.is_stopping:
                hass.config_entries.async_schedule_reload(entry.entry_id)


def stranded(neighbours: Sequence[ConfigEntry], endpoint: Endpoint) -> list[ConfigEntry]:
    """Return the entries on a line that need its new settings too. While any of them works, the old ones are right."""
    behind = [entry for entry in neighbours if not endpoint_from_data(entry.data).is_driven_like(endpoint)]
    return [] if any(map(is_online, behind)) else behind


@callback
def async_take_along(hass: HomeAssistant, entries: Sequence[ConfigEntry], endpoint: Endpoint) -> None:
    """Give entries a line's new settings. Each keeps its own name for the line."""
    for entry in entries:
        moved = data_from_endpoint(replace(endpoint, address=endpoint_from_data(entry.data).address))
        hass.config_entries.async_update_entry(entry, data={**entry.data, **moved})


def is_own_device(hass: HomeAssistant, entry: ConfigEntry, found: Found) -> bool:
    """Return whether what was found passes for the device that the entry has had."""
    return found.family.key == entry.data[CONF_EQUIPMENT] and is_device_of(hass, entry, found.identity)


def make_and_model(found: Found, model: str | None = None) -> str:
    """Return make and model."""
    return f"{found.family.manufacturer} {found.family.model_name(found.identity, model)}"


def introduce(found: Found) -> str:
    """Return what an owner can tell a device by."""
    return ", ".join(filter(None, (make_and_model(found), found.identity.serial_number)))


def free_title(hass: HomeAssistant, name: str) -> str:
    """Return the name, with a number if an entry has it already."""
    taken = {entry.title for entry in hass.config_entries.async_entries(DOMAIN)}
    return next(title for n in count(1) if (title := name if n == 1 else f"{name} ({n})") not in taken)


async def async_hand_entry_to(hass: HomeAssistant, entry: ConfigEntry, found: Found, data: dict[str, Any]) -> None:
    """Give a stopped entry new data, and the device that was found.

    With another model, the old one's modules go, and so does its name unless the owner has chosen it.
    """
    family, model = family_of(entry), entry.data.get(CONF_MODEL)
    old_name = f"{family.manufacturer} {family.model_name(async_last_identity(hass, entry), model)}"
    new_name = make_and_model(found, data.get(CONF_MODEL))
    if not is_own_device(hass, entry, found):
        await async_adopt(hass, entry, found.identity)
    title = entry.title
    if new_name != old_name:
        _forget_what_is_unused(hass, entry)
        devices = dr.async_get(hass)
        for device in dr.async_entries_for_config_entry(devices, entry.entry_id):
            if identifier(entry, None) in device.identifiers:
                devices.async_update_device(
                    device.id, model=found.family.model_name(found.identity, data.get(CONF_MODEL))
                )
            else:
                devices.async_remove_device(device.id)
        if re.fullmatch(rf"{re.escape(old_name)}( \(\d+\))?", title):
            title = free_title(hass, new_name)
    hass.config_entries.async_update_entry(entry, title=title, data=data | {CONF_EQUIPMENT: found.family.key})


def _forget_what_is_unused(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Entities that were never enabled come back if the new model has them. The others may be in automations."""
    entities = er.async_get(hass)
    for entity in er.async_entries_for_config_entry(entities, entry.entry_id):
        if entity.disabled_by is er.RegistryEntryDisabler.INTEGRATION:
            entities.async_remove(entity.entity_id)
