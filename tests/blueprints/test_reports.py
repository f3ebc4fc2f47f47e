"""The blueprint that tells the owner of lost protection, outages and battery tests."""

import asyncio

import pytest

from custom_components.modbus_equipment.automations.blueprints import SHIPPED
from custom_components.modbus_equipment.shutdown.power_log import RESULTS
from custom_components.modbus_equipment.shutdown.risks import Risk
from custom_components.modbus_equipment.shutdown.rule import Reason
from modbus_equipment_tools.simulator import EastUps, Fault, Table
from testbed.rig import until

from .home import either_way, restart, run_actions, texts

pytestmark = pytest.mark.enabled_entities_only

CHARGE, RUNTIME = (Table.INPUT, 38), (Table.INPUT, 39)


class TestReports:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, automate, notifications):
        self.ups = EastUps()
        self.bus = await rig.serve(self.ups)
        self.added = await rig.add_unit(self.bus)
        self.notifications = notifications
        self.start = lambda **inputs: automate("report_on_ups", **{"upses": [self.added.device.id], **inputs})
        await self.start()

    @property
    def told(self):
        title = f"{self.added.entry.title}: "
        return [(topic.removeprefix(title), message) for topic, message in texts(self.notifications)]

    async def outage(self, seconds, charge=61, runtime=30):
        self.ups.pin(*CHARGE, charge)
        self.ups.pin(*RUNTIME, runtime)
        self.ups.set_mains(False)
        await asyncio.sleep(seconds)
        self.ups.set_mains(True)
        await asyncio.sleep(5)

    async def test_an_outage_that_was_ridden_out(self):
        await self.outage(20)
        seconds = self.added["last_outage_duration"]
        message = f"The mains was away for {seconds} s. The battery fell to 61 %. No shutdown was needed."
        assert self.told == [("mains back", message)]

    async def test_an_outage_that_outlasts_home_assistant(self, hass, hass_storage):
        self.ups.set_mains(False)
        await asyncio.sleep(10)
        async with restart(hass, hass_storage, crash=False):
            await asyncio.sleep(3880)
        await self.outage(10, charge=0)
        assert self.told[0][1].startswith("The mains was away for 1 h 5 min. The battery fell to 0 %. Part of")

    async def test_an_outage_with_a_shutdown(self):
        await self.start(also_when_mains_fails=True)
        await self.outage(120, runtime=5)
        due = "A shutdown became due after 1 min, because the runtime was low."
        assert self.told == [
            ("mains lost", "The mains has failed."),
            ("mains back", f"The mains was away for 2 min. The battery fell to 61 %. {due}"),
        ]

    @either_way
    async def test_what_was_not_seen_is_not_told_as_no_shutdown(self, hass, hass_storage, crash):
        self.ups.set_mains(False)
        await asyncio.sleep(20)
        async with restart(hass, hass_storage, crash=crash):
            self.ups.set_mains(True)
        await asyncio.sleep(10)
        ((_, message),) = self.told
        assert message.startswith("The mains is back. It is not known how long it was away.")
        assert message.endswith(" Part of the outage was not seen, so the servers may have gone down.")

    async def test_protection_that_is_lost_for_long_and_its_return(self):
        await asyncio.sleep(60)
        for seconds in (30, 180):
            assert not self.told
            self.bus.inject(Fault.SILENT)
            await asyncio.sleep(seconds)
            self.bus.heal()
            await asyncio.sleep(40)
        assert self.told == [
            ("protection lost", "The servers are at risk: the UPS does not answer."),
            ("protected again", "The servers are protected again, after 3 min."),
        ]

    async def test_a_ups_that_is_silent_from_the_start(self, hass, hass_storage):
        async with restart(hass, hass_storage, crash=True):
            self.bus.inject(Fault.SILENT)
        await until(lambda: self.told, within=130, every=1)
        assert self.told == [("protection lost", "The servers are at risk: the UPS does not answer.")]

    async def test_a_group_tells_of_its_members_tests_and_of_its_spare(self, rig):
        group = await rig.add_group(self.added, await rig.add(EastUps()))
        await self.start(upses=[group.device.id], unprotected_for=0)
        self.ups.pin(*CHARGE, 97)
        await asyncio.sleep(10)
        await self.added.call("start_battery_test", "press")
        await asyncio.sleep(60)
        self.bus.inject(Fault.SILENT)
        await asyncio.sleep(20)
        assert self.told == [
            ("battery test", "The battery test ran to its end. The UPS gave no verdict. The battery fell to 97 %."),
            (f"{group.entry.title}: protection lost", "The servers are at risk: the group has no UPS to spare."),
        ]

    async def test_run_actions_sends_a_sample(self, hass):
        await run_actions(hass)
        assert self.told == [("trial", "This is a trial. Nothing has happened to the UPS.")]


def test_there_are_words_for_every_risk_reason_and_result():
    blueprint = (SHIPPED / "report_on_ups.yaml").read_text()
    assert [key for key in (*Risk, *Reason, *RESULTS) if f"'{key}': '" not in blueprint] == [Reason.DRILL]
