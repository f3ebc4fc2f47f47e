"""The triggers `mains_lost` and `mains_restored`."""

from datetime import datetime, timedelta
from functools import partial
from typing import ClassVar, override

import voluptuous as vol
from homeassistant.const import CONF_FOR
from homeassistant.core import CALLBACK_TYPE, HassJob, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.trigger import TriggerActionRunner, TriggerNotTriggeredReporter

from ..equipment.outages import MAINS_EVENTS
from ..shutdown.watch import async_get_watch
from .base import EquipmentTrigger
from .feed import Happening, async_get_feed
from .targets import about

_LOOK_AGAIN = timedelta(seconds=1)


class _MainsTrigger(EquipmentTrigger):
    option_fields: ClassVar = {vol.Optional(CONF_FOR): cv.positive_time_period}
    event_type: str
    needs_an_answer: bool
    """Whether a wait can end only while the UPS answers."""

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        hass, wait = self._hass, self._options.get(CONF_FOR)
        timers: dict[str, CALLBACK_TYPE] = {}

        def fire(happening: Happening) -> None:
            entry = happening.entry
            run_action(
                about(hass, entry) | happening.data | {CONF_FOR: wait}, f"mains {self.event_type} on {entry.title}"
            )

        def fire_after(delay: timedelta, happening: Happening) -> None:
            job = HassJob(partial(fire_if_it_holds, happening), cancel_on_shutdown=True)
            timers[happening.entry.entry_id] = async_call_later(hass, delay, job)

        @callback
        def fire_if_it_holds(happening: Happening, now: datetime) -> None:
            del timers[happening.entry.entry_id]
            if (watch := async_get_watch(hass, happening.entry.entry_id)) is None:
                return
            if watch.is_silent and self.needs_an_answer:
                fire_after(_LOOK_AGAIN, happening)
            else:
                fire(happening)

        @callback
        def take(happening: Happening) -> None:
            if cancel := timers.pop(happening.entry.entry_id, None):
                cancel()
            if happening.event_type != self.event_type or happening.entry not in self._target:
                return
            if wait:
                fire_after(wait, happening)
            else:
                fire(happening)

        @callback
        def detach() -> None:
            stop_listening()
            for cancel in timers.values():
                cancel()

        stop_listening = async_get_feed(hass).async_listen(MAINS_EVENTS.id, take)
        return detach


class MainsLostTrigger(_MainsTrigger):
    """An outage may well cut the link, so silence counts as no mains."""

    event_type = "lost"
    needs_an_answer = False


class MainsRestoredTrigger(_MainsTrigger):
    """Nothing should be started on mains that nobody has seen to hold."""

    event_type = "restored"
    needs_an_answer = True
