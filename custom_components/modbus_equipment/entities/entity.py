"""What all entities have in common."""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from itertools import batched
from typing import Any, cast, override

from homeassistant.const import EntityCategory
from homeassistant.core import CALLBACK_TYPE, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.helpers.update_coordinator import CoordinatorEntity
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..registers.points import Point, Role
from ..running.coordinator import EquipmentConfigEntry, EquipmentCoordinator
from ..running.devices import identifier, unique_id
from ..running.platforms import PLATFORM_OF
from .lasting import async_take_left_over

_ADDING = HassKey[asyncio.Lock](f"{DOMAIN}_adding")
_ENTITIES_AT_ONCE = 50
_CATEGORIES = {Role.CONFIG: EntityCategory.CONFIG, Role.DIAGNOSTIC: EntityCategory.DIAGNOSTIC}


async def async_add_points(
    entry: EquipmentConfigEntry,
    async_add_entities: AddConfigEntryEntitiesCallback,
    entity_classes: Mapping[type[Point], Callable[[EquipmentCoordinator, Any], Entity]],
) -> None:
    """Add an entity for each point of these kinds, now and when more appear. The stops have theirs already."""
    coordinator = entry.runtime_data

    def is_own(point: Point) -> bool:
        return type(point) in entity_classes and point.id not in coordinator.device.family.stops

    @callback
    def add(points: Iterable[Point]) -> None:
        async_add_entities([entity_classes[type(point)](coordinator, point) for point in points if is_own(point)])

    if left_over := async_take_left_over(coordinator.hass, entry, PLATFORM_OF[next(iter(entity_classes))]):
        async_add_entities(left_over)
    own = list(filter(is_own, coordinator.device.layout.points))
    coordinator.on_new_points.append(add)
    adding = coordinator.hass.data.setdefault(_ADDING, asyncio.Lock())
    for points in batched(own, _ENTITIES_AT_ONCE, strict=False):
        # Core adds entities without yielding, so one batch of one entry is all that a pass of the loop gets.
        async with adding:
            add(points)
            await asyncio.sleep(0)


class PointEntity[P: Point](CoordinatorEntity[EquipmentCoordinator]):
    """Shows one point."""

    _attr_has_entity_name = True
    _stop_following: CALLBACK_TYPE | None = None

    def __init__(self, coordinator: EquipmentCoordinator, point: P) -> None:
        super().__init__(coordinator)
        self._first_point = point
        entry = coordinator.config_entry
        self._attr_unique_id = unique_id(entry, point)
        # The device is registered already. With a `device_info`, core would update it again for each entity.
        devices = dr.async_get(coordinator.hass)
        self.device_entry = devices.async_get_device_by_identifier(identifier(entry, point.part), entry.entry_id)
        self._attr_translation_key = point.key
        self._attr_entity_category = _CATEGORIES.get(point.role)
        self._attr_entity_registry_enabled_default = point.enabled
        if point.number is not None:
            self._attr_translation_placeholders = {"number": str(point.number)}

    @property
    def point(self) -> P:
        """As the present layout has it, so that a command never acts through parts of an earlier one."""
        return cast(P, self.coordinator.points.get(self._first_point.id, self._first_point))

    @property
    @override
    def available(self) -> bool:
        return self._first_point.id in self.coordinator.data

    @property
    def _value(self) -> Any:
        return self.coordinator.data.get(self._first_point.id)

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self._follow(self.coordinator)
        self.async_on_remove(lambda: self._follow(None))

    def _follow(self, coordinator: EquipmentCoordinator | None) -> None:
        if self._stop_following:
            self._stop_following()
        self._stop_following = None
        if coordinator is not None:
            self.coordinator = coordinator
            self._stop_following = coordinator.async_follow(self.point, self._handle_coordinator_update)

    @override
    async def async_update(self) -> None:
        await self.coordinator.async_refresh_tier(self.point.tier)
