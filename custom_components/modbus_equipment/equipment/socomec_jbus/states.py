"""The status bits Sn and the alarm bits An, and what follows from them."""

from ...link.requests import Span
from ...registers.fields import ALL_ONES, Derived, Flag, Source, Tier, register
from ...registers.listing import Notices
from ...registers.points import Condition, Indicator, Point, Role, State
from ..alarms import ALARM_EVENTS, alarm, alarm_summary, single_alarms, unlisted_alarm
from ..signs import IfSeen
from ..tracker import Host, OnChange
from ..ups import LateSigns, Linger
from .survey import Survey
from .tables import ALARMS, LARGE, STATUS, STATUS_ALARMS

_MODES = ("online", "battery", "battery_test", "bypass", "maintenance_bypass", "eco", "standby", "off")
_ALARM_BITS = 64


def _bit(table: Span, number: int) -> Flag:
    return register(table.table, table.address + number // 16).never_filled_with(ALL_ONES).bit(number % 16)


def _any(*signs: Source[bool]) -> Source[bool]:
    return Derived(lambda *holding: any(holding), *signs)


def _mode(*bits: bool) -> str:
    on_battery, is_maintained, testing, on_bypass, eco, on_inverter, standby = bits
    modes = {
        "battery": on_battery,
        "maintenance_bypass": is_maintained,
        "battery_test": testing,
        "eco": on_bypass and eco,
        "bypass": on_bypass,
        "online": on_inverter,
        "standby": standby,
    }
    return next((mode for mode, holds in modes.items() if holds), "off")


class States:
    """All of them rest on the status table alone if the alarms cannot be read."""

    def __init__(self, found: Survey, host: Host) -> None:
        self._found = found
        self._range = found.nameplate.range
        signs = LateSigns(host, self._status(0))
        is_abnormal = Derived(signs.count, IfSeen(self._alarm(5)))
        self.mains_present = Derived(lambda present, abnormal: present and not abnormal, self._status(0), is_abnormal)
        # If the mains fails during a test, it is an outage.
        self._is_testing = Derived(lambda testing, mains: testing and mains, self._status(10), self.mains_present)
        self._is_discharging = Derived(Linger().is_discharging, self._status(5), self._is_testing, self.mains_present)
        self.trackers = [signs, OnChange(self._is_discharging, Tier.STATUS, host.decode_again)]
        keys = {bit.number: bit.key for bit in ALARMS if bit.ranges & self._range}
        self.alarms = Notices(
            [
                *(
                    alarm(keys[n], f"A{n:02}", self._alarm(n))
                    if n in keys
                    else unlisted_alarm(f"A{n:02}", self._alarm(n))
                    for n in range(_ALARM_BITS)
                ),
                *(alarm(key, f"S{n:02}", self._status(n)) for n, key in STATUS_ALARMS.items()),
            ]
        )

    def points(self) -> list[Point]:
        """Return them with the mode first, so that the status is read first."""
        is_maintained = self._maintenance_bypass()
        # On the maintenance bypass, the battery carries only the UPS itself, unless it says that it has the load.
        on_battery = Derived(
            lambda discharging, maintained, has_load: discharging and (has_load or not maintained),
            *(self._is_discharging, is_maintained, self._status(3)),
        )
        on_inverter = _any(self._status(3), self._status(5))
        supply = self._status(4), self._status(7), on_inverter, self._status(8)
        is_spent = _any(self._status(16), IfSeen(self._alarm(49)), IfSeen(self._alarm(31)))
        is_low = Derived(
            lambda low, on_battery, spent: low or (on_battery and spent), self._status(15), on_battery, is_spent
        )
        headlines = {"battery_low", "imminent_stop"}
        return [
            State("operating_mode", Derived(_mode, on_battery, is_maintained, self._is_testing, *supply), _MODES),
            Indicator("on_battery", on_battery),
            Indicator("mains_present", self.mains_present, Condition.POWER),
            Indicator("battery_low", is_low, Condition.BATTERY_LOW),
            Indicator("imminent_stop", self._alarm(31), Condition.PROBLEM),
            Indicator("battery_charging", self._status(27), Condition.CHARGING),
            *alarm_summary(self.alarms),
            ALARM_EVENTS,
            *(
                Indicator(bit.key, self._status(bit.number), number=bit.label, enabled=False, role=Role.DIAGNOSTIC)
                for bit in STATUS
                if bit.ranges & self._range and self._serves(bit.number)
            ),
            *single_alarms(member for member in self.alarms.members if member.notice.key not in headlines),
        ]

    def _maintenance_bypass(self) -> Source[bool]:
        switches = [IfSeen(self._alarm(8))] if self._range & LARGE else []
        return _any(*switches, *(self._status(number) for number in (68, 69) if self._serves(number)))

    def _serves(self, number: int) -> bool:
        return number // 16 < self._found.status.length

    def _status(self, number: int) -> Flag:
        return _bit(self._found.status, number)

    def _alarm(self, number: int) -> Flag:
        return _bit(self._found.alarms, number)
