"""Follows the settings that a scene or script asks for, so that a start can wait for them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.const import ATTR_DOMAIN, ATTR_SERVICE, ATTR_SERVICE_DATA, EVENT_CALL_SERVICE, Platform
from homeassistant.core import CALLBACK_TYPE, Context, Event, HomeAssistant, callback
from homeassistant.helpers.singleton import singleton
from homeassistant.loader import async_get_integration

from ..const import DOMAIN
from ..registers.points import Control
from .call_targets import async_held_by_scenes, named_in

_SETTING_PLATFORMS = (Platform.NUMBER, Platform.SELECT, Platform.SWITCH)
_REQUEST_KEPT_FOR = 10.0


@dataclass
class Call:
    """The calls that share a context: one action, scene, sentence, or run of a script."""

    last_call_at: float
    context: Context | None = None
    unfinished: set[str] = field(default_factory=set)
    """The controls that it has asked to change, and that have not done so. Core may have refused the value."""
    skipped: dict[Control[Any], Any] = field(default_factory=dict)
    """The controls of its scenes that have had no call, with what they showed."""


class CallWatch:
    """Knows the recent requests that concern our controls."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._controls: dict[str, Callable[[Call], None]] = {}
        self._requests: dict[str, Call] = {}
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._note_call)

    @callback
    def async_follow(self, entity_id: str, expect_scene: Callable[[Call], None]) -> CALLBACK_TYPE:
        @callback
        def stop() -> None:
            self._controls.pop(entity_id, None)

        self._controls[entity_id] = expect_scene
        return stop

    def request_of(self, context: Context | None) -> Call:
        now = self._hass.loop.time()
        self._requests = {
            key: kept for key, kept in self._requests.items() if now < kept.last_call_at + _REQUEST_KEPT_FOR
        }
        request = self._requests.setdefault(context.id, Call(now, context)) if context else Call(now)
        request.last_call_at = now
        return request

    @callback
    def _note_call(self, event: Event) -> None:
        domain, service = event.data.get(ATTR_DOMAIN), event.data.get(ATTR_SERVICE)
        data = event.data.get(ATTR_SERVICE_DATA)
        if not isinstance(domain, str) or not isinstance(data, Mapping):
            return
        if domain in _SETTING_PLATFORMS:
            named = {name for name in self._controls.keys() & named_in(data) if name.startswith(f"{domain}.")}
            if named:
                self.request_of(event.context).unfinished |= named
        if domain == Platform.SCENE:
            self._note_scene(event.context, async_held_by_scenes(self._hass, service, data))

    def _note_scene(self, context: Context, held: set[str]) -> None:
        if followed := self._controls.keys() & held:
            request = self.request_of(context)
            for entity_id in followed:
                self._controls[entity_id](request)
            # Core passes over a setting whose entity is disabled.
            request.unfinished |= {name for name in held - followed if name.partition(".")[0] in _SETTING_PLATFORMS}


@callback
@singleton(f"{DOMAIN}_call_watch")
def async_get_call_watch(hass: HomeAssistant) -> CallWatch:
    """Return the one watch."""
    return CallWatch(hass)


async def async_prepare_for_scenes(hass: HomeAssistant) -> None:
    """Load what core restores states with. It would do so during the first scene, and make some calls late."""
    for platform in _SETTING_PLATFORMS:
        await (await async_get_integration(hass, platform)).async_get_platform("reproduce_state")
