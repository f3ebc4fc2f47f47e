"""Triggers that ask again and again whether something is due, so that no restart makes them miss or repeat it."""

from abc import abstractmethod
from contextlib import ExitStack
from datetime import datetime, timedelta
from itertools import count
from typing import Any, ClassVar, override

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, CoreState
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.trigger import (
    TriggerAction,
    TriggerActionPayloadBuilder,
    TriggerActionRunner,
    TriggerNotTriggeredReporter,
)
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..equipment.tracker import Memory
from ..running.storage import async_get_memory
from .base import EquipmentTrigger, entity_behind
from .targets import about

type Notes = dict[str, float]

_NOTES = "trigger_notes"
_ATTACHED = HassKey[set[str]](f"{DOMAIN}_standing_triggers")


def number(lowest: float, highest: float) -> Any:
    """Return the validator of an option."""
    return vol.All(vol.Coerce(float), vol.Range(lowest, highest))


class StandingTrigger(EquipmentTrigger):
    """Has notes on each device, which are stored at once, and stay with the automation when that is edited."""

    key: ClassVar[str]
    look_every = timedelta(seconds=5)
    _name: str | None = None

    @abstractmethod
    def _look(self, entry: ConfigEntry, memory: Memory, notes: Notes) -> dict[str, Any] | None:
        """Return the trigger's variables if it is to fire now."""

    def _first_notes(self, memory: Memory) -> Notes:
        """Return what keeps a new automation from acting on the past."""
        return {}

    @override
    async def async_attach_action(
        self,
        action: TriggerAction,
        action_payload_builder: TriggerActionPayloadBuilder,
        *,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        self._stops = ExitStack()
        if automation := entity_behind(action):
            # An automation may have several triggers of a kind, and attaches them in their order.
            attached = self._hass.data.setdefault(_ATTACHED, set())
            names = (f"{automation.unique_id or automation.entity_id} {self.key} {place}" for place in count())
            name = self._name = next(name for name in names if name not in attached)
            attached.add(name)
            self._stops.callback(attached.remove, name)
        return await super().async_attach_action(action, action_payload_builder, did_not_trigger=did_not_trigger)

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        hass, name, unstored = self._hass, self._name, Memory()

        async def look(now: datetime | None = None) -> None:
            for entry in self._target.entries():
                memory = await async_get_memory(hass, entry)
                # A wait in a script has no name that would outlast it.
                book, page = (memory, name) if name else (unstored, entry.entry_id)
                pages = book.values.get(_NOTES, {})
                notes = dict(pages[page]) if page in pages else self._first_notes(memory)
                variables = self._look(entry, memory, notes) if now and hass.state is CoreState.running else None
                book.keep(_NOTES, pages | {page: notes})
                if variables is not None:
                    run_action(about(hass, entry) | variables, f"{self.key.replace('_', ' ')} on {entry.title}")

        await look()
        self._stops.callback(async_track_time_interval(hass, look, self.look_every, cancel_on_shutdown=True))
        return self._stops.close
