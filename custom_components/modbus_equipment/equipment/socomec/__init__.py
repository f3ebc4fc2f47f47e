"""Socomec UPSes: Modulys XS, GP 2.0 and XM, Masterys BC+ and GP4."""

from ...link.endpoint import SerialSettings
from ...link.unit import UnitRules
from ...registers.fields import Tier
from ...registers.points import Bounds
from ..causes import AlarmOrder
from ..family import Family
from ..ups import UpsFaults
from ..ups_view import UPS_VIEW
from .identity import identify
from .layout import describe
from .pages import SENTINEL
from .tables import ALARMS

_ALARM_ORDER = AlarmOrder(
    causes=("mains_abnormal", "phase_rotation_fault", "ups_power_off", "overload", "ambient_temperature_alarm"),
    consequences=(
        "imminent_stop", "battery_discharged", "battery_low", "battery_discharging", "bypass_abnormal",
        "transfer_impossible", "insufficient_resources", "redundancy_lost", "eco_mode_disabled_by_ups",
        "energy_saver_disabled_by_ups",
    ),
    summaries=("general_alarm",),
)  # fmt: skip

FAMILY = Family(
    key="socomec_ups",
    manufacturer="Socomec",
    model="UPS",
    rules=UnitRules(SerialSettings(9600), timeout=1.0),
    periods={Tier.STATUS: 1, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=identify,
    describe=describe,
    alarms={"battery_low", *(bit.key for bit in ALARMS), *(f"A{number:03}" for number in range(128))},
    alarm_order=_ALARM_ORDER,
    view=UPS_VIEW._replace(icon="mdi:server"),
    detection_order=10,
    sentinel=SENTINEL,
    is_ups=True,
    ups_faults=UpsFaults(
        of_battery=("battery_disconnected", "battery_alarm", "battery_test_failed"),
        of_ups=("rectifier_critical_alarm", "inverter_critical_alarm", "ups_power_off"),
    ),
    has_parts=True,
    status_periods=Bounds(0.25, 300),
)
