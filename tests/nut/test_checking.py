"""What clients are told of groups, drills and battery tests, and what is noted about the clients."""

import asyncio
from datetime import datetime

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.util import dt as dt_util

from modbus_equipment_tools.simulator import EastEa900Ups, EastUps, Fault, SocomecUps
from testbed.rig import until
from tests.nut.client import STALE, statuses

pytestmark = pytest.mark.enabled_entities_only

NAS, HYPERVISOR = "127.0.0.2", "127.0.0.3"


async def logged_in(connect, *addresses):
    clients = [await connect(address) for address in addresses]
    for client in clients:
        await client.log_in()
    return clients


async def test_a_group_is_served_as_one_ups_whatever_happens_to_a_member(rig, connect, port, hass):
    east, socomec = EastUps(), SocomecUps("gp4")
    buses = [await rig.serve(each) for each in (east, socomec)]
    first, second = [await rig.add_unit(bus) for bus in buses]
    group = await rig.add_group(first, second)
    await group.set_options(nut_server=True, nut_clients=[NAS], nut_port=port)
    (client,) = await logged_in(connect, NAS)
    await asyncio.sleep(7)
    assert await client.variables() == {
        **dict.fromkeys(("ups.mfr", "device.mfr"), "Modbus Equipment"),
        **dict.fromkeys(("ups.model", "device.model"), "UPS group"),
        "device.type": "ups",
        "driver.name": "modbus_equipment",
        "ups.status": "OL",
        "battery.charge": "100",
        "battery.charge.low": "20",
        "battery.runtime": str(60 * max(int(each["battery_runtime"]) for each in (first, second))),
        "battery.runtime.low": "600",
    }

    for bus in buses:
        bus.inject(Fault.SILENT)
    assert await statuses(client, 15) == ["OL", STALE]
    for bus in buses:
        bus.heal()
    await until(lambda: group["protection"] == "protected", within=30)

    east.charge = 10
    east.set_mains(False)
    assert await statuses(client, 5) == ["OL"]
    socomec.set_mains(False)
    assert await statuses(client, 5) == ["OL", "OB"]
    reloads = asyncio.gather(*(each.reload() for each in (group, first, second)))
    assert await statuses(client, 5) == ["OB"]
    await reloads
    await hass.config_entries.async_set_disabled_by(second.entry.entry_id, ConfigEntryDisabler.USER)
    assert await client.get("ups.status") == "FSD OB LB DISCHRG"
    assert (await client.get("experimental.shutdown.reason"), group["nut_clients"]) == ("battery_low", "1")


async def test_a_drill_for_one_client_tells_no_other_and_notes_when_it_left(serve, connect):
    ups, bus = await serve(EastUps())
    nas, hypervisor = await logged_in(connect, NAS, HYPERVISOR)
    due = ups.record("shutdown_due")
    await ups.act("start_drill", minutes=1, clients=[NAS])
    assert (await nas.get("ups.status"), await nas.get("experimental.shutdown.reason")) == ("FSD OB LB", "drill")
    assert await statuses(hypervisor, 9) == ["OL"]
    await nas.ask("LOGOUT")

    # It boots again too soon, and while the UPS does not answer.
    bus.inject(Fault.SILENT)
    await asyncio.sleep(20)
    nas = await connect(NAS)
    assert await hypervisor.get("ups.status") == STALE
    assert await statuses(nas, 40) == ["FSD OB LB", STALE]
    (record,) = (await ups.act("get_power_log", response=True))["records"]
    assert (record["kind"], record["clients_left"], due) == ("drill", [{"address": NAS, "seconds": 9}], [])


async def test_clients_that_an_outage_halts_are_on_record_and_missing_only_after_the_recharge(serve, connect):
    simulated = EastUps()
    ups, _ = await serve(simulated, nut_expected_clients=2)
    (nas,) = await logged_in(connect, NAS)
    await (await connect()).variables()
    assert ups["protection"] == "client_missing"
    (hypervisor,) = await logged_in(connect, HYPERVISOR)
    assert ups["protection"] == "protected"
    assert (await ups.act("check_shutdown", response=True))["clients"] == [NAS, HYPERVISOR]

    simulated.charge = 15
    simulated.set_mains(False)
    await until(lambda: ups["shutdown_due"] == "on", within=3)
    await asyncio.sleep(4)
    await hypervisor.ask("LOGOUT")
    await asyncio.sleep(10)
    await nas.close()
    simulated.set_mains(True)
    await asyncio.sleep(20)
    (record,) = (await ups.act("get_power_log", response=True))["records"]
    assert record["clients_left"] == [{"address": HYPERVISOR, "seconds": 4}, {"address": NAS, "seconds": 14}]
    assert ups["protection"] == "protected"
    simulated.charge = 100
    await until(lambda: ups["protection"] == "client_missing", within=7)


@pytest.mark.parametrize(
    ("family", "fails", "cancels", "result"),
    [
        (EastEa900Ups, False, False, "Done and passed"),
        (EastEa900Ups, True, False, "Done and error"),
        (EastUps, False, False, "Done"),
        (EastUps, False, True, "Aborted"),
    ],
)
async def test_the_last_battery_test_is_told_in_nuts_words(serve, connect, family, fails, cancels, result):
    simulated = family()
    simulated.fails_tests = fails
    ups, _ = await serve(simulated)
    client = await connect()
    assert not [name for name in await client.variables() if name.startswith("ups.test.")]
    began = dt_util.now()
    await ups.call("start_battery_test", "press")
    await asyncio.sleep(2)
    assert await client.get("ups.test.result") == "In progress"
    if cancels:
        await ups.call("cancel_battery_test", "press")
    assert await statuses(client, 30) == ["OL"]
    assert await client.get("ups.test.result") == result
    assert abs((datetime.fromisoformat(await client.get("ups.test.date")) - began).total_seconds()) < 3
