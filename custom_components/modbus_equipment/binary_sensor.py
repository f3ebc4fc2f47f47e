"""Status and alarm bits."""

from typing import override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass, BinarySensorEntity
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .entities.entity import PointEntity, async_add_points
from .registers.points import Condition, Indicator
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator

PARALLEL_UPDATES = 0

_DEVICE_CLASSES: dict[Condition | None, BinarySensorDeviceClass] = {
    Condition.BATTERY_LOW: BinarySensorDeviceClass.BATTERY,
    Condition.CHARGING: BinarySensorDeviceClass.BATTERY_CHARGING,
    Condition.POWER: BinarySensorDeviceClass.POWER,
    Condition.PROBLEM: BinarySensorDeviceClass.PROBLEM,
    Condition.RUNNING: BinarySensorDeviceClass.RUNNING,
}


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Indicator: IndicatorSensor})


class IndicatorSensor(PointEntity[Indicator], BinarySensorEntity):
    """On or off."""

    def __init__(self, coordinator: EquipmentCoordinator, point: Indicator) -> None:
        super().__init__(coordinator, point)
        self._attr_device_class = _DEVICE_CLASSES.get(point.condition)

    @property
    @override
    def is_on(self) -> bool | None:
        is_on: bool | None = self._value
        return is_on
