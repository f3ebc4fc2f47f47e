"""The diagnostics download."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_HOST
from homeassistant.core import HomeAssistant

from .equipment.dump import dump
from .nut.options import CONF_NUT_CLIENTS
from .nut.service import async_nut_diagnostics
from .running.connection import is_group
from .running.coordinator import EquipmentConfigEntry
from .shutdown.watch import async_get_watch

# A port's stable name holds the adapter's serial number.
_PRIVATE = {CONF_DEVICE, CONF_HOST, CONF_NUT_CLIENTS}


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: EquipmentConfigEntry) -> dict[str, Any]:
    """Return the entry, what its device answered and we made of it, and the state of the rule and the NUT server."""
    about = {"state": entry.state.value, "error": entry.error_reason_translation_key}
    diagnostics: dict[str, Any] = {}
    if entry.state is ConfigEntryState.LOADED and not is_group(entry):
        coordinator = entry.runtime_data
        about["error"] = coordinator.failure.key if coordinator.failure else None
        diagnostics = await dump(coordinator.device)
    if watch := async_get_watch(hass, entry.entry_id):
        diagnostics |= {"shutdown": watch.diagnostics(), "nut": async_nut_diagnostics(hass, entry)}
    return diagnostics | {"entry": async_redact_data(about | {"data": entry.data, "options": entry.options}, _PRIVATE)}
