"""The triggers `alarm_raised` and `alarm_cleared`."""

import re
from typing import ClassVar, override

import voluptuous as vol
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.translation import async_get_exception_message, async_load_integrations
from homeassistant.helpers.trigger import TriggerActionRunner, TriggerNotTriggeredReporter
from homeassistant.helpers.typing import ConfigType

from ..const import DOMAIN
from ..equipment import FAMILIES
from ..equipment.alarms import ALARM_EVENTS, UNLISTED
from .base import EquipmentTrigger
from .feed import Happening, async_get_feed
from .targets import about

_ALARMS = "alarms"
_NUMBERED_CODE = re.compile(r"a(\d{1,3})")
# The heater shows any error that it reports, also one that its manual lacks.
_ERROR_CODE = re.compile(r"0x[0-9a-f]{4}")


class _AlarmTrigger(EquipmentTrigger):
    option_fields: ClassVar = {vol.Optional(_ALARMS): vol.All(cv.ensure_list, [cv.string])}
    only_upses = False
    event_type: str

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        """A misspelt alarm would never fire, so it is refused."""
        config = await super().async_validate_config(hass, config)
        known = {UNLISTED, *(_plain(name) for family in FAMILIES.values() for name in family.alarms)}
        for alarm in config["options"].get(_ALARMS, ()):
            if _plain(alarm) not in known and not _ERROR_CODE.fullmatch(_plain(alarm)):
                await async_load_integrations(hass, {DOMAIN})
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
    plain = "_".join(alarm.casefold().split())
    return f"a{code[1]:0>3}" if (code := _NUMBERED_CODE.fullmatch(plain)) else plain
