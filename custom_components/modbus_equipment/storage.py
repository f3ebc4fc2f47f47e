"""Keeps a device's memory (totals, outages, alarms seen) over restarts."""

from typing import Any

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.storage import Store

from .const import DOMAIN
from .equipment.tracker import Memory

STORAGE_VERSION = 1


class MemoryStore:
    """One file for each entry."""

    def __init__(self, hass: HomeAssistant, entry_id: str) -> None:
        self._store = Store[dict[str, Any]](hass, STORAGE_VERSION, f"{DOMAIN}.{entry_id}", atomic_writes=True)
        self.memory = Memory(save=self._save_soon)

    async def async_load(self) -> None:
        self.memory.values.update(await self._store.async_load() or {})

    async def async_save(self) -> None:
        if self.memory.values:
            await self._store.async_save(self.memory.values)

    async def async_remove(self) -> None:
        await self._store.async_remove()

    @callback
    def _save_soon(self) -> None:
        self._store.async_delay_save(lambda: self.memory.values)
