"""Ventilation as a fan."""

import asyncio
import math
from typing import Any, override

from homeassistant.components.fan import FanEntity, FanEntityFeature
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback
from homeassistant.util.percentage import percentage_to_ranged_value, ranged_value_to_percentage

from .entities.controls import ControlEntity
from .entities.entity import async_add_points
from .registers.points import Fan, FanState
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator

# The device queues its commands itself, and lets a stop overtake.
PARALLEL_UPDATES = 0


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_add_points(entry, async_add_entities, {Fan: LevelFan})


class LevelFan(ControlEntity[Fan], FanEntity):
    """A fan with speed levels and presets. Choosing a speed leaves the preset."""

    _attr_name = None
    _attr_supported_features = (
        FanEntityFeature.TURN_ON | FanEntityFeature.TURN_OFF | FanEntityFeature.SET_SPEED | FanEntityFeature.PRESET_MODE
    )

    def __init__(self, coordinator: EquipmentCoordinator, point: Fan) -> None:
        super().__init__(coordinator, point)
        self._attr_speed_count = point.levels
        self._attr_preset_modes = list(point.presets)
        self._stepping = asyncio.Lock()

    @property
    def _state(self) -> FanState:
        return self._value or FanState()

    @property
    @override
    def is_on(self) -> bool | None:
        return self._state.is_on

    @property
    @override
    def percentage(self) -> int | None:
        is_on, level, preset = self._state
        if not is_on:
            return 0
        # A scene restores both if it has both, and choosing the speed would end the preset.
        return None if level is None or preset else ranged_value_to_percentage((1, self.point.levels), level)

    @property
    @override
    def preset_mode(self) -> str | None:
        return self._state.preset if self._state.is_on else None

    @override
    async def async_turn_on(self, percentage: int | None = None, preset_mode: str | None = None, **kwargs: Any) -> None:
        if percentage == 0:
            await self.async_turn_off()
            return
        level = None if percentage is None else self._level_at(percentage)
        await self._async_set(FanState(True, level, preset_mode))

    def _level_at(self, percentage: int) -> int:
        """A speed ends a point above what it shows: assistants step by whole points, so one down from 100 is 86."""
        return max(1, math.ceil(percentage_to_ranged_value((1, self.point.levels), percentage - 1)))

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        await self._async_set(FanState(False))

    @override
    async def async_set_percentage(self, percentage: int) -> None:
        await self.async_turn_on(percentage=percentage)

    @override
    async def async_increase_speed(self, percentage_step: int | None = None) -> None:
        await self._async_step(1, percentage_step)

    @override
    async def async_decrease_speed(self, percentage_step: int | None = None) -> None:
        await self._async_step(-1, percentage_step)

    async def _async_step(self, direction: int, percentage_step: int | None) -> None:
        """Move by whole speeds, and by one at least. Core would count from 0 in a preset, so "slower" meant off."""
        if percentage_step == 0:
            return
        levels, request = self.point.levels, self._current_request()
        steps = max(1, round((percentage_step or 0) * levels / 100))
        # The second of two quick presses goes on from where the first has led.
        async with self._stepping:
            is_on, level, _ = self._state
            level = min(((is_on and level) or 0) + direction * steps, levels)
            await self._async_set(FanState(True, level) if level > 0 else FanState(False), request)

    @override
    async def async_set_preset_mode(self, preset_mode: str) -> None:
        await self.async_turn_on(preset_mode=preset_mode)
