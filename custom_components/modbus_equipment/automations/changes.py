"""The triggers for a change that may have to last: of the mains, the protection, the link or a battery test."""

from datetime import datetime, timedelta
from functools import partial
from typing import Any, ClassVar, override

import voluptuous as vol
from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.const import CONF_FOR
from homeassistant.core import CALLBACK_TYPE, HassJob, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.trigger import TriggerActionRunner, TriggerNotTriggeredReporter

from ..equipment.outages import MAINS_EVENTS
from ..running.feed import LINK, Happening, async_get_feed
from ..shutdown.alerts import PROTECTION
from ..shutdown.power_log import BATTERY_TEST, OUTAGE
from ..shutdown.watch import Watch, async_get_watch
from .base import EquipmentTrigger
from .targets import about

_LOOK_AGAIN = timedelta(seconds=1)


class _ChangeTrigger(EquipmentTrigger):
    """Any other event of its topic ends the wait, and so does disabling the entry."""

    option_fields: ClassVar = {vol.Optional(CONF_FOR): cv.positive_time_period}
    topic: str
    event_type: str
    needs_an_answer = False
    """Whether a wait can end only while the UPS answers."""
    is_of_members = False
    """Whether a group, which has no such events, stands for its members."""

    def _is_meant(self, entry: ConfigEntry) -> bool:
        return self._target.holds_it_or_its_group(entry) if self.is_of_members else entry in self._target

    def _facts(self, watch: Watch) -> dict[str, Any]:
        """Return further variables, as they are when it fires."""
        return {}

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        hass, wait = self._hass, self._options.get(CONF_FOR)
        timers: dict[str, CALLBACK_TYPE] = {}

        def fire(happening: Happening) -> None:
            entry = happening.entry
            facts = self._facts(watch) if (watch := async_get_watch(hass, entry.entry_id)) else {}
            variables = about(hass, entry) | happening.data | facts | {CONF_FOR: wait}
            run_action(variables, f"{self.topic} {self.event_type} on {entry.title}")

        def fire_after(delay: timedelta, happening: Happening) -> None:
            job = HassJob(partial(fire_if_it_holds, happening), cancel_on_shutdown=True)
            timers[happening.entry.entry_id] = async_call_later(hass, delay, job)

        @callback
        def fire_if_it_holds(happening: Happening, now: datetime) -> None:
            entry = happening.entry
            del timers[entry.entry_id]
            if self.needs_an_answer and (watch := async_get_watch(hass, entry.entry_id)) and watch.is_silent:
                fire_after(_LOOK_AGAIN, happening)
            else:
                fire(happening)

        @callback
        def take(happening: Happening) -> None:
            if cancel := timers.pop(happening.entry.entry_id, None):
                cancel()
            if happening.event_type != self.event_type or not self._is_meant(happening.entry):
                return
            if wait:
                fire_after(wait, happening)
            else:
                fire(happening)

        @callback
        def forget_if_dismissed(change: ConfigEntryChange, entry: ConfigEntry) -> None:
            if (entry.disabled_by or change is ConfigEntryChange.REMOVED) and entry.entry_id in timers:
                timers.pop(entry.entry_id)()

        @callback
        def detach() -> None:
            stop_listening()
            stop_forgetting()
            for cancel in timers.values():
                cancel()

        stop_listening = async_get_feed(hass).async_listen(self.topic, take)
        stop_forgetting = async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, forget_if_dismissed)
        return detach


class MainsLostTrigger(_ChangeTrigger):
    """An outage may well cut the link, so silence counts as no mains."""

    topic, event_type = MAINS_EVENTS.id, "lost"


class MainsRestoredTrigger(_ChangeTrigger):
    """Nothing should be started on mains that nobody has seen to hold."""

    topic, event_type = MAINS_EVENTS.id, "restored"
    needs_an_answer = True

    @override
    def _facts(self, watch: Watch) -> dict[str, Any]:
        return {"record": watch.log.last_ended(OUTAGE)}


class ProtectionLostTrigger(_ChangeTrigger):
    """Fires once, however the reasons change until the protection is back."""

    topic, event_type = PROTECTION, "lost"

    @override
    def _facts(self, watch: Watch) -> dict[str, Any]:
        return {"protection": watch.protection, "reasons": [risk.value for risk in watch.risks]}


class ProtectionRestoredTrigger(_ChangeTrigger):
    """Gives the seconds without protection as `duration`."""

    topic, event_type = PROTECTION, "restored"


class BatteryTestEndedTrigger(_ChangeTrigger):
    """Gives the `result` and the `record`."""

    option_fields: ClassVar = {}
    topic, event_type = BATTERY_TEST, "ended"
    is_of_members = True


class StoppedAnsweringTrigger(_ChangeTrigger):
    """Also for a device that has not answered since the start. A reload neither fires it nor ends its wait."""

    topic, event_type = LINK, "stopped"
    only_upses = False
    is_of_members = True
