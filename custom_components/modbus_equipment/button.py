"""Commands without parameters."""

from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.controls import CalledEntity
from .entities.entity import async_add_points
from .registers.points import Button
from .running.coordinator import EquipmentConfigEntry
from .running.errors import translated_as

# The device queues its commands itself, and lets a stop overtake.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Button: CommandButton})


class CommandButton(CalledEntity[Button], ButtonEntity):
    """Sends its command for each press."""

    @property
    @override
    def available(self) -> bool:
        # Core drops the calls to an entity that is not available, and a stop has to be tried whatever we think.
        return self.point.command.is_stop or super().available

    @override
    async def async_press(self) -> None:
        if await self._async_is_meant_by(self._current_request()):
            with translated_as():
                await self.coordinator.device.commands.run(self.point.command)
