"""Serial numbers that are blank or shared, and devices that have moved, changed places or been replaced."""

import asyncio

import pytest
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState
from homeassistant.data_entry_flow import FlowResultType

from custom_components.modbus_equipment.equipment.family import Identity
from custom_components.modbus_equipment.running.identity import unique_id_of
from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Xvent
from testbed.rig import until
from tests.commissioning.flows import begin_reconfigure, error_of, open_repair, reconfigure, submit, submit_repair
from tests.helpers import STATUS_KEY, events, repairs, written
from tests.wirings import on_serial_wirings

pytestmark = pytest.mark.enabled_entities_only


def ids_of(added):
    entities = {key: (entity.id, entity.entity_id) for key, entity in added.entities.items()}
    return entities, {name: device.id for name, device in added.devices.items()}


@pytest.mark.parametrize(
    "serial",
    [None, "0", "0000000000", "XXXX-XXXX", "FFFFFFFF", "123456789", "0123456789", "N/A", "----", "SN000", "Serial no."],
)
def test_a_placeholder_is_no_identity(serial):
    assert unique_id_of(Identity(serial_number=serial)) is None


@pytest.mark.parametrize("serial", ["P1", "P123456", "P000000001", "1234", "123457", "NA100", "REPLAY0001"])
def test_a_serial_number_is(serial):
    assert unique_id_of(Identity(serial_number=serial)) == serial


@pytest.mark.parametrize(("family", "serial"), [(SocomecUps, ""), (SocomecUps, "0000000000"), (Ensto, "X" * 16)])
async def test_two_devices_without_a_real_serial_number_can_both_be_added(rig, family, serial):
    first, second = await rig.add(family(serial=serial)), await rig.add(family(serial=serial))
    await asyncio.sleep(30)
    assert "unavailable" not in (first[STATUS_KEY[family]], second[STATUS_KEY[family]])
    assert first.device.id != second.device.id


async def test_two_units_of_one_rtu_bus_may_share_a_serial_number(rig):
    bus = await rig.serve({1: SocomecUps(serial="P7"), 2: SocomecUps(serial="P7")})
    first, second = await rig.add_unit(bus, 1), await rig.add_unit(bus, 2)
    bus.devices[2].set_mains(False)
    await until(lambda: (first["on_battery"], second["on_battery"]) == ("off", "on"), within=5)


@pytest.mark.parametrize("wiring", [("tcp", False)])
@pytest.mark.parametrize("is_same_gateway", [True, False])
async def test_the_owner_is_asked_where_a_twin_may_be_the_same_device(rig, is_same_gateway):
    bus = await rig.serve({1: SocomecUps(serial="P7"), 2: SocomecUps(serial="P7")})
    first = await rig.add_unit(bus, 1)
    if not is_same_gateway:
        bus = await rig.serve({2: SocomecUps(serial="P7")})
        await rig.hass.config_entries.async_set_disabled_by(first.entry.entry_id, ConfigEntryDisabler.USER)

    form = await rig.run_flow("socomec_ups", rig.connection(bus) | {"unit_id": 2})
    assert form["step_id"] == "twin"
    result = await rig.hass.config_entries.flow.async_configure(form["flow_id"], {})
    await rig.hass.async_block_till_done()
    assert (first.entry.unique_id, result["result"].unique_id) == ("P7", None)
    assert result["result"].state is ConfigEntryState.LOADED


@pytest.mark.parametrize(
    "make", [lambda: (SocomecUps(serial="P1111"), SocomecUps(serial="P2222")), lambda: (EastUps(), SocomecUps())]
)
async def test_devices_that_changed_places_are_reconfigured_one_by_one(rig, make):
    one, other = make()
    here, there = await rig.serve(one), await rig.serve(other)
    first, second = await rig.add_unit(here), await rig.add_unit(there)
    await change_places(here, there)
    await until(lambda: len(repairs(rig.hass)) == 2, within=15)
    assert (await open_repair(rig.hass, first))["reason"] == "has_own_entry"

    for added, bus in ((first, there), (second, here)):
        assert (await reconfigure(rig, added, rig.connection(bus)))["reason"] == "reconfigure_successful"
    one.set_mains(False)
    await until(lambda: (first["on_battery"], second["on_battery"]) == ("on", "off"), within=5)
    assert repairs(rig.hass) == []


async def test_an_entry_without_a_serial_number_takes_anothers_unit_only_while_that_is_disabled(rig):
    bus = await rig.serve({1: EastUps(), 2: EastUps()})
    first, second = await rig.add_unit(bus, 1), await rig.add_unit(bus, 2)
    answers = rig.connection(bus) | {"unit_id": 2}
    assert error_of(await reconfigure(rig, first, answers)) == "unit_taken"
    await rig.hass.config_entries.async_set_disabled_by(second.entry.entry_id, ConfigEntryDisabler.USER)
    assert (await reconfigure(rig, first, answers))["reason"] == "reconfigure_successful"


async def test_readings_that_would_stop_a_new_device_do_not_stop_a_move(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    simulated.pin(Table.INPUT, 19, 2300)
    result = await reconfigure(rig, ups, rig.connection(await rig.serve(simulated)))
    assert result["reason"] == "reconfigure_successful"


@on_serial_wirings
async def test_a_line_that_has_new_settings_takes_its_other_entries_along(rig):
    bus = await rig.serve({1: EastUps(), 2: Xvent(unit_id=2)})
    ups, fan = await rig.add_unit(bus, 1), await rig.add_unit(bus, 2)
    faster = rig.connection(bus) | {"baudrate": 19200}
    assert error_of(await reconfigure(rig, ups, faster)) == "line_has_settings"

    await bus.close()
    await bus.serve_pty(rig._folder / "port0", baudrate=19200)
    await until(lambda: (ups["problem"], fan["problem"]) == ("unavailable", "unavailable"), within=15)
    assert (await reconfigure(rig, ups, faster))["reason"] == "reconfigure_successful"
    await until(lambda: (ups["problem"], fan["problem"]) == ("off", "off"), within=20)
    assert fan.entry.data.items() >= {"baudrate": 19200, "unit_id": 2, "model": "xhouse"}.items()


@pytest.mark.parametrize("answers_at_old_place", [True, False])
async def test_an_entry_is_reconfigured_while_it_is_being_set_up(rig, answers_at_old_place):
    bus = await rig.serve(SocomecUps())
    ups = await rig.add_unit(bus)
    new_place = rig.connection(await rig.serve(SocomecUps()))
    if not answers_at_old_place:
        bus.inject(Fault.SILENT)
    rig.hass.config_entries.async_schedule_reload(ups.entry.entry_id)
    await until(lambda: ups.entry.state is ConfigEntryState.SETUP_IN_PROGRESS, within=5)
    assert (await reconfigure(rig, ups, new_place))["reason"] == "reconfigure_successful"
    await until(lambda: ups["on_battery"] == "off", within=10)
    assert ups.entry.data["port"] == new_place["port"]


async def test_an_entry_that_is_deleted_during_its_reconfiguration(rig):
    bus = await rig.serve(Ensto())
    balancer = await rig.add_unit(bus)
    flows = rig.hass.config_entries.flow
    form = await begin_reconfigure(rig, balancer)
    await flows.async_configure(form["flow_id"], rig.connection(bus))
    await asyncio.sleep(1)
    await rig.hass.config_entries.async_remove(balancer.entry.entry_id)
    await asyncio.sleep(30)
    assert ((await flows.async_configure(form["flow_id"]))["reason"], bus.open_connections) == ("entry_deleted", 0)


async def swapped(rig, old, new, after=20):
    bus = await rig.serve(old)
    added = await rig.add_unit(bus)
    await asyncio.sleep(after)
    await bus.power_off()
    bus.devices[1] = new
    await bus.power_on()
    await until(lambda: repairs(rig.hass) == ["other_device"], within=60)
    return bus, added


@pytest.mark.parametrize(("serial", "is_restarted"), [("P2222", False), ("P2222", True), ("", False)])
@pytest.mark.whole_registry
async def test_a_replacement_takes_over_entities_devices_and_totals(rig, serial, is_restarted):
    old, new = (SocomecUps("gp", {1: [1, 2]}, serial=number) for number in ("P1111", serial))
    _, ups = await swapped(rig, old, new)
    before = ids_of(ups)
    if is_restarted:
        await ups.reload()

    form = await open_repair(rig.hass, ups)
    assert serial in form["description_placeholders"]["device"]
    assert (await submit_repair(rig.hass, form))["type"] is FlowResultType.CREATE_ENTRY

    assert (ups.entry.unique_id, ids_of(ups), repairs(rig.hass)) == (serial or None, before, [])
    assert float(ups["output_energy"]) > 0
    new.set_mains(False)
    await until(lambda: (ups["on_battery"], ups["shutdown_due"]) == ("on", "off"), within=5)
    assert written(new) == []


@pytest.mark.parametrize(("old", "new"), [(EastUps, SocomecUps), (SocomecUps, EastUps)])
@pytest.mark.whole_registry
async def test_a_ups_of_the_other_make_takes_over_the_entities_that_both_have(rig, old, new, caplog):
    failed, successor = old(), new()
    failed.set_fault(True)
    _, ups = await swapped(rig, failed, successor)
    keys = ("on_battery", "battery_charge", "shutdown_due", "output_energy")
    before = [ups.entity_id(key) for key in keys], ups.device.id
    caplog.clear()

    await submit_repair(rig.hass, await open_repair(rig.hass, ups))
    successor.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=5)
    assert ([ups.entity_id(key) for key in keys], ups.device.id) == before
    assert "Traceback" not in caplog.text


async def test_the_repair_takes_only_the_device_that_it_showed(rig):
    bus, ups = await swapped(rig, SocomecUps(serial="P1111"), SocomecUps(serial="P2222"))
    form = await open_repair(rig.hass, ups)
    bus.devices[1] = SocomecUps(serial="P3333")
    again = await submit_repair(rig.hass, form)
    assert ("P3333" in again["description_placeholders"]["device"], ups.entry.unique_id) == (True, "P1111")

    bus.devices[1] = SocomecUps(serial="P1111")
    assert (await submit_repair(rig.hass, again))["type"] is FlowResultType.CREATE_ENTRY
    assert (ups.entry.unique_id, ups["operating_mode"]) == ("P1111", "online")


async def test_the_repair_says_why_it_cannot_help_and_stays(rig):
    bus, ups = await swapped(rig, EastUps(), Xvent())
    assert (await open_repair(rig.hass, ups))["reason"] == "other_kind"
    bus.inject(Fault.SILENT)
    assert (await open_repair(rig.hass, ups))["reason"] == "no_answer"
    assert repairs(rig.hass) == ["other_device"]


async def test_a_repair_whose_entry_is_gone_ends(rig):
    _, ups = await swapped(rig, SocomecUps(serial="P1111"), SocomecUps(serial="P2222"))
    form = await open_repair(rig.hass, ups)
    await rig.hass.config_entries.async_remove(ups.entry.entry_id)
    assert (await submit_repair(rig.hass, form))["type"] is FlowResultType.CREATE_ENTRY


@pytest.mark.whole_registry
async def test_a_replacement_at_a_new_address_is_taken_on_the_owners_word(rig):
    ups, other = await rig.add(SocomecUps(serial="P1111")), await rig.add(SocomecUps(serial="P3333"))
    before = ids_of(ups)
    new, taken = [rig.connection(await rig.serve(SocomecUps(serial=serial))) for serial in ("P2222", "P3333")]

    assert error_of(await reconfigure(rig, ups, taken)) == "has_own_entry"
    assert error_of(await reconfigure(rig, ups, taken, replaced=True)) == "has_own_entry"
    form = await reconfigure(rig, ups, new)
    assert (error_of(form), form["description_placeholders"]) == (
        "another_device",
        {"device": "Socomec Modulys GP 2.0, P2222"},
    )
    assert (await submit(rig.hass, form, replaced=True))["reason"] == "reconfigure_successful"
    assert (ups.entry.unique_id, other.entry.unique_id) == ("P2222", "P3333")
    assert (ids_of(ups), ups["operating_mode"]) == (before, "online")


async def change_places(here, there):
    for bus, device in ((here, there.devices[1]), (there, here.devices[1])):
        await bus.power_off()
        bus.devices[1] = device
        await bus.power_on()


@pytest.mark.parametrize("blank", ["", "0000000000"])
async def test_an_entry_without_a_serial_number_does_not_take_another_entrys_ups(rig, blank):
    named, nameless = SocomecUps(serial="P1234567"), SocomecUps(serial=blank)
    here, there = await rig.serve(named), await rig.serve(nameless)
    first, second = await rig.add_unit(here), await rig.add_unit(there)
    await change_places(here, there)
    await until(lambda: repairs(rig.hass) == ["other_device"] * 2, within=20)
    await second.call("start_battery_test", "press")
    assert (second["operating_mode"], written(named)) == ("unavailable", [])

    assert error_of(await reconfigure(rig, second, rig.connection(there))) == "has_own_entry"
    assert (await reconfigure(rig, first, rig.connection(there)))["reason"] == "reconfigure_successful"
    assert (await reconfigure(rig, second, rig.connection(here)))["reason"] == "reconfigure_successful"
    await until(lambda: (first["problem"], second["problem"], repairs(rig.hass)) == ("off", "off", []), within=20)


@pytest.mark.parametrize("wiring", [("serial", False)])
async def test_adapters_with_different_line_settings_that_changed_places(rig):
    here, there = await rig.serve(EastUps()), await rig.serve(Xvent())
    ups, fan = await rig.add_unit(here), await rig.add_unit(there, baudrate=19200)
    await change_places(here, there)
    await asyncio.sleep(30)
    for added, answers in ((ups, rig.connection(there)), (fan, rig.connection(here) | {"baudrate": 19200})):
        assert (await reconfigure(rig, added, answers))["reason"] == "reconfigure_successful"
    await until(lambda: (ups["problem"], fan["problem"]) == ("off", "off"), within=20)


async def test_the_records_that_a_new_balancer_brings_along_are_no_news(rig):
    old, new = Ensto(serial="AB12345678901234"), Ensto(serial="CD12345678901234")
    new.add_record(1, 1_600_000_000)
    _, balancer = await swapped(rig, old, new, after=300)
    fired = balancer.record("fault_log")
    await submit_repair(rig.hass, await open_repair(rig.hass, balancer))
    await asyncio.sleep(400)
    assert (events(fired), len((await balancer.act("get_fault_log", response=True))["records"])) == ([], 1)
