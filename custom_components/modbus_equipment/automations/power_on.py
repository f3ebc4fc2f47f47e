"""The trigger `ready_to_power_on`."""

from datetime import timedelta
from typing import Any, ClassVar, override

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import STATE_OFF
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.trigger import TriggerConfig

from ..equipment.tracker import Memory
from ..shutdown.power_log import outage_ended_at
from ..shutdown.watch import Watch, async_get_watch
from .renames import async_state_named
from .standing import Notes, StandingTrigger, number

_TOO_LONG_AGO = timedelta(days=2).total_seconds()


class ReadyToPowerOnTrigger(StandingTrigger):
    """Fires once for each outage that ends after the automation was made, when it is safe to start the servers."""

    key = "ready_to_power_on"
    option_fields: ClassVar = {
        vol.Optional("steady_for", default=10): number(0, 1440),
        vol.Optional("recovered_charge", default=50): number(0, 100),
        vol.Optional("not_while"): cv.entity_id,
    }

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._held_until: float | None = None
        self._were_ready: set[str] = set()

    @override
    def _first_notes(self, memory: Memory) -> Notes:
        return {"outage": outage_ended_at(memory)}

    @override
    def _look(self, entry: ConfigEntry, memory: Memory, notes: Notes) -> dict[str, Any] | None:
        outage, watch = outage_ended_at(memory), async_get_watch(self._hass, entry.entry_id)
        was_ready = entry.entry_id in self._were_ready
        self._were_ready.discard(entry.entry_id)
        if outage == notes.get("outage") or watch is None or not self._is_ready(watch):
            return None
        # A UPS that has only just answered may not have given its charge yet.
        if not was_ready:
            self._were_ready.add(entry.entry_id)
            return None
        notes["outage"] = outage
        # An outage of long ago is no business of an automation that was off. But a generator may run for days.
        return {} if self._options.get("not_while") or watch.log.seconds_on_mains < _TOO_LONG_AGO else None

    def _is_ready(self, watch: Watch) -> bool:
        now, steady_for = self._hass.loop.time(), self._options["steady_for"] * 60
        # A generator that stalls goes off a moment before the UPS tells of it, so that has to hold as well.
        if (held_by := self._options.get("not_while")) and async_state_named(self._hass, held_by) != STATE_OFF:
            self._held_until = now + steady_for
        return (
            (self._held_until is None or now > self._held_until)
            and watch.log.seconds_on_mains >= steady_for
            and watch.has_mains
            and watch.is_safe
            and not watch.is_silent
            and (watch.charge is None or watch.charge >= self._options["recovered_charge"])
        )
