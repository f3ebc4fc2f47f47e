"""The integration's triggers."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.trigger import Trigger

from .automations.alarm_messages import AlarmsChangedTrigger
from .automations.alarms import AlarmClearedTrigger, AlarmRaisedTrigger
from .automations.changes import (
    BatteryTestEndedTrigger,
    MainsLostTrigger,
    MainsRestoredTrigger,
    ProtectionLostTrigger,
    ProtectionRestoredTrigger,
    StoppedAnsweringTrigger,
)
from .automations.power_on import ReadyToPowerOnTrigger
from .automations.shutdown import ShutdownDueTrigger
from .automations.ventilation import BoostDueTrigger, FilterDueTrigger

TRIGGERS: dict[str, type[Trigger]] = {
    "mains_lost": MainsLostTrigger,
    "mains_restored": MainsRestoredTrigger,
    "shutdown_due": ShutdownDueTrigger,
    "ready_to_power_on": ReadyToPowerOnTrigger,
    "protection_lost": ProtectionLostTrigger,
    "protection_restored": ProtectionRestoredTrigger,
    "battery_test_ended": BatteryTestEndedTrigger,
    "stopped_answering": StoppedAnsweringTrigger,
    "alarm_raised": AlarmRaisedTrigger,
    "alarm_cleared": AlarmClearedTrigger,
    "alarms_changed": AlarmsChangedTrigger,
    "boost_due": BoostDueTrigger,
    "filter_due": FilterDueTrigger,
}


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the triggers by key."""
    return TRIGGERS
