"""The triggers `alarm_raised` and `alarm_cleared`."""

import re
from typing import ClassVar, override

import voluptuous as vol
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.translation import async_get_exception_message, async_get_translations
from homeassistant.helpers.trigger import TriggerActionRunner, TriggerNotTriggeredReporter
from homeassistant.helpers.typing import ConfigType

from ..const import DOMAIN
from ..equipment.alarms import ALARM_EVENTS
from .base import EquipmentTrigger
from .feed import Happening, async_get_feed
from .targets import about

_ALARMS = "alarms"
_NAME_OF_ALARM = re.compile(r"\.binary_sensor\.(\w+)\.name$|\.sensor\.\w+\.state\.(\w+)$")
_CODE = re.compile(r"a?\d{1,3}|0x[0-9a-f]{2,4}(\.\d+)?|fan_[12]|t_room|t_exhaust|co2|rh|filter|unlisted")


class _AlarmTrigger(EquipmentTrigger):
    option_fields: ClassVar = {vol.Optional(_ALARMS): vol.All(cv.ensure_list, [cv.string])}
    only_upses = False
    event_type: str

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        """A misspelt alarm would never fire, so it is refused."""
        config = await super().async_validate_config(hass, config)
        names = await async_get_translations(hass, "en", "entity", {DOMAIN})
        keys = {match[1] or match[2] for match in map(_NAME_OF_ALARM.search, names) if match}
        for alarm in config["options"].get(_ALARMS, ()):
            if _plain(alarm) not in keys and not _CODE.fullmatch(_plain(alarm)):
                message = async_get_exception_message(DOMAIN, "unknown_alarm", {"alarm": alarm})
                raise vol.Invalid(message, ["options", _ALARMS])
        return config

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        chosen = set(map(_plain, self._options.get(_ALARMS, ())))

        @callback
        def take(happening: Happening) -> None:
            entry, event_type, data = happening
            is_chosen = not chosen or not chosen.isdisjoint((data["alarm"], _plain(data["code"])))
            if event_type == self.event_type and is_chosen and entry in self._target:
                run_action(about(self._hass, entry) | data, f"alarm {event_type} on {entry.title}")

        return async_get_feed(self._hass).async_listen(ALARM_EVENTS.id, take)


class AlarmRaisedTrigger(_AlarmTrigger):
    """Fires for each alarm that comes."""

    event_type = "raised"


class AlarmClearedTrigger(_AlarmTrigger):
    """Fires for each alarm that goes."""

    event_type = "cleared"


def _plain(alarm: str) -> str:
    return "_".join(alarm.casefold().split())
