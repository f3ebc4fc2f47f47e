"""Follows the calls that Home Assistant announces, for what a single entity cannot see."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    EVENT_CALL_SERVICE,
    SERVICE_TOGGLE,
    SERVICE_TURN_ON,
    Platform,
)
from homeassistant.core import CALLBACK_TYPE, Context, Event, HomeAssistant, callback
from homeassistant.helpers.singleton import singleton
from homeassistant.loader import async_get_integration

from ..const import DOMAIN
from .targets import async_swept_by, named_in

_SERVICE_PRESS = "press"
_SETTING_PLATFORMS = (Platform.NUMBER, Platform.SELECT, Platform.SWITCH)
# These assistants keep their own rooms, and send "turn on the workshop" as one command for each thing in it.
_BRIDGE_EVENTS = ("alexa_smart_home", "google_assistant_command", "homekit_state_change")

_SWEEP_ARRIVES_WITHIN = 5.0
_REQUEST_KEPT_FOR = 10.0


@dataclass
class Request:
    """The calls that share a context: one action, scene, sentence, or run of a script."""

    last_call_at: float
    unfinished: set[str] = field(default_factory=set)
    """The controls that it has asked to change, and that have not done so. Core may have refused the value."""
    sweeps: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    """For each control, the times of the calls that are on their way to it without having named it."""


class CallWatch:
    """Knows the recent requests that concern our controls."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._controls: set[str] = set()
        self._by_name_only: set[str] = set()
        self._requests: dict[str, Request] = {}
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._note_call)
        for event_type in _BRIDGE_EVENTS:
            hass.bus.async_listen(event_type, self._note_bridge_command)

    @callback
    def async_follow(self, entity_id: str, *, by_name_only: bool) -> CALLBACK_TYPE:
        @callback
        def stop() -> None:
            self._controls.discard(entity_id)
            self._by_name_only.discard(entity_id)

        self._controls.add(entity_id)
        if by_name_only:
            self._by_name_only.add(entity_id)
        return stop

    def request_of(self, context: Context | None) -> Request:
        now = self._hass.loop.time()
        self._requests = {
            key: kept for key, kept in self._requests.items() if now < kept.last_call_at + _REQUEST_KEPT_FOR
        }
        request = self._requests.setdefault(context.id, Request(now)) if context else Request(now)
        request.last_call_at = now
        return request

    def take_sweep(self, request: Request, entity_id: str) -> bool:
        """Return whether the call that has just reached a control did not name it. The script's next one may."""
        sweeps = request.sweeps[entity_id]
        return bool(sweeps) and self._hass.loop.time() < sweeps.pop() + _SWEEP_ARRIVES_WITHIN

    @callback
    def _note_call(self, event: Event) -> None:
        domain, service = event.data.get(ATTR_DOMAIN), event.data.get(ATTR_SERVICE)
        data = event.data.get(ATTR_SERVICE_DATA)
        if not isinstance(domain, str) or not isinstance(data, Mapping):
            return
        if domain in _SETTING_PLATFORMS:
            named = {name for name in self._controls.intersection(named_in(data)) if name.startswith(f"{domain}.")}
            if named:
                self.request_of(event.context).unfinished |= named
        if self._by_name_only and service in (SERVICE_TURN_ON, SERVICE_TOGGLE, _SERVICE_PRESS):
            swept = async_swept_by(self._hass, domain, data, event.context)
            is_press = service == _SERVICE_PRESS
            self._note_sweep(event.context, (name for name in swept if _is_button(name) == is_press))

    @callback
    def _note_bridge_command(self, event: Event) -> None:
        command: Any = event.data.get("request", event.data)
        if isinstance(command, Mapping):
            self._note_sweep(event.context, named_in(command))

    def _note_sweep(self, context: Context, entity_ids: Iterable[str]) -> None:
        for entity_id in filter(self._by_name_only.__contains__, entity_ids):
            request = self.request_of(context)
            request.sweeps[entity_id].append(request.last_call_at)


def _is_button(entity_id: str) -> bool:
    return entity_id.startswith(f"{Platform.BUTTON}.")


@callback
@singleton(f"{DOMAIN}_call_watch")
def async_get_call_watch(hass: HomeAssistant) -> CallWatch:
    """Return the one watch."""
    return CallWatch(hass)


async def async_prepare_for_scenes(hass: HomeAssistant) -> None:
    """Load what core restores states with. It would do so during the first scene, and make some calls late."""
    for platform in _SETTING_PLATFORMS:
        await (await async_get_integration(hass, platform)).async_get_platform("reproduce_state")
