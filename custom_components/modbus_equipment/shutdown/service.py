"""Starts and ends the watches."""

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..running.devices import identifier
from ..running.storage import async_get_memory
from .alerts import Alerts
from .entities import async_show_watch
from .group import GROUP_MAKER, GROUP_MODEL, GroupWatch, async_member_entries
from .ups import UpsWatch
from .watch import WATCHES, Watch


async def async_watch_ups(hass: HomeAssistant, entry: ConfigEntry) -> UpsWatch:
    """Return the watch of a UPS, which may be running already, with its entities."""
    watch = await _async_start(hass, entry, UpsWatch)
    await async_show_watch(watch)
    return watch


async def async_watch_group(hass: HomeAssistant, entry: ConfigEntry) -> GroupWatch:
    """Return the watch of a group likewise."""
    dr.async_get(hass).async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={identifier(entry, None)},
        manufacturer=GROUP_MAKER,
        model=GROUP_MODEL,
        name=entry.title,
    )
    # A member that is set up later is silent until then, and not gone.
    for member in async_member_entries(hass, entry):
        if not member.disabled_by:
            await _async_start(hass, member, UpsWatch)
    watch = await _async_start(hass, entry, GroupWatch)
    watch.async_take_members()
    await async_show_watch(watch)
    return watch


async def _async_start[W: Watch](hass: HomeAssistant, entry: ConfigEntry, kind: type[W]) -> W:
    memory, watches = await async_get_memory(hass, entry), hass.data.setdefault(WATCHES, {})
    if isinstance(running := watches.get(entry.entry_id), kind):
        return running
    watch = watches[entry.entry_id] = kind(hass, entry, memory)

    @callback
    def end(_event: Event | None = None) -> None:
        for stop in stops:
            stop()
        watches.pop(entry.entry_id).async_end()

    @callback
    def end_if_dismissed(change: ConfigEntryChange, changed: ConfigEntry) -> None:
        if changed is entry and (entry.disabled_by or change is ConfigEntryChange.REMOVED):
            end()

    stops = (
        async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, end_if_dismissed),
        hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, end),
    )
    Alerts(watch)
    if kind is UpsWatch:
        watch.async_judge()
    return watch
