"""Entities that outlast the reloads of their entry, and end when it is disabled or deleted.

Core makes an entry's entities unavailable during a reload, and drops the calls to them. It leaves a platform alone
that it has not made itself.
"""

import asyncio
import logging
from collections.abc import Collection, Iterable
from datetime import timedelta

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import EntityPlatform
from homeassistant.setup import async_setup_component
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)

_PLATFORMS = HassKey[dict[tuple[str, str], "_LastingPlatform"]](f"{DOMAIN}_lasting")
_LEFT_OVER = HassKey[dict[tuple[str, str], dict[str | None, Entity]]](f"{DOMAIN}_left_over")


class _LastingPlatform(EntityPlatform):
    """Holds the entities of one entry and domain."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, domain: Platform) -> None:
        super().__init__(
            hass=hass,
            logger=_LOGGER,
            domain=domain,
            platform_name=DOMAIN,
            platform=None,
            scan_interval=timedelta(0),
            entity_namespace=None,
        )
        self.config_entry = entry
        self._turn = asyncio.Lock()
        self._stop_listening = async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._end_if_dismissed)
        self.async_prepare()

    async def async_keep(self, entities: Iterable[Entity]) -> None:
        async with self._turn:
            for entity in list(self.entities.values()):
                # The unique ids in the registry change when the device is replaced.
                if entity.registry_entry and entity.registry_entry.unique_id != entity.unique_id:
                    await entity.async_remove()
            there = {entity.unique_id for entity in self.entities.values()}
            if new := [entity for entity in entities if entity.unique_id not in there]:
                await self.platform_data.async_load_translations()
                await self.async_add_entities(new)

    @callback
    def _end_if_dismissed(self, change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry is self.config_entry and (entry.disabled_by or change is ConfigEntryChange.REMOVED):
            self._stop_listening()
            del self.hass.data[_PLATFORMS][entry.entry_id, self.domain]
            self.hass.async_create_task(self._async_end())

    async def _async_end(self) -> None:
        async with self._turn:
            await self.async_destroy()


async def async_keep_entities(
    hass: HomeAssistant, entry: ConfigEntry, domain: Platform, entities: Collection[Entity]
) -> None:
    """Add those whose unique id is not there yet. The others are left as they are."""
    await async_setup_component(hass, domain, {})
    if entry.disabled_by:
        return
    platforms, key = hass.data.setdefault(_PLATFORMS, {}), (entry.entry_id, domain)
    try:
        if key not in platforms:
            platforms[key] = _LastingPlatform(hass, entry, domain)
        await platforms[key].async_keep(entities)
    except (AttributeError, TypeError) as error:
        # Core has changed its platforms. A stop that is missing during a reload beats one that is always missing.
        _LOGGER.error("With this Home Assistant, no %s of %s outlasts a reload: %r", domain, entry.title, error)
        hass.data.setdefault(_LEFT_OVER, {}).setdefault(key, {}).update({each.unique_id: each for each in entities})


@callback
def async_take_left_over(hass: HomeAssistant, entry: ConfigEntry, domain: Platform) -> list[Entity]:
    """Return the entities that could not be kept, for the entry's ordinary platform."""
    return list(hass.data.get(_LEFT_OVER, {}).pop((entry.entry_id, domain), {}).values())


@callback
def async_drop_entity(hass: HomeAssistant, domain: Platform, unique_id: str) -> None:
    """Remove an entity, if it is there, and its place in the registry."""
    registry = er.async_get(hass)
    if entity_id := registry.async_get_entity_id(domain, DOMAIN, unique_id):
        registry.async_remove(entity_id)
