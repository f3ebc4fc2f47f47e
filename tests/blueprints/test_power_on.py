"""The blueprint that wakes the servers."""

import asyncio

import pytest
from homeassistant.core import CoreState
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import Fault
from testbed.rig import until
from tests.helpers import both_upses

from .home import AUTOMATION, PLAINEST

pytestmark = pytest.mark.enabled_entities_only


@both_upses
class TestPowerOn:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, hass, automate, family):
        self.ups = PLAINEST[family]()
        self.bus = await rig.serve(self.ups)
        self.added = await rig.add_unit(self.bus)
        await self.added.set_options(status_period=5)
        self.wakes = async_mock_service(hass, "test", "wake")
        entities = {"mains": self.added.entity_id("mains"), "charge": self.added.entity_id("battery_charge")}
        self.start = lambda **inputs: automate(
            "power_on_after_outage", **{"steady_for": 2, **entities, **inputs}, actions=[{"action": "test.wake"}]
        )
        await self.start()

    async def outage(self, charge):
        self.ups.set_mains(False)
        await asyncio.sleep(10)
        self.ups.charge = charge
        self.ups.set_mains(True)

    async def test_the_mains_must_hold_and_each_outage_counts_once(self):
        await self.outage(90)
        await asyncio.sleep(100)
        await self.outage(90)
        assert await until(lambda: self.wakes, within=200) >= 120
        await self.added.reload()
        await self.start(recovered_charge=51)
        await asyncio.sleep(200)
        assert len(self.wakes) == 1

    async def test_the_battery_must_recover_and_be_seen_to(self):
        await self.outage(10)
        await asyncio.sleep(200)
        self.bus.inject(Fault.SILENT)
        self.ups.charge = 60
        await asyncio.sleep(100)
        assert not self.wakes
        self.bus.heal()
        await until(lambda: self.wakes, within=40)

    async def test_home_assistant_that_was_off_when_it_was_time_catches_up(self, hass):
        await hass.services.async_call("automation", "turn_off", {"entity_id": AUTOMATION}, blocking=True)
        await self.outage(90)
        await asyncio.sleep(200)
        hass.set_state(CoreState.not_running)
        await hass.services.async_call("automation", "turn_on", {"entity_id": AUTOMATION}, blocking=True)
        await hass.async_start()
        await until(lambda: self.wakes, within=15)
