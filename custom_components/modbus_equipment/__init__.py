"""Modbus Equipment: UPSes, ventilation, phase balancers and induction heaters as native entities."""

from contextlib import AsyncExitStack
from dataclasses import replace

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import CONF_TIMEOUT, EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState, Event, HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.device_registry import AnyDeviceEntry
from homeassistant.helpers.typing import ConfigType

from .automations.feed import async_get_feed
from .connection import async_get_connections, endpoint_from_data
from .const import CONF_EQUIPMENT, CONF_UNIT_ID, DOMAIN
from .coordinator import EquipmentConfigEntry, EquipmentCoordinator
from .dashboard import async_setup_dashboard
from .devices import identifier
from .equipment import FAMILIES
from .errors import translated_as
from .issues import async_clear_issues_of_stopped_entries
from .migration import async_migrate_entry as async_migrate_entry
from .platforms import PLATFORMS
from .services import async_setup_services
from .shutdown.sensor import async_show_shutdown_due
from .shutdown.watch import async_start_watch
from .storage import MemoryStore

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up what belongs to no entry."""
    async_setup_services(hass)
    async_setup_dashboard(hass)
    async_clear_issues_of_stopped_entries(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> bool:
    """Connect to a device and add its entities."""
    family = FAMILIES[entry.data[CONF_EQUIPMENT]]
    rules = replace(family.rules, timeout=entry.options.get(CONF_TIMEOUT, family.rules.timeout))
    endpoint, unit_id = endpoint_from_data(entry.data), entry.data[CONF_UNIT_ID]
    connections = async_get_connections(hass)
    store = MemoryStore(hass, entry.entry_id)
    await store.async_load()
    if watch := async_start_watch(hass, entry) if family.is_ups else None:
        await async_show_shutdown_due(hass, watch)

    async with AsyncExitStack() as stack:
        stack.push_async_callback(store.async_save)
        with translated_as(ConfigEntryNotReady):
            unit = await stack.enter_async_context(connections.open_unit(endpoint, unit_id, rules, entry))
            if hass.state is not CoreState.running:
                unit.assume_just_asked()
            coordinator = entry.runtime_data = EquipmentCoordinator(hass, entry, family, unit, store.memory)
            stack.push_async_callback(coordinator.async_shutdown)
            if watch:
                stack.callback(watch.async_follow(coordinator))
            stack.callback(async_get_feed(hass).async_follow(coordinator))
            await coordinator.async_connect(connections.take_over(endpoint, unit_id))
        resources = stack.pop_all()

    async def async_release(event: Event | None = None) -> None:
        await resources.aclose()

    entry.async_on_unload(async_release)
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, async_release))
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    coordinator.async_start_polling()
    return True


async def async_unload_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> bool:
    """Stop polling and remove the entities."""
    await entry.runtime_data.async_shutdown()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> None:
    """Delete what was kept for a device."""
    await MemoryStore(hass, entry.entry_id).async_remove()


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: EquipmentConfigEntry, device: AnyDeviceEntry
) -> bool:
    """Let the user remove a unit or module that is gone."""
    parts = entry.runtime_data.device.layout.parts if entry.state is ConfigEntryState.LOADED else {}
    return device.identifiers.isdisjoint(identifier(entry, part) for part in (None, *parts))
