"""Coils and writable bits."""

import asyncio
import logging
from typing import Any, override

from homeassistant.components.homeassistant.exposed_entities import KNOWN_ASSISTANTS
from homeassistant.components.switch import SwitchEntity
from homeassistant.const import STATE_UNAVAILABLE, Platform
from homeassistant.core import HomeAssistant
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_platform import AddConfigEntryEntitiesCallback

from .const import DOMAIN
from .entities.calls import Call, async_prepare_for_scenes
from .entities.controls import ControlEntity
from .entities.entity import async_add_points
from .entities.guard import async_get_guard
from .entities.stops import StopEntity
from .link.errors import ExplainedError
from .registers.points import Toggle
from .running.coordinator import EquipmentConfigEntry, EquipmentCoordinator
from .running.devices import unique_id
from .running.errors import translated

_LOGGER = logging.getLogger(__name__)

# The device queues its commands itself, and lets a stop overtake.
PARALLEL_UPDATES = 0

_SCENE_CALLS_WITHIN = 0.5


async def async_setup_entry(
    hass: HomeAssistant, entry: EquipmentConfigEntry, async_add_entities: AddConfigEntryEntitiesCallback
) -> None:
    """Add the entities of this platform."""
    await async_prepare_for_scenes(hass)
    await async_add_points(entry, async_add_entities, {Toggle: ToggleSwitch})


class ToggleSwitch(ControlEntity[Toggle], SwitchEntity):
    """One bit."""

    def __init__(self, coordinator: EquipmentCoordinator, point: Toggle) -> None:
        super().__init__(coordinator, point)
        known = (Platform.SWITCH, DOMAIN, unique_id(coordinator.config_entry, point))
        self._is_new = er.async_get(coordinator.hass).async_get_entity_id(*known) is None

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        if self._is_new and (self.point.acts_by_name_only or self.point.off_is_stop):
            # Core would expose a new switch by itself.
            for assistant in KNOWN_ASSISTANTS:
                er.async_get(self.hass).async_update_entity_options(self.entity_id, assistant, {"should_expose": False})
        self._is_new = False

    @property
    @override
    def is_on(self) -> bool | None:
        is_on: bool | None = self._value
        return is_on

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        request = self._current_request()
        if await self._async_is_meant_by(request):
            await self._async_switch_on(request)

    async def _async_switch_on(self, request: Call) -> None:
        await self._async_set(True, request)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        request = self._current_request()
        async_get_guard(self.hass).note_off(request.context, self.entity_id)
        await self._async_set(False, request)


class StopSwitch(StopEntity[Toggle], ToggleSwitch):
    """A switch whose off is a stop.

    Core drops the calls to an entity that is not available, and raises nothing. So this one always is, and only
    shows as unavailable while its state cannot be read. If core stopped asking for `state`, it would show as unknown.
    """

    _calls = 0

    @property
    @override
    def available(self) -> bool:
        return True

    @property  # type: ignore[misc]
    @override
    def state(self) -> Any:
        return super().state if super().available else STATE_UNAVAILABLE

    @override
    async def async_turn_on(self, **kwargs: Any) -> None:
        self._calls += 1
        await super().async_turn_on()

    @override
    async def _async_switch_on(self, request: Call) -> None:
        if super().available:
            await super()._async_switch_on(request)
        elif self.point.hazardous:
            raise translated(HomeAssistantError, ExplainedError("heat_unavailable"))
        else:
            _LOGGER.warning("%s is unavailable, so it was not turned on", self.entity_id)

    @override
    async def async_turn_off(self, **kwargs: Any) -> None:
        self._calls += 1
        await self._async_wait_for_entry()
        await super().async_turn_off()

    @override
    async def async_toggle(self, **kwargs: Any) -> None:
        is_starting = self.point.hazardous and self.coordinator.device.commands.is_starting
        is_at_rest = super().available and self.is_on is False and not is_starting
        await (self.async_turn_on() if is_at_rest else self.async_turn_off())

    @override
    def _expect_scene(self, request: Call) -> None:
        super()._expect_scene(request)
        # A start that waits still shows as off, so a scene's "off" makes no call. Its "on" makes a new one.
        if self.point.hazardous:
            self.coordinator.device.commands.call_off_starts()
            if self.is_on is False:
                stop = self._async_stop_unless_called(self._calls)
                self.coordinator.config_entry.async_create_background_task(self.hass, stop, "stop for a scene")

    async def _async_stop_unless_called(self, calls: int) -> None:
        """What shows as off may have just been started at the panel, or only be held back by a fault."""
        await asyncio.sleep(_SCENE_CALLS_WITHIN)
        if self._calls == calls:
            try:
                await self._async_set(False)
            except HomeAssistantError as error:
                _LOGGER.error("A scene could not make sure that %s is off: %s", self.entity_id, error)
