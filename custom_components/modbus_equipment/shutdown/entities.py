"""The entities that show a watch. They last as long as it does, so no reload makes them unavailable."""

from collections.abc import Callable
from typing import Any, override

from homeassistant.components.binary_sensor import BinarySensorDeviceClass, BinarySensorEntity
from homeassistant.components.button import ButtonEntity
from homeassistant.components.event import EventEntity
from homeassistant.components.sensor import SensorDeviceClass, SensorEntity
from homeassistant.const import Platform
from homeassistant.core import callback
from homeassistant.helpers.device_registry import DeviceInfo
from homeassistant.helpers.entity import Entity

from ..entities.activity import async_log_reason
from ..entities.lasting import async_keep_entities
from ..entities.quantities import PRESENTATIONS
from ..equipment.outages import MAINS_EVENTS
from ..registers.points import Check, Condition, Events, Indicator, Measurement, Point, Quantity, State
from ..running.devices import identifier, unique_id
from ..running.feed import Happening, async_get_feed
from .check import async_show_check
from .power_log import RESULTS
from .risks import PROTECTED, Risk
from .ups import UpsWatch
from .watch import Watch

SHUTDOWN_DUE = Indicator("shutdown_due")
CHECK_SHUTDOWN = Check("check_shutdown")

_RECORDS_SHOWN = 10

type _Showing = Callable[[Any], tuple[Any, dict[str, Any]] | None]
"""From a watch to a state and its attributes, or to None for unavailable."""


def _protection(watch: Watch) -> tuple[str, dict[str, Any]]:
    runtime = round(watch.runtime) if watch.is_on_battery and watch.runtime is not None else None
    reasons = [risk.value for risk in watch.risks]
    return watch.protection, {"reasons": reasons, "on_battery": watch.is_on_battery, "runtime": runtime}


def _while_heard(value_of: Callable[[Watch], Any]) -> _Showing:
    return lambda watch: None if watch.is_missing else (value_of(watch), {})


_OF_BOTH: dict[Point, _Showing] = {
    SHUTDOWN_DUE: lambda watch: (watch.reason is not None, {"reason": watch.reason and watch.reason.value}),
    State("protection", options=(PROTECTED, *(risk.value for risk in Risk))): _protection,
    Measurement("power_log"): lambda watch: (len(watch.log), {"records": watch.log.newest(_RECORDS_SHOWN)}),
    CHECK_SHUTDOWN: lambda watch: (None, {}),
}
OF_A_UPS: dict[Point, _Showing] = _OF_BOTH | {
    Measurement("last_battery_test", quantity=Quantity.TIMESTAMP): lambda watch: (watch.tests.last, {}),
    State("battery_test_result", options=RESULTS): lambda watch: (watch.tests.result, {}),
}
OF_A_GROUP: dict[Point, _Showing] = _OF_BOTH | {
    Indicator("on_battery"): _while_heard(lambda watch: watch.is_on_battery),
    Indicator("mains_present", condition=Condition.POWER): _while_heard(lambda watch: watch.has_mains),
    Measurement("battery_charge", quantity=Quantity.CHARGE): _while_heard(lambda watch: _whole(watch.charge)),
    Measurement("battery_runtime", quantity=Quantity.MINUTES): _while_heard(lambda watch: _whole(watch.runtime)),
    MAINS_EVENTS: lambda watch: (None, {}),
}


def _whole(value: float | None) -> int | None:
    return None if value is None else round(value)


class WatchEntity(Entity):
    """Writes its state only when that has changed."""

    _attr_has_entity_name = True
    _attr_should_poll = False

    def __init__(self, watch: Watch, point: Point, showing: _Showing) -> None:
        self._watch = watch
        self._showing = showing
        self._shown = showing(watch)
        self._attr_translation_key = point.key
        self._attr_unique_id = unique_id(watch.entry, point)
        self._attr_device_info = DeviceInfo(identifiers={identifier(watch.entry, None)})

    @property
    @override
    def available(self) -> bool:
        return self._shown is not None

    @property
    def _value(self) -> Any:
        return self._shown and self._shown[0]

    @property
    @override
    def extra_state_attributes(self) -> dict[str, Any] | None:
        return self._shown and self._shown[1]

    @override
    async def async_added_to_hass(self) -> None:
        self._shown = self._showing(self._watch)
        self.async_on_remove(self._watch.async_listen(self._show_if_changed))

    @callback
    def _show_if_changed(self) -> None:
        if self._watch.has_ended:
            if not self.hass.is_stopping:
                self.hass.async_create_task(self.async_remove())
        elif (shown := self._showing(self._watch)) != self._shown:
            self._shown = shown
            self.async_write_ha_state()
            if reason := shown and shown[1].get("reason"):
                async_log_reason(self, reason)


class WatchSensor(WatchEntity, SensorEntity):
    """A number, a time or one of several states."""

    _unrecorded_attributes = frozenset({"records"})

    def __init__(self, watch: Watch, point: Point, showing: _Showing) -> None:
        super().__init__(watch, point, showing)
        if isinstance(point, State):
            self._attr_device_class, self._attr_options = SensorDeviceClass.ENUM, list(point.states)
        elif isinstance(point, Measurement):
            shown_as = PRESENTATIONS[point.quantity]
            self._attr_native_unit_of_measurement, self._attr_device_class, self._attr_state_class = shown_as
            self._attr_suggested_display_precision = 0 if shown_as.unit else None

    @property
    @override
    def native_value(self) -> Any:
        return self._value


class _WatchIndicator(WatchEntity, BinarySensorEntity):
    def __init__(self, watch: Watch, point: Indicator, showing: _Showing) -> None:
        super().__init__(watch, point, showing)
        self._attr_device_class = BinarySensorDeviceClass.POWER if point.condition is Condition.POWER else None

    @property
    @override
    def is_on(self) -> bool:
        return bool(self._value)


class _CheckButton(WatchEntity, ButtonEntity):
    @override
    async def async_press(self) -> None:
        async_show_check(self._watch)


class _GroupMains(WatchEntity, EventEntity):
    @property
    @override
    def event_types(self) -> list[str]:
        return list(MAINS_EVENTS.event_types)

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_get_feed(self.hass).async_listen_first(MAINS_EVENTS.id, self._fire_if_own))

    @callback
    def _fire_if_own(self, happening: Happening) -> None:
        if happening.entry is self._watch.entry:
            self._trigger_event(happening.event_type, happening.data)
            self.async_write_ha_state()


_KINDS: dict[Platform, dict[type[Point], Callable[[Watch, Any, _Showing], Entity]]] = {
    Platform.BINARY_SENSOR: {Indicator: _WatchIndicator},
    Platform.SENSOR: {Measurement: WatchSensor, State: WatchSensor},
    Platform.BUTTON: {Check: _CheckButton},
    Platform.EVENT: {Events: _GroupMains},
}


async def async_show_watch(watch: Watch) -> None:
    """Add the entities that are not there yet."""
    rows = OF_A_UPS if isinstance(watch, UpsWatch) else OF_A_GROUP
    for domain, kinds in _KINDS.items():
        entities = [kinds[type(point)](watch, point, rows[point]) for point in rows if type(point) in kinds]
        if entities and not watch.has_ended:
            await async_keep_entities(watch.hass, watch.entry, domain, entities)
