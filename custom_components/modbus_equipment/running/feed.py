"""Carries what happens to any device or group to the triggers, whether or not its entities are enabled."""

from collections import defaultdict, deque
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, CoreState, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.start import async_at_started
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..equipment.alarms import ALARM_EVENTS
from ..equipment.tracker import Event
from ..registers.listing import Notice
from ..registers.points import Part
from .coordinator import EquipmentCoordinator

LINK = "link"
"""The topic of the events `stopped` and `resumed`. A device's own events have the id of their point as their topic."""

_MOST_HELD = 1000
_SETTLING_TIME = 1
# A device's "General alarm" may be read before its cause, or before the part that has it.
_SUMMARY_WAITS = 1.5


class Happening(NamedTuple):
    """An event of one entry, with the attributes that its event entity shows."""

    entry: ConfigEntry
    event_type: str
    data: dict[str, Any]
    alarm: Notice | None = None
    part: Part | None = None


type Listener = Callable[[Happening], None]


class Feed:
    """Holds events back until Home Assistant has started, since no automation listens before."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._listeners: defaultdict[str, list[Listener]] = defaultdict(list)
        self._wishes: dict[EquipmentCoordinator, CALLBACK_TYPE] = {}
        self._held: deque[tuple[str, Happening]] | None = None
        self._silent: set[str] = set()

    @callback
    def async_listen(self, topic: str, listener: Listener) -> CALLBACK_TYPE:
        """Pass on the events of this topic, from any entry."""
        return self._add(topic, listener, len(self._listeners[topic]))

    @callback
    def async_listen_first(self, topic: str, listener: Listener) -> CALLBACK_TYPE:
        """For an entity, which must show an event before any trigger fires on it."""
        return self._add(topic, listener, 0)

    @callback
    def async_tell(self, topic: str, happening: Happening, _now: datetime | None = None) -> None:
        if self._held is None and self._hass.state is not CoreState.running:
            self._held = deque(maxlen=_MOST_HELD)
            async_at_started(self._hass, self._release_soon)
        if self._held is not None:
            self._held.append((topic, happening))
            return
        for listener in list(self._listeners[topic]):
            listener(happening)

    @callback
    def async_follow(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        """Take a device's events until the result is called."""
        entry = coordinator.config_entry

        @callback
        def note_link() -> None:
            if entry.entry_id in self._silent:
                if coordinator.device.is_online:
                    self._silent.remove(entry.entry_id)
                    self.async_tell(LINK, Happening(entry, "resumed", {}))
            elif not coordinator.last_update_success and not coordinator.device.is_online:
                self._silent.add(entry.entry_id)
                self.async_tell(LINK, Happening(entry, "stopped", {}))

        @callback
        def take(ids: set[str], events: list[Event]) -> None:
            note_link()
            if events:
                self._take(coordinator, events)

        @callback
        def stop() -> None:
            stop_listening()
            coordinator.on_values.remove(take)
            del self._wishes[coordinator]
            if entry.disabled_by:
                self._silent.discard(entry.entry_id)

        coordinator.on_values.append(take)
        stop_listening = coordinator.async_add_listener(note_link)
        self._wishes[coordinator] = self._wish(coordinator)
        return stop

    def _take(self, coordinator: EquipmentCoordinator, events: list[Event]) -> None:
        """An automation that is still busy drops further runs, so the cause of several alarms goes first."""
        entry, device = coordinator.config_entry, coordinator.device
        order, alarms = device.family.alarm_order, defaultdict(list)
        for event in events:
            happening = Happening(entry, event.event_type, coordinator.names.attributes_of(event))
            if event.point_id == ALARM_EVENTS.id:
                alarms[event.notices[0]].append(happening)
            else:
                self.async_tell(event.point_id, happening)
        for alarm in order.cause_first(alarms):
            part = next((part for part in device.layout.parts if part.place == alarm.place), None)
            for happening in alarms[alarm]:
                tell = partial(self.async_tell, ALARM_EVENTS.id, happening._replace(alarm=alarm, part=part))
                if alarm.key in order.summaries and not alarm.place:
                    async_call_later(self._hass, _SUMMARY_WAITS, HassJob(tell, cancel_on_shutdown=True))
                else:
                    tell()

    def _add(self, topic: str, listener: Listener, place: int) -> CALLBACK_TYPE:
        listeners = self._listeners[topic]

        @callback
        def stop() -> None:
            listeners.remove(listener)
            if not listeners:
                self._renew_wishes()

        listeners.insert(place, listener)
        if len(listeners) == 1:
            self._renew_wishes()
        return stop

    def _wish(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        return coordinator.async_want(topic for topic, listeners in self._listeners.items() if listeners)

    def _renew_wishes(self) -> None:
        for coordinator, withdraw in self._wishes.items():
            withdraw()
            self._wishes[coordinator] = self._wish(coordinator)

    @callback
    def _release_soon(self, hass: HomeAssistant) -> None:
        async_call_later(hass, _SETTLING_TIME, HassJob(self._release, cancel_on_shutdown=True))

    @callback
    def _release(self, now: datetime) -> None:
        held, self._held = self._held or (), None
        for topic, happening in held:
            self.async_tell(topic, happening)


@callback
@singleton(HassKey[Feed](f"{DOMAIN}_feed"))
def async_get_feed(hass: HomeAssistant) -> Feed:
    """Return the one feed, which a trigger may need before any entry is set up."""
    return Feed(hass)
