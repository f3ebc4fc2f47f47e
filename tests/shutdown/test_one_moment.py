"""What automations see when several things happen at once, and to whom they happen."""

import asyncio

import pytest
import voluptuous as vol
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import floor_registry as fr
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.modbus_equipment.automations.targets import Target
from modbus_equipment_tools.simulator import EastEa900Ups, EastUps, SocomecJbusUps, SocomecUps, Ultraflex, Xvent
from testbed.rig import DOMAIN, until

from .test_triggers import validate

pytestmark = pytest.mark.enabled_entities_only


@pytest.fixture
def family():
    return SocomecUps


def module(site, number):
    return site.ups.devices[f"{site.ups.entry.title} module {number}"].id


@pytest.mark.parametrize("is_due_at_the_start", [False, True])
async def test_stages_that_fall_due_together_start_with_the_earliest(site, is_due_at_the_start):
    stages = (
        {"low_runtime": 5},
        {},
        {"longest_outage": 30},
        {"longest_outage": 9},
        {"low_charge": 40},
        {"low_runtime": 20},
    )
    for limits in stages:
        await site.automate(**limits)
    await asyncio.sleep(2)
    site.warn_of_low_battery()
    if is_due_at_the_start:
        await site.restart(lambda: site.simulated.set_mains(False))
    site.simulated.set_mains(False)
    await until(lambda: site.fired, within=3)
    assert [each["id"] for each in site.fired] == list("543210")


@pytest.mark.parametrize("family", [EastUps, SocomecUps, EastEa900Ups, SocomecJbusUps])
async def test_the_conditions_and_the_entities_agree_with_a_mains_loss_whenever_it_comes(site):
    on_battery = {"condition": f"{DOMAIN}.is_on_battery", "target": site.target}
    entity = {"condition": "state", "entity_id": site.ups.entity_id("on_battery"), "state": "on"}
    await site.automate("mains_lost", conditions=[on_battery, entity])
    for _ in range(25):
        for present in (True, False):
            await asyncio.sleep(4.02)
            site.simulated.set_mains(present)
    await asyncio.sleep(3)
    assert len(site.fired) == 25


async def test_the_condition_for_a_shutdown_goes_by_the_entry_s_limits(site):
    due = {"condition": f"{DOMAIN}.is_shutdown_due", "target": site.target}
    for limit in (20, 10):
        await site.automate(conditions=[due], low_runtime=limit)
    site.simulated.set_mains(False)
    for runtime in (15, 8):
        site.show(runtime=runtime)
        await asyncio.sleep(65)
    assert [each["id"] for each in site.fired] == ["1"]


@pytest.mark.parametrize(("place", "name"), [({}, "Fan failure"), ({"module": 2}, "Module 2: General alarm")])
async def test_an_automation_that_takes_a_while_gets_the_cause_and_not_the_general_alarm(site, place, name):
    calls = async_mock_service(site.hass, "test", "tell")
    actions = [{"action": "test.tell", "data": {"alarm": "{{ trigger.name }}"}}, {"delay": 0.3}]
    await site.load([{"triggers": [{"trigger": f"{DOMAIN}.alarm_raised", "target": site.target}], "actions": actions}])
    for _ in range(5):
        calls.clear()
        site.simulated.set_alarm(54, True, **place)
        await asyncio.sleep(10.3)
        assert calls[0].data["alarm"] == name
        site.simulated.set_alarm(54, False, **place)
        await asyncio.sleep(10)


async def test_an_alarm_belongs_to_its_own_part(site):
    for device_id in (module(site, 1), module(site, 2), site.ups.device.id):
        await site.automate("alarm_raised", {"device_id": device_id})
    for place in ({"module": 1}, {}):
        site.simulated.set_alarm(54, True, **place)
        await asyncio.sleep(10)
    heard = [(each["id"], each["name"]) for each in site.fired]
    assert heard == [
        ("0", "Module 1: General alarm"),
        ("2", "Module 1: General alarm"),
        ("2", "General alarm"),
        ("2", "Fan failure"),
    ]


async def test_parts_follow_their_ups_into_a_target_and_out_of_it(site, hass):
    """The oldest Home Assistant that we run on refuses `exclude` in an automation, so this asks the target itself."""
    floor = fr.async_get(hass).async_create("Basement").floor_id
    area = ar.async_get(hass).async_create("Cellar", floor_id=floor).id
    parts = {part.key: part for part in site.ups.entry.runtime_data.device.layout.parts}
    for device in site.ups.devices.values():
        dr.async_get(hass).async_update_device(device.id, area_id=area)

    def holds(**exclude):
        target, entry = Target(hass, {"floor_id": floor, "exclude": exclude}, only_upses=True), site.ups.entry
        return entry in target, *(target.holds_part(entry, part) for key, part in parts.items() if key[-1] in "12")

    assert holds() == (True, True, True)
    assert holds(device_id=site.ups.device.id) == (False, False, False)
    assert holds(device_id=module(site, 1)) == (True, False, True)
    assert holds(entity_id=site.ups.entity_id("load")) == (True, True, True)


@pytest.mark.parametrize("language", ["en", "de"])
async def test_the_filter_takes_each_name_that_our_messages_use(site, hass, language):
    await hass.config.async_update(language=language)
    await site.automate("alarm_raised")
    for number, place in ((35, {}), (64, {}), (54, {"module": 2})):
        site.simulated.set_alarm(number, True, **place)
    await asyncio.sleep(10)
    told = {each["name"]: each["code"] for each in site.fired}
    assert len(told) >= 4

    await hass.config.async_update(language="fi")
    site.automations.clear()
    names = [*told, *(f"{name} (code {code})" for name, code in told.items())]
    for name in names:
        await site.automate("alarm_cleared", alarms=[name])
    before = len(site.fired)
    for number, place in ((35, {}), (64, {}), (54, {"module": 2})):
        site.simulated.set_alarm(number, False, **place)
    await asyncio.sleep(10)
    assert {int(each["id"]) for each in site.fired[before:]} == set(range(len(names)))


async def test_a_filter_that_the_target_can_never_match_is_refused(rig, site, caplog):
    fan, heater, east = await rig.add(Xvent()), await rig.add(Ultraflex()), await rig.add(EastUps())
    group = await rig.add_group(site.ups, east)
    for device, alarm, message in (
        (fan, "imminent_stop", "other equipment"),
        (east, "A054", "other equipment"),
        (east, "0x3001", "other equipment"),
        (site.ups, "Modle 2: General alarm", "No device has"),
        (group, "fan_failure", "no alarms of its own"),
    ):
        with pytest.raises(vol.Invalid, match=message):
            await validate(rig.hass, "alarm_raised", target={"device_id": device.device.id}, options={"alarms": alarm})

    for target, alarms in (
        ({"device_id": heater.device.id}, ["0x3FFF"]),
        ({"area_id": "cellar"}, ["A054"]),
        ({"device_id": east.device.id}, ["A054", "fan_failure"]),
    ):
        await validate(rig.hass, "alarm_raised", target=target, options={"alarms": alarms})
    assert "can never raise these alarms: ['A054']" in caplog.text
