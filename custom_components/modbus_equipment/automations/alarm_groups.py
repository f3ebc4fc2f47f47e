"""Alarms that come together are told together: in one event on the bus, and in one message."""

from collections import defaultdict

from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.event import async_call_at
from homeassistant.helpers.start import async_at_started

from ..const import DOMAIN
from ..equipment.alarms import ALARM_EVENTS, alarm_event, dump_notices, load_notices
from ..equipment.tracker import Event
from ..registers.listing import Notice
from ..running.coordinator import EquipmentCoordinator

EVENT_ALARMS = f"{DOMAIN}_alarms"

# Seconds without a further alarm. The longer wait spans a read of the measurements, which bring some modules' alarms.
_QUIET_AFTER_LONE_ALARM = 3
_QUIET_AFTER_SEVERAL = 6
_LONGEST_WAIT = 15


class AlarmGroups:
    """Gathers the alarms of one device. An alarm fires only once, so those that wait are stored against a crash."""

    def __init__(self, coordinator: EquipmentCoordinator, entity_id: str) -> None:
        hass = self._hass = coordinator.hass
        self._coordinator = coordinator
        self._entity_id = entity_id
        self._order = coordinator.device.family.alarm_order
        self._memory = coordinator.device.memory
        self._waiting: defaultdict[str, list[Notice]] = defaultdict(list)
        self._kinds_of_cause: tuple[Notice, ...] = ()
        self._deadline = 0.0
        self._cancel_timer: CALLBACK_TYPE = lambda: None
        self._stop_listening = hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, self._async_announce)
        self._stop_waiting_for_start = async_at_started(hass, self._async_take_up_untold)

    @callback
    def async_add(self, event: Event) -> None:
        """Take an alarm that the event entity has just fired."""
        (notice,) = event.notices
        if any(notice in group for group in self._waiting.values()):
            self._async_announce()  # so that the last word on an alarm is always its present state
        now, order = self._hass.loop.time(), self._order
        if not self._waiting:
            self._deadline = now + _LONGEST_WAIT + order.cause_within
        group = self._waiting[event.event_type]
        group.append(notice)
        self._memory.keep(f"alarms_untold_{event.event_type}", dump_notices(group))
        if order.kind_of_cause and (kinds := self._coordinator.data.get(order.kind_of_cause)):
            self._kinds_of_cause = kinds.active
        quiet = _QUIET_AFTER_LONE_ALARM if len(group) == 1 and order.comes_alone(notice) else _QUIET_AFTER_SEVERAL
        patience = order.cause_within if order.lack_a_cause(group) else 0
        self._cancel_timer()
        self._cancel_timer = async_call_at(
            self._hass, self._async_announce, min(now + quiet + patience, self._deadline)
        )

    @callback
    def async_close(self) -> None:
        """Announce what still waits, and stop."""
        self._stop_listening()
        self._stop_waiting_for_start()
        self._async_announce()

    @callback
    def _async_take_up_untold(self, hass: HomeAssistant) -> None:
        for event_type in ALARM_EVENTS.event_types:
            for notice in load_notices(self._memory.values.get(f"alarms_untold_{event_type}", ())):
                self.async_add(alarm_event(event_type, notice))

    @callback
    def _async_announce(self, occasion: object = None) -> None:
        self._cancel_timer()
        groups, self._waiting = self._waiting, defaultdict(list)
        order, names = self._order, self._coordinator.names
        for event_type, group in groups.items():
            self._memory.keep(f"alarms_untold_{event_type}", [])
            notices = order.cause_first(group)
            hints = self._kinds_of_cause if event_type == "raised" and order.lack_a_cause(notices) else ()
            data = {
                "entity_id": self._entity_id,
                "entry_id": self._coordinator.config_entry.entry_id,
                "event_type": event_type,
                "alarms": [names.attributes_of(alarm_event(event_type, notice)) for notice in notices],
                "message": "\n".join(map(names.with_code, order.worth_telling([*hints, *notices]))),
            }
            self._hass.bus.async_fire(EVENT_ALARMS, data)
