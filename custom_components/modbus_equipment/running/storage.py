"""Keeps an entry's memory (totals, outages, alarms seen) and its device's make-up over reloads and restarts."""

import asyncio
import logging
from collections.abc import Mapping
from copy import deepcopy
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.storage import Store
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..equipment.stored import TOTALS, sift
from ..equipment.tracker import Memory
from .issues import UNREADABLE_FILE, UNWRITABLE_FILE, async_set_issue
from .recorded_totals import async_recorded_totals

STORAGE_VERSION = 1

_LOGGER = logging.getLogger(__name__)

_FILES = HassKey[dict[str, "EntryFiles"]](f"{DOMAIN}_files")
_WRITE_AGAIN_AFTER = 300


class _OfOurVersion(Store[dict[str, Any]]):
    @override
    async def _async_migrate_func(self, old_major_version: int, old_minor_version: int, old_data: Any) -> Any:
        """Core would open a later minor version, and we would then write over it."""
        raise HomeAssistantError(f"it is of version {old_major_version}.{old_minor_version}")


class _MemoryFile(_OfOurVersion):
    """The memory is the truth while Home Assistant runs, whatever becomes of the file."""

    def __init__(self, files: EntryFiles, key: str) -> None:
        super().__init__(files.hass, STORAGE_VERSION, key, atomic_writes=True)
        self.memory = Memory(save=self.async_save_soon)
        self.trouble: str | None = None
        self.may_write = False
        self._files = files
        self._in_file: dict[str, Any] = {}
        self._turn = asyncio.Lock()

    async def async_read(self) -> None:
        """Take what is sound, and is not of our own writing."""
        async with self._turn:
            try:
                # This store would hand back what waits to be written.
                stored = await _OfOurVersion(self.hass, STORAGE_VERSION, self.key).async_load()
                sound, damaged = sift({} if stored is None else stored)
            # Core trips over a file that lacks its frame of version and data, and `sift` over data that is no mapping.
            except (HomeAssistantError, AttributeError, KeyError, TypeError) as error:
                _LOGGER.warning("Cannot read %s. It is left as it is, and nothing is saved: %r", self.path, error)
                self.may_write = False
                self._note(UNREADABLE_FILE)
                return
        self.take({key: value for key, value in sound.items() if (key, value) not in self._in_file.items()})
        self._in_file, self.may_write = deepcopy(sound), True
        if self.trouble == UNREADABLE_FILE:
            self._note(None)
        if damaged:
            _LOGGER.warning("Dropped what is damaged in %s: %s", self.path, ", ".join(damaged))
            self.async_save_soon()

    def take(self, found: Mapping[str, Any]) -> None:
        values = self.memory.values
        for key, value in found.items():
            values[key] = max(value, values.get(key, 0)) if key in TOTALS else value

    @property
    def is_behind(self) -> bool:
        return self.may_write and self.memory.values != self._in_file

    @callback
    def async_save_soon(self, delay: float = 0) -> None:
        if self.may_write:
            self.async_delay_save(lambda: self.memory.values, delay)

    @override
    async def _async_write_data(self, data: dict[str, Any]) -> None:
        """Core only logs a write that fails."""
        async with self._turn:
            if not self.may_write:
                return
            values = deepcopy(self.memory.values)
            try:
                await super()._async_write_data(data)
            except (HomeAssistantError, OSError) as error:
                if self.trouble is None:
                    _LOGGER.error("Cannot write %s: %s", self.path, error)
                self._note(UNWRITABLE_FILE)
                if not self.hass.is_stopping:
                    self.async_save_soon(_WRITE_AGAIN_AFTER)
            else:
                self._in_file = values
                self._note(None)

    def _note(self, trouble: str | None) -> None:
        if trouble or self.trouble:
            self.trouble = trouble
            self._files.async_show_trouble()


class EntryFiles:
    """What is kept of an entry, from its first set-up until it is deleted. No state of a file keeps it from running."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self.hass = hass
        self.has_been_read = False
        self._entry = entry
        # The layout has a file of its own, because it is large and seldom changes.
        self._files = [_MemoryFile(self, f"{DOMAIN}.{entry.entry_id}{suffix}") for suffix in ("", ".layout")]
        self.memory, self.last_seen = (file.memory for file in self._files)
        self._stop_listening = hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self.async_save)

    async def async_read(self) -> None:
        """Read them again, so that a reload takes up a file that has been mended."""
        for file in self._files:
            await file.async_read()
        if not self.has_been_read:
            self._files[0].take(await async_recorded_totals(self.hass, self._entry))
        self.has_been_read = True

    async def async_save(self, _event: Event | None = None) -> None:
        for file in self._files:
            if file.is_behind:
                await file.async_save(file.memory.values)

    async def async_remove(self) -> None:
        self._stop_listening()
        del self.hass.data[_FILES][self._entry.entry_id]
        for file in self._files:
            file.may_write = False
            await file.async_remove()

    @callback
    def async_show_trouble(self) -> None:
        for issue in (UNREADABLE_FILE, UNWRITABLE_FILE):
            paths = ", ".join(f".storage/{file.key}" for file in self._files if file.trouble == issue)
            async_set_issue(self.hass, self._entry, issue, is_raised=bool(paths), file=paths)


@callback
def async_get_files(hass: HomeAssistant, entry: ConfigEntry) -> EntryFiles:
    """Return an entry's one set of files."""
    files = hass.data.setdefault(_FILES, {})
    if entry.entry_id not in files:
        files[entry.entry_id] = EntryFiles(hass, entry)
    return files[entry.entry_id]


async def async_get_memory(hass: HomeAssistant, entry: ConfigEntry) -> Memory:
    """Return an entry's one memory. What it is told to keep is saved at once, and the rest at a stop."""
    files = async_get_files(hass, entry)
    if not files.has_been_read:
        await files.async_read()
    return files.memory
