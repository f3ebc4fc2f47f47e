"""Carries the events of all devices to the triggers, whether or not their entities are enabled."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, CoreState, HassJob, HomeAssistant, callback
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.start import async_at_started
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..equipment.tracker import Event
from ..running.coordinator import EquipmentCoordinator

_MOST_HELD = 1000
_SETTLING_TIME = 1


class Happening(NamedTuple):
    """An event of one device, with the attributes that its event entity shows."""

    entry: ConfigEntry
    event_type: str
    data: dict[str, Any]


type Listener = Callable[[Happening], None]


class Feed:
    """Holds events back until Home Assistant has started, since no automation listens before."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._listeners: list[tuple[str, Listener]] = []
        self._wishes: dict[EquipmentCoordinator, CALLBACK_TYPE] = {}
        self._held: deque[tuple[str, Happening]] | None = None

    @callback
    def async_listen(self, point_id: str, listener: Listener) -> CALLBACK_TYPE:
        """Pass on the events of this point, from any device."""

        @callback
        def stop() -> None:
            self._listeners.remove((point_id, listener))
            self._renew_wishes()

        self._listeners.append((point_id, listener))
        self._renew_wishes()
        return stop

    @callback
    def async_follow(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        """Take a device's events until the result is called."""

        @callback
        def take(ids: set[str], events: list[Event]) -> None:
            for event in events:
                data = coordinator.names.attributes_of(event)
                self._pass_on(event.point_id, Happening(coordinator.config_entry, event.event_type, data))

        @callback
        def stop() -> None:
            coordinator.on_values.remove(take)
            del self._wishes[coordinator]

        coordinator.on_values.append(take)
        self._wishes[coordinator] = self._wish(coordinator)
        return stop

    def _wish(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        return coordinator.async_want({point_id for point_id, _ in self._listeners})

    def _renew_wishes(self) -> None:
        for coordinator, withdraw in self._wishes.items():
            withdraw()
            self._wishes[coordinator] = self._wish(coordinator)

    def _pass_on(self, point_id: str, happening: Happening) -> None:
        if self._held is None and self._hass.state is not CoreState.running:
            self._held = deque(maxlen=_MOST_HELD)
            async_at_started(self._hass, self._release_soon)
        if self._held is not None:
            self._held.append((point_id, happening))
            return
        for wanted, listener in list(self._listeners):
            if wanted == point_id:
                listener(happening)

    @callback
    def _release_soon(self, hass: HomeAssistant) -> None:
        async_call_later(hass, _SETTLING_TIME, HassJob(self._release, cancel_on_shutdown=True))

    @callback
    def _release(self, now: datetime) -> None:
        held, self._held = self._held or (), None
        for point_id, happening in held:
            self._pass_on(point_id, happening)


@callback
@singleton(HassKey[Feed](f"{DOMAIN}_feed"))
def async_get_feed(hass: HomeAssistant) -> Feed:
    """Return the one feed, which a trigger may need before any entry is set up."""
    return Feed(hass)
