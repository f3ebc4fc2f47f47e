"""The triggers `alarm_raised` and `alarm_cleared`."""

import logging
from typing import ClassVar, override

import voluptuous as vol
from homeassistant.const import CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.trigger import TriggerActionRunner, TriggerNotTriggeredReporter
from homeassistant.helpers.typing import ConfigType

from ..equipment import FAMILIES
from ..equipment.alarms import ALARM_EVENTS
from ..running.connection import family_of, is_group
from ..running.feed import Happening, async_get_feed
from .alarm_choice import async_get_spellings
from .base import EquipmentTrigger
from .targets import Target, about, async_invalid

_LOGGER = logging.getLogger(__name__)

_ALARMS = "alarms"


class _AlarmTrigger(EquipmentTrigger):
    option_fields: ClassVar = {vol.Optional(_ALARMS): vol.All(cv.ensure_list, [cv.string])}
    only_upses = False
    event_type: str

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        """A misspelt alarm is refused, and so is a trigger that could never fire."""
        config = await super().async_validate_config(hass, config)
        chosen, path = config[CONF_OPTIONS].get(_ALARMS, ()), [CONF_OPTIONS, _ALARMS]
        target = Target(hass, config[CONF_TARGET], only_upses=False)
        families = [family_of(entry) for entry in target.entries() if not is_group(entry)]
        if target.is_fixed and not families:
            raise await async_invalid(hass, "group_has_no_alarms", [CONF_TARGET])
        if not chosen:
            return config
        spellings = await async_get_spellings(hass)
        for alarm in chosen:
            if not spellings.is_known(alarm, FAMILIES.values()):
                raise await async_invalid(hass, "unknown_alarm", path, alarm=alarm)
        never = [alarm for alarm in chosen if target.is_fixed and not spellings.is_known(alarm, families)]
        if never == chosen:
            raise await async_invalid(hass, "alarm_of_other_equipment", path, alarm=never[0])
        if never:
            _LOGGER.warning("The target %s can never raise these alarms: %s", config[CONF_TARGET], never)
        return config

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        chosen = self._options.get(_ALARMS)
        is_chosen = (await async_get_spellings(self._hass)).matcher(chosen) if chosen else bool

        @callback
        def take(happening: Happening) -> None:
            entry, event_type, data, alarm, part = happening
            if event_type == self.event_type and alarm and self._target.holds_part(entry, part) and is_chosen(alarm):
                run_action(about(self._hass, entry) | data, f"alarm {event_type} on {entry.title}")

        return async_get_feed(self._hass).async_listen(ALARM_EVENTS.id, take)


class AlarmRaisedTrigger(_AlarmTrigger):
    """Fires for each alarm that comes."""

    event_type = "raised"


class AlarmClearedTrigger(_AlarmTrigger):
    """Fires for each alarm that goes."""

    event_type = "cleared"
