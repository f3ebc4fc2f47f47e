"""Feeds the rule from a UPS entry, for as long as Home Assistant runs: no reload or lost link makes it forget."""

import logging
from collections.abc import Callable, Hashable
from datetime import datetime, timedelta
from typing import Any

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect, async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from ..registers.fields import Tier
from ..running.coordinator import EquipmentCoordinator
from .rule import POINTS, Reason, Rule, Thresholds

SIGNAL_JUDGED = SignalType["UpsWatch"](f"{DOMAIN}_judged")
"""Sent whenever any UPS has been judged anew."""

_LOGGER = logging.getLogger(__name__)

_WATCHES = HassKey[dict[str, "UpsWatch"]](f"{DOMAIN}_watches")
_TICK = timedelta(seconds=1)
_LONGEST_PERIOD_ON_BATTERY = 5.0
# With polling turned off, old values stay available.
_STALE_AFTER = 15.0


class UpsWatch:
    """The verdict on one UPS."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self.entry = entry
        self.reason: Reason | None = None
        """Why a shutdown became due by the entry's own limits. It holds until the UPS is seen to be safe."""
        self.told: set[Hashable] = set()
        """Who has been told of a shutdown since the UPS was last safe."""
        self.has_ended = False
        self._hass = hass
        self._rule = Rule()
        self._coordinator: EquipmentCoordinator | None = None
        self._answered_at = 0.0
        self._reread_at = 0.0
        self._listeners: list[Callable[[], None]] = []
        self._stop_ticking: CALLBACK_TYPE | None = None

    @property
    def is_on_battery(self) -> bool:
        """As last seen."""
        return self._rule.is_on_battery

    @property
    def is_silent(self) -> bool:
        """Whether the UPS's status is not known now."""
        return self._rule.is_silent

    @property
    def is_safe(self) -> bool:
        return self._rule.is_safe

    @property
    def runtime(self) -> float | None:
        """Minutes, counted down while the UPS is silent on battery."""
        return self._rule.runtime(self._hass.loop.time())

    @property
    def charge(self) -> float | None:
        """Percent, as last read if the UPS is silent on battery."""
        return self._rule.charge(self._hass.loop.time())

    def reason_with(self, options: dict[str, Any]) -> Reason | None:
        """Return why a shutdown is due with these options in place of the entry's."""
        own = Thresholds().changed_by(self.entry.options)
        if (limits := own.changed_by(options)) == own and self.reason:
            return self.reason
        return self._rule.reason(self._hass.loop.time(), limits)

    @callback
    def async_listen(self, listener: Callable[[], None]) -> CALLBACK_TYPE:
        """Have `listener` called after each judgement, and when the watch ends."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @callback
    def async_follow(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        """Take values from a coordinator until the result is called. Then the UPS counts as silent."""

        @callback
        def judge_if_concerned(ids: set[str], events: object) -> None:
            if not ids.isdisjoint(POINTS):
                self._judge()

        @callback
        def stop() -> None:
            coordinator.on_values.remove(judge_if_concerned)
            self._judge()
            self._coordinator = None
            self._judge()

        self._coordinator = coordinator
        coordinator.async_want(POINTS)
        coordinator.on_values.append(judge_if_concerned)
        return stop

    @callback
    def async_end(self) -> None:
        self.has_ended = True
        self._tick_while(False)
        for listener in list(self._listeners):
            listener()

    @callback
    def _judge(self, _now: datetime | None = None) -> None:
        if self.has_ended:
            return
        now, rule = self._hass.loop.time(), self._rule
        values = self._fresh_values(now)
        rule.observe(now, values, self._answered_at)
        if rule.is_safe:
            self.reason = None
            self.told.clear()
        elif self.reason is None and (reason := self.reason_with({})):
            self.reason = reason
            _LOGGER.info("A shutdown is due on %s: %s", self.entry.title, reason)
        self._tick_while(rule.is_on_battery or rule.suspects_an_outage or bool(values.get("on_battery") or self.reason))
        if rule.is_on_battery:
            self._hurry_polling(now)
        for listener in list(self._listeners):
            listener()
        async_dispatcher_send(self._hass, SIGNAL_JUDGED, self)

    def _fresh_values(self, now: float) -> dict[str, Any]:
        if (coordinator := self._coordinator) is None:
            return {}
        self._answered_at = max(self._answered_at, coordinator.device.poller.believed_at)
        return coordinator.data if now - self._answered_at < _STALE_AFTER else {}

    def _hurry_polling(self, now: float) -> None:
        """Long periods suit a UPS on mains, and would hide a battery that runs out."""
        if self._coordinator is not None and now >= self._reread_at:
            self._reread_at = now + _LONGEST_PERIOD_ON_BATTERY
            device = self._coordinator.device
            tiers = (Tier.STATUS, Tier.MEASUREMENTS)
            if slow := [tier for tier in tiers if device.periods[tier] > _LONGEST_PERIOD_ON_BATTERY]:
                device.reread(*slow)

    def _tick_while(self, is_needed: bool) -> None:
        if is_needed and self._stop_ticking is None:
            self._stop_ticking = async_track_time_interval(self._hass, self._judge, _TICK, cancel_on_shutdown=True)
        elif not is_needed and self._stop_ticking is not None:
            self._stop_ticking()
            self._stop_ticking = None


@callback
def async_get_watch(hass: HomeAssistant, entry_id: str) -> UpsWatch | None:
    """Return a UPS entry's watch. It runs from the first attempt to set up until the entry is disabled or deleted."""
    return hass.data.get(_WATCHES, {}).get(entry_id)


@callback
def async_start_watch(hass: HomeAssistant, entry: ConfigEntry) -> UpsWatch:
    """Return an entry's watch, which may be running already."""
    watches = hass.data.setdefault(_WATCHES, {})
    if entry.entry_id in watches:
        return watches[entry.entry_id]
    watch = watches[entry.entry_id] = UpsWatch(hass, entry)

    @callback
    def end(_event: Event | None = None) -> None:
        for stop in stops:
            stop()
        watches.pop(entry.entry_id).async_end()

    @callback
    def end_if_dismissed(change: ConfigEntryChange, changed: ConfigEntry) -> None:
        if changed is entry and (entry.disabled_by or change is ConfigEntryChange.REMOVED):
            end()

    stops = (
        async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, end_if_dismissed),
        hass.bus.async_listen(EVENT_HOMEASSISTANT_STOP, end),
    )
    return watch
