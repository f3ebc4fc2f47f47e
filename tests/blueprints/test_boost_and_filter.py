"""The blueprints for the humidity boost and the filter."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import Fault, Table, Xvent
from testbed.rig import until

from .home import texts

pytestmark = pytest.mark.enabled_entities_only


class TestBoost:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, automate):
        self.unit = Xvent()
        self.bus = await rig.serve(self.unit)
        self.added = await rig.add_unit(self.bus)
        entities = {key: self.added.entity_id(key) for key in ("humidity", "fan", "boost")}
        await automate("boost_on_humidity", **entities, longest_boost=10)

    async def get_humid(self):
        self.unit.humidity = 80
        await until(lambda: self.added["boost"] == "on", within=45)

    async def test_boosts_until_dry_and_goes_back_to_auto(self):
        await self.added.call("auto_mode", "turn_on")
        await self.get_humid()
        self.unit.humidity = 65
        await asyncio.sleep(200)
        assert self.added["boost"] == "on", "the unit's own boost lasts a minute"
        self.unit.humidity = 58
        await asyncio.sleep(15)
        assert (self.added["boost"], self.added.state("fan").attributes["preset_mode"]) == ("off", "auto")
        assert not self.unit.violations

    async def test_gives_up_after_the_longest_boost(self):
        await self.get_humid()
        await asyncio.sleep(605)
        boosts = self.added.record("boost")
        await asyncio.sleep(200)
        assert (self.added["boost"], boosts) == ("off", [])

    async def test_sensor_that_fails_ends_the_boost(self):
        await self.get_humid()
        self.unit.humidity = None
        await until(lambda: self.added["boost"] == "off", within=15)

    async def test_unit_that_is_switched_off_stays_off(self):
        await self.get_humid()
        await self.added.call("fan", "turn_off")
        writes = len(self.unit.writes)
        await asyncio.sleep(120)
        self.unit.humidity = 50
        await asyncio.sleep(20)
        self.unit.humidity = 80
        await asyncio.sleep(120)
        assert (self.added["fan"], len(self.unit.writes)) == ("off", writes)

    @pytest.mark.parametrize("gap", ["link", "reload", "sensor"])
    async def test_boost_that_was_ended_stays_so_over_a_gap_until_the_next_rise(self, gap):
        await self.get_humid()
        await asyncio.sleep(5)
        await self.added.call("boost", "turn_off")
        boosts = self.added.record("boost")
        if gap == "link":
            self.bus.inject(Fault.SILENT)
        elif gap == "sensor":
            self.unit.humidity = None
        else:
            await asyncio.sleep(5)
            await self.added.reload()
        await asyncio.sleep(25)
        self.bus.heal()
        self.unit.humidity = 80
        await asyncio.sleep(90)
        assert "on" not in [boost.state for boost in boosts]
        self.unit.humidity = 65
        await asyncio.sleep(15)
        await self.get_humid()

    @pytest.mark.parametrize("after", [1, 50, 90], ids=["at once", "late", "after a renewal"])
    @pytest.mark.parametrize("how", ["switch", "speed", "preset", "panel"])
    async def test_a_persons_choice_ends_it(self, how, after):
        unit, simulated = self.added, self.unit
        await self.get_humid()
        await asyncio.sleep(after)
        assert unit["boost"] == "on"
        match how:
            case "switch":
                await unit.call("boost", "turn_off")
            case "speed":
                await unit.call("fan", "set_percentage", percentage=14)
            case "preset":
                await unit.call("fan", "set_preset_mode", preset_mode="auto")
            case "panel":
                simulated.press_panel(boost=False)
        writes = len(simulated.writes)
        await asyncio.sleep(90)
        assert (simulated.peek(Table.HOLDING, 0x9C40) & 0x10, len(simulated.writes)) == (0, writes)

    async def test_brief_peak_starts_nothing(self):
        self.unit.humidity = 80
        await until(lambda: float(self.added["humidity"]) == 80, within=15)
        self.unit.humidity = 50
        await asyncio.sleep(60)
        assert not self.unit.writes


class TestFilterReminder:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, automate):
        self.unit = Xvent()
        self.bus = await rig.serve(self.unit)
        self.added = await rig.add_unit(self.bus)
        entities = {
            "filter_due": self.added.entity_id("filter_due"),
            "time_left": self.added.entity_id("filter_time_left"),
        }
        # The clock of the tests starts at 13:00.
        await automate("filter_reminder", **entities, time_of_day="13:02:00")

    @pytest.mark.parametrize(
        ("hours_left", "messages"),
        [
            (169, []),
            (168, ["The filter is due in 7 days."]),
            (5, ["The filter is due in 1 day."]),
            (0, ["The filter is due for replacement."]),
        ],
    )
    async def test_reminds_at_the_chosen_time(self, notifications, hours_left, messages):
        self.unit.filter_hours = 4400 - hours_left
        await asyncio.sleep(90)
        assert not notifications
        await asyncio.sleep(90)
        assert texts(notifications) == [(f"{self.added.entry.title}: filter", message) for message in messages]

    async def test_unit_out_of_reach_gives_no_reminder(self, notifications):
        self.bus.inject(Fault.SILENT)
        await asyncio.sleep(180)
        assert (self.added["filter_time_left"], notifications) == ("unavailable", [])
