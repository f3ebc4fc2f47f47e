"""Commands without parameters."""

from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EquipmentConfigEntry
from .entity import PointEntity, async_add_points
from .errors import translated_as
from .registers.points import Button

# The device queues its commands itself, and lets the way back to safety overtake.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Button: CommandButton})


class CommandButton(PointEntity[Button], ButtonEntity):
    """Sends its command once for each press."""

    @override
    async def async_press(self) -> None:
        with translated_as():
            await self.coordinator.device.commands.run(self.point.command)
