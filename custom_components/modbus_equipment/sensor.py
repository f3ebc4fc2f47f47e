"""Numbers, named states and lists of names."""

from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.const import MAX_LENGTH_STATE_STATE
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .coordinator import EquipmentConfigEntry, EquipmentCoordinator
from .entity import PointEntity, async_add_points
from .quantities import PRESENTATIONS
from .registers.fields import Tier
from .registers.listing import Listing
from .registers.points import Measurement, NameList, Quantity, State

PARALLEL_UPDATES = 0

_NOT_NUMBERS = (Quantity.START_TIME, Quantity.TEXT, Quantity.TIMESTAMP)


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(
        entry, async_add_entities, {Measurement: MeasurementSensor, NameList: NameListSensor, State: StateSensor}
    )


class MeasurementSensor(PointEntity[Measurement], SensorEntity):
    """A number, a time or a text."""

    def __init__(self, coordinator: EquipmentCoordinator, point: Measurement) -> None:
        super().__init__(coordinator, point)
        self._attr_native_unit_of_measurement, self._attr_device_class, state_class = PRESENTATIONS[point.quantity]
        # Ratings and settings need no long-term statistics.
        self._attr_state_class = state_class if point.tier < Tier.SETTINGS else None
        if point.quantity not in _NOT_NUMBERS:
            self._attr_suggested_display_precision = point.precision

    @property
    @override
    def native_value(self) -> Any:
        return self._value


class StateSensor(PointEntity[State], SensorEntity):
    """One of several named states."""

    _attr_device_class = SensorDeviceClass.ENUM

    def __init__(self, coordinator: EquipmentCoordinator, point: State) -> None:
        super().__init__(coordinator, point)
        self._attr_options = list(point.states)

    @property
    @override
    def native_value(self) -> Any:
        return self._value


class NameListSensor(PointEntity[NameList], SensorEntity):
    """The names of what is active, or "none". The attributes hold the whole list, however long."""

    @property
    @override
    def native_value(self) -> str | None:
        listing: Listing = self._value
        if not listing.active:
            return "none" if listing.is_complete else None
        names = ", ".join(map(self.coordinator.names.of_notice, listing.active))
        return names if len(names) <= MAX_LENGTH_STATE_STATE else f"{names[: MAX_LENGTH_STATE_STATE - 1]}…"

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        active = self._value.active
        return {"names": list(map(self.coordinator.names.of_notice, active)), "codes": [item.code for item in active]}
