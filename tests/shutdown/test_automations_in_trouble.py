"""The halt is still reached when the automation is busy, edited or renamed, and when the supply comes and goes."""

import asyncio
import shutil

import pytest
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import label_registry as lr
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.alarms import AlarmWatch
from modbus_equipment_tools.instance import BLUEPRINTS
from modbus_equipment_tools.simulator import EastUps, SocomecUps
from testbed.rig import until
from tests.helpers import repairs
from tests.layouts import all_layouts

from .site import Site

pytestmark = pytest.mark.enabled_entities_only

HALT = {"action": "test.halt"}


@pytest.fixture
def family():
    return SocomecUps


@pytest.fixture
def halts(hass):
    return async_mock_service(hass, "test", "halt")


def stage(site, **limits):
    return {"trigger": "modbus_equipment.shutdown_due", "target": site.target, "options": limits}


def fail_with_a_low_battery(site):
    site.warn_of_low_battery()
    site.simulated.set_mains(False)


async def use_blueprint(site, folder, name, **inputs):
    site.hass.config.config_dir = str(folder)
    await asyncio.to_thread(shutil.copytree, BLUEPRINTS, folder / "blueprints")
    await site.load([{"use_blueprint": {"path": f"modbus_equipment/{name}.yaml", "input": inputs}}])


async def test_a_supply_that_comes_and_goes_restarts_no_wait_while_the_battery_carries_the_load(rig):
    site = await Site.open(rig, SocomecUps(as_logged=True))
    await site.automate()
    site.show(runtime=5)
    for seconds in (42, 25):
        assert not site.fired
        site.simulated.set_mains(False)
        site.simulated.set_alarm(19, True)
        await asyncio.sleep(seconds)
        site.simulated.set_mains(True)
        await asyncio.sleep(3)
    assert site.reasons == ["runtime"]


@pytest.mark.parametrize("mode", [{"mode": "single"}, {"mode": "queued", "max": 2}])
@pytest.mark.parametrize("trouble", [fail_with_a_low_battery, lambda site: site.simulated.stop_in(120)])
async def test_an_automation_that_is_busy_with_a_trial_runs_when_it_is_free(site, halts, mode, trouble):
    await site.load([{"triggers": [stage(site)], "actions": [{"delay": 20}, HALT], **mode}])
    trials = mode.get("max", 1)
    for _ in range(trials):
        await site.hass.services.async_call("automation", "trigger", {"entity_id": "all"})
    await asyncio.sleep(2)
    trouble(site)
    await asyncio.sleep(90)
    assert len(halts) == trials + 1


async def test_an_edit_that_cuts_the_run_short_starts_it_again(site, halts):
    automation = {"id": "halt", "triggers": [stage(site)], "actions": [{"delay": 60}, HALT]}
    await site.load([automation])
    fail_with_a_low_battery(site)
    await asyncio.sleep(30)
    await site.load([automation | {"description": "edited"}])
    await asyncio.sleep(65)
    assert len(halts) == 1

    await site.load([automation])
    await asyncio.sleep(65)
    assert len(halts) == 1


@pytest.mark.parametrize(("left", "runs"), [(5, 2), (40, 1)], ids=["a later stage", "a limit that is due already"])
async def test_a_trigger_that_takes_the_place_of_one_that_has_fired(site, halts, left, runs):
    automation = {"id": "halt", "actions": [HALT]}
    await site.load([automation | {"triggers": [stage(site, low_runtime=30)]}])
    site.show(runtime=25)
    site.simulated.set_mains(False)
    await until(lambda: halts, within=70)
    await site.load([automation | {"triggers": [stage(site, low_runtime=left)]}])
    await asyncio.sleep(5)
    site.show(runtime=3)
    await asyncio.sleep(30)
    assert len(halts) == runs


@pytest.mark.parametrize("trouble", [fail_with_a_low_battery, lambda site: site.simulated.stop_in(120)])
async def test_a_warning_still_holds_for_a_trigger_that_comes_after_the_link_has_died(site, trouble):
    trouble(site)
    await until(lambda: site.sensor[0] == "on", within=3)
    site.cut_link()
    await asyncio.sleep(20)
    await site.automate(low_runtime=15)
    await until(lambda: site.reasons == [site.sensor[1]], within=2)


@pytest.mark.parametrize("change", ["renamed", "hidden"])
async def test_a_target_entity_is_still_meant_when_it_is(site, change):
    registry, entity_id = er.async_get(site.hass), site.ups.entity_id("on_battery")
    label = lr.async_get(site.hass).async_create("Rack").label_id
    registry.async_update_entity(entity_id, labels={label})
    await site.automate(target={"entity_id": entity_id} if change == "renamed" else {"label_id": label})
    changes = {"renamed": {"new_entity_id": "binary_sensor.rack"}, "hidden": {"hidden_by": er.RegistryEntryHider.USER}}
    registry.async_update_entity(entity_id, **changes[change])
    fail_with_a_low_battery(site)
    await until(lambda: site.fired, within=3)


async def test_a_shutdown_trigger_without_a_ups_is_a_repair_for_as_long_as_that_lasts(site):
    registry, entity_id = er.async_get(site.hass), site.ups.entity_id("on_battery")
    label = lr.async_get(site.hass).async_create("Rack").label_id
    await site.automate(target={"label_id": label})
    await until(lambda: repairs(site.hass) == ["no_ups_to_watch"], within=2)
    for labels, raised in (({label}, []), (set(), ["no_ups_to_watch"])):
        registry.async_update_entity(entity_id, labels=labels)
        await asyncio.sleep(61)
        assert repairs(site.hass) == raised

    await site.load([])
    assert repairs(site.hass) == []


@pytest.mark.parametrize("family", [EastUps])
async def test_the_blueprints_actions_still_have_its_variables(site, halts, tmp_path):
    keys = {"on_battery": "on_battery", "runtime": "battery_runtime", "mains": "mains"}
    inputs = {name: site.ups.entity_id(key) for name, key in keys.items()}
    text = (
        "{{ states(on_battery) }} {{ states(runtime) }} {{ mains }} {{ low_runtime * minutes_per.h + shortest_outage }}"
    )
    await use_blueprint(site, tmp_path, "shut_down_on_low_runtime", **inputs, actions=[HALT | {"data": {"text": text}}])
    site.show(runtime=5)
    site.simulated.set_mains(False)
    await until(lambda: halts, within=70)
    assert halts[0].data["text"] == f"on 5 {inputs['mains']} 660"


async def test_nothing_is_woken_while_a_shutdown_is_still_due(site, tmp_path):
    wakes = async_mock_service(site.hass, "test", "wake")
    await site.ups.set_options(longest_outage=1)
    inputs = {"mains": site.ups.entity_id("mains"), "charge": site.ups.entity_id("battery_charge"), "steady_for": 1}
    await use_blueprint(site, tmp_path, "power_on_after_outage", **inputs, actions=[{"action": "test.wake"}])
    site.simulated.set_mains(False)
    site.simulated.set_alarm(19, True)  # the rectifier does not come back
    await until(lambda: site.sensor[0] == "on", within=70)
    site.simulated.set_mains(True)
    await asyncio.sleep(150)
    assert not wakes

    site.simulated.set_alarm(19, False)
    await until(lambda: wakes, within=65)


@pytest.mark.parametrize("written", ["A0", "a00", "A000", "Imminent stop"])
async def test_an_alarm_may_be_written_as_an_owner_would(site, written):
    await site.automate("alarm_raised", alarms=[written])
    site.simulated.set_alarm(0, True)
    await until(lambda: site.fired, within=3)


def test_every_alarm_can_be_chosen():
    watches = (tracker for layout in all_layouts() for tracker in layout.trackers if isinstance(tracker, AlarmWatch))
    names = {name for watch in watches for name in watch.source.keys_and_codes}
    assert len(names) > 300
    assert names <= {name for family in FAMILIES.values() for name in family.alarms}
