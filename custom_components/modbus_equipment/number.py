"""Numeric settings."""

from typing import override

from homeassistant.components.number import NumberDeviceClass, NumberEntity, NumberMode
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.controls import ControlEntity
from .entities.entity import async_add_points
from .entities.quantities import PRESENTATIONS
from .registers.points import Setting
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator

# The device queues its commands itself, and lets a stop overtake.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Setting: SettingNumber})


class SettingNumber(ControlEntity[Setting], NumberEntity):
    """A number within the vendor's range."""

    _attr_mode = NumberMode.BOX

    def __init__(self, coordinator: EquipmentCoordinator, point: Setting) -> None:
        super().__init__(coordinator, point)
        self._attr_native_unit_of_measurement, device_class, _ = PRESENTATIONS[point.quantity]
        self._attr_device_class = NumberDeviceClass(device_class) if device_class else None
        self._attr_native_min_value, self._attr_native_max_value = point.bounds
        self._attr_native_step = point.resolution

    @property
    @override
    def native_value(self) -> float | None:
        value: float | None = self._value
        return value

    @override
    async def async_set_native_value(self, value: float) -> None:
        await self._async_set(value)
