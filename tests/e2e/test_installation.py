"""The integration's folder alone, copied into the oldest and the newest Home Assistant as HACS would.

Each runs isolated from this checkout, in a venv with only core's packages and the manifest's.
"""

import asyncio
import json
from contextlib import AsyncExitStack, asynccontextmanager
from types import SimpleNamespace

import psutil
import pytest
import pytest_asyncio

from modbus_equipment_tools.instance import VERSIONS, run_home_assistant
from modbus_equipment_tools.instance.equipment import DOMAIN, serve
from modbus_equipment_tools.simulator import Bus, EastUps, Ensto, Quirk, SocomecUps, Ultraflex, Xvent

from .checks import PATIENCE, Added, complaints, until
from .shutdown import COUNTERS, an_outage_runs_an_automation_once_in_each_run

pytestmark = pytest.mark.asyncio(loop_scope="module")

# The Ensto comes first, so that its pauses pass while the others are added.
FAMILIES = {
    "ensto": (Ensto, "rtu_over_tcp", False, {"voltage_l1": "231"}),
    "socomec_ups": (SocomecUps, "tcp", True, {"output_power": "31.5", "unit_1_module_4_operating": "on"}),
    "east_ups": (EastUps, "rtu_over_tcp", False, {"output_voltage_l1": "230.1"}),
    "xvent": (Xvent, "serial", False, {"co2": "640"}),
    "ultraflex": (Ultraflex, "serial", True, {"power_set_point": "40.0"}),
}


@pytest_asyncio.fixture(scope="module", loop_scope="module", params=VERSIONS)
async def home(request):
    devices = {equipment: build() for equipment, (build, *_) in FAMILIES.items()}
    async with AsyncExitStack() as stack:
        buses = {equipment: await stack.enter_async_context(Bus({1: devices[equipment]})) for equipment in devices}
        instance = await stack.enter_async_context(run_home_assistant(request.param, configuration=COUNTERS))
        added = {}
        for equipment, (_, transport, shared, _) in FAMILIES.items():
            connection = await serve(buses[equipment], transport) | {"shared": shared}
            added[equipment] = await Added.through_flow(instance.client, equipment, transport, connection)
        yield SimpleNamespace(version=request.param, instance=instance, devices=devices, buses=buses, added=added)


async def assert_all_is_well(home):
    for equipment, (*_, states) in FAMILIES.items():
        await home.added[equipment].shows(**states)
    assert not [rule for device in home.devices.values() for rule in device.violations]
    assert not complaints(home.instance.log())
    assert await home.instance.client.command("repairs/list_issues") == {"issues": []}


async def test_every_family_works_without_a_complaint(home):
    assert (await home.instance.client.command("get_config"))["version"] == home.version
    await assert_all_is_well(home)


async def test_the_instance_keeps_to_this_machine(home):
    sockets = psutil.Process(home.instance.pid).net_connections()
    components = (await home.instance.client.command("get_config"))["components"]
    marketplace = await home.instance.client.command("config_entries/get", domain="marketplace")

    assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
    assert not {"bluetooth", "cloud", "dhcp", "homeassistant_alerts", "met", "ssdp", "zeroconf"} & set(components)
    assert all(entry["disabled_by"] for entry in marketplace)


async def test_diagnostics_hold_registers_and_nothing_private(home):
    for equipment, added in home.added.items():
        download = await added.diagnostics()

        assert download["data"]["equipment"] == equipment
        assert download["data"]["registers"]
        for private in ("127.0.0.1", "/dev/", "P241703581", "PB50A21410073826"):
            assert private not in json.dumps(download)


@asynccontextmanager
async def energy_and_outages_are_kept(home):
    device, ups = home.devices["east_ups"], home.added["east_ups"]
    device.set_mains(False)
    await ups.shows(on_battery="on", input_voltage_l1="0")
    device.set_mains(True)
    device.load_kw = 0  # so that no energy is counted anew
    await ups.shows(on_battery="off", outage_count="1", output_power="0.0")
    await ups.reload()  # the total is otherwise shown only once a minute
    await ups.shows(output_energy=lambda state: state[0].isdigit() and float(state) > 0)
    kept = {key: await ups.state(key) for key in ("output_energy", "outage_count", "last_outage_duration")}
    yield
    asked = device.request_count
    await until(lambda: device.request_count > asked + 2)
    assert {key: await ups.state(key) for key in kept} == kept


async def test_a_restart(home):
    async with an_outage_runs_an_automation_once_in_each_run(home.instance.client), energy_and_outages_are_kept(home):
        await home.instance.restart()
    await assert_all_is_well(home)


async def test_a_replacement_takes_over_by_the_repair_and_then_moves_behind_a_slow_gateway(home):
    client, ups, bus = home.instance.client, home.added["socomec_ups"], home.buses["socomec_ups"]
    await bus.power_off()
    bus.devices[1] = successor = SocomecUps(serial="P2222")
    await bus.power_on()
    issue = {"handler": DOMAIN, "issue_id": f"other_device_{ups.entry_id}"}
    async with asyncio.timeout(PATIENCE):
        while not (await client.command("repairs/list_issues"))["issues"]:  # noqa: ASYNC110 - the API is polled
            await asyncio.sleep(0.2)

    form = await client.request("POST", "/api/repairs/issues/fix", issue)
    assert (await client.request("POST", f"/api/repairs/issues/fix/{form['flow_id']}", {}))["type"] == "create_entry"
    await ups.shows(output_power="31.5", shutdown_due="off")

    flows = "/api/config/config_entries/flow"
    form = await client.request("POST", flows, {"handler": DOMAIN, "entry_id": ups.entry_id})
    await client.request("POST", f"{flows}/{form['flow_id']}", {"transport": "tcp"})
    bus.inject(Quirk.SLOW_START, delay=0.2)
    answers = await serve(bus, "tcp") | {"shared": True, "timeout": 2, "advanced": {"connect_delay": 0.3}}
    assert (await client.request("POST", f"{flows}/{form['flow_id']}", answers))["reason"] == "reconfigure_successful"
    successor.set_mains(False)
    await ups.shows(on_battery="on")
    assert await client.command("repairs/list_issues") == {"issues": []}
    assert [line for line in complaints(home.instance.log()) if "serial number" not in line] == []
