"""The `shutdown_due` binary sensor."""

from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import DeviceInfo

from ..registers.points import Indicator
from ..running.devices import identifier, unique_id
from .lasting import async_add_lasting_entity
from .watch import UpsWatch

SHUTDOWN_DUE = Indicator("shutdown_due")


class ShutdownDueSensor(BinarySensorEntity):
    """On from when a shutdown is due until the UPS is seen to be safe."""

    _attr_has_entity_name = True
    _attr_should_poll = False
    _attr_translation_key = SHUTDOWN_DUE.key

    def __init__(self, watch: UpsWatch) -> None:
        self._watch = watch
        self._reason = watch.reason
        self._attr_unique_id = unique_id(watch.entry, SHUTDOWN_DUE)
        self._attr_device_info = DeviceInfo(identifiers={identifier(watch.entry, None)})

    @property
    @override
    def is_on(self) -> bool:
        return self._reason is not None

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"reason": self._reason and self._reason.value}

    @override
    async def async_added_to_hass(self) -> None:
        self._reason = self._watch.reason
        self.async_on_remove(self._watch.async_listen(self._show_if_changed))

    @callback
    def _show_if_changed(self) -> None:
        if self._reason != self._watch.reason:
            self._reason = self._watch.reason
            self.async_write_ha_state()


async def async_show_shutdown_due(hass: HomeAssistant, watch: UpsWatch) -> None:
    """Add the sensor, unless it is there."""
    await async_add_lasting_entity(hass, watch, Platform.BINARY_SENSOR, ShutdownDueSensor(watch))
