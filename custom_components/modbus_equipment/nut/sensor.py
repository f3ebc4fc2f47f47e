"""The `nut_clients` sensor."""

from typing import Any, override

from homeassistant.components.sensor import SensorEntity
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EntityCategory, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import DeviceInfo

from ..entities.lasting import async_drop_entity
from ..registers.points import Measurement
from ..running.devices import identifier, unique_id
from .protocol.ups import Ups

NUT_CLIENTS = Measurement("nut_clients")


class NutClientsSensor(SensorEntity):
    """How many clients are logged in, and their addresses."""

    _attr_entity_category = EntityCategory.DIAGNOSTIC
    _attr_has_entity_name = True
    _attr_should_poll = False
    _attr_translation_key = NUT_CLIENTS.key

    def __init__(self, entry: ConfigEntry, ups: Ups) -> None:
        self._ups = ups
        self._attr_unique_id = unique_id(entry, NUT_CLIENTS)
        self._attr_device_info = DeviceInfo(identifiers={identifier(entry, None)})

    @property
    @override
    def native_value(self) -> int:
        return len(self._ups.logins)

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"clients": sorted(map(str, self._ups.logins))}

    @override
    async def async_added_to_hass(self) -> None:
        self._ups.on_logins.append(self.async_write_ha_state)
        self.async_on_remove(lambda: self._ups.on_logins.remove(self.async_write_ha_state))


@callback
def async_remove_clients_sensor(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """With the server off, a count of 0 would tell an automation that all servers have halted."""
    async_drop_entity(hass, Platform.SENSOR, unique_id(entry, NUT_CLIENTS))
