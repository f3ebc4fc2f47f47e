"""Numbers, named states and lists of names."""

import math
from datetime import datetime
from typing import Any, override

from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.const import MAX_LENGTH_STATE_STATE
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.event import async_call_later

from .const import CONF_EVERY_CHANGE
from .entities.deadband import Deadband
from .entities.entity import PointEntity, async_add_points
from .entities.flicker import can_flicker, flicker_of, zero_means_off
from .entities.quantities import PRESENTATIONS
from .registers.fields import Tier
from .registers.listing import Listing
from .registers.points import Measurement, NameList, Quantity, State
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator

PARALLEL_UPDATES = 0


_NOT_NUMBERS = (Quantity.START_TIME, Quantity.TEXT, Quantity.TIMESTAMP)


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(
        entry, async_add_entities, {Measurement: _measurement_sensor, NameList: NameListSensor, State: StateSensor}
    )


def _measurement_sensor(coordinator: EquipmentCoordinator, point: Measurement) -> MeasurementSensor:
    if point.records:
        return RecordsSensor(coordinator, point)
    is_thinned = can_flicker(point) and not coordinator.config_entry.options.get(CONF_EVERY_CHANGE, False)
    return (ThinnedSensor if is_thinned else MeasurementSensor)(coordinator, point)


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


class RecordsSensor(MeasurementSensor):
    """A value with a list beside it."""

    _unrecorded_attributes = frozenset({"records"})

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any]:
        return {"records": self.point.records and self.point.records()}


class ThinnedSensor(MeasurementSensor):
    """An analog reading, without the flicker of its last digit. The coordinator still has every reading."""

    def __init__(self, coordinator: EquipmentCoordinator, point: Measurement) -> None:
        super().__init__(coordinator, point)
        device = coordinator.device
        self._deadband = Deadband(
            lambda: flicker_of(point, device.poller.image),
            period=device.periods[point.tier],
            zero_means_off=zero_means_off(point),
        )
        self._timer: CALLBACK_TYPE | None = None

    @property
    @override
    def native_value(self) -> float | None:
        return self._deadband.shown

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(self._cancel_timer)
        self._deadband.show(self._value, self.hass.loop.time())

    @override
    async def async_update(self) -> None:
        await super().async_update()
        self._deadband.show(self._value, self.hass.loop.time())

    @callback
    @override
    def _handle_coordinator_update(self) -> None:
        now = self.hass.loop.time()
        if self._deadband.offer(self._value, now):
            self.async_write_ha_state()
        elif self._timer is None and (due := self._deadband.due) is not None:
            # Not moved with each reading, but set again when it proves early. Whole seconds share a wake-up.
            self._look_again_in(math.ceil(due) - now)

    def _look_again_in(self, seconds: float) -> None:
        self._timer = async_call_later(self.hass, seconds, HassJob(self._look_again, cancel_on_shutdown=True))

    @callback
    def _look_again(self, now: datetime) -> None:
        self._timer = None
        if self._deadband.due is None:
            return
        device = self.coordinator.device
        period = device.periods[self.point.tier]
        is_polled = not self.coordinator.config_entry.pref_disable_polling
        # A value that is not being read is not still, and its old reading must not be written as a new one.
        if is_polled and device.poller.is_overdue(self.point.fields, self.point.tier):
            self._look_again_in(period)
        else:
            self._handle_coordinator_update()

    @callback
    def _cancel_timer(self) -> None:
        if self._timer is not None:
            self._timer()
            self._timer = None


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
