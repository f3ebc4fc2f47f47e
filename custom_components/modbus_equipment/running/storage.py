"""Keeps a device's memory (totals, outages, alarms seen) over restarts."""

import logging
from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store

from ..const import DOMAIN
from ..equipment.stored import sift
from ..equipment.tracker import Memory

STORAGE_VERSION = 1

_LOGGER = logging.getLogger(__name__)


class MemoryStore:
    """One file for each entry."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store = Store[dict[str, Any]](hass, STORAGE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True)
        self.memory = Memory(save=self._save_soon)

    async def async_load(self) -> None:
        """Take what is sound. No state of the file keeps the device from being watched."""
        try:
            stored: object = await self._store.async_load()
        except HomeAssistantError as error:
            # It may be whole, and of a later release or merely out of reach.
            self._store.make_read_only()
            _LOGGER.warning("Cannot read %s. It is left as it is, and nothing is saved: %s", self._store.path, error)
            return
        except KeyError, TypeError, NotImplementedError:
            # Core trips over a file that lacks its frame of version and data.
            stored = []
        if isinstance(stored, dict):
            sound, damaged = sift(stored)
            self.memory.values.update(sound)
        else:
            damaged = [] if stored is None else ["all of it"]
        if damaged:
            _LOGGER.warning("Dropped what is damaged in %s: %s", self._store.path, ", ".join(damaged))
            self._save_soon()

    async def async_save(self) -> None:
        if self.memory.values:
            await self._store.async_save(self.memory.values)

    async def async_forget(self, key: str) -> None:
        """Drop one value from the file of an entry that is not loaded."""
        await self.async_load()
        if self.memory.values.pop(key, None) is not None:
            await self._store.async_save(self.memory.values)

    async def async_remove(self) -> None:
        await self._store.async_remove()

    @callback
    def _save_soon(self) -> None:
        self._store.async_delay_save(lambda: self.memory.values)
