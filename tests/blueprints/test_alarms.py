"""The alarm blueprint, run against the integration and the simulator."""

import asyncio

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.modbus_equipment.equipment import FAMILIES
from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import events

from .home import texts

pytestmark = pytest.mark.enabled_entities_only

OVERLOAD, FAN_FAILURE, MAINS_ABNORMAL, BYPASS_ABNORMAL = 45, 52, 58, 59


def lines(notifications):
    return [message.splitlines() for _, message in texts(notifications)]


class TestAlarmNotification:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, automate):
        self.ups = EastUps()
        self.bus = await rig.serve(self.ups)
        self.added = await rig.add_unit(self.bus)
        self.alarm = self.added.entity_id("alarm")
        self.start = lambda **inputs: automate("notify_on_alarm", **{"alarms": [self.alarm], **inputs})

    async def set_alarms(self, bits, active=True, wait=5):
        for bit in bits:
            self.ups.set_alarm(bit, active)
        await asyncio.sleep(wait)

    @pytest.mark.parametrize("also_when_cleared", [False, True])
    async def test_names_the_device_and_the_alarm(self, notifications, also_when_cleared):
        await self.start(also_when_cleared=also_when_cleared)
        await self.set_alarms([FAN_FAILURE])
        await self.set_alarms([FAN_FAILURE], False)
        changes = ["raised", "cleared"] if also_when_cleared else ["raised"]
        title = self.added.entry.title
        assert texts(notifications) == [(f"{title}: alarm {change}", "Fan failure (code 52)") for change in changes]

    @pytest.mark.parametrize("count", [2, 20])
    async def test_each_of_several_alarms_is_told_even_by_a_slow_action(self, notifications, count):
        tell = {"action": "persistent_notification.create", "data": {"title": "", "message": "{{ message }}"}}
        await self.start(actions=[{"delay": 10}, tell])
        await self.set_alarms(range(count), wait=8)
        await self.set_alarms([FAN_FAILURE], wait=16)
        assert [len(set(told)) for told in lines(notifications)] == [count, 1]

    async def test_a_cause_that_comes_some_polls_late_still_leads(self, notifications):
        await self.start()
        await self.set_alarms([BYPASS_ABNORMAL], wait=4)
        await self.set_alarms([FAN_FAILURE], wait=4)
        await self.set_alarms([MAINS_ABNORMAL], wait=8)
        assert lines(notifications) == [
            ["Mains abnormal (code 58)", "Fan failure (code 52)", "Bypass supply abnormal (code 59)"]
        ]

    async def test_alarms_that_keep_coming_hold_up_no_message_for_long(self, notifications):
        await self.start()
        for bit in range(9):
            await self.set_alarms([bit], wait=2)
        assert len(notifications) == 1
        await asyncio.sleep(8)
        assert sum(map(len, lines(notifications))) == 9

    async def test_an_alarm_that_flickers_is_told_in_order(self, notifications):
        await self.start(also_when_cleared=True)
        for active in (True, False, True):
            await self.set_alarms([FAN_FAILURE], active, wait=2)
        await asyncio.sleep(4)
        assert [title.split()[-1] for title, _ in texts(notifications)] == ["raised", "cleared", "raised"]

    async def test_what_clears_is_not_mixed_with_what_is_raised(self, notifications):
        await self.set_alarms([OVERLOAD], wait=8)
        await self.start(also_when_cleared=True)
        self.ups.set_alarm(OVERLOAD, False)
        await self.set_alarms([FAN_FAILURE], wait=8)
        told = [(title.split()[-1], message) for title, message in texts(notifications)]
        assert told == [("cleared", "Overload (code 45)"), ("raised", "Fan failure (code 52)")]

    async def test_watches_several_devices(self, rig, notifications):
        other = await rig.add(unit := Xvent())
        await self.start(alarms=[self.alarm, other.entity_id("alarm")])
        unit.set_fault(True)
        await asyncio.sleep(10)
        assert [title for title, _ in texts(notifications)] == [f"{other.entry.title}: alarm raised"]

    async def test_one_mains_loss_is_one_message_from_each_watched_ups(self, rig, notifications):
        socomec, unwatched = SocomecUps("gp", {1: (1, 2, 7)}), EastUps()
        other = await rig.add(socomec)
        await rig.add(unwatched)
        await self.start(alarms=[self.alarm, other.entity_id("alarm")])
        fired = {added.entry.title: added.record("alarm") for added in (self.added, other)}
        for ups in (self.ups, socomec, unwatched):
            ups.set_mains(False)
        await asyncio.sleep(20)

        assert sorted(title for title, _ in texts(notifications)) == [f"{name}: alarm raised" for name in fired]
        for title, message in texts(notifications):
            alarms = events(fired[title.removesuffix(": alarm raised")])
            assert len(alarms) > 1
            assert sorted(message.splitlines()) == sorted(f"{each['name']} (code {each['code']})" for each in alarms)
            assert message.startswith("Mains abnormal")

    async def test_a_heater_s_error_goes_before_its_fault_flag(self, rig, notifications):
        other = await rig.add(heater := Ultraflex())
        await self.start(alarms=other.entity_id("alarm"))
        heater.set_fault(True)
        await asyncio.sleep(15)
        ((error, flag),) = lines(notifications)
        assert ("(code 0x" in error, flag) == (True, "Fault (code fault)")

    async def test_a_reload_loses_nothing_that_waits(self, notifications):
        await self.start()
        await self.set_alarms([FAN_FAILURE], wait=2)
        assert not notifications
        await self.added.reload()
        await asyncio.sleep(8)
        assert lines(notifications) == [["Fan failure (code 52)"]]

    async def test_neither_does_a_stop_of_home_assistant(self, hass, notifications):
        tell = {"action": "persistent_notification.create", "data": {"title": "", "message": "{{ message }}"}}
        await self.start(actions=[{"delay": 0.2}, tell])
        await self.set_alarms([FAN_FAILURE], wait=1.5)
        hass.set_state(CoreState.stopping)
        hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
        await asyncio.sleep(0.5)
        hass.set_state(CoreState.running)
        assert lines(notifications) == [["Fan failure (code 52)"]]

    async def test_follows_an_entity_that_got_another_id(self, hass, notifications):
        er.async_get(hass).async_update_entity(self.alarm, new_entity_id="event.cellar")
        await self.start(alarms=["event.cellar"])
        await self.set_alarms([FAN_FAILURE])
        assert lines(notifications) == [["Fan failure (code 52)"]]

    async def test_actions_still_find_the_alarm_in_the_trigger(self, notifications):
        message = "{{ trigger.to_state.attributes.alarm }} of {{ trigger.event.data.alarms | count }}"
        tell = {"action": "persistent_notification.create", "data": {"title": "{{ trigger.entity_id }}"}}
        tell["data"]["message"] = message
        await self.start(actions=[tell])
        await self.set_alarms([FAN_FAILURE, MAINS_ABNORMAL], wait=8)
        assert texts(notifications) == [(self.alarm, "mains_abnormal of 2")]

    async def test_entity_that_comes_back_is_no_news(self, hass, notifications):
        await self.start()
        await self.set_alarms([FAN_FAILURE])
        silence = self.bus.inject(Fault.SILENT)
        await until(lambda: self.added["problem"] == "unavailable", within=20)
        self.bus.heal(silence)
        await until(lambda: self.added["problem"] != "unavailable", within=20)
        await self.added.reload()
        await hass.config_entries.async_unload(self.added.entry.entry_id)
        hass.states.async_remove(self.alarm)
        await hass.config_entries.async_setup(self.added.entry.entry_id)
        await asyncio.sleep(5)
        assert self.added.state("alarm").attributes["event_type"] == "raised"
        assert len(notifications) == 1

    async def test_alarm_raised_during_a_gap_is_told(self, notifications):
        await self.start()
        silence = self.bus.inject(Fault.SILENT)
        await until(lambda: self.added["problem"] == "unavailable", within=20)
        await self.set_alarms([FAN_FAILURE])
        self.bus.heal(silence)
        await asyncio.sleep(20)
        assert [message for _, message in texts(notifications)] == ["Fan failure (code 52)"]

    @pytest.mark.parametrize("name", ["{{ 6 * 7 }}", "[1, 2]", "007"])
    async def test_text_stays_text(self, hass, notifications, name):
        dr.async_get(hass).async_update_device(self.added.device.id, name_by_user=name)
        await self.start()
        await self.set_alarms([FAN_FAILURE])
        assert texts(notifications) == [(f"{name}: alarm raised", "Fan failure (code 52)")]


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_family_ranks_only_alarms_of_its_own(family):
    order = family.alarm_order
    assert {*order.causes, *order.consequences, *order.summaries} <= set(family.alarms)
