"""The trigger `alarms_changed`."""

from typing import ClassVar, override

from homeassistant.core import CALLBACK_TYPE, Event, callback
from homeassistant.helpers.trigger import TriggerActionRunner, TriggerNotTriggeredReporter

from .alarm_groups import EVENT_ALARMS
from .base import EquipmentTrigger
from .targets import about


class AlarmsChangedTrigger(EquipmentTrigger):
    """Fires once for the alarms that come together, or go together."""

    option_fields: ClassVar = {}
    only_upses = False

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        @callback
        def take(event: Event) -> None:
            data = dict(event.data)
            entry = self._hass.config_entries.async_get_entry(data.get("entry_id", ""))
            if entry and self._target.holds_it_or_its_group(entry):
                run_action(about(self._hass, entry) | data, f"alarms {data['event_type']} on {entry.title}")

        return self._hass.bus.async_listen(EVENT_ALARMS, take)
