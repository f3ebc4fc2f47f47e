"""The alarm blueprint, run against the integration and the simulator."""

import asyncio
import shutil
from pathlib import Path

import pytest
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.core import CoreState
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from custom_components.modbus_equipment.const import DOMAIN
from custom_components.modbus_equipment.equipment import FAMILIES
from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import events

from .home import either_way, restart, run_actions, texts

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
            named = [f"{each['name']} (code {each['code']})" for each in alarms if each["alarm"] != "general_alarm"]
            assert sorted(message.splitlines()) == sorted(named)
            assert message.startswith("Mains abnormal")
        assert "general_alarm" in {each["alarm"] for each in events(fired[other.entry.title])}

    async def test_a_heater_s_error_needs_no_fault_flag_beside_it(self, rig, notifications):
        other = await rig.add(heater := Ultraflex())
        await self.start(alarms=other.entity_id("alarm"))
        heater.set_fault(True)
        await asyncio.sleep(15)
        ((error,),) = lines(notifications)
        assert "(code 0x" in error

    async def test_a_summary_that_stands_alone_is_told(self, rig, notifications):
        socomec, heater = SocomecUps("gp4"), Ultraflex()
        await self.start(alarms=[(await rig.add(each)).entity_id("alarm") for each in (socomec, heater)])
        socomec.set_alarm(15, True)
        heater.pin(Table.DISCRETE, 0x6, 1)
        await asyncio.sleep(15)
        assert sorted(lines(notifications)) == [["Fault"], ["General alarm (code A015)"]]

    async def test_whichever_event_of_the_device_is_picked(self, notifications):
        await self.start(alarms=[self.added.entity_id("mains")])
        await self.set_alarms([FAN_FAILURE])
        assert lines(notifications) == [["Fan failure (code 52)"]]

    async def test_a_group_stands_for_its_members(self, rig, notifications):
        group = await rig.add_group(self.added, await rig.add(EastUps()))
        await self.start(alarms=[group.entity_id("mains")])
        await self.set_alarms([FAN_FAILURE])
        assert texts(notifications) == [(f"{self.added.entry.title}: alarm raised", "Fan failure (code 52)")]

    async def test_run_actions_sends_a_sample(self, hass, notifications):
        message = "{{ message }} {{ trigger.to_state.attributes.name }} {{ trigger.event.data.alarms | count }}"
        tell = {"action": "persistent_notification.create", "data": {"title": "{{ title }}", "message": message}}
        await self.start(actions=[tell])
        await run_actions(hass)
        title = f"{self.added.entry.title}: alarm raised"
        assert texts(notifications) == [(title, "This is a trial. No alarm was raised. Trial 1")]

    @either_way
    async def test_a_restart_loses_no_alarm_and_repeats_none(self, hass, hass_storage, notifications, crash):
        await self.start()
        await self.set_alarms([FAN_FAILURE], wait=2)
        async with restart(hass, hass_storage, crash=crash):
            pass
        await asyncio.sleep(10)
        async with restart(hass, hass_storage, crash=crash):
            await self.set_alarms([OVERLOAD])
        await asyncio.sleep(10)
        assert lines(notifications) == [["Fan failure (code 52)"], ["Overload (code 45)"]]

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

    async def test_follows_an_entity_that_gets_another_id_also_over_a_restart(self, hass, hass_storage, notifications):
        await self.start()
        er.async_get(hass).async_update_entity(self.alarm, new_entity_id="event.cellar")
        await self.set_alarms([FAN_FAILURE])
        async with restart(hass, hass_storage, crash=False):
            pass
        await self.set_alarms([OVERLOAD], wait=10)
        assert lines(notifications) == [["Fan failure (code 52)"], ["Overload (code 45)"]]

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


@pytest.mark.parametrize(
    ("fault", "lasts", "cause"),
    [
        ("transformer_overtemperature", 200, "Transformer overtemperature (code 0x10.0)"),
        ("critical_internal", 200, "Critical internal error (code 0x12)"),
        ("l2", 200, "Phase fault L2 (code 0x0C)"),
        ("transformer_overtemperature", 25, "Temperature (code 0x08)"),
    ],
)
async def test_a_balancer_s_fault_is_one_message_with_the_cause_first(
    rig, automate, notifications, fault, lasts, cause
):
    added = await rig.add(balancer := Ensto())
    await automate("notify_on_alarm", alarms=[added.entity_id("fault_log")])
    await asyncio.sleep(300)
    balancer.raise_fault(fault)
    await asyncio.sleep(lasts)
    balancer.clear_faults()
    await asyncio.sleep(100)
    assert lines(notifications) == [[cause, "Stopped by a critical fault (code 0x07)"]]


async def test_a_copy_of_the_last_release_s_blueprint_still_works(rig, automate, notifications, tmp_path):
    added = await rig.add(ups := EastUps())
    shutil.copy(Path(__file__).parent / "released/notify_on_alarm.yaml", tmp_path / "blueprints/automation" / DOMAIN)
    await automate("notify_on_alarm", alarms=[added.entity_id("alarm")])
    ups.set_alarm(FAN_FAILURE, True)
    await asyncio.sleep(5)
    assert lines(notifications) == [["Fan failure (code 52)"]]


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_a_family_ranks_only_alarms_of_its_own(family):
    order = family.alarm_order
    assert {*order.causes, *order.consequences, *order.summaries} <= set(family.alarms)
