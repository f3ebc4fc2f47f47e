"""What Settings > System > Repairs > System information says of us.

People paste that page into public reports, so it holds no names, addresses or serial numbers.
"""

from typing import Any

import pymodbus
from homeassistant.components.system_health import SystemHealthRegistration
from homeassistant.core import HomeAssistant, callback

from .const import DOMAIN
from .running.connection import is_group
from .running.coordinator import EquipmentConfigEntry


@callback
def async_register(hass: HomeAssistant, register: SystemHealthRegistration) -> None:
    """Offer the information, with a link to the integration's page."""
    register.async_register_info(_async_information, f"/config/integrations/integration/{DOMAIN}")


async def _async_information(hass: HomeAssistant) -> dict[str, Any]:
    entries = hass.config_entries.async_entries(DOMAIN, include_disabled=False)
    loaded: list[EquipmentConfigEntry] = hass.config_entries.async_loaded_entries(DOMAIN)
    devices = [entry.runtime_data.device for entry in loaded if not is_group(entry)]
    counters = [device.unit.health.counters for device in devices]
    return {
        "devices": sum(not is_group(entry) for entry in entries),
        "devices_answering": sum(device.is_online for device in devices),
        "devices_on_noisy_lines": sum(device.unit.health.is_noisy for device in devices),
        "requests": sum(counter.requests for counter in counters),
        "timeouts": sum(counter.timeouts for counter in counters),
        "discarded_replies": sum(counter.discarded_replies for counter in counters),
        "pymodbus_version": pymodbus.__version__,
    }
