"""Socomec UPSes: Modulys XS, GP 2.0 and XM, Masterys BC+ and GP4."""

from ...link.endpoint import SerialSettings
from ...link.unit import UnitRules
from ...registers.fields import Tier
from ...registers.points import Bounds
from ..family import Family
from .identity import identify
from .layout import describe
from .pages import SENTINEL
from .tables import ALARMS

FAMILY = Family(
    key="socomec_ups",
    manufacturer="Socomec",
    model="UPS",
    rules=UnitRules(SerialSettings(9600), timeout=1.0),
    periods={Tier.STATUS: 1, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=identify,
    describe=describe,
    alarms={"battery_low", *(bit.key for bit in ALARMS), *(f"A{number:03}" for number in range(128))},
    sentinel=SENTINEL,
    is_ups=True,
    has_parts=True,
    status_periods=Bounds(0.25, 300),
)
