"""Changes the connection of an entry that exists."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback

from ..link.endpoint import Endpoint
from ..running.connection import data_from_endpoint, endpoint_from_data, family_of
from ..running.identity import is_online


@asynccontextmanager
async def async_stopped(hass: HomeAssistant, entries: Sequence[ConfigEntry]) -> AsyncIterator[None]:
    """Unload entries for a while. They start again however the block ends."""
    try:
        for entry in entries:
            # Core refuses to unload an entry that is in the middle of a set-up or a reload.
            async with entry.setup_lock:
                is_there = hass.config_entries.async_get_entry(entry.entry_id) is not None
            if is_there:
                await hass.config_entries.async_unload(entry.entry_id)
        # The line may be opened next under a name that we cannot tell from its last.
        await asyncio.sleep(max(family_of(entry).rules.pause for entry in entries))
        yield
    finally:
        for entry in entries:
            if hass.config_entries.async_get_entry(entry.entry_id) and not hass.is_stopping:
                hass.config_entries.async_schedule_reload(entry.entry_id)


def stranded(neighbours: Sequence[ConfigEntry], endpoint: Endpoint) -> list[ConfigEntry]:
    """Return the entries on a line that need its new settings too. While any of them works, the old ones are right."""
    behind = [entry for entry in neighbours if not endpoint_from_data(entry.data).is_driven_like(endpoint)]
    return [] if any(map(is_online, behind)) else behind


@callback
def async_take_along(hass: HomeAssistant, entries: Sequence[ConfigEntry], endpoint: Endpoint) -> None:
    """Give entries a line's new settings. Each keeps its own name for the line."""
    for entry in entries:
        moved = data_from_endpoint(replace(endpoint, address=endpoint_from_data(entry.data).address))
        hass.config_entries.async_update_entry(entry, data={**entry.data, **moved})
