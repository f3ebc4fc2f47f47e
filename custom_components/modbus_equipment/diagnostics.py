"""The diagnostics download."""

from typing import Any

from homeassistant.components.diagnostics import async_redact_data
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_DEVICE, CONF_HOST
from homeassistant.core import HomeAssistant

from .equipment.dump import dump
from .nut.options import CONF_NUT_CLIENTS
from .running.connection import is_group
from .running.coordinator import EquipmentConfigEntry

# A port's stable name holds the adapter's serial number.
_PRIVATE = {CONF_DEVICE, CONF_HOST, CONF_NUT_CLIENTS, "serial_number"}


async def async_get_config_entry_diagnostics(hass: HomeAssistant, entry: EquipmentConfigEntry) -> dict[str, Any]:
    """Return the entry, the raw registers and the link counters."""
    about = {"state": entry.state.value, "error": entry.error_reason_translation_key}
    has_device = entry.state is ConfigEntryState.LOADED and not is_group(entry)
    if has_device and (failure := entry.runtime_data.failure):
        about["error"] = failure.key
    device = await dump(entry.runtime_data.device) if has_device else {}
    return async_redact_data(device | {"entry": about | {"data": entry.data, "options": entry.options}}, _PRIVATE)
