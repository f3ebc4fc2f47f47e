"""Commands without parameters."""

from typing import override

from homeassistant.components.button import ButtonEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.controls import CalledEntity
from .entities.entity import async_add_points
from .entities.stops import StopEntity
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

    @override
    async def async_press(self) -> None:
        if await self._async_is_meant_by(self._current_request()):
            with translated_as():
                await self.coordinator.device.commands.run(self.point.command)


class StopButton(StopEntity[Button], CommandButton):
    """Core drops the calls to an entity that is not available, and a stop has to be tried whatever we think."""

    @property
    @override
    def available(self) -> bool:
        return True

    @override
    async def async_press(self) -> None:
        await self._async_wait_for_entry()
        await super().async_press()
