"""The blueprint that ventilates by day and night. The clock of the tests starts at 13:00."""

import asyncio

import pytest
from homeassistant.helpers import entity_registry as er

from modbus_equipment_tools.simulator import Fault, Table, Xvent
from testbed.rig import until

from .home import either_way, restart, run_actions

pytestmark = pytest.mark.enabled_entities_only

DAY, NIGHT, AWAY, MORE_AIR, CHOSEN = 4, 2, 1, 5, 7


class TestVentilation:
    @pytest.fixture(autouse=True)
    async def set_up(self, rig, hass, automate):
        self.unit = Xvent()
        self.bus = await rig.serve(self.unit)
        self.added = await rig.add_unit(self.bus)
        for entity_id, state in {"person.a": "home", "person.b": "work", "sensor.bedroom": "500"}.items():
            hass.states.async_set(entity_id, state)
        inputs = {
            "unit": self.added.device.id,
            "day_speed": DAY,
            "night_starts": "13:03:00",
            "people": ["person.a", "person.b"],
            "co2_sensors": [self.added.entity_id("co2"), "sensor.bedroom"],
        }
        self.start = lambda **changes: automate("ventilate_by_day", **inputs | changes)
        await self.start()
        await self.comes_to(DAY)
        yield
        assert not self.unit.violations

    @property
    def speed(self):
        return self.unit.peek(Table.HOLDING, 0x9C40) >> 6 & 0xF

    async def comes_to(self, speed, within=20):
        await until(lambda: self.speed == speed, within=within, every=1)
        await asyncio.sleep(1)

    async def stays(self, seconds=20):
        writes = len(self.unit.writes)
        await asyncio.sleep(seconds)
        assert len(self.unit.writes) == writes

    async def test_night_and_day_follow_the_clock(self):
        await self.start(day_starts="13:04:00", night_starts="13:03:00")
        await self.stays(150)
        await self.comes_to(NIGHT, within=40)
        await self.comes_to(DAY, within=65)

    async def test_it_needs_nothing_but_the_unit(self, automate):
        await automate("ventilate_by_day", unit=self.added.device.id)
        await self.comes_to(3)

    async def test_the_house_is_empty_only_while_everyone_is_known_to_be_away(self, hass):
        for state, speed in (("not_home", AWAY), ("unknown", DAY), ("school", AWAY), ("home", DAY)):
            hass.states.async_set("person.a", state)
            await self.comes_to(speed)

    async def test_any_sensor_asks_for_more_air_until_all_are_low(self, hass):
        hass.states.async_set("sensor.bedroom", "1001")
        await self.comes_to(MORE_AIR)
        self.unit.co2 = 900
        await asyncio.sleep(15)
        hass.states.async_set("sensor.bedroom", "700")
        await self.stays()
        self.unit.co2 = 700
        await self.comes_to(DAY)

    async def test_a_sensor_that_fails_asks_for_nothing(self, hass):
        hass.states.async_set("sensor.bedroom", "1200")
        await self.comes_to(MORE_AIR)
        hass.states.async_set("sensor.bedroom", "unavailable")
        await self.comes_to(DAY)

    async def test_more_air_is_never_less(self, hass):
        await self.start(day_speed=6)
        await self.comes_to(6)
        hass.states.async_set("sensor.bedroom", "1200")
        await self.stays()

    @pytest.mark.parametrize("choice", ["panel", "app", "auto"])
    async def test_a_choice_holds_until_the_next_period(self, hass, choice):
        if choice == "app":
            await self.added.call("fan", "set_percentage", percentage=100)
        else:
            self.unit.press_panel(**{"level": CHOSEN} if choice == "panel" else {"auto": True})
        hass.states.async_set("sensor.bedroom", "1200")
        await self.stays()
        hass.states.async_set("sensor.bedroom", "500")
        await self.stays()
        await self.comes_to(NIGHT, within=180)
        assert self.added["auto_mode"] == "off"

    async def test_run_actions_hands_the_unit_back_and_the_schedule_goes_on(self, hass):
        self.unit.press_panel(level=CHOSEN)
        await run_actions(hass)
        assert self.speed == DAY
        hass.states.async_set("sensor.bedroom", "1200")
        await self.comes_to(MORE_AIR)

    @pytest.mark.parametrize("pause", ["boost", "boost that shows 8", "off", "lost link"])
    async def test_what_fell_due_in_a_pause_is_set_after_it(self, hass, pause):
        self.unit.level_8_in_boost = pause.endswith("8")
        er.async_get(hass).async_update_entity(self.added.entity_id("fan"), new_entity_id="fan.renamed")
        if pause == "lost link":
            self.bus.inject(Fault.SILENT)
        else:
            self.unit.press_panel(**{"power": False} if pause == "off" else {"boost": True})
        await asyncio.sleep(30)
        hass.states.async_set("person.a", "not_home")
        await self.stays()
        self.bus.heal()
        self.unit.press_panel(power=True)
        await self.comes_to(AWAY, within=45)

    @either_way
    async def test_a_choice_outlasts_a_restart_and_a_period_that_was_missed_is_made_up(self, hass, hass_storage, crash):
        self.unit.press_panel(level=CHOSEN)
        async with restart(hass, hass_storage, crash=crash):
            pass
        await self.stays()
        async with restart(hass, hass_storage, crash=crash):
            await asyncio.sleep(200)
        await self.comes_to(NIGHT)
        async with restart(hass, hass_storage, crash=crash):
            hass.states.async_set("sensor.bedroom", "1200")
        await self.comes_to(MORE_AIR)
