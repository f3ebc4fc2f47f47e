"""What each key of a device's memory may hold. A file can be damaged, or edited by hand."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

type Check = Callable[[Any], bool]

TOTALS: Mapping[str, Callable[[float], float]] = {"output_energy": float, "outage_count": int}
"""What only ever rises, with its type. Each is shown by the sensor of the same key."""

_MOST = 10**12
_YEARS = range(1970, 3000)


def _whole(highest: int = _MOST) -> Check:
    return lambda value: type(value) is int and 0 <= value <= highest


def _or_none(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _pair(first: Check, second: Check) -> Check:
    return lambda value: isinstance(value, list) and len(value) == 2 and first(value[0]) and second(value[1])


def _mapping_of(check: Check) -> Check:
    return lambda value: isinstance(value, dict) and all(map(check, value.values()))


def _is_amount(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= _MOST


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _is_time(value: Any) -> bool:
    try:
        time = datetime.fromisoformat(value)
    except TypeError, ValueError:
        return False
    return time.tzinfo is not None and time.year in _YEARS


def _is_notice(value: Any) -> bool:
    match value:
        case {"key": str(), "code": str(), "place": list(place), **rest} if rest.keys() <= {"named_by"}:
            return _or_none(_is_text)(rest.get("named_by")) and all(map(_pair(_is_text, _or_none(_whole())), place))
    return False


_AMOUNTS_OF_RECORD = (
    "duration",
    "highest_load",
    "lowest_charge",
    "lowest_runtime",
    "lowest_battery_voltage",
    "shutdown_after",
)


def _is_one_of(*choices: str | None) -> Check:
    return lambda value: value in choices


def _is_flag(value: Any) -> bool:
    return isinstance(value, bool)


def _has(fields: Mapping[str, Check]) -> Check:
    return lambda value: isinstance(value, dict) and all(key in value and fields[key](value[key]) for key in fields)


_is_client_that_left = _has({"address": _is_text, "seconds": _or_none(_is_amount)})
_is_record = _has(
    {
        "kind": _is_one_of("outage", "battery_test", "drill"),
        "start": _or_none(_is_time),
        **dict.fromkeys(_AMOUNTS_OF_RECORD, _or_none(_is_amount)),
        "shutdown_reason": _or_none(_is_text),
        "clients_left": lambda value: isinstance(value, list) and all(map(_is_client_that_left, value)),
        "has_gaps": _is_flag,
        "in_progress": _is_flag,
    }
)

_is_heat_cycle = _has(
    {
        "end": _is_time,
        "ended_by": _is_one_of("timer", "stop", "fault", "unknown"),
        **dict.fromkeys(("duration", "energy", "peak_power"), _or_none(_is_amount)),
    }
)


def _is_borrowed_setting(value: Any) -> bool:
    match value:
        case ["timer" | "power_set_point" as key, was, made]:
            return _is_amount(made) and _is_amount(was) and was <= (3276.7 if key == "timer" else 100)
    return False


_VALUES: Mapping[str, Check] = {
    "output_energy": _is_amount,
    "output_energy_exact": _is_amount,
    "mains_present": _is_flag,
    "output_on": _is_flag,
    "last_battery_test": _is_time,
    "battery_test_result": _is_one_of("passed", "failed", "completed", "interrupted", None),
    "has_failed_battery_test": _is_flag,
    "outage_count": _whole(),
    "last_outage": _or_none(_is_time),
    "last_outage_duration": _or_none(_is_amount),
    "fan_level": _whole(7),
    "words": _mapping_of(_whole(0xFFFF)),
    "schedule_period": _is_text,
    "outage_ended_at": _is_amount,
    "battery_test_ordered_at": _is_amount,
    "trigger_notes": _mapping_of(_mapping_of(_is_amount)),
}
_ITEMS_OF_LISTS: Mapping[str, Check] = {
    "alarms": _is_notice,
    "alarms_never_read": _is_notice,
    "alarms_untold_raised": _is_notice,
    "alarms_untold_cleared": _is_notice,
    "schedule_speeds": _or_none(_whole(7)),
    "power_log": _is_record,
    "heat_cycles": _is_heat_cycle,
    "pending_stops": _is_text,
    "settings_of_heat_cycle": _is_borrowed_setting,
    "fault_log": _pair(_whole(0xFFFF), _whole(0xFFFFFFFF)),
}


def sift(stored: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Return what is sound, and the keys that held anything else. A key that is not known here is left alone."""
    sound = {}
    for key, value in stored.items():
        if (check := _ITEMS_OF_LISTS.get(key)) is None:
            if key not in _VALUES or _VALUES[key](value):
                sound[key] = value
        # A list with nothing sound in it must not pass for an empty one, or all that is active would be news.
        elif isinstance(value, list) and ((items := list(filter(check, value))) or not value):
            sound[key] = items
    return sound, [key for key in stored if key not in sound or sound[key] != stored[key]]
