"""The integration's triggers."""

from homeassistant.core import HomeAssistant
from homeassistant.helpers.trigger import Trigger

from .automations.alarms import AlarmClearedTrigger, AlarmRaisedTrigger
from .automations.changes import (
    BatteryTestEndedTrigger,
    MainsLostTrigger,
    MainsRestoredTrigger,
    ProtectionLostTrigger,
    ProtectionRestoredTrigger,
    StoppedAnsweringTrigger,
)
from .automations.shutdown import ShutdownDueTrigger

TRIGGERS: dict[str, type[Trigger]] = {
    "mains_lost": MainsLostTrigger,
    "mains_restored": MainsRestoredTrigger,
    "shutdown_due": ShutdownDueTrigger,
    "protection_lost": ProtectionLostTrigger,
    "protection_restored": ProtectionRestoredTrigger,
    "battery_test_ended": BatteryTestEndedTrigger,
    "stopped_answering": StoppedAnsweringTrigger,
    "alarm_raised": AlarmRaisedTrigger,
    "alarm_cleared": AlarmClearedTrigger,
}


async def async_get_triggers(hass: HomeAssistant) -> dict[str, type[Trigger]]:
    """Return the triggers by key."""
    return TRIGGERS
