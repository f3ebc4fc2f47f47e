"""The blueprint that wakes the servers."""

import asyncio

import pytest
from homeassistant.core import CoreState
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps, Fault
from testbed.rig import until
from tests.helpers import both_upses

from .home import AUTOMATION, PLAINEST, either_way, load, restart, run_actions, start

pytestmark = pytest.mark.enabled_entities_only


class Site:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, hass, automate, family):
        self.ups = PLAINEST[family]()
        self.bus = await rig.serve(self.ups)
        self.added = await rig.add_unit(self.bus)
        await self.added.set_options(status_period=5)
        self.wakes = async_mock_service(hass, "test", "wake")
        entities = {"mains": self.added.entity_id("mains"), "charge": self.added.entity_id("battery_charge")}
        self.inputs = {"steady_for": 2, **entities, "actions": [{"action": "test.wake"}]}
        self.start = lambda **inputs: automate("power_on_after_outage", **self.inputs | inputs)
        await self.start()

    async def outage(self, charge):
        self.ups.set_mains(False)
        await asyncio.sleep(10)
        self.ups.charge = charge
        self.ups.set_mains(True)


@both_upses
class TestBothUpses(Site):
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
        await start(hass)
        await until(lambda: self.wakes, within=15)


@pytest.mark.parametrize("family", [EastUps])
class TestInAnyState(Site):
    async def test_an_automation_that_is_made_after_an_outage_wakes_nothing(self, hass, hass_storage):
        await load(hass, [])
        await self.outage(90)
        await asyncio.sleep(130)
        use = {"path": "modbus_equipment/power_on_after_outage.yaml", "input": self.inputs}
        await load(hass, [{"id": "new", "use_blueprint": use}])
        await asyncio.sleep(20)
        async with restart(hass, hass_storage, crash=False):
            pass
        self.bus.inject(Fault.SILENT)
        await asyncio.sleep(40)
        self.bus.heal()
        await asyncio.sleep(60)
        assert not self.wakes

    async def test_a_trial_or_an_edit_while_it_waits_swallows_nothing(self, hass):
        await self.outage(10)
        await asyncio.sleep(130)
        await run_actions(hass)
        await self.start(recovered_charge=60)
        self.ups.charge = 70
        await until(lambda: len(self.wakes) == 2, within=30)

    @either_way
    @pytest.mark.parametrize("when", ["in the outage", "in the wait"])
    async def test_a_restart_loses_no_outage_and_repeats_none(self, hass, hass_storage, crash, when):
        self.ups.set_mains(False)
        await asyncio.sleep(10)
        if when == "in the wait":
            self.ups.set_mains(True)
            await asyncio.sleep(60)
        async with restart(hass, hass_storage, crash=crash):
            self.ups.set_mains(True)
        assert await until(lambda: self.wakes, within=145) >= (55 if when == "in the wait" else 119)
        await asyncio.sleep(1)
        async with restart(hass, hass_storage, crash=crash):
            pass
        await asyncio.sleep(30)
        assert len(self.wakes) == 1

    async def test_nothing_is_woken_at_a_start_in_another_outage(self, hass, hass_storage):
        await self.outage(90)
        await asyncio.sleep(20)
        async with restart(hass, hass_storage, crash=True):
            self.ups.set_mains(False)
            await asyncio.sleep(120)
        await asyncio.sleep(30)
        assert not self.wakes

    async def test_an_outage_of_days_ago_is_let_go(self, hass, hass_storage):
        await self.outage(90)
        await asyncio.sleep(20)
        async with restart(hass, hass_storage, crash=False):
            await asyncio.sleep(2 * 86400)
        await asyncio.sleep(30)
        assert not self.wakes

    async def test_a_generator_must_be_seen_off_and_stay_so(self, hass):
        await self.start(not_while="binary_sensor.generator", steady_for=1)
        await self.outage(90)
        for state in ("on", "unavailable"):
            hass.states.async_set("binary_sensor.generator", state)
            await asyncio.sleep(90)
        hass.states.async_set("binary_sensor.generator", "off")
        assert await until(lambda: self.wakes, within=80) >= 55

    async def test_whichever_event_is_picked_and_whatever_becomes_of_its_id(self, hass):
        await self.start(mains=self.added.entity_id("alarm"))
        er.async_get(hass).async_update_entity(self.added.entity_id("alarm"), new_entity_id="event.cellar")
        await self.outage(90)
        await until(lambda: self.wakes, within=145)

    async def test_a_group_is_woken_after_an_outage_of_its_own(self, rig):
        other = EastUps()
        group = await rig.add_group(self.added, await rig.add(other))
        await self.start(mains=group.entity_id("mains"), steady_for=1)
        await self.outage(90)
        await asyncio.sleep(90)
        assert not self.wakes
        other.set_mains(False)
        await self.outage(90)
        assert await until(lambda: self.wakes, within=85) >= 60

    async def test_each_trigger_of_an_automation_is_a_stage(self, hass):
        trigger = {"trigger": "modbus_equipment.ready_to_power_on", "target": {"device_id": self.added.device.id}}
        stages = [trigger | {"options": {"steady_for": minutes}} for minutes in (1, 0)]
        wake = {"action": "test.wake", "data": {"stage": "{{ trigger.idx }}"}}
        await load(hass, [{"triggers": stages, "actions": [wake]}])
        await self.outage(90)
        await asyncio.sleep(90)
        assert [call.data["stage"] for call in self.wakes] == [1, 0]
