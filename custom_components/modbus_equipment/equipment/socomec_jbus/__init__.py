"""A lone Socomec UPS with the older JBUS tables: ITYS, NETYS, the earlier Masterys and the Delphys MX."""

from typing import Any

from ...link.endpoint import SerialSettings
from ...link.requests import Table
from ...link.unit import UnitRules
from ...registers.fields import Tier
from ...registers.planner import Limits
from ...registers.points import Bounds
from ...registers.reader import Reader
from ..alarms import AlarmWatch
from ..causes import AlarmOrder
from ..energy import EnergyMeter
from ..family import Family, Layout
from ..outages import OutageLog
from ..tracker import Host, Tracker
from ..ups import UpsFaults
from ..ups_view import UPS_VIEW
from .measurements import measurements, ratings
from .states import States
from .survey import identify, survey, vet
from .tables import ALARMS, STATUS_ALARMS


async def _describe(reader: Reader, host: Host) -> Layout:
    found = await survey(reader)
    states = States(found, host)
    outages = OutageLog(host, states.mains_present)
    points = [*states.points(), *measurements(found), *ratings(found), *outages.points]
    trackers: list[Tracker[Any]] = [AlarmWatch(host, states.alarms), outages, *states.trackers]
    if power := next((point.source for point in points if point.key == "output_power"), None):
        trackers.append(energy := EnergyMeter(host, power))
        points.append(energy.point)
    whole = (found.nameplate.span, found.status, found.alarms, *filter(None, [found.configuration]))
    limits = Limits((*whole, found.measurements), {Table.HOLDING: found.measurements.length}, whole)
    return Layout(limits, points, trackers, private=(found.nameplate.serial_span,), sentinel=found.nameplate.span)


FAMILY = Family(
    key="socomec_jbus_ups",
    manufacturer="Socomec",
    model="JBUS UPS",
    rules=UnitRules(SerialSettings(9600), timeout=1.0),
    periods={Tier.STATUS: 1, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=identify,
    describe=_describe,
    alarms={
        *(bit.key for bit in ALARMS),
        *(f"A{number:02}" for number in range(64)),
        *(name for number, key in STATUS_ALARMS.items() for name in (key, f"S{number:02}")),
    },
    alarm_order=AlarmOrder(
        causes=("mains_abnormal", "mains_input_fault", "emergency_shutdown", "overload", "overtemperature"),
        consequences=(
            "imminent_stop", "battery_discharged", "battery_low", "stopped_by_overload",
            "inverter_stopped_by_overload", "bypass_abnormal", "transfer_impossible",
        ),
        summaries=("general_alarm",),
    ),
    view=UPS_VIEW,
    # After the newer Socomec map, whose first unit has a page at 0x1000 too. Before the Easts, which have no code.
    detection_order=70,
    vet=vet,
    is_ups=True,
    ups_faults=UpsFaults(
        of_battery=("battery_fault", "battery_disconnected", "battery_test_failed"),
        of_ups=(
            "control_failure", "rectifier_critical_alarm", "inverter_critical_alarm", "inverter_stopped_by_overload",
            "stopped_by_overload", "emergency_shutdown",
        ),
    ),
    status_periods=Bounds(0.25, 300),
)  # fmt: skip
