"""The `shutdown_due` binary sensor.

Core makes an entry's entities unavailable during a reload, and for as long as set-up is retried. This one must
never be, so it has a platform of its own, which lives as long as the watch.
"""

import logging
from datetime import timedelta
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorEntity
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity_platform import EntityPlatform, async_get_platforms
from homeassistant.setup import async_setup_component

from ..const import DOMAIN
from ..devices import identifier, unique_id
from ..registers.points import Indicator
from .watch import UpsWatch

SHUTDOWN_DUE = Indicator("shutdown_due")

_LOGGER = logging.getLogger(__name__)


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


class _WatchPlatform(EntityPlatform):
    def __init__(self, hass: HomeAssistant, watch: UpsWatch) -> None:
        super().__init__(
            hass=hass,
            logger=_LOGGER,
            domain=Platform.BINARY_SENSOR,
            platform_name=DOMAIN,
            platform=None,
            scan_interval=timedelta(0),
            entity_namespace=None,
        )
        self.config_entry = watch.entry
        self.watch = watch
        self.async_prepare()
        watch.async_listen(self._end_with_watch)

    @callback
    def _end_with_watch(self) -> None:
        if self.watch.has_ended and not self.hass.is_stopping:
            self.hass.async_create_task(self.async_destroy())


async def async_show_shutdown_due(hass: HomeAssistant, watch: UpsWatch) -> None:
    """Add the sensor, unless it is there."""
    await async_setup_component(hass, Platform.BINARY_SENSOR, {})
    platforms = (each for each in async_get_platforms(hass, DOMAIN) if isinstance(each, _WatchPlatform))
    platform = next((each for each in platforms if each.watch is watch), None) or _WatchPlatform(hass, watch)
    sensor = ShutdownDueSensor(watch)
    # The unique id changes when the UPS is replaced.
    if [entity.unique_id for entity in platform.entities.values()] != [sensor.unique_id]:
        await platform.async_reset()
        await platform.platform_data.async_load_translations()
        await platform.async_add_entities([sensor])
