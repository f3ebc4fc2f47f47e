"""Coils and writable bits."""

from typing import Any, override

from homeassistant.components.switch import SwitchEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EquipmentConfigEntry
from .entity import ControlEntity, async_add_points
from .registers.points import Toggle

# The device queues its commands itself, and lets the way back to safety overtake.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Toggle: ToggleSwitch})


class ToggleSwitch(ControlEntity[Toggle], SwitchEntity):
    """One bit."""

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._value)

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        await self._async_set(True)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_set(False)
