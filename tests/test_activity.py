"""Activity says which alarm it was, and why a shutdown fell due."""

import asyncio

import pytest
from homeassistant.const import EVENT_LOGBOOK_ENTRY
from pytest_homeassistant_custom_component.common import async_capture_events

from modbus_equipment_tools.simulator import EastUps

pytestmark = pytest.mark.enabled_entities_only


def messages(rows, entity_id):
    return [row.data["message"] for row in rows if row.data["entity_id"] == entity_id]


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        ("en", ["Raised: Fan failure", "Cleared: Fan failure"]),
        ("de", ["Ausgelöst: Lüfterausfall", "Aufgehoben: Lüfterausfall"]),
    ],
)
async def test_each_alarm_is_named_when_it_comes_and_goes(rig, hass, language, expected):
    hass.config.language = language
    simulated, rows = EastUps(), async_capture_events(hass, EVENT_LOGBOOK_ENTRY)
    ups = await rig.add(simulated)
    for is_active in (True, False):
        simulated.set_fault(is_active)
        await asyncio.sleep(5)
    assert messages(rows, ups.entity_id("alarm")) == expected


async def test_a_shutdown_s_reason_is_told_once_for_a_ups_and_its_group(rig, hass):
    simulated, rows = EastUps(), async_capture_events(hass, EVENT_LOGBOOK_ENTRY)
    ups = await rig.add(simulated)
    group = await rig.add_group(ups, await rig.add(EastUps()), needed=2)
    simulated.charge = 10
    for has_mains in (False, True):
        simulated.set_mains(has_mains)
        await asyncio.sleep(10)
    for each in (ups, group):
        assert messages(rows, each.entity_id("shutdown_due")) == ["Reason: Battery low"]
