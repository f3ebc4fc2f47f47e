"""The triggers and the condition: their targets, their options, and bad ones."""

import asyncio

import pytest
import voluptuous as vol
from homeassistant.core import CoreState
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import condition, trigger
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import label_registry as lr

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import both_upses

from .site import Site

pytestmark = pytest.mark.enabled_entities_only


@pytest.fixture
def family():
    return EastUps


async def validate(hass, key, **config):
    configs = cv.TRIGGER_SCHEMA([{"trigger": f"modbus_equipment.{key}", **config}])
    return await trigger.async_validate_trigger_config(hass, configs)


async def test_several_automations_stage_a_shutdown(site):
    await site.automate(low_runtime=20)
    await site.automate()
    await site.automate(low_runtime=4, low_charge=0)
    site.simulated.set_mains(False)
    for runtime, stages in ((21, []), (20, ["0"]), (10, ["0", "1"]), (4, ["0", "1", "2"])):
        site.show(runtime=runtime)
        await asyncio.sleep(65)
        assert [fired["id"] for fired in site.fired] == stages
        assert site.sensor[0] == ("on" if runtime <= 10 else "off")


async def test_an_automation_that_is_edited_or_toggled_does_not_run_again_but_a_new_one_does(site):
    await site.automate()
    site.warn_of_low_battery()
    site.simulated.set_mains(False)
    await until(lambda: site.fired, within=3)

    await site.load([site.automations[0] | {"description": "edited"}])
    for action in ("turn_off", "turn_on"):
        await asyncio.sleep(5)
        await site.hass.services.async_call("automation", action, {"entity_id": "all"}, blocking=True)
    await site.automate()
    await asyncio.sleep(5)
    assert [fired["id"] for fired in site.fired] == ["0", "1"]


async def test_a_script_can_wait_for_it(site):
    wait = {"wait_for_trigger": [{"trigger": "modbus_equipment.shutdown_due", "target": site.target}]}
    note = {"action": "test.note", "data": {"trigger": "{{ wait.trigger }}"}}
    lost = {"trigger": "modbus_equipment.mains_lost", "target": site.target}
    await site.load([{"triggers": [lost], "actions": [wait, note]}])
    site.warn_of_low_battery()
    site.simulated.set_mains(False)
    await until(lambda: site.fired, within=4)
    assert site.fired[0].items() >= {"reason": "battery_low", "device_id": site.ups.device.id}.items()


@pytest.mark.parametrize("kind", ["entity", "disabled entity", "module", "area", "label"])
@pytest.mark.whole_registry
async def test_a_target_means_its_own_ups_and_no_other(rig, kind):
    site, other = await Site.open(rig, SocomecUps()), EastUps()
    await rig.add(other)
    area, label = ar.async_get(rig.hass).async_create("Cellar"), lr.async_get(rig.hass).async_create("Servers")
    targets = {
        "entity": {"entity_id": site.ups.entity_id("load")},
        "disabled entity": {"entity_id": site.ups.entity_id("fan_failure")},
        "module": {"device_id": site.ups.devices[f"{site.ups.entry.title} module 2"].id},
        "area": {"area_id": area.id},
        "label": {"label_id": label.label_id},
    }
    await site.automate("mains_lost", targets[kind])
    await site.automate("shutdown_due", targets[kind])
    dr.async_get(rig.hass).async_update_device(site.ups.device.id, area_id=area.id, labels={label.label_id})

    other.charge = 10
    other.set_mains(False)
    await asyncio.sleep(5)
    assert site.fired == []
    site.simulated.charge = 10
    site.simulated.set_mains(False)
    await asyncio.sleep(5)
    assert sorted((fired["id"], fired["device_name"]) for fired in site.fired) == [
        (n, site.ups.entry.title) for n in "01"
    ]


@both_upses
async def test_mains_triggers_need_no_enabled_entity(site):
    await site.ups.keep_only()
    await site.automate("mains_lost")
    await site.automate("mains_restored")
    await asyncio.sleep(2)
    for present in (False, True):
        site.simulated.set_mains(present)
        await asyncio.sleep(20)
    assert [fired["id"] for fired in site.fired] == ["0", "1"]
    assert site.fired[1]["duration"] == pytest.approx(20, abs=1)


async def test_an_outage_must_last_and_a_lost_link_does_not_end_it(site):
    await site.automate("mains_lost", **{"for": {"seconds": 30}})
    for present in (False, True, False):
        site.simulated.set_mains(present)
        await asyncio.sleep(20)
    site.cut_link()
    assert await until(lambda: site.fired, within=12) >= 10


async def test_the_mains_must_be_seen_to_hold(site):
    await site.automate("mains_restored", **{"for": 30})
    for present in (False, True):
        site.simulated.set_mains(present)
        await asyncio.sleep(5)
    site.cut_link()
    await asyncio.sleep(60)
    assert site.fired == []
    site.bus.heal()
    await until(lambda: site.fired, within=20)


async def test_what_changed_while_home_assistant_was_off_fires_once_it_has_started(site):
    await site.automate("mains_lost")
    await site.stop_home_assistant()
    site.simulated.set_mains(False)
    await site.load(site.automations)
    site.hass.set_state(CoreState.not_running)
    await site.hass.config_entries.async_setup(site.ups.entry.entry_id)
    await asyncio.sleep(10)
    assert site.fired == []

    site.hass.set_state(CoreState.running)
    site.hass.bus.async_fire("homeassistant_started")
    await asyncio.sleep(30)
    assert len(site.fired) == 1


@pytest.mark.parametrize("family", [SocomecUps, EastUps, Xvent, Ultraflex])
async def test_alarm_triggers_serve_any_equipment_without_its_event_entity(site):
    await site.ups.keep_only()
    await site.automate("alarm_raised")
    await site.automate("alarm_cleared")
    await asyncio.sleep(6)
    for active in (True, False):
        site.simulated.set_fault(active)
        await asyncio.sleep(12)
    raised, cleared = ([(f["alarm"], f["code"], f["name"]) for f in site.fired if f["id"] == n] for n in "01")
    assert raised
    assert sorted(raised) == sorted(cleared)


async def test_alarms_are_chosen_by_key_or_code(site):
    await site.automate("alarm_raised", alarms=["Fan failure", 45])
    for bit in (44, 45, 52):
        site.simulated.set_alarm(bit, True)
    await asyncio.sleep(3)
    assert [fired["name"] for fired in site.fired] == ["Overload", "Fan failure"]


@both_upses
async def test_the_condition_keeps_what_was_last_seen(site):
    config = cv.CONDITION_SCHEMA({"condition": "modbus_equipment.is_on_battery", "target": site.target})
    check = await condition.async_from_config(
        site.hass, await condition.async_validate_condition_config(site.hass, config)
    )
    answers = [check.async_check()]
    for step in (
        lambda: site.simulated.set_mains(False),
        site.cut_link,
        site.bus.heal,
        lambda: site.simulated.set_mains(True),
    ):
        step()
        await asyncio.sleep(20)
        answers.append(check.async_check())
    assert answers == [False, True, True, True, False]


@pytest.mark.parametrize(
    ("key", "options", "message"),
    [
        ("shutdown_due", {"low_runtime": -1}, "too small.*low_runtime"),
        ("shutdown_due", {"low_charge": "nan"}, "expected a number.*low_charge"),
        ("shutdown_due", {"runtime": 5}, "runtime"),
        ("mains_lost", {"for": "a while"}, "for"),
        *(("alarm_raised", {"alarms": name}, "No device has") for name in ("A128", "84", "on_battery", "online")),
        ("alarm_raised", {"alarms": "fan_faliure"}, 'No device has the alarm "fan_faliure"'),
    ],
)
async def test_a_bad_option_is_named(site, key, options, message):
    with pytest.raises(vol.Invalid, match=message):
        await validate(site.hass, key, target=site.target, options=options)


async def test_a_target_that_can_never_match_is_refused_and_one_that_may_is_warned_of(rig, site, caplog):
    fan = await rig.add(Xvent())
    with pytest.raises(vol.Invalid, match="Choose a target"):
        await validate(site.hass, "shutdown_due")
    with pytest.raises(vol.Invalid, match="no UPS"):
        await validate(site.hass, "shutdown_due", target={"device_id": fan.device.id})
    await site.automate(target={"entity_id": "sensor.renamed"})
    assert "holds no UPS" in caplog.text


async def test_the_editor_gets_a_description_of_each(site):
    await site.automate()
    triggers = await trigger.async_get_all_descriptions(site.hass)
    ours = {key.partition(".")[2]: set(each["fields"]) for key, each in triggers.items() if "modbus_equipment" in key}
    assert (
        ours.items()
        >= {
            "mains_lost": {"for"},
            "mains_restored": {"for"},
            "shutdown_due": {"low_runtime", "shortest_outage", "low_charge", "longest_outage"},
            "protection_lost": {"for"},
            "protection_restored": {"for"},
            "battery_test_ended": set(),
            "stopped_answering": {"for"},
            "alarm_raised": {"alarms"},
            "alarm_cleared": {"alarms"},
        }.items()
    )
