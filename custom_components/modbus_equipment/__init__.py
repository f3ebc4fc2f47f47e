"""Modbus Equipment: UPSes, ventilation, phase balancers and induction heaters as native entities."""

from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial

from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, CoreState, Event, HomeAssistant
from homeassistant.exceptions import ConfigEntryNotReady
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.device_registry import AnyDeviceEntry
from homeassistant.helpers.typing import ConfigType

from .adding.probing import async_check_port_name
from .automations.actions import async_setup_services
from .automations.blueprints import async_install_blueprints
from .automations.feed import async_get_feed
from .automations.renames import async_remember_renames
from .const import CONF_UNIT_ID, DOMAIN
from .dashboard import async_setup_dashboard
from .entities.stand_ins import async_add_stand_ins, async_remove_stand_ins
from .link.errors import ExplainedError
from .nut.service import async_serve_nut
from .options import async_drop_damaged_options
from .released_names import keep_released_names
from .running.connection import async_get_connections, endpoint_from_data, family_of, tuned
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator
from .running.devices import identifier
from .running.errors import translated
from .running.issues import async_clear_issues_of_stopped_entries
from .running.migration import async_migrate_entry as async_migrate_entry
from .running.platforms import PLATFORMS
from .running.startup import StopGuard, async_go_in_single_file, async_retry_when_it_answers
from .running.storage import MemoryStore, async_get_store
from .shutdown.sensor import async_show_shutdown_due
from .shutdown.watch import async_start_watch

type _Follower = Callable[[EquipmentCoordinator], CALLBACK_TYPE]

CONFIG_SCHEMA = cv.config_entry_only_config_schema(DOMAIN)

keep_released_names()


async def async_setup(hass: HomeAssistant, config: ConfigType) -> bool:
    """Set up what belongs to no entry."""
    async_setup_services(hass)
    async_setup_dashboard(hass)
    async_install_blueprints(hass)
    async_remember_renames(hass)
    async_clear_issues_of_stopped_entries(hass)
    return True


async def async_setup_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> bool:
    """Connect to a device and add its entities."""
    guard = StopGuard(hass, entry)
    async_drop_damaged_options(hass, entry)
    await async_add_stand_ins(hass, entry)
    store = async_get_store(hass, entry)
    await store.async_read()
    store.memory.passing.clear()
    await async_check_port_name(hass, entry)
    followers: list[_Follower] = [async_get_feed(hass).async_follow]
    # These judge and serve a UPS also while it does not answer.
    if family_of(entry).is_ups and not guard.has_stopped:
        watch = async_start_watch(hass, entry)
        await async_show_shutdown_due(hass, watch)
        nut = None if guard.has_stopped else await async_serve_nut(hass, watch)
        followers[:0] = [each.async_follow for each in (watch, nut) if each]

    async with AsyncExitStack() as stack:
        stack.push_async_callback(store.async_save_now)
        try:
            async with guard.unless_stopped():
                await _async_connect(hass, entry, store, followers, stack)
        except ExplainedError as error:
            if not guard.has_stopped:
                async_retry_when_it_answers(hass, entry, error)
            raise translated(ConfigEntryNotReady, error) from error
        resources = stack.pop_all()

    async def async_release(event: Event | None = None) -> None:
        await resources.aclose()

    entry.async_on_unload(async_release)
    entry.async_on_unload(hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, async_release))
    await async_remove_stand_ins(hass, entry)
    await hass.config_entries.async_forward_entry_setups(entry, PLATFORMS)
    entry.runtime_data.async_start_polling()
    return True


async def _async_connect(
    hass: HomeAssistant,
    entry: EquipmentConfigEntry,
    store: MemoryStore,
    followers: list[_Follower],
    stack: AsyncExitStack,
) -> None:
    """Give the entry a coordinator that has read its device. What has to be undone goes on the stack."""
    family, connections = family_of(entry), async_get_connections(hass)
    endpoint, unit_id = endpoint_from_data(entry.data), entry.data[CONF_UNIT_ID]
    rules = tuned(family.rules, entry.options)
    unit = await stack.enter_async_context(connections.open_unit(endpoint, unit_id, rules, entry))
    if hass.state is not CoreState.running:
        unit.assume_just_asked()
    coordinator = entry.runtime_data = EquipmentCoordinator(hass, entry, family, unit, store.memory)
    stack.push_async_callback(coordinator.async_shutdown)
    for follow in followers:
        stack.callback(follow(coordinator))

    unit.after_reply = partial(async_go_in_single_file, hass)
    await async_go_in_single_file(hass)
    await coordinator.async_connect(connections.take_over(endpoint, unit_id))
    unit.after_reply = None


async def async_unload_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> bool:
    """Stop polling and remove the entities."""
    await entry.runtime_data.async_shutdown()
    return await hass.config_entries.async_unload_platforms(entry, PLATFORMS)


async def async_remove_entry(hass: HomeAssistant, entry: EquipmentConfigEntry) -> None:
    """Delete what was kept for a device."""
    await async_remove_stand_ins(hass, entry)
    await async_get_store(hass, entry).async_remove()


async def async_remove_config_entry_device(
    hass: HomeAssistant, entry: EquipmentConfigEntry, device: AnyDeviceEntry
) -> bool:
    """Let the user remove a unit or module that is gone."""
    parts = entry.runtime_data.device.layout.parts if entry.state is ConfigEntryState.LOADED else {}
    return device.identifiers.isdisjoint(identifier(entry, part) for part in (None, *parts))
