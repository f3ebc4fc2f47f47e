"""The demo's "Cut the mains", on virtual time."""

import asyncio

import pytest

from custom_components.modbus_equipment.equipment import FAMILIES
from modbus_equipment_tools.demo.exhibits import build_exhibits
from testbed.rig import until


@pytest.mark.parametrize("equipment", [key for key, family in FAMILIES.items() if family.is_ups])
async def test_each_cut_makes_a_shutdown_due_within_a_minute_and_leaves_time_for_it(rig, equipment):
    exhibit = next(exhibit for exhibit in build_exhibits() if exhibit.equipment == equipment)
    ups, cut = await rig.add(exhibit.device), exhibit.troubles[0]
    for _ in range(2):
        cut.set_active(True)
        await until(lambda: ups["shutdown_due"] == "on", within=60)
        await asyncio.sleep(10)
        assert float(ups["battery_charge"]) > 15
        assert float(ups.states().get("battery_runtime", "inf")) > 5

        cut.set_active(False)
        await until(lambda: (ups["shutdown_due"], float(ups["battery_charge"])) == ("off", 100), within=60)
        await asyncio.sleep(2)
