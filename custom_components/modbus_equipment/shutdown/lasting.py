"""Entities that live as long as a watch, and so are never unavailable."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.setup import async_setup_component

from ..const import DOMAIN
from ..entities.own_platform import OwnPlatform
from .watch import UpsWatch


class _WatchPlatform(OwnPlatform):
    def __init__(self, hass: HomeAssistant, watch: UpsWatch, domain: Platform) -> None:
        super().__init__(hass, watch.entry, domain)
        self.watch = watch
        watch.async_listen(self._end_with_watch)

    @callback
    def _end_with_watch(self) -> None:
        if self.watch.has_ended and not self.hass.is_stopping:
            self.hass.async_create_task(self.async_destroy())


async def async_add_lasting_entity(hass: HomeAssistant, watch: UpsWatch, domain: Platform, entity: Entity) -> None:
    """Add a watch's one entity of this domain, unless it is there."""
    await async_setup_component(hass, domain, {})
    platforms = (each for each in async_get_platforms(hass, DOMAIN) if isinstance(each, _WatchPlatform))
    platform = next((each for each in platforms if each.watch is watch and each.domain == domain), None)
    platform = platform or _WatchPlatform(hass, watch, domain)
    # The unique id changes when the UPS is replaced.
    if [each.unique_id for each in platform.entities.values()] != [entity.unique_id]:
        await platform.async_reset()
        await platform.platform_data.async_load_translations()
        await platform.async_add_entities([entity])
