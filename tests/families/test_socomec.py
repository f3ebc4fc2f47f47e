"""Socomec: recognition, parts that come and go, permissions and read-only cards."""

import asyncio

import pytest
from homeassistant.exceptions import ServiceValidationError
from homeassistant.helpers import device_registry as dr
from homeassistant.util import dt as dt_util

from custom_components.modbus_equipment import async_remove_config_entry_device
from modbus_equipment_tools.simulator import SocomecUps, Table
from testbed.rig import until
from tests.helpers import events, fails_with, record_changes, written
from tests.wirings import on_every_wiring

pytestmark = pytest.mark.enabled_entities_only

LARGEST = {unit: list(range(1, 11)) for unit in (1, 2, 3)}


def family_tree(ups):
    names = {device.id: name for name, device in ups.devices.items()}
    return {
        name.removeprefix(f"{ups.entry.title} "): names[device.via_device_id].removeprefix(ups.entry.title).strip()
        for name, device in ups.devices.items()
        if device.via_device_id
    }


@pytest.mark.parametrize(
    ("model", "code", "name"),
    [
        ("xs", 0x8180, "Modulys XS MC"),
        ("xs", 0x8188, "Modulys XS RM"),
        ("xs", 0x818A, "Modulys XS TC"),
        ("gp", 0x8001, "Modulys GP 2.0"),
        ("xm", 0x8140, "Modulys XM"),
        ("xm650", 0x8140, "Modulys XM 650 kW"),
        ("bc", 0x8200, "Masterys BC+"),
        ("gp4", 0x8300, "Masterys GP4"),
        ("itys", 0x8100, "ITYS PRO"),
        ("gp4", 0x9999, "UPS"),
    ],
)
async def test_each_range_is_recognised_and_breaks_no_rule(rig, all_entities, model, code, name):
    simulated = SocomecUps(model, code=code, serial="P123456")
    ups = await rig.add(simulated)
    await asyncio.sleep(20)

    assert (ups.entry.unique_id, ups.device.serial_number, ups.device.model) == ("P123456", "P123456", name)
    assert "unavailable" not in ups.states().values()
    assert ups["operating_mode"] == "online"
    assert simulated.violations == []


async def test_a_lone_unit_and_its_system_are_one_device(rig):
    ups = await rig.add(SocomecUps("gp", {1: [1, 4]}))
    assert family_tree(ups) == {"module 1": "", "module 4": "", "bypass": ""}


async def test_parallel_units_and_their_modules_hang_under_their_parents(rig):
    ups = await rig.add(SocomecUps("gp", {1: [2], 3: [1, 8]}))
    assert family_tree(ups) == {
        "unit 1": "",
        "unit 1 module 2": "unit 1",
        "unit 1 bypass": "unit 1",
        "unit 3": "",
        "unit 3 module 1": "unit 3",
        "unit 3 module 8": "unit 3",
        "unit 3 bypass": "unit 3",
    }


@pytest.mark.parametrize(("model", "most"), [("xs", 6), ("gp", 8), ("xm", 10), ("xm650", 13)])
async def test_reported_counts_are_capped_at_the_manuals(rig, model, most):
    simulated = SocomecUps(model, {1: list(range(1, most + 1))})
    simulated.pin(Table.HOLDING, 0x0102 if model == "xm650" else 0x1002, 0xFFFF, 0xFFFF)
    simulated.pin(Table.HOLDING, 0x0002, 0xFFFF, 0xFF01)
    ups = await rig.add(simulated)
    assert set(family_tree(ups)) - {"bypass"} == {f"module {number}" for number in range(1, most + 1)}


@pytest.mark.whole_registry
async def test_modules_appear_when_plugged_in_and_can_be_removed_when_gone(rig):
    simulated = SocomecUps("gp", {1: [1, 2, 3]})
    ups = await rig.add(simulated)
    mode = ups.record("operating_mode")

    simulated.plug(1, 5)
    await until(lambda: "module 5" in family_tree(ups), within=65)
    await until(lambda: ups["unit_1_module_5_operating"] == "on", within=2)
    module = ups.devices[f"{ups.entry.title} module 5"]
    assert not await async_remove_config_entry_device(rig.hass, ups.entry, module)
    assert not await async_remove_config_entry_device(rig.hass, ups.entry, ups.device)

    simulated.unplug(1, 5)
    await until(lambda: ups["unit_1_module_5_operating"] == "unavailable", within=65)
    assert await async_remove_config_entry_device(rig.hass, ups.entry, module)
    dr.async_get(rig.hass).async_remove_device(module.id)
    await asyncio.sleep(5)
    assert "unit_1_module_5_operating" not in ups.entities

    simulated.plug(1, 5)
    await until(lambda: ups.states().get("unit_1_module_5_operating") == "on", within=65)
    assert mode == []


@pytest.mark.whole_registry
async def test_a_second_unit_changes_no_unique_id(rig):
    simulated = SocomecUps("gp", {1: [1, 2, 3]})
    ups = await rig.add(simulated)
    before = ups.entities["unit_1_module_2_problem"].id

    simulated.plug(2)
    await until(lambda: "unit 2" in family_tree(ups), within=65)
    await asyncio.sleep(5)

    assert family_tree(ups)["unit 1 module 2"] == "unit 1"
    assert ups.entities["unit_1_module_2_problem"].id == before
    assert ups["unit_1_module_2_problem"] == "off"


@pytest.mark.parametrize("module", [2, 7])
@pytest.mark.enabled_entities_only
async def test_a_modules_alarm_shows_on_it_and_on_the_ups(rig, module):
    """Module 7 has no bit in the GP's alarm summary."""
    simulated = SocomecUps("gp", {1: [1], 2: [1, module]})
    ups = await rig.add(simulated)
    fired = ups.record("alarm")

    simulated.set_alarm(40, True, unit=2, module=module)
    await asyncio.sleep(7)

    assert (ups[f"unit_2_module_{module}_problem"], ups["unit_2_module_1_problem"]) == ("on", "off")
    assert (ups["unit_2_problem"], ups["unit_1_problem"]) == ("on", "off")
    assert f"Unit 2 module {module}: General alarm" in [event["name"] for event in events(fired)]


@pytest.mark.whole_registry
async def test_default_entities_leave_the_modules_own_pages_alone(rig):
    simulated = SocomecUps("xm", LARGEST)
    ups = await rig.add(simulated)
    seen = len(simulated.requests)
    await asyncio.sleep(130)
    assert {request.address >> 8 for request in simulated.requests[seen:]} == {0x00, 0x10, 0x20, 0x30}

    await ups.enable("unit_2_module_10_output_power")
    assert float(ups["unit_2_module_10_output_power"]) > 0


async def test_many_pages_are_spread_over_ticks_and_the_status_keeps_its_period(rig, all_entities):
    simulated = SocomecUps("xm", {1: [1, 2, 3, 4, 5, 6], 2: [1, 2, 3, 4, 5, 6]})
    ups = await rig.add(simulated)
    await asyncio.sleep(40)
    seen = len(simulated.requests)
    await asyncio.sleep(30)

    times = [request.time for request in simulated.requests[seen:] if request.address == 0x30]
    assert len(times) >= 29
    assert "unavailable" not in ups.states().values()


@pytest.mark.parametrize("trouble", ["mute", "refuse"])
async def test_a_failing_unit_page_affects_only_that_units_modules(rig, trouble):
    simulated = SocomecUps("gp", {1: [1, 2], 2: [1, 2]})
    ups = await rig.add(simulated)
    changes = record_changes(rig.hass)

    for address in range(0x2000, 0x2100):
        getattr(simulated, trouble)(Table.HOLDING, address)
    await asyncio.sleep(150)

    assert ups["unit_2_module_1_operating"] == "unavailable"
    assert all("unit_2" in entity_id for entity_id, _ in changes)
    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=4)


@pytest.mark.whole_registry
async def test_a_unit_that_is_silent_at_set_up_gets_its_modules_later(rig):
    simulated = SocomecUps("gp", {1: [1], 2: [1]})
    simulated.mute(Table.HOLDING, 0x2003)
    ups = await rig.add(simulated)
    assert ups["unit_1_module_1_operating"] == "on"
    assert "unit_2_module_1_operating" not in ups.entities

    simulated.unmute(Table.HOLDING, 0x2003)
    await until(lambda: ups.states().get("unit_2_module_1_operating") == "on", within=130)


async def test_a_listed_module_whose_page_is_absent_is_no_device(rig):
    simulated = SocomecUps("gp", {1: [1, 2]})
    simulated.pin(Table.HOLDING, 0x1003, 0b111)
    ups = await rig.add(simulated)
    assert set(family_tree(ups)) == {"module 1", "module 2", "bypass"}


async def test_six_words_are_read_where_eight_are_refused(rig):
    simulated = SocomecUps("gp4", {1: [], 2: []}, six_words=True)
    ups = await rig.add(simulated)
    await asyncio.sleep(20)
    assert (ups["operating_mode"], ups["problem"], ups["unit_1_operating"]) == ("online", "off", "unavailable")

    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=1.5)


async def test_a_supply_out_of_tolerance_is_an_outage(rig):
    simulated = SocomecUps("gp4")
    ups = await rig.add(simulated)
    simulated.set_alarm(35, True)
    await until(lambda: ups["mains_present"] == "off", within=2)
    assert ups["outage_count"] == "1"


async def test_the_end_of_a_test_between_two_reads_is_no_outage(rig):
    """The status row says "test" and the alarm row "discharging": one old and one new row would say "outage"."""
    simulated = SocomecUps("gp4")
    ups = await rig.add(simulated)
    on_battery = ups.record("on_battery")

    for step in range(40):
        await asyncio.sleep(3 + step / 400)
        simulated.set_status(34, step % 2 == 0)
        simulated.set_alarm(19, step % 2 == 0)
    assert on_battery == []


@pytest.mark.parametrize(
    ("status", "mode"),
    [(0x0004, "bypass"), (0x0008, "maintenance_bypass"), (0x0044, "eco"), (0x2010, "standby"), (0x0010, "off")],
)
async def test_operating_modes(rig, status, mode):
    simulated = SocomecUps("gp4")
    simulated.pin(Table.HOLDING, 0x30, status)
    assert (await rig.add(simulated))["operating_mode"] == mode


@pytest.mark.whole_registry
async def test_what_the_ups_lacks_gets_no_entity(rig):
    simulated = SocomecUps("gp")
    simulated.unmanage(26)
    simulated.pin(Table.HOLDING, 0x09, 1 << 6)
    ups = await rig.add(simulated)
    assert not {"battery_temperature", "bypass_voltage_l1", "on_bypass", "unit_1_bypass_problem"} & ups.entities.keys()
    assert "battery_average_temperature" in ups.entities


@on_every_wiring
@pytest.mark.enabled_entities_only
async def test_commands(rig):
    simulated = SocomecUps()
    ups = await rig.add(simulated)

    await ups.call("eco_mode", "turn_on")
    await ups.call("eco_mode", "turn_on")
    await until(lambda: ups["operating_mode"] == "eco", within=2)
    await ups.call("eco_mode", "turn_off")
    await ups.call("reset_alarm", "press")
    await ups.call("set_clock", "press")

    assert written(simulated)[:3] == [(6, 0xCA, (0x0001,)), (6, 0xCA, (0x0002,)), (6, 0xCA, (0x8000,))]
    assert abs((simulated.date_time - dt_util.now().replace(tzinfo=None)).total_seconds()) < 2
    assert simulated.violations == []


@pytest.mark.parametrize(
    ("key", "action"),
    [("start_battery_test", "press"), ("reset_alarm", "press"), ("set_clock", "press"), ("eco_mode", "turn_on")],
)
@pytest.mark.enabled_entities_only
async def test_without_remote_control_nothing_is_sent(rig, key, action):
    simulated = SocomecUps()
    ups = await rig.add(simulated)
    simulated.remote_control = False

    with fails_with("remote_control_off", ServiceValidationError) as caught:
        await ups.call(key, action)
    assert "front panel" in str(caught.value)
    assert written(simulated) == []


async def test_a_command_needs_its_own_permission_too(rig):
    simulated = SocomecUps()
    ups = await rig.add(simulated)
    simulated.denied = {28}
    with fails_with("command_not_permitted", ServiceValidationError) as caught:
        await ups.call("start_battery_test", "press")
    assert "P028" in str(caught.value)
    assert written(simulated) == []


@pytest.mark.whole_registry
async def test_a_net_vision_card_works_without_controls(rig):
    simulated = SocomecUps("gp", {1: [1, 2]}, net_vision=True)
    ups = await rig.add(simulated)
    await asyncio.sleep(70)

    assert [key for key, each in ups.entities.items() if each.domain in ("button", "switch")] == ["check_shutdown"]
    assert "unavailable" not in ups.states().values()
    assert {"battery_charge", "output_power", "unit_1_module_2_problem"} <= ups.states().keys()
    assert simulated.violations == []


async def test_upses_of_one_range_keep_their_own_scale_and_limits(rig, all_entities):
    """M005 is in tenths of a kilowatt with T013, and no UPS gives ten times its rating."""
    shown = []
    for serial, tenths, modules in (("P1", True, 8), ("P2", False, 8), ("P3", True, 1)):
        simulated = SocomecUps("gp", {1: range(1, modules + 1)}, serial=serial * 3, tenths=tenths)
        for address in (0x0045, 0x1145):
            simulated.pin(Table.HOLDING, address, 2500 if tenths else 250)
        ups = await rig.add(simulated)
        await asyncio.sleep(10)
        shown.append((ups["output_power"], ups["unit_1_module_1_output_power"]))
    assert shown == [("250.0", "250.0"), ("250", "250"), ("unknown", "unknown")]
