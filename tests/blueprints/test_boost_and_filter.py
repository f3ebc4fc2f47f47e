"""The blueprints for the humidity boost and the filter."""

import asyncio

import pytest
import voluptuous as vol
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.trigger import async_validate_trigger_config

from modbus_equipment_tools.simulator import EastUps, Fault, Table, Xvent
from testbed.rig import until

from .home import either_way, restart, run_actions, texts

pytestmark = pytest.mark.enabled_entities_only


class TestBoost:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, automate):
        self.unit = Xvent()
        self.bus = await rig.serve(self.unit)
        self.added = await rig.add_unit(self.bus)
        entities = {key: self.added.entity_id(key) for key in ("humidity", "fan", "boost")}
        self.start = lambda **inputs: automate("boost_on_humidity", **{**entities, "longest_boost": 10, **inputs})
        await self.start()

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

    @either_way
    async def test_a_spell_begins_goes_on_and_ends_whenever_home_assistant_starts(self, hass, hass_storage, crash):
        await self.start(longest_boost=5)
        async with restart(hass, hass_storage, crash=crash):
            self.unit.humidity = 80
        await until(lambda: self.added["boost"] == "on", within=45)
        async with restart(hass, hass_storage, crash=crash):
            self.unit.humidity = 65
            await asyncio.sleep(100)
        await until(lambda: self.added["boost"] == "on", within=10)
        self.unit.humidity = 80
        await asyncio.sleep(205)
        assert self.added["boost"] == "off"
        writes = len(self.unit.writes)
        async with restart(hass, hass_storage, crash=crash):
            pass
        await asyncio.sleep(45)
        assert len(self.unit.writes) == writes

    @either_way
    async def test_a_boost_that_was_ended_stays_so_over_a_restart(self, hass, hass_storage, crash):
        await self.get_humid()
        await asyncio.sleep(2)
        await self.added.call("boost", "turn_off")
        await asyncio.sleep(2)
        writes = len(self.unit.writes)
        async with restart(hass, hass_storage, crash=crash):
            await asyncio.sleep(60)
        await asyncio.sleep(45)
        assert len(self.unit.writes) == writes

    async def test_air_that_dried_while_home_assistant_was_down_ends_a_long_boost(self, hass, hass_storage):
        await self.added.call("boost_duration", "set_value", value=3600)
        await self.get_humid()
        await asyncio.sleep(2)
        async with restart(hass, hass_storage, crash=True):
            self.unit.humidity = 50
        await asyncio.sleep(5)
        assert self.added["boost"] == "off"

    async def test_a_unit_that_is_turned_on_in_humid_air_boosts(self):
        self.unit.press_panel(power=False)
        self.unit.humidity = 80
        await asyncio.sleep(60)
        self.unit.press_panel(power=True)
        await until(lambda: self.added["boost"] == "on", within=10)

    async def test_a_trial_by_hand_is_a_boost_that_is_left_to_run_out(self, hass):
        await run_actions(hass)
        await asyncio.sleep(50)
        assert self.added["boost"] == "on"
        await asyncio.sleep(20)
        await self.get_humid()

    async def test_it_needs_no_id_to_stay_no_right_switch_and_no_boost_duration(self, hass):
        for key, entity_id in {"fan": "fan.a", "humidity": "sensor.b", "boost": "switch.c"}.items():
            er.async_get(hass).async_update_entity(self.added.entity_id(key), new_entity_id=entity_id)
        await self.added.keep_only("fan", "humidity", "boost", "power")
        await self.start(boost=self.added.entity_id("power"))
        await self.get_humid()
        await asyncio.sleep(90)
        assert self.added["boost"] == "on"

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

    @either_way
    async def test_a_reminder_that_was_missed_comes_late_and_once(self, hass, hass_storage, notifications, crash):
        self.unit.filter_hours = 4400
        er.async_get(hass).async_update_entity(self.added.entity_id("filter_due"), new_entity_id="binary_sensor.a")
        for _ in range(2):
            async with restart(hass, hass_storage, crash=crash):
                await asyncio.sleep(150)
            await asyncio.sleep(15)
            assert len(notifications) == 1

    async def test_run_actions_claims_nothing_of_the_filter(self, hass, notifications):
        await run_actions(hass)
        assert texts(notifications) == [
            (f"{self.added.entry.title}: filter", "This is a trial of the filter reminder.")
        ]


async def test_other_equipment_is_refused(rig, hass):
    ups = await rig.add(EastUps())
    trigger = {"platform": "modbus_equipment.filter_due", "target": {"entity_id": ups.entity_id("problem")}}
    with pytest.raises(vol.Invalid, match="no ventilation unit"):
        await async_validate_trigger_config(hass, [trigger])
