"""The alarm entities that every device has."""

from collections.abc import Iterable
from typing import Any, override

from ..registers.fields import Derived, Source, Tier
from ..registers.listing import Listing, Member, Notice, Notices
from ..registers.points import Condition, Events, Indicator, NameList, Part, Point, Role
from .tracker import Event, Host, Tracker

ALARM_EVENTS = Events("alarm", event_types=("raised", "cleared"))
UNLISTED = "unlisted"


def alarm(key: str, code: str, source: Source[bool]) -> Member:
    """Return one row of an alarm table."""
    return Member(Notice(key, code), source)


def unlisted_alarm(code: str, source: Source[bool]) -> Member:
    """Return a bit that the manual leaves blank. If it is set, it is shown by its code."""
    return Member(Notice(UNLISTED, code), source, is_optional=True)


def single_alarms(members: Iterable[Member]) -> list[Point]:
    """Return a disabled indicator for each alarm."""
    return [
        Indicator(member.notice.key, member.source, Condition.PROBLEM, enabled=False, role=Role.DIAGNOSTIC)
        for member in members
        if member.notice.key != UNLISTED
    ]


def alarm_summary(alarms: Notices, part: Part | None = None) -> list[Point]:
    """Return the two enabled points through which any alarm is seen."""
    return [
        Indicator("problem", Derived(_is_any_active, alarms), Condition.PROBLEM, part=part),
        NameList("active_alarms", alarms, part=part),
    ]


def _is_any_active(listing: Listing) -> bool | None:
    return True if listing.active else False if listing.is_complete else None


class AlarmWatch(Tracker[Listing]):
    """Fires when an alarm comes or goes. What was there when we first looked is no event."""

    def __init__(self, host: Host, alarms: Notices) -> None:
        super().__init__(alarms, Tier.STATUS, serves=(ALARM_EVENTS.id,))
        self._host = host

    @override
    def observe(self, value: Listing | None) -> None:
        if value is None:
            return
        memory = self._host.memory
        is_first_look = "alarms" not in memory.values
        before = load_notices(memory.values.get("alarms", ()))
        never_read = value.unread if is_first_look else set(load_notices(memory.values.get("alarms_never_read", ())))
        for notice in before:
            if notice not in value.active and notice not in value.unread:
                self._fire("cleared", notice)
        for notice in value.active:
            if notice not in before and notice not in never_read and not is_first_look:
                self._fire("raised", notice)
        memory.keep("alarms", dump_notices([*value.active, *(notice for notice in before if notice in value.unread)]))
        memory.keep("alarms_never_read", sorted(dump_notices(never_read & value.unread), key=str))

    def _fire(self, event_type: str, notice: Notice) -> None:
        self._host.fire(alarm_event(event_type, notice))


def alarm_event(event_type: str, notice: Notice) -> Event:
    """Return the event of an alarm that comes or goes."""
    return Event(ALARM_EVENTS.id, event_type, {"code": notice.code, "alarm": notice.key}, (notice,))


def dump_notices(notices: Iterable[Notice]) -> list[dict[str, Any]]:
    """Return them as they are stored."""
    return [notice._asdict() | {"place": [list(step) for step in notice.place]} for notice in notices]


def load_notices(stored: Iterable[dict[str, Any]]) -> list[Notice]:
    """Return those that were stored."""
    return [Notice(**notice)._replace(place=tuple(map(tuple, notice["place"]))) for notice in stored]
