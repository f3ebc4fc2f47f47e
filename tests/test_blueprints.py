"""Each blueprint, run against the integration and the simulator."""

import asyncio
import logging
import shutil
from pathlib import Path
from unittest.mock import patch

import pytest
from homeassistant.core import CoreState
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table, Xvent
from testbed.rig import until

from .helpers import both_upses

pytestmark = pytest.mark.enabled_entities_only

ROOT = Path(__file__).parent.parent
BLUEPRINTS = ROOT / "blueprints"
AUTOMATION = "automation.under_test"
# No blueprint looks at modules, which double the requests.
PLAINEST = {EastUps: EastUps, SocomecUps: lambda: SocomecUps("gp4")}
RUNTIME_WORD = {EastUps: (Table.INPUT, 39), SocomecUps: (Table.HOLDING, 0x58)}


@pytest.fixture
async def automate(rig, hass, tmp_path, caplog):
    """Return a function that loads, or loads anew, one automation from a blueprint."""
    hass.config.config_dir = str(tmp_path)
    await asyncio.to_thread(shutil.copytree, BLUEPRINTS, tmp_path / "blueprints")
    assert await async_setup_component(hass, "automation", {})

    async def load(blueprint, **inputs):
        use = {"path": f"modbus_equipment/{blueprint}.yaml", "input": inputs}
        config = {"automation": [{"id": "1", "alias": "Under test", "use_blueprint": use}]}
        with patch("homeassistant.config.load_yaml_config_file", return_value=config):
            await hass.services.async_call("automation", "reload", blocking=True)
        assert hass.states.get(AUTOMATION).state == "on"

    yield load
    await hass.services.async_call("automation", "turn_off", {"entity_id": AUTOMATION}, blocking=True)
    complaints = [record for record in caplog.get_records("call") if record.levelno >= logging.WARNING]
    assert not [record.getMessage() for record in complaints if record.name.startswith("homeassistant.")]


@pytest.fixture
def notifications(rig, hass):
    return async_mock_service(hass, "persistent_notification", "create")


def texts(notifications):
    return [(call.data["title"], call.data["message"]) for call in notifications]


@pytest.mark.parametrize("path", sorted(BLUEPRINTS.rglob("*.yaml")), ids=lambda path: path.stem)
def test_blueprint_and_manual_link_to_where_it_is(path):
    link = f"https://github.com/modbus-equipment/modbus-equipment/blob/main/{path.relative_to(ROOT)}"
    assert f"source_url: {link}\n" in path.read_text(encoding="utf-8")
    assert f"blueprint_url={link}" in (ROOT / "docs" / "automations.md").read_text(encoding="utf-8")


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

    async def test_fires_once_when_the_battery_has_run_low(self):
        self.ups.charge = 35
        await self.start()
        self.ups.set_mains(False)
        await until(lambda: float(self.added["battery_runtime"]) <= 10, within=600)
        assert not self.shutdowns
        await until(lambda: self.shutdowns, within=62)
        await asyncio.sleep(240)
        assert len(self.shutdowns) == 1

    async def test_runtime_that_was_low_already_fires_after_the_shortest_outage(self):
        self.show_runtime(5)
        await self.start(shortest_outage=100)
        await asyncio.sleep(130)
        self.ups.set_mains(False)
        assert await until(lambda: self.shutdowns, within=105) >= 100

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

    async def test_runtime_that_keeps_moving_fires(self):
        self.ups.set_mains(False)
        await self.start()
        for minutes in (7, 9, 6, 8) * 4:
            self.show_runtime(minutes)
            await asyncio.sleep(5)
        assert len(self.shutdowns) == 1

    async def test_stray_readings_do_not_fire(self):
        await self.start()
        self.ups.set_mains(False)
        for _ in range(6):
            self.show_runtime(30)
            await asyncio.sleep(28)
            self.show_runtime(0)
            await until(lambda: self.added["battery_runtime"] == "0", within=7)
        assert not self.shutdowns

    async def test_unknown_runtime_does_not_fire(self):
        self.show_runtime(0xFFFF)
        await self.start()
        self.ups.set_mains(False)
        await asyncio.sleep(200)
        assert (self.added["on_battery"], self.added["battery_runtime"]) == ("on", "unknown")
        assert not self.shutdowns

    async def test_link_that_is_lost_on_battery_fires(self):
        self.show_runtime(5)
        await self.start()
        self.ups.set_mains(False)
        await asyncio.sleep(20)
        self.bus.inject(Fault.SILENT)
        await asyncio.sleep(200)
        assert self.added["battery_runtime"] == "unavailable"
        assert len(self.shutdowns) == 1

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

    async def test_home_assistant_that_starts_in_mid_outage_fires(self, hass):
        await hass.config_entries.async_unload(self.added.entry.entry_id)
        self.show_runtime(5)
        self.ups.set_mains(False)
        await hass.config_entries.async_setup(self.added.entry.entry_id)
        await until(lambda: self.added["on_battery"] == "on", within=5)
        await self.start()
        assert await until(lambda: self.shutdowns, within=122) >= 59

    async def test_nothing_makes_it_fire_twice_in_one_outage(self):
        await self.start_and_shut_down()
        self.show_runtime(30)
        await asyncio.sleep(20)
        self.show_runtime(5)
        await asyncio.sleep(130)
        silence = self.bus.inject(Fault.SILENT)
        await until(lambda: self.added["on_battery"] == "unavailable", within=20)
        self.bus.heal(silence)
        await asyncio.sleep(150)
        await self.added.reload()
        await self.start(low_runtime=11)
        await asyncio.sleep(150)
        assert (self.added["on_battery"], len(self.shutdowns)) == ("on", 1)

    @pytest.mark.parametrize("has_event", [True, False])
    async def test_next_outage_fires_again(self, hass, has_event):
        if not has_event:
            disabled = er.RegistryEntryDisabler.USER
            er.async_get(hass).async_update_entity(self.added.entity_id("mains"), disabled_by=disabled)
            await asyncio.sleep(35)
        await self.start_and_shut_down()
        self.ups.set_mains(True)
        await asyncio.sleep(10)
        self.ups.set_mains(False)
        await asyncio.sleep(200)
        assert len(self.shutdowns) == 2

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
