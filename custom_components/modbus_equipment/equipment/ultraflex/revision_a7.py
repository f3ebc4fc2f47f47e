"""Registers of the maker's revision A7. We know them only at second hand, so none is written."""

from dataclasses import replace
from functools import partial

from ...link.errors import LinkError
from ...link.requests import Table
from ...registers.fields import NO_READING, Tier, register
from ...registers.points import Measurement, Point, Role
from ...registers.points import Quantity as Q
from ...registers.reader import Reader

word = partial(register, Table.INPUT)
setting = partial(register, Table.HOLDING)

_EXTERNAL_SET_POINT = setting(0x3018).signed().number(0.1, offset=-273.15).within(-100, 3000)
_POINTS = [
    Measurement("active_profile", word(0x201E).number(unknown=NO_READING)),
    Measurement("station_water_flow", word(0x201F).analog(0.1).within(0, 100), Q.WATER_FLOW, number=1),
    Measurement("station_water_flow", word(0x2020).analog(0.1).within(0, 100), Q.WATER_FLOW, number=2),
    Measurement("active_thermoregulator_limit", word(0x2021).number(unknown=NO_READING)),
    Measurement("requested_profile", setting(0x3017).number(unknown=NO_READING), tier=Tier.SETTINGS),
    Measurement("external_set_point", _EXTERNAL_SET_POINT, Q.TEMPERATURE, decimals=1, tier=Tier.SETTINGS),
    Measurement("thermoregulator_limit", setting(0x3019).number(unknown=NO_READING), tier=Tier.SETTINGS),
]


async def find_points(reader: Reader) -> list[Point]:
    """Return the points that this heater answers for."""
    found: list[Point] = []
    for point in _POINTS:
        try:
            if await reader.read_if_there(point.fields[0].span) is not None:
                found.append(replace(point, enabled=False, role=Role.DIAGNOSTIC))
        except LinkError:
            # A firmware may ignore what it lacks. More silence would make the heater count as lost.
            break
    return found
