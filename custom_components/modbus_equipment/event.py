"""Alarms, outages and log records, as they happen."""

from datetime import datetime
from typing import override

from homeassistant.components.event import EventEntity
from homeassistant.core import CoreState, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.start import async_at_started

from .automations.alarm_groups import AlarmGroups
from .entities.activity import async_log_event
from .entities.entity import PointEntity, async_add_points
from .equipment.alarms import ALARM_EVENTS
from .registers.points import Events
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator

PARALLEL_UPDATES = 0

_SETTLING_TIME = 1


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Events: EventsEntity})


class EventsEntity(PointEntity[Events], EventEntity):
    """Fires what a tracker has noticed."""

    _groups: AlarmGroups | None = None

    def __init__(self, coordinator: EquipmentCoordinator, point: Events) -> None:
        super().__init__(coordinator, point)
        self._attr_event_types = list(point.event_types)

    @override
    async def async_added_to_hass(self) -> None:
        if self.point.id == ALARM_EVENTS.id:
            self._groups = AlarmGroups(self.coordinator, self.entity_id)
            self.async_on_remove(self._groups.async_close)
        await super().async_added_to_hass()
        # Until Home Assistant has started, no automation is listening.
        self.async_on_remove(async_at_started(self.hass, self._async_fire_soon))

    @callback
    def _async_fire_soon(self, hass: HomeAssistant) -> None:
        if self.coordinator.events[self.point.id]:
            self.async_on_remove(async_call_later(hass, _SETTLING_TIME, self._async_fire_waiting))

    @callback
    def _async_fire_waiting(self, now: datetime) -> None:
        self._handle_coordinator_update()

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        # The entity first comes back with its old state, so that each event is a change between two known states.
        self.async_write_ha_state()
        waiting = self.coordinator.events[self.point.id]
        while waiting and self.available and self.hass.state is CoreState.running:
            event = waiting.popleft()
            attributes = self.coordinator.names.attributes_of(event)
            self._trigger_event(event.event_type, attributes)
            self.async_write_ha_state()
            if event.notices:
                async_log_event(self, event.event_type, attributes["name"])
            if self._groups:
                self._groups.async_add(event)
