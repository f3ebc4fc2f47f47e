"""Alarms that come together, told in one event on the bus. The alarm blueprint makes one message of it."""

from collections import defaultdict

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_at

from ..const import DOMAIN
from ..equipment.causes import AlarmOrder
from ..equipment.names import Names
from ..equipment.tracker import Event
from ..registers.listing import Notice

EVENT_ALARMS = f"{DOMAIN}_alarms"

# Seconds without a further alarm. The longer wait spans a read of the measurements, which bring some modules' alarms.
_QUIET_AFTER_LONE_ALARM = 3
_QUIET_AFTER_SEVERAL = 6
_LONGEST_WAIT = 15


class AlarmGroups:
    """Gathers the alarms of one device."""

    def __init__(self, hass: HomeAssistant, entity_id: str, names: Names, order: AlarmOrder) -> None:
        self._hass = hass
        self._entity_id = entity_id
        self._names = names
        self._order = order
        self._waiting: defaultdict[str, dict[Notice, Event]] = defaultdict(dict)
        self._deadline = 0.0
        self._cancel_timer: CALLBACK_TYPE = lambda: None
        # An alarm is announced only once, so what waits must go out while automations still run.
        self._stop_listening = hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_announce)

    @callback
    def async_add(self, event: Event) -> None:
        """Take an alarm that the event entity has just fired."""
        (notice,) = event.notices
        if any(notice in group for group in self._waiting.values()):
            self._async_announce()  # so that the last word on an alarm is always its present state
        now = self._hass.loop.time()
        if not self._waiting:
            self._deadline = now + _LONGEST_WAIT
        group = self._waiting[event.event_type]
        group[notice] = event
        quiet = _QUIET_AFTER_LONE_ALARM if len(group) == 1 and self._order.comes_alone(notice) else _QUIET_AFTER_SEVERAL
        self._cancel_timer()
        self._cancel_timer = async_call_at(self._hass, self._async_announce, min(now + quiet, self._deadline))

    @callback
    def async_close(self) -> None:
        """Announce what still waits, and stop."""
        self._stop_listening()
        self._async_announce()

    @callback
    def _async_announce(self, occasion: object = None) -> None:
        self._cancel_timer()
        groups, self._waiting = self._waiting, defaultdict(dict)
        for event_type, group in groups.items():
            alarms = [self._names.attributes_of(group[notice]) for notice in self._order.cause_first(group)]
            data = {"entity_id": self._entity_id, "event_type": event_type, "alarms": alarms}
            self._hass.bus.async_fire(EVENT_ALARMS, data)
