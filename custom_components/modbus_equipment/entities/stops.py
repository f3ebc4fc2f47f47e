"""The entities that lead back to safety. They outlast a reload, in which core would drop their calls unsaid."""

from collections.abc import Callable, Mapping
from typing import Any, override

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange, ConfigEntryState
from homeassistant.core import callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import Entity

from ..registers.points import Point
from ..running.coordinator import EquipmentCoordinator
from ..running.platforms import PLATFORM_OF
from .entity import PointEntity
from .lasting import async_keep_entities


class StopEntity[P: Point](PointEntity[P]):
    """Goes over to each new coordinator of its entry."""

    @property
    @override
    def available(self) -> bool:
        """Whether its value is known. A subclass has to tell core that it always is."""
        return self.coordinator.config_entry.state is ConfigEntryState.LOADED and super().available

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_dispatcher_connect(self.hass, SIGNAL_CONFIG_ENTRY_CHANGED, self._follow_entry))

    async def _async_wait_for_entry(self) -> None:
        """Return when no reload is under way. If the entry is not loaded even then, the command will say so."""
        entry = self.coordinator.config_entry
        if entry.state is ConfigEntryState.SETUP_RETRY:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
        async with entry.setup_lock:
            pass

    @callback
    def _follow_entry(self, change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry is not self.coordinator.config_entry:
            return
        if entry.state is ConfigEntryState.LOADED:
            if self.point.id not in entry.runtime_data.points:
                # The device has been replaced by one of another family.
                self.hass.async_create_task(self.async_remove(), eager_start=False)
                return
            self._follow(entry.runtime_data)
        self.async_write_ha_state()


async def async_keep_stops(
    coordinator: EquipmentCoordinator,
    entity_classes: Mapping[type[Point], Callable[[EquipmentCoordinator, Any], Entity]],
) -> None:
    """Add the entities of the family's stops, unless they are there."""
    stops = [point for key in coordinator.device.family.stops if (point := coordinator.points.get(key))]
    for kind, make in entity_classes.items():
        if entities := [make(coordinator, point) for point in stops if type(point) is kind]:
            await async_keep_entities(coordinator.hass, coordinator.config_entry, PLATFORM_OF[kind], entities)
