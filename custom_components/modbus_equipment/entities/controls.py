"""What all entities that write have in common."""

from typing import Any, override

from homeassistant.helpers import entity_registry as er

from ..equipment.commands import Company
from ..registers.points import Control, Point
from ..running.errors import translated_as
from .calls import Call, async_get_call_watch
from .entity import PointEntity
from .guard import async_get_guard


class CalledEntity[P: Point](PointEntity[P]):
    """Knows how a call has reached it."""

    @override
    async def async_added_to_hass(self) -> None:
        await super().async_added_to_hass()
        self.async_on_remove(async_get_call_watch(self.hass).async_follow(self.entity_id, self._expect_scene))
        if self.point.acts_by_name_only:
            self.async_on_remove(async_get_guard(self.hass).async_guard(self.entity_id))

    def _expect_scene(self, request: Call) -> None:
        """Take note of a scene that holds this entity. Core makes no call if the state is the scene's already."""

    def _current_request(self) -> Call:
        """Return the request of the call that is being handled. After an await, it may be another's."""
        return async_get_call_watch(self.hass).request_of(self._context)

    async def _async_is_meant_by(self, request: Call) -> bool:
        if not self.point.acts_by_name_only:
            return True
        with translated_as():
            if await async_get_guard(self.hass).async_lets_through(request.context, self.entity_id):
                return True
        request.unfinished.discard(self.entity_id)
        return False


class ControlEntity[P: Control[Any]](CalledEntity[P]):
    """Shows and sets one point. The state follows the device, never the wish."""

    @override
    def _expect_scene(self, request: Call) -> None:
        if self._value is not None:
            request.skipped[self.point] = self._value

    async def _async_set(self, value: Any, request: Call | None = None) -> None:
        request = request or self._current_request()
        request.skipped.pop(self.point, None)
        unfinished = request.unfinished

        def is_prepared() -> bool:
            entries = er.async_entries_for_config_entry(er.async_get(self.hass), self.coordinator.config_entry.entry_id)
            return unfinished.isdisjoint(entry.entity_id for entry in entries if entry.entity_id != self.entity_id)

        with translated_as():
            await self.coordinator.device.commands.set(self.point, value, Company(is_prepared, request.skipped))
        unfinished.discard(self.entity_id)
