"""Stands in for a device's stops until its entry is loaded. Core would drop their calls, and raise nothing."""

import asyncio
from typing import Any, override

from homeassistant.components.button import ButtonEntity
from homeassistant.components.switch import SwitchEntity
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import STATE_UNAVAILABLE, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import async_get_platforms
from homeassistant.setup import async_setup_component

from ..const import DOMAIN
from ..link.errors import ExplainedError
from ..registers.points import Button, Control, Point
from ..running.connection import family_of
from ..running.coordinator import EquipmentConfigEntry
from ..running.devices import identifier, unique_id
from ..running.errors import translated_as
from .own_platform import OwnPlatform


class _StandInPlatform(OwnPlatform):
    pass


class _StandIn(Entity):
    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, entry: EquipmentConfigEntry, key: str, registered: er.RegistryEntry, turn: asyncio.Lock) -> None:
        self._entry = entry
        self._turn = turn
        self._attr_translation_key = key
        self._attr_unique_id = registered.unique_id
        self._attr_entity_category = registered.entity_category
        self._attr_device_info = DeviceInfo(identifiers={identifier(entry, None)})

    async def _async_stop(self) -> None:
        with translated_as():
            # An area's "off" comes to several of us, and a second set-up would undo the first.
            async with self._turn:
                await self._async_load_entry()
            device = self._entry.runtime_data.device
            match next((point for point in device.layout.points if point.id == self.translation_key), None):
                case Button(command=command):
                    await device.commands.run(command)
                case Control() as switch:
                    await device.commands.set(switch, False)
                case _:
                    raise ExplainedError("unsupported_action")

    async def _async_load_entry(self) -> None:
        entry = self._entry
        async with entry.setup_lock:
            needs_a_try = entry.state is ConfigEntryState.SETUP_RETRY
        if needs_a_try:
            await self.hass.config_entries.async_reload(entry.entry_id)
        if entry.state is not ConfigEntryState.LOADED:
            placeholders = entry.error_reason_translation_placeholders or {}
            raise ExplainedError(entry.error_reason_translation_key or "not_loaded", **placeholders)


class _StandInButton(_StandIn, ButtonEntity):
    @override
    async def async_press(self) -> None:
        await self._async_stop()


class _StandInSwitch(_StandIn, SwitchEntity):
    @property  # type: ignore[misc]
    @override
    def state(self) -> Any:
        return STATE_UNAVAILABLE

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        """Do nothing, as for any entity that is unavailable."""

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_stop()

    @override
    async def async_toggle(self, **kwargs: Any) -> None:
        await self._async_stop()


def _platforms_of(hass: HomeAssistant, entry: EquipmentConfigEntry) -> list[_StandInPlatform]:
    platforms = async_get_platforms(hass, DOMAIN)
    return [each for each in platforms if isinstance(each, _StandInPlatform) and each.config_entry is entry]


async def async_add_stand_ins(hass: HomeAssistant, entry: EquipmentConfigEntry) -> None:
    """Add one for each stop that has had an entity, unless they are there."""
    if not (keys := family_of(entry).stops) or any(platform.entities for platform in _platforms_of(hass, entry)):
        return
    await async_remove_stand_ins(hass, entry)
    registry, turn = er.async_get(hass), asyncio.Lock()
    for domain, kind in ((Platform.BUTTON, _StandInButton), (Platform.SWITCH, _StandInSwitch)):
        entity_ids = {key: registry.async_get_entity_id(domain, DOMAIN, unique_id(entry, Point(key))) for key in keys}
        if entities := [kind(entry, key, registry.entities[name], turn) for key, name in entity_ids.items() if name]:
            await async_setup_component(hass, domain, {})
            platform = _StandInPlatform(hass, entry, domain)
            await platform.platform_data.async_load_translations()
            await platform.async_add_entities(entities)


async def async_remove_stand_ins(hass: HomeAssistant, entry: EquipmentConfigEntry) -> None:
    """Make room for the entry's own entities."""
    for platform in _platforms_of(hass, entry):
        await platform.async_destroy()
