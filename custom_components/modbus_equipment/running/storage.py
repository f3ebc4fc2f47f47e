"""Keeps an entry's memory (totals, outages, alarms seen) over reloads and restarts."""

import asyncio
import logging
from copy import deepcopy
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..equipment.stored import sift
from ..equipment.tracker import Memory

STORAGE_VERSION = 1

_LOGGER = logging.getLogger(__name__)

_STORES = HassKey[dict[str, "MemoryStore"]](f"{DOMAIN}_stores")


class MemoryStore(Store[dict[str, Any]]):
    """One file for each entry. Its memory lives until the entry is deleted, whatever becomes of the file."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        super().__init__(hass, STORAGE_VERSION, f"{DOMAIN}.{entry.entry_id}", atomic_writes=True)
        self.memory = Memory(save=self.async_save_soon)
        self.has_been_read = False
        self._in_file: dict[str, Any] = {}
        self._may_write = False
        self._turn = asyncio.Lock()
        self._stop_listening = hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self.async_save_soon)

    async def async_read(self) -> None:
        """Take what is sound, and new to us. No state of the file keeps the device from being watched."""
        async with self._turn:
            try:
                stored: object = await Store(self.hass, STORAGE_VERSION, self.key, read_only=True).async_load()
            except HomeAssistantError as error:
                # It may be whole, and of a later release or merely out of reach.
                self._may_write = False
                _LOGGER.warning("Cannot read %s. It is left as it is, and nothing is saved: %s", self.path, error)
                return
            except KeyError, TypeError, NotImplementedError:
                # Core trips over a file that lacks its frame of version and data.
                stored = []
            finally:
                self.has_been_read = True
        self._may_write = True
        sound, damaged = sift(stored) if isinstance(stored, dict) else ({}, [] if stored is None else ["all of it"])
        self.memory.values.update(
            {key: value for key, value in sound.items() if (key, value) not in self._in_file.items()}
        )
        self._in_file = deepcopy(sound)
        if damaged:
            _LOGGER.warning("Dropped what is damaged in %s: %s", self.path, ", ".join(damaged))
            self.async_save_soon()

    async def async_save_now(self) -> None:
        if self._may_write and self.memory.values:
            await self.async_save(self.memory.values)

    @callback
    def async_save_soon(self, _event: Event | None = None) -> None:
        if self._may_write and (self.memory.values or _event is None):
            self.async_delay_save(lambda: self.memory.values)

    @override
    async def async_remove(self) -> None:
        self._may_write = False
        self._stop_listening()
        del self.hass.data[_STORES][self.key.removeprefix(f"{DOMAIN}.")]
        await super().async_remove()

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        async with self._turn:
            values = deepcopy(self.memory.values)
            await super()._async_write_data(data)
            self._in_file = values


@callback
def async_get_store(hass: HomeAssistant, entry: ConfigEntry) -> MemoryStore:
    """Return an entry's one store."""
    stores = hass.data.setdefault(_STORES, {})
    if entry.entry_id not in stores:
        stores[entry.entry_id] = MemoryStore(hass, entry)
    return stores[entry.entry_id]


async def async_get_memory(hass: HomeAssistant, entry: ConfigEntry) -> Memory:
    """Return an entry's one memory. What it is told to keep is saved at once, and the rest at a stop."""
    store = async_get_store(hass, entry)
    if not store.has_been_read:
        await store.async_read()
    return store.memory
