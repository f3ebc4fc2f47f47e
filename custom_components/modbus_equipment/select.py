"""Settings with named options."""

from typing import override

from homeassistant.components.select import SelectEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.controls import ControlEntity
from .entities.entity import async_add_points
from .registers.points import Selection
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator

# The device queues its commands itself, and lets a stop overtake.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Selection: SelectionSelect})


class SelectionSelect(ControlEntity[Selection], SelectEntity):
    """One of several named options."""

    def __init__(self, coordinator: EquipmentCoordinator, point: Selection) -> None:
        super().__init__(coordinator, point)
        self._attr_options = list(point.source.options)

    @property
    @override
    def current_option(self) -> str | None:
        option: str | None = self._value
        return option

    @override
    async def async_select_option(self, option: str) -> None:
        await self._async_set(option)
