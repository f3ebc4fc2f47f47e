"""The triggers `boost_due` and `filter_due`."""

import math
from datetime import time, timedelta
from typing import Any, ClassVar, override

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.const import CONF_TARGET, Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.trigger import TriggerConfig
from homeassistant.helpers.typing import ConfigType
from homeassistant.util import dt as dt_util

from ..equipment.tracker import Memory
from ..running.connection import is_group
from ..running.coordinator import EquipmentCoordinator
from .renames import async_state_named
from .standing import Notes, StandingTrigger, number
from .targets import Target, async_invalid

_HUMID_FOR = 30
_ASK_AGAIN_AFTER = 60


class _VentilationTrigger(StandingTrigger):
    """Reads a ventilation unit's values, whichever of its entities are enabled."""

    only_upses = False
    points: ClassVar[tuple[str, ...]]
    _asked: frozenset[EquipmentCoordinator] = frozenset()

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        """A picker cannot tell a ventilation unit's sensors from those of other equipment."""
        config = await super().async_validate_config(hass, config)
        target = Target(hass, config[CONF_TARGET], only_upses=False)
        if target.is_fixed and not any(_entity_id_of(hass, entry, Platform.FAN, "fan") for entry in target.entries()):
            raise await async_invalid(hass, "target_is_no_ventilation", [CONF_TARGET])
        return config

    def _values_of(self, entry: ConfigEntry) -> dict[str, Any]:
        if entry.state is not ConfigEntryState.LOADED or is_group(entry):
            return {}
        coordinator: EquipmentCoordinator = entry.runtime_data
        if coordinator not in self._asked:
            self._asked |= {coordinator}
            self._stops.callback(coordinator.async_want(self.points))
        return coordinator.data


class BoostDueTrigger(_VentilationTrigger):
    """Fires when a boost is to start or be renewed, and when it is to end.

    Each rise of the humidity gets one spell of boost, which lasts until the air is dry or its time is up.
    A boost that someone else starts or ends is the end of the spell.

    The notes are times: `until` is the end of the spell, and `runs_out` that of the unit's own boost, if it is ours.
    """

    key = "boost_due"
    points = ("fan", "boost_duration")
    # Often enough to tell a boost that ran out from one that was ended just before.
    look_every = timedelta(seconds=1)
    option_fields: ClassVar = {
        vol.Required("humidity"): cv.entity_id,
        vol.Optional("humid", default=70): number(0, 100),
        vol.Optional("dry", default=60): number(0, 100),
        vol.Optional("longest_boost", default=60): number(1, 1440),
    }

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._humid_since: float | None = None
        self._unanswered: dict[str, float] = {}
        """When we asked each unit for a boost that has not been seen yet."""

    @override
    def _look(self, entry: ConfigEntry, memory: Memory, notes: Notes) -> dict[str, Any] | None:
        now, humidity, values = dt_util.utcnow().timestamp(), self._humidity(), self._values_of(entry)
        is_humid = humidity is not None and humidity > self._options["humid"]
        self._humid_since = (self._humid_since or now) if is_humid else None
        fan, duration = values.get("fan"), values.get("boost_duration")
        if fan is None or duration is None:
            return None
        boosts = fan.is_on and fan.preset == "boost"
        if "until" not in notes:
            if not fan.is_on or now - (self._humid_since or now) < _HUMID_FOR:
                return None
            notes["until"] = now + self._options["longest_boost"] * 60

        if boosts:
            self._unanswered.pop(entry.entry_id, None)
        asked_at = self._unanswered.get(entry.entry_id)
        is_ours = "runs_out" in notes
        was_cut_short = not boosts and asked_at is None and now < notes.get("runs_out", 0)
        is_dry = humidity is not None and humidity <= min(self._options["dry"], self._options["humid"])
        if is_dry or was_cut_short or not fan.is_on or (boosts and not is_ours):
            notes["until"] = 0
        is_over = now >= notes["until"]

        if is_over or humidity is None:
            notes.pop("runs_out", None)
            if is_over and humidity is not None and not is_humid:
                del notes["until"]
            return self._switch(entry, "off") if boosts and is_ours else None
        if boosts or (asked_at and now < asked_at + _ASK_AGAIN_AFTER):
            return None
        self._unanswered[entry.entry_id] = now
        notes["runs_out"] = now + duration * 0.98 - 1  # by the unit's clock, which is not ours
        return self._switch(entry, "on")

    def _humidity(self) -> float | None:
        try:
            return float(async_state_named(self._hass, self._options["humidity"]) or "")
        except ValueError:
            return None

    def _switch(self, entry: ConfigEntry, boost: str) -> dict[str, Any]:
        return {"boost": boost, "entity_id": _entity_id_of(self._hass, entry, Platform.SWITCH, "boost")}


class FilterDueTrigger(_VentilationTrigger):
    """Fires once a day while the filter is due, or nearly: at its time, or as soon after as the unit is seen."""

    key = "filter_due"
    points = ("filter_due", "filter_time_left")
    option_fields: ClassVar = {
        vol.Optional("at", default=time(18).isoformat()): cv.time,
        vol.Optional("days_ahead", default=7): number(0, 365),
    }

    @override
    def _first_notes(self, memory: Memory) -> Notes:
        return {"looked_at": dt_util.utcnow().timestamp()}

    @override
    def _look(self, entry: ConfigEntry, memory: Memory, notes: Notes) -> dict[str, Any] | None:
        now, values = dt_util.now(), self._values_of(entry)
        todays_time = now.combine(now, self._options["at"], now.tzinfo).timestamp()
        if not notes.get("looked_at", 0) < todays_time <= now.timestamp() or not values.keys() >= set(self.points):
            return None
        notes["looked_at"] = now.timestamp()
        hours_left = 0 if values["filter_due"] else values["filter_time_left"]
        if hours_left is None or (days_left := math.ceil(hours_left / 24)) > self._options["days_ahead"]:
            return None
        return {"days_left": days_left}


def _entity_id_of(hass: HomeAssistant, entry: ConfigEntry, platform: Platform, key: str) -> str | None:
    entities = er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id)
    return next((each.entity_id for each in entities if (each.domain, each.translation_key) == (platform, key)), None)
