"""Every point of every family, without a running device."""

import asyncio
from functools import cache

from custom_components.modbus_equipment.equipment import FAMILIES
from scripts.entity_tables.layouts import layouts_by_model


@cache
def all_layouts():
    loop = asyncio.new_event_loop()
    try:
        by_family = [loop.run_until_complete(layouts_by_model(family)) for family in FAMILIES.values()]
    finally:
        loop.close()
    return [layout for by_model in by_family for layout in by_model.values()]


@cache
def all_points():
    """Return the points, with those of only the first unit and module, since the others repeat them."""
    points = (point for layout in all_layouts() for point in layout.points)
    return [point for point in points if not point.part or all(number in (1, None) for _, number in point.part.place)]
