"""The made-up family goes through the form, detection, entities, alarms and the dashboard."""

import asyncio
import runpy
from pathlib import Path
from unittest.mock import patch

import pytest
from pytest_homeassistant_custom_component.common import async_capture_events

from custom_components.modbus_equipment import config_flow, equipment
from custom_components.modbus_equipment.adding import forms
from custom_components.modbus_equipment.dashboard.views import async_build_dashboard
from modbus_equipment_tools.simulator import Device, EastUps, Table, Xvent
from testbed.rig import until
from tests.helpers import written

FOLDER = str(Path(__file__).with_name("equipment"))


class Dehumidifier(Device):
    def __init__(self):
        super().__init__()
        self.store(Table.HOLDING, 0x500, 0xD417, 0, 634, 55)

    def set_fault(self, active):
        self.store(Table.HOLDING, 0x501, 0b11 if active else 0)


@pytest.fixture(autouse=True)
def as_if_its_module_were_among_the_others():
    folders = [*equipment.__path__, FOLDER]
    with patch.object(equipment, "__path__", folders), patch.dict(equipment.FAMILIES, equipment.find_families(folders)):
        form = runpy.run_path(forms.__file__, run_name=forms.__name__)["EQUIPMENT_FORM"]  # made on import
        with patch.object(config_flow, "EQUIPMENT_FORM", form):
            yield


@pytest.mark.parametrize("choice", ["auto", "dehumidifier"])
async def test_it_is_added_read_and_set(rig, choice):
    simulated = Dehumidifier()
    added = await rig.add(simulated, equipment=choice)
    assert (added.entry.title, added["humidity"], added["problem"]) == ("Example Dry 1", "63.4", "off")

    await added.call("humidity_threshold", "set_value", value=60)
    assert written(simulated) == [(6, 0x503, (60,))]


async def test_detection_asks_for_it_in_its_place_and_still_finds_the_others(rig):
    simulated = EastUps()
    assert (await rig.add(simulated, equipment="auto")).entry.data["equipment"] == "east_ups"
    assert [request.address for request in simulated.requests[:2]] == [0x14, 0x500]  # only the slow family is earlier


async def test_its_cause_is_told_first(rig, hass):
    simulated, told = Dehumidifier(), async_capture_events(hass, "modbus_equipment_alarms")
    await rig.add(simulated, equipment="auto")
    await asyncio.sleep(3)
    simulated.set_fault(True)
    await until(lambda: told, within=20)
    assert [alarm["name"] for alarm in told[0].data["alarms"]] == ["Overload", "General alarm"]


async def test_it_gets_a_plain_view_beside_the_others(rig, hass):
    added = await rig.add(Dehumidifier(), equipment="auto")
    await rig.add(Xvent())

    plain, other = (await async_build_dashboard(hass, "en", {}))["views"]
    assert (plain["title"], other["title"]) == ("Example Dry 1", "Xvent Xhouse")
    _, problem, alarms, rest = plain["sections"][0]["cards"]
    assert problem["entity"] == added.entity_id("problem")
    assert added.entity_id("active_alarms") in alarms["content"]
    shown = {row["entity"]: row["name"] for row in rest["entities"]}
    assert shown.keys() == set(map(added.entity_id, ("humidity", "humidity_threshold", "alarm")))
    assert shown[added.entity_id("humidity")] == "Humidity"
