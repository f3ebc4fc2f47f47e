"""Follows the calls that Home Assistant announces, for what a single entity cannot see."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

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
from ..registers.points import Control
from .call_targets import async_held_by_scenes, async_named_by_actions_of, async_swept_by, named_in

_SERVICE_PRESS = "press"
_SETTING_PLATFORMS = (Platform.NUMBER, Platform.SELECT, Platform.SWITCH)
# These assistants keep their own rooms, and send "turn on the workshop" as one command for each thing in it.
_BRIDGE_EVENTS = ("alexa_smart_home", "google_assistant_command", "homekit_state_change")

_SWEEP_ARRIVES_WITHIN = 5.0
_REQUEST_KEPT_FOR = 10.0
_MOST_SET_OFF = 1000


class _Sweep(NamedTuple):
    at: float
    is_toggle: bool


@dataclass
class Call:
    """The calls that share a context: one action, scene, sentence, or run of a script."""

    last_call_at: float
    context: Context | None = None
    unfinished: set[str] = field(default_factory=set)
    """The controls that it has asked to change, and that have not done so. Core may have refused the value."""
    skipped: dict[Control[Any], Any] = field(default_factory=dict)
    """The controls of its scenes that have had no call, with what they showed."""
    sweeps: defaultdict[str, list[_Sweep]] = field(default_factory=lambda: defaultdict(list))
    """For each control, the calls that are on their way to it without having named it."""


class Follower(NamedTuple):
    """A control, as the watch knows it."""

    acts_by_name_only: bool
    expect_scene: Callable[[Call], None]


class CallWatch:
    """Knows the recent requests that concern our controls."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._controls: dict[str, Follower] = {}
        self._by_name_only: set[str] = set()
        self._requests: dict[str, Call] = {}
        # A script may name the heat hours after an area has set it off, so these do not expire.
        self._set_off: deque[tuple[str, str]] = deque(maxlen=_MOST_SET_OFF)
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._note_call)
        for event_type in _BRIDGE_EVENTS:
            hass.bus.async_listen(event_type, self._note_bridge_command)

    @callback
    def async_follow(self, entity_id: str, follower: Follower) -> CALLBACK_TYPE:
        @callback
        def stop() -> None:
            self._controls.pop(entity_id, None)
            self._by_name_only.discard(entity_id)

        self._controls[entity_id] = follower
        if follower.acts_by_name_only:
            self._by_name_only.add(entity_id)
        return stop

    def request_of(self, context: Context | None) -> Call:
        now = self._hass.loop.time()
        self._requests = {
            key: kept for key, kept in self._requests.items() if now < kept.last_call_at + _REQUEST_KEPT_FOR
        }
        request = self._requests.setdefault(context.id, Call(now, context)) if context else Call(now)
        request.last_call_at = now
        return request

    def take_sweep(self, request: Call, entity_id: str) -> bool:
        """Return whether the call that has just reached a control did not name it. The script's next one may."""
        sweeps, context = request.sweeps[entity_id], request.context
        if sweeps and self._hass.loop.time() < sweeps.pop().at + _SWEEP_ARRIVES_WITHIN:
            return True
        return context is not None and any((run, entity_id) in self._set_off for run in (context.id, context.parent_id))

    def end_toggle(self, request: Call, entity_id: str) -> None:
        """Take note of an "off", in which a toggle of the area may have ended. An "on" beside it is still to come."""
        sweeps = request.sweeps[entity_id]
        if toggle := next((sweep for sweep in sweeps if sweep.is_toggle), None):
            sweeps.remove(toggle)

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
        if not self._by_name_only:
            return
        if domain == Platform.SCENE:
            self._note_scene(event.context, async_held_by_scenes(self._hass, service, data))
        if service in (SERVICE_TURN_ON, SERVICE_TOGGLE, _SERVICE_PRESS):
            swept = async_swept_by(self._hass, domain, data, event.context)
            reached = (name for name in swept if _is_button(name) == (service == _SERVICE_PRESS))
            self._note_sweep(event.context, reached, is_toggle=service == SERVICE_TOGGLE)
            for entity_id in async_named_by_actions_of(self._hass, swept, self._by_name_only):
                self._set_off.append((event.context.id, entity_id))

    def _note_scene(self, context: Context, held: set[str]) -> None:
        if followed := self._controls.keys() & held:
            request = self.request_of(context)
            for entity_id in followed:
                self._controls[entity_id].expect_scene(request)
            # Core passes over a setting whose entity is disabled.
            request.unfinished |= {name for name in held - followed if name.partition(".")[0] in _SETTING_PLATFORMS}

    @callback
    def _note_bridge_command(self, event: Event) -> None:
        command: Any = event.data.get("request", event.data)
        if isinstance(command, Mapping):
            self._note_sweep(event.context, named_in(command))

    def _note_sweep(self, context: Context, entity_ids: Iterable[str], *, is_toggle: bool = False) -> None:
        for entity_id in filter(self._by_name_only.__contains__, entity_ids):
            request = self.request_of(context)
            request.sweeps[entity_id].append(_Sweep(request.last_call_at, is_toggle))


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
