"""The EA900 and the JBUS UPSes get the rule, protection, groups, the power log and NUT from their keys alone."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastEa900Ups, Fault, SocomecJbusUps
from modbus_equipment_tools.simulator.catalog import build_device
from modbus_equipment_tools.simulator.lone_ups import Path
from testbed.rig import until
from tests.nut.client import Client, free_port

pytestmark = pytest.mark.enabled_entities_only

EA900, ITYS, DELPHYS = "east_ea900_ups", "socomec_jbus_ups:itys", "socomec_jbus_ups:delphys"


async def served(ups):
    port = free_port()
    await ups.set_options(nut_server=True, nut_clients=["127.0.0.1"], nut_port=port)
    return await Client.connect(port)


async def records(ups):
    return (await ups.act("get_power_log", response=True))["records"]


@pytest.mark.parametrize(
    ("spec", "volts", "temperature"),
    [(EA900, 216, "ups.temperature"), (ITYS, 81, "ups.temperature"), (DELPHYS, 540, "ambient.temperature")],
)
async def test_an_outage_to_the_end_of_the_battery_and_back(rig, spec, volts, temperature):
    simulated = build_device(spec, 1)
    ups = await rig.add(simulated)
    client = await served(ups)
    await asyncio.sleep(6)
    variables = await client.variables()
    assert (ups["protection"], variables["ups.status"][:2]) == ("protected", "OL")
    assert (float(variables["battery.voltage"]), temperature in variables) == (volts, True)

    simulated.set_mains(False)
    await asyncio.sleep(10)
    assert (ups["shutdown_due"], await client.get("ups.status")) == ("off", "OB DISCHRG")
    simulated.charge = 10
    await until(lambda: ups["shutdown_due"] == "on", within=1.5)
    simulated.charge = 0
    await asyncio.sleep(70)
    assert (ups["operating_mode"], ups["shutdown_due"], ups["protection"]) == ("off", "on", "output_off")
    assert (await client.get("ups.status")).startswith("FSD OB LB")

    simulated.set_mains(True)
    await until(lambda: ups["shutdown_due"] == "off", within=5)
    await asyncio.sleep(3)
    (record,) = await records(ups)
    assert (record["kind"], record["shutdown_reason"], record["lowest_charge"]) == ("outage", "battery_low", 0)
    assert 0.7 * volts < record["lowest_battery_voltage"] < 0.8 * volts
    assert (ups["outage_count"], simulated.violations) == ("1", [])
    await client.close()


@pytest.mark.parametrize(("spec", "good_result"), [(EA900, "passed"), (ITYS, "completed")])
async def test_a_test_from_the_panel_is_logged_and_a_failed_one_ends_the_protection(rig, spec, good_result):
    simulated = build_device(spec, 1)
    ups = await rig.add(simulated)
    for fails, result, protection in ((True, "failed", "battery_fault"), (False, good_result, "protected")):
        simulated.fails_tests = fails
        simulated.start_test()
        await asyncio.sleep(30)
        assert (ups["battery_test_result"], ups["protection"]) == (result, protection)
    assert [record["kind"] for record in await records(ups)] == ["battery_test"] * 2


@pytest.mark.parametrize(
    ("spec", "alarms"),
    [
        (EA900, {24: "ups_fault", 52: "battery_fault", 77: "battery_fault", 29: "protected"}),
        (DELPHYS, {54: "ups_fault", 1: "battery_fault", 59: "battery_fault", 44: "protected"}),
    ],
)
async def test_protection_says_what_is_wrong_and_nothing_shuts_down_on_good_mains(rig, spec, alarms):
    simulated = build_device(spec, 1)
    ups = await rig.add(simulated)
    verdicts = ups.record("shutdown_due")
    paths = {Path.ECO: "protected", Path.BYPASS: "on_bypass", Path.MAINTENANCE_BYPASS: "on_bypass"}
    for path, protection in (paths | {Path.STANDBY: "output_off", Path.INVERTER: "protected"}).items():
        simulated.set_path(path)
        await asyncio.sleep(4)
        assert ups["protection"] == protection, path
    for bit, protection in alarms.items():
        simulated.set_alarm(bit, True)
        await asyncio.sleep(4)
        assert ups["protection"] == protection, bit
        simulated.set_alarm(bit, False)
    assert verdicts == []


async def test_an_itys_that_falls_silent_on_battery_is_due_after_a_minute(rig):
    bus = await rig.serve(simulated := SocomecJbusUps("itys"))
    ups = await rig.add_unit(bus)
    simulated.set_mains(False)
    await asyncio.sleep(10)
    bus.inject(Fault.SILENT)
    assert await until(lambda: ups["shutdown_due"] == "on", within=62, every=0.5) > 58
    assert ups.state("shutdown_due").attributes["reason"] == "link_lost"


async def test_a_group_of_both_rides_out_the_loss_of_either(rig):
    members = EastEa900Ups(), SocomecJbusUps("itys")
    group = await rig.add_group(*[await rig.add(member) for member in members])
    verdicts = group.record("shutdown_due")
    for member in members:
        member.set_mains(False)
        member.charge = 0
        await asyncio.sleep(70)
        member.set_mains(True)
        member.charge = 100
        await asyncio.sleep(8)
    for member, charge in zip(members, (10, 60), strict=True):
        member.set_mains(False)
        member.charge = charge
    await asyncio.sleep(8)
    assert (verdicts, group["on_battery"], group["battery_charge"]) == ([], "on", "60")

    members[1].charge = 10
    await until(lambda: group["shutdown_due"] == "on", within=1.5)


@pytest.mark.parametrize("spec", [EA900, ITYS])
async def test_the_mains_is_never_seen_lost_before_the_battery_is_seen_working(rig, spec):
    simulated = build_device(spec, 1)
    ups = await rig.add(simulated)
    mains, battery = ups.record("mains_present"), ups.record("on_battery")
    for requests in range(1, 9):
        cut_after = simulated.request_count + requests
        await until(lambda count=cut_after: simulated.request_count >= count, within=10, every=0.01)
        simulated.set_mains(False)
        await until(lambda: ups["on_battery"] == "on", within=10)
        simulated.set_mains(True)
        await asyncio.sleep(8)
    lost = [state.last_changed for state in mains if state.state == "off"]
    working = [state.last_changed for state in battery if state.state == "on"]
    assert [round((one - other).total_seconds(), 2) for one, other in zip(lost, working, strict=True)] == [0] * 8
