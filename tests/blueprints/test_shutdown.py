"""The shutdown blueprint. The rule behind it has its tests in tests/shutdown."""

import asyncio

import pytest
from homeassistant.helpers import entity_registry as er
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Table
from testbed.rig import until
from tests.helpers import both_upses

from .home import AUTOMATION, PLAINEST, run_actions

pytestmark = pytest.mark.enabled_entities_only

RUNTIME_WORD = {EastUps: (Table.INPUT, 39), SocomecUps: (Table.HOLDING, 0x58)}


@both_upses
class TestShutdown:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, hass, automate, family):
        self.ups = PLAINEST[family]()
        self.bus = await rig.serve(self.ups)
        self.added = await rig.add_unit(self.bus)
        self.runtime_word = RUNTIME_WORD[family]
        self.shutdowns = async_mock_service(hass, "test", "shut_down")
        keys = {"on_battery": "on_battery", "runtime": "battery_runtime", "mains": "mains"}
        entities = {name: self.added.entity_id(key) for name, key in keys.items()}
        self.start = lambda **inputs: automate(
            "shut_down_on_low_runtime", **entities, actions=[{"action": "test.shut_down"}], **inputs
        )

    def show_runtime(self, minutes):
        self.ups.pin(*self.runtime_word, minutes)

    async def start_and_shut_down(self):
        await self.start()
        self.show_runtime(5)
        self.ups.set_mains(False)
        await until(lambda: self.shutdowns, within=70)

    async def test_short_outages_are_ridden_out(self):
        self.show_runtime(5)
        await self.start()
        for _ in range(3):
            self.ups.set_mains(False)
            await asyncio.sleep(55)
            self.ups.set_mains(True)
            await asyncio.sleep(5)
        assert self.added["outage_count"] == "3"
        assert not self.shutdowns

    async def test_battery_test_does_not_fire(self):
        self.show_runtime(5)
        await self.start(shortest_outage=30)
        modes = self.added.record("operating_mode")
        for _ in range(16):
            if isinstance(self.ups, EastUps):
                await self.added.act("timed_battery_test", minutes=1)
            else:
                self.ups.set_status(34, True)
                self.ups.set_alarm(19, True)
            await asyncio.sleep(10)
        assert [mode.state for mode in modes] == ["battery_test"]
        assert not self.shutdowns

    async def test_automation_that_starts_in_mid_outage_fires(self):
        self.show_runtime(5)
        self.ups.set_mains(False)
        await asyncio.sleep(100)
        await self.start()
        await until(lambda: self.shutdowns, within=2)

    async def test_next_outage_fires_again(self):
        await self.start_and_shut_down()
        self.ups.set_mains(True)
        await asyncio.sleep(10)
        self.ups.set_mains(False)
        await until(lambda: len(self.shutdowns) == 2, within=70)

    async def test_a_trial_by_hand_that_is_still_running_swallows_nothing(self, hass, automate):
        actions = [{"action": "test.shut_down"}, {"delay": 600}]
        await automate("shut_down_on_low_runtime", on_battery=self.added.entity_id("on_battery"), actions=actions)
        self.ups.set_mains(False)
        await asyncio.sleep(70)
        await hass.services.async_call("automation", "trigger", {"entity_id": AUTOMATION})
        self.show_runtime(5)
        await until(lambda: len(self.shutdowns) == 2, within=22)

    async def test_runtime_shown_in_hours_is_converted(self, hass):
        runtime = self.added.entity_id("battery_runtime")
        er.async_get(hass).async_update_entity_options(runtime, "sensor", {"unit_of_measurement": "h"})
        self.show_runtime(30)
        await self.start()
        self.ups.set_mains(False)
        await asyncio.sleep(130)
        assert (self.added["battery_runtime"], self.shutdowns) == ("0.5", [])
        self.show_runtime(9)
        await until(lambda: self.shutdowns, within=70)


HALT = {"action": "test.halt", "data": {"limits": "{{ low_runtime }} min, {{ shortest_outage }} s"}}


@pytest.mark.parametrize(
    ("inputs", "limits"), [({}, "20 min, 30 s"), ({"low_runtime": 25}, "25 min, 30 s"), ({"low_runtime": 10}, None)]
)
async def test_an_empty_limit_follows_the_ups(rig, hass, automate, inputs, limits):
    added, halts = await rig.add(ups := EastUps()), async_mock_service(hass, "test", "halt")
    await added.set_options(low_runtime=20, shortest_outage=30)
    await automate("shut_down_on_low_runtime", on_battery=added.entity_id("problem"), actions=[HALT], **inputs)
    ups.pin(*RUNTIME_WORD[EastUps], 15)
    ups.set_mains(False)
    await asyncio.sleep(40)
    assert added["shutdown_due"] == "on"
    assert [call.data["limits"] for call in halts] == ([limits] if limits else [])


async def test_a_group_rides_out_one_ups_and_shuts_down_with_the_last(rig, hass, automate):
    upses, halts = (EastUps(), PLAINEST[SocomecUps]()), async_mock_service(hass, "test", "halt")
    group = await rig.add_group(*[await rig.add(ups) for ups in upses])
    await automate("shut_down_on_low_runtime", on_battery=group.entity_id("on_battery"), actions=[HALT])
    for ups in upses:
        assert not halts
        ups.pin(*RUNTIME_WORD[type(ups)], 5)
        ups.set_mains(False)
        await asyncio.sleep(70)
    await run_actions(hass)
    assert [call.data["limits"] for call in halts] == ["10 min, 60 s"] * 2
