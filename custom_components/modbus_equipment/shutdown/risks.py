"""Why the servers on a UPS or a group are at risk. It knows nothing of Home Assistant."""

from collections.abc import Collection, Mapping, Sequence
from enum import StrEnum
from typing import Any

from ..equipment.ups import BYPASS_MODES, UpsFaults

PROTECTED = "protected"
CHARGED = 90
"""Percent. Below it a battery is still recharging, and its runtime says little of its health."""

POINTS = ("operating_mode", "on_bypass", "active_alarms")


class Risk(StrEnum):
    """Gravest first."""

    NO_ANSWER = "no_answer"
    OUTPUT_OFF = "output_off"
    ON_BYPASS = "on_bypass"
    UPS_FAULT = "ups_fault"
    BATTERY_FAULT = "battery_fault"
    RUNTIME_TOO_SHORT = "runtime_too_short"
    CLIENT_MISSING = "client_missing"
    NO_REDUNDANCY = "no_redundancy"


def stated_risks(values: Mapping[str, Any], faults: UpsFaults) -> dict[Risk, bool]:
    """Return the rows that a UPS's mode and alarms decide."""
    mode, listing = values.get("operating_mode"), values.get("active_alarms")
    alarms = {notice.key for notice in listing.active if not notice.place} if listing else set()
    return {
        Risk.ON_BYPASS: mode in BYPASS_MODES or (bool(values.get("on_bypass")) and mode != "eco"),
        Risk.UPS_FAULT: mode == "fault" or not alarms.isdisjoint(faults.of_ups),
        Risk.BATTERY_FAULT: not alarms.isdisjoint(faults.of_battery),
    }


def group_risks(members: Sequence[Collection[Risk]], needed: int, spent: int) -> set[Risk]:
    """Return a group's risks, from those of each member that it was set up with.

    Of those that have none, `spent` are due, and so are no spare.
    """
    protected = sum(not risks for risks in members)
    if protected < needed:
        return {risk for risks in members for risk in risks}
    return {Risk.NO_REDUNDANCY} if protected - spent <= needed < len(members) else set()
