"""Brings config entries of earlier releases up to date."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from ..const import CONF_EQUIPMENT
from ..equipment import FAMILIES
from ..equipment.family import ALLOW_CHANGES_WHILE_HEATING

VERSION = 1
MINOR_VERSION = 2


async def async_migrate_entry(hass: HomeAssistant, entry: ConfigEntry) -> bool:
    """Return whether the entry can be set up. One of a later release is left untouched."""
    if entry.version != VERSION:
        return False
    if entry.minor_version < 2:
        options = dict(entry.options)
        # Automations that change a running heater's settings needed no option then.
        if ALLOW_CHANGES_WHILE_HEATING in FAMILIES[entry.data[CONF_EQUIPMENT]].switches:
            options.setdefault(ALLOW_CHANGES_WHILE_HEATING, True)
        hass.config_entries.async_update_entry(entry, options=options, minor_version=2)
    return True
