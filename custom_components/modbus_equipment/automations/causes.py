"""Which of several alarms explains the others. Devices list theirs by bit number, which says nothing of that."""

from collections.abc import Iterable

from ..registers.listing import Notice

# What happens to the equipment from outside.
CAUSES = (
    "mains_abnormal",
    "phase_voltage_missing",
    "neutral_lost",
    "mains_phase_error",
    "phase_rotation_fault",
    "emergency_shutdown",
    "ups_power_off",
    "overload",
    "ambient_temperature_alarm",
)
# What follows from another alarm, gravest first, and last what only says that there is one.
CONSEQUENCES = (
    "imminent_stop",
    "stopped_by_fault",
    "battery_discharged",
    "battery_low",
    "battery_discharging",
    "bypass_abnormal",
    "bypass_frequency_abnormal",
    "transfer_impossible",
    "insufficient_resources",
    "redundancy_lost",
    "eco_mode_disabled_by_ups",
    "energy_saver_disabled_by_ups",
    "fault",
    "general_alarm",
)

_ORDINARY = 0
_RANKS = {key: rank for rank, key in enumerate(CAUSES, -len(CAUSES))} | {
    key: rank for rank, key in enumerate(CONSEQUENCES, _ORDINARY + 1)
}


def cause_first(alarms: Iterable[Notice]) -> list[Notice]:
    """Return causes, then all other alarms as they came, then consequences. A device goes before its parts."""
    return sorted(alarms, key=lambda alarm: (_RANKS.get(alarm.key, _ORDINARY), len(alarm.place)))


def comes_alone(alarm: Notice) -> bool:
    """Tell whether there is no reason to expect further alarms after this one."""
    return alarm.key not in _RANKS
