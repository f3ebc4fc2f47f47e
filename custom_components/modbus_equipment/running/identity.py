"""Whose device this is, as far as a serial number can tell."""

import re

from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN
from ..equipment.family import Identity
from .storage import async_get_files

# What factories leave in the field, once all but letters and digits is taken out.
_PLACEHOLDER = re.compile(
    r"(sn|serial(number|no|nr)?)?((.)\4*|na|none|null|unknown|default|undefined|notset|tbd|empty|test|)", re.IGNORECASE
)
_COUNTING = "01234567890123456789"
_SHORTEST_COUNTING = 5


def unique_id_of(identity: Identity) -> str | None:
    """Return the serial number, unless it is blank or a placeholder that any other device may have too."""
    bare = re.sub(r"[\W_]", "", identity.serial_number or "")
    is_counting = len(bare) >= _SHORTEST_COUNTING and bare in (_COUNTING[: len(bare)], _COUNTING[1 : len(bare) + 1])
    return None if is_counting or _PLACEHOLDER.fullmatch(bare) else identity.serial_number


def is_device_of(hass: HomeAssistant, entry: ConfigEntry, identity: Identity) -> bool:
    """Return whether a device of the entry's family passes for its own."""
    return entry.unique_id in (None, identity.serial_number) and not is_taken(hass, entry, identity)


def is_taken(hass: HomeAssistant, entry: ConfigEntry, identity: Identity) -> bool:
    """Return whether another entry goes by this serial number, and this one's device has not had the same."""
    if async_owner_of(hass, identity) in (None, entry):
        return False
    devices = dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)
    # A device gets its model and its serial number when it first answers.
    seen = [device.serial_number for device in devices if device.model and device.via_device_id is None]
    return bool(seen) and identity.serial_number not in seen


def is_online(entry: ConfigEntry) -> bool:
    """Return whether the entry's own device is answering."""
    return entry.state is ConfigEntryState.LOADED and entry.runtime_data.device.is_online


@callback
def async_owner_of(hass: HomeAssistant, identity: Identity) -> ConfigEntry | None:
    """Return the entry that goes by this serial number."""
    unique_id = unique_id_of(identity)
    return hass.config_entries.async_entry_for_domain_unique_id(DOMAIN, unique_id) if unique_id else None


async def async_adopt(hass: HomeAssistant, entry: ConfigEntry, identity: Identity) -> None:
    """Give an unloaded entry's entities and devices to a new device. Entity ids and device ids stay."""
    unique_id = unique_id_of(identity)
    old, new = entry.unique_id or entry.entry_id, unique_id or entry.entry_id
    entities, devices = er.async_get(hass), dr.async_get(hass)
    for entity in er.async_entries_for_config_entry(entities, entry.entry_id):
        entities.async_update_entity(entity.entity_id, new_unique_id=new + entity.unique_id.removeprefix(old))
    for device in dr.async_entries_for_config_entry(devices, entry.entry_id):
        identifiers = {(domain, new + name.removeprefix(old)) for domain, name in device.identifiers}
        devices.async_update_device(device.id, new_identifiers=identifiers, model_id=None, sw_version=None)
    hass.config_entries.async_update_entry(entry, unique_id=unique_id)
    files = async_get_files(hass, entry)
    await files.async_read()
    # The records that the new device brings along are no news.
    files.memory.values.pop("fault_log", None)
    files.last_seen.values.clear()
    await files.async_save()
