"""Modbus Equipment: UPSes, ventilation, phase balancers and induction heaters as native entities."""

from collections.abc import Callable
from contextlib import AsyncExitStack

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.device_registry import AnyDeviceEntry
from homeassistant.helpers.typing import ConfigType

from .adding.probing import async_check_port_name
from .automations.actions import async_setup_services
from .automations.battery_test import async_setup_battery_test
from .automations.blueprints import async_install_blueprints
from .automations.checking import async_setup_checking
from .automations.renames import async_remember_renames
from .button import StopButton
from .const import CONF_UNIT_ID, DOMAIN
from .dashboard import async_setup_dashboard
from .entities.stops import async_keep_stops
from .link.errors import ExplainedError
from .nut.service import async_serve_nut
from .options import async_drop_damaged_options
from .registers.points import Button, Toggle
from .released_names import keep_released_names
from .running.connection import async_get_connections, closed_unit, endpoint_from_data, family_of, is_group, tuned
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator
from .running.devices import identifier
from .running.errors import translated
from .running.feed import async_get_feed
from .running.issues import async_clear_issues_of_stopped_entries
from .running.migration import async_migrate_entry as async_migrate_entry
from .running.platforms import PLATFORMS
from .running.storage import async_get_files
from .shutdown.service import async_watch_group, async_watch_ups
from .switch import StopSwitch

type _Follower = Callable[[EquipmentCoordinator], CALLBACK_TYPE]

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

keep_released_names()


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up what belongs to no entry."""
    async_setup_services(hass)
    async_setup_checking(hass)
    async_setup_battery_test(hass)
    async_setup_dashboard(hass)
    async_install_blueprints(hass)
    async_remember_renames(hass)
    async_clear_issues_of_stopped_entries(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> bool:
    """Add a device's entities, whether or not it answers. Only a line that cannot be had makes this fail."""
    async_drop_damaged_options(hass, entry)
    await async_get_files(hass, entry).async_read()
    if is_group(entry):
        _raise_if_ending(hass, entry)
        await async_serve_nut(hass, await async_watch_group(hass, entry))
        return True
    await async_check_port_name(hass, entry)
    _raise_if_ending(hass, entry)
    followers: list[_Follower] = [async_get_feed(hass).async_follow]
    # These judge and serve a UPS also during a reload.
    if family_of(entry).is_ups:
        watch = await async_watch_ups(hass, entry)
        nut = await async_serve_nut(hass, watch)
        followers[:0] = [each.async_follow for each in (watch, nut) if each]
    await _async_run_device(hass, entry, followers)
    return True


async def _async_run_device(hass: HomeAssistant, entry: EquipmentConfigEntry, followers: list[_Follower]) -> None:
    family, connections, resources = family_of(entry), async_get_connections(hass), AsyncExitStack()
    endpoint, unit_id = endpoint_from_data(entry.data), entry.data[CONF_UNIT_ID]
    rules, failure = tuned(family.rules, entry.options), None
    resources.push_async_callback(async_get_files(hass, entry).async_save)
    try:
        unit = await resources.enter_async_context(connections.open_unit(endpoint, unit_id, rules, entry))
    except ExplainedError as error:
        # Even so it gets its stops: core would drop a call to one that is not there, and raise nothing.
        unit, failure = closed_unit(endpoint, unit_id, rules), error

    async def async_release(event: Event | None = None) -> None:
        await resources.aclose()

    entry.async_on_unload(async_release)
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, async_release))
    _raise_if_ending(hass, entry)
    coordinator = entry.runtime_data = EquipmentCoordinator(hass, entry, family, unit)
    resources.push_async_callback(coordinator.async_shutdown)
    for follow in followers:
        resources.callback(follow(coordinator))

    await coordinator.async_recall()
    await async_keep_stops(coordinator, {Button: StopButton, Toggle: StopSwitch})
    if failure:
        raise translated(ConfigEntryNotReady, failure) from failure
    await coordinator.async_first_look(connections.take_over(endpoint, unit_id))
    _raise_if_ending(hass, entry)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    coordinator.async_start_polling()


def _raise_if_ending(hass: HomeAssistant, entry: EquipmentConfigEntry) -> None:
    """Core lets a set-up run on while Home Assistant stops, or after the entry is disabled."""
    if hass.is_stopping or entry.disabled_by:
        raise translated(ConfigEntryNotReady, ExplainedError("stopping"))


async def async_unload_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> bool:
    """Stop polling and remove the entities. A group has only those that outlast a reload."""
    if is_group(entry):
        return True
    await entry.runtime_data.async_shutdown()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> None:
    """Delete what was kept for a device."""
    await async_get_files(hass, entry).async_remove()


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: EquipmentConfigEntry, device: AnyDeviceEntry
) -> bool:
    """Let the user remove a unit or module that is gone."""
    is_running = entry.state is ConfigEntryState.LOADED and not is_group(entry)
    parts = entry.runtime_data.device.layout.parts if is_running else {}
    return device.identifiers.isdisjoint(identifier(entry, part) for part in (None, *parts))
