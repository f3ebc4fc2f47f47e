"""What clients of a UPS entry are told, through outages, lost links and reloads."""

import asyncio
import errno
import re
import socket
from unittest.mock import patch

import pytest
import yaml
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.const import EVENT_HOMEASSISTANT_STOP
from homeassistant.helpers import issue_registry as ir
from homeassistant.setup import async_setup_component
from pytest_homeassistant_custom_component.common import async_mock_service

from custom_components.modbus_equipment.nut.protocol.server import Server
from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table
from testbed.rig import until
from tests.helpers import both_upses, repairs
from tests.nut.client import LOOPBACK, STALE, free_port, statuses
from tests.pages import example

pytestmark = pytest.mark.enabled_entities_only


async def test_an_east_is_served_in_nuts_names_and_units_with_every_entity_disabled(serve, connect):
    ups, _ = await serve(EastUps())
    await ups.keep_only()
    variables = await (await connect()).variables()
    assert variables.pop("ups.status").startswith("OL")
    expected = {
        "ups.mfr": "East",
        "ups.model": "EA990 II",
        "device.mfr": "East",
        "device.type": "ups",
        "ups.firmware": "1.4",
        "battery.charge": "100",
        "battery.charge.low": "20",
        "battery.runtime": "3000",
        "battery.runtime.low": "600",
        "battery.voltage": "431.0",
        "ups.realpower": "5400",
        "ups.temperature": "34.6",
        "input.phases": "3",
        "input.voltage": "231.0",
        "input.L2-N.voltage": "229.0",
        "input.L3-N.voltage": "233.0",
        "input.frequency": "49.9",
        "input.bypass.L3-N.voltage": "234.0",
        "output.L1-N.voltage": "230.1",
        "output.L1.realpower": "2100",
        "output.frequency": "50.3",
        "experimental.operating_mode": "online",
    }
    assert {name: variables.get(name) for name in expected} == expected
    assert variables["ups.load"] == variables["output.L1.power.percent"]
    assert not {"ups.serial", "ups.alarm", "output.current", "experimental.shutdown.reason"} & variables.keys()


@pytest.mark.parametrize(
    ("model", "present", "absent"),
    [("gp", "output.L3.current", "output.current"), ("xs", "output.current", "output.L1.current")],
)
async def test_a_socomec_is_served_by_its_phases(serve, connect, model, present, absent):
    simulated = SocomecUps(model)
    simulated.load_kw = 3.2
    await serve(simulated)
    variables = await (await connect()).variables()
    assert (variables["ups.mfr"], variables["ups.serial"]) == ("Socomec", "P241703581")
    assert (variables["ups.realpower"], variables["input.frequency"]) == ("3200", "49.9")
    assert present in variables
    assert absent not in variables


async def test_an_unknown_value_is_left_out(serve, connect):
    simulated = EastUps()
    await serve(simulated)
    client = await connect()
    for register, word, name in ((39, 0, "runtime"), (39, 0xFFFF, "runtime"), (37, 0xFFFF, "voltage")):
        simulated.pin(Table.INPUT, register, word)
        await asyncio.sleep(7)
        assert await client.get(f"battery.{name}") == "ERR VAR-NOT-SUPPORTED"


@both_upses
async def test_the_status_says_fsd_and_lb_while_a_shutdown_is_due_and_at_no_other_time(serve, connect, family):
    simulated = family()
    ups, _ = await serve(simulated, shortest_outage=20)
    client = await connect()
    simulated.set_mains(False)
    assert await statuses(client, 30) == ["OL", "OB"]
    assert await client.get("ups.status") == "OB DISCHRG"

    simulated.charge = 19
    await until(lambda: ups["shutdown_due"] == "on", within=25)
    assert await client.get("ups.status") == "FSD OB LB DISCHRG"
    assert await client.get("experimental.shutdown.reason") == ups.state("shutdown_due").attributes["reason"]

    simulated.set_mains(True)
    simulated.charge = 5
    await until(lambda: ups["shutdown_due"] == "off", within=25)
    await asyncio.sleep(20)
    assert await client.get("ups.status") == "OL CHRG"


async def test_an_imminent_stop_on_good_mains_is_told_even_after_the_link_is_lost(serve, connect):
    simulated = SocomecUps()
    _, bus = await serve(simulated)
    client = await connect()
    simulated.set_alarm(0, True)
    assert await statuses(client, 3) == ["OL", "FSD OB LB"]
    bus.inject(Fault.SILENT)
    assert await statuses(client, 20) == ["FSD OB LB"]


async def test_a_test_a_bypass_and_alarms_bring_no_word_that_would_halt_a_client(serve, connect, hass):
    await hass.config.async_update(language="cs")
    simulated = SocomecUps()
    ups, _ = await serve(simulated)
    client = await connect()
    await ups.call("start_battery_test", "press")
    await asyncio.sleep(3)
    assert await client.get("ups.status") == "OL DISCHRG"
    assert await client.get("experimental.operating_mode") == "battery_test"

    simulated.set_status(3, True)
    simulated.set_alarm(1, True)
    simulated.set_alarm(54, True)
    await asyncio.sleep(3)
    assert await statuses(client, 1) == ["OL OVER"]
    assert await client.get("experimental.operating_mode") == "maintenance_bypass"
    assert {"Overload", "Fan failure"} <= set((await client.get("ups.alarm")).split(", "))


@both_upses
async def test_a_link_that_is_lost_on_mains_makes_the_data_stale(serve, connect, family):
    _, bus = await serve(family())
    client = await connect()
    bus.inject(Fault.SILENT)
    assert await statuses(client, 90) == ["OL", STALE]
    assert await client.ask("LIST VAR ups") == STALE
    bus.heal()
    assert await statuses(client, 20) == [STALE, "OL"]


@both_upses
async def test_a_link_that_is_lost_on_battery_counts_down_even_through_a_failed_reload(serve, connect, family):
    simulated = family()
    ups, bus = await serve(simulated)
    client = await connect()
    await client.log_in()
    simulated.set_mains(False)
    await asyncio.sleep(8)
    runtime = int(await client.get("battery.runtime"))
    await ups.set_options(low_runtime=runtime // 60 - 2)
    bus.inject(Fault.SILENT)
    reload = asyncio.create_task(ups.reload())

    assert await statuses(client, 60) == ["OB"]
    await reload
    variables = await client.variables()
    assert runtime - 125 <= int(variables["battery.runtime"]) <= runtime - 55
    assert (variables["ups.alarm"], variables["ups.mfr"]) == ("No status from the UPS", ups.device.manufacturer)
    assert "ups.load" not in variables
    assert await statuses(client, 90) == ["OB", "FSD OB LB"]
    assert ups["on_battery"] == "unavailable"
    assert ups["nut_clients"] == "1"


@pytest.mark.parametrize(("has_mains", "status"), [(True, "OL"), (False, "OB")])
async def test_a_reload_changes_nothing_for_a_client(serve, connect, has_mains, status):
    simulated = SocomecUps()
    ups, _ = await serve(simulated)
    simulated.set_mains(has_mains)
    await asyncio.sleep(7)
    client = await connect()
    await client.log_in()
    names, counts = (await client.variables()).keys(), ups.record("nut_clients")

    reload = asyncio.create_task(ups.set_options(nut_clients=["127.0.0.0/24"], nut_name="rack,ups"))
    while not reload.done():
        variables = await client.variables()
        assert (variables.keys(), variables["ups.status"][:2]) == (names, status)
        await asyncio.sleep(0.02)

    assert await client.ask("GET NUMLOGINS rack") == "NUMLOGINS rack 1"
    assert (ups["nut_clients"], counts) == ("1", [])


async def test_a_failed_reload_on_mains_makes_the_data_stale_within_ten_seconds(serve, connect):
    ups, bus = await serve(EastUps())
    client = await connect()
    bus.inject(Fault.SILENT)
    reload = asyncio.create_task(ups.reload())
    assert await statuses(client, 11) == ["OL", STALE]
    await reload
    assert await statuses(client, 60) == [STALE]


async def test_it_listens_before_the_ups_has_ever_answered(serve, connect, hass):
    ups, bus = await serve(EastUps())
    await hass.config_entries.async_set_disabled_by(ups.entry.entry_id, ConfigEntryDisabler.USER)
    bus.inject(Fault.SILENT)
    await hass.config_entries.async_set_disabled_by(ups.entry.entry_id, None)
    client = await connect()
    await client.log_in()
    assert (await client.get("ups.status"), ups["nut_clients"]) == (STALE, "1")
    bus.heal()
    assert await statuses(client, 30) == [STALE, "OL"]


async def test_values_that_are_no_longer_polled_go_stale(serve, connect, hass):
    ups, _ = await serve(EastUps())
    hass.config_entries.async_update_entry(ups.entry, pref_disable_polling=True)
    await ups.reload()
    assert await statuses(await connect(), 20) == ["OL", STALE]


async def test_long_periods_make_nothing_stale_and_requests_cause_no_modbus_traffic(serve, connect):
    simulated = EastUps()
    await serve(simulated, status_period=120, measurements_period=120, settings_period=120)
    client = await connect()
    await asyncio.sleep(5)
    before = simulated.request_count
    for request in ("LIST VAR ups", "FSD ups", "INSTCMD ups load.off", 'SET VAR ups ups.status "OB"'):
        await client.ask(request)
    assert await statuses(client, 100) == ["OL"]
    assert simulated.request_count == before


async def test_the_sensor_lists_who_is_logged_in(serve, connect):
    ups, _ = await serve(EastUps())
    assert (ups["nut_clients"], ups.entities["nut_clients"].entity_category) == ("0", "diagnostic")
    assert ups.entities["nut_clients"].device_id == ups.device.id
    nas, hypervisor, viewer = await connect("127.0.0.2"), await connect("127.0.0.3"), await connect()
    await hypervisor.log_in()
    await nas.log_in()
    await viewer.variables()
    assert (ups["nut_clients"], ups.state("nut_clients").attributes["clients"]) == ("2", ["127.0.0.2", "127.0.0.3"])

    await nas.ask("LOGOUT")
    assert ups["nut_clients"] == "1"
    await hypervisor.close()
    await until(lambda: ups["nut_clients"] == "0", within=1)


@pytest.mark.parametrize("is_over", [False, True])
async def test_the_manuals_automation_halts_the_host_after_its_clients_if_still_due(serve, connect, hass, is_over):
    simulated = SocomecUps()
    ups, _ = await serve(simulated)
    text = re.sub(r"\w+\.my_ups_(\w+)", lambda found: ups.entity_id(found[1]), example("nut.md", "host_shutdown"))
    halts = async_mock_service(hass, "hassio", "host_shutdown")
    assert await async_setup_component(hass, "automation", {"automation": yaml.safe_load(text)})
    nas = await connect()
    await nas.log_in()
    simulated.set_alarm(0, True)
    await asyncio.sleep(70)
    await nas.ask("LOGOUT")
    await asyncio.sleep(55)
    assert not halts
    simulated.set_alarm(0, not is_over)
    await asyncio.sleep(10)
    assert len(halts) == (not is_over)


async def test_entries_share_a_port_and_each_has_its_own_clients(serve, connect, hass):
    east, _ = await serve(EastUps(), nut_name="east")
    socomec, _ = await serve(SocomecUps(), nut_clients=["127.0.0.1", "127.0.0.9"])
    both, one = await connect(), await connect("127.0.0.9")
    assert [await both.get("ups.mfr", name) for name in ("east", "ups")] == ["East", "Socomec"]
    assert [await one.get("ups.mfr", name) for name in ("east", "ups")] == ["ERR UNKNOWN-UPS", "Socomec"]
    await both.log_in("east")
    assert (east["nut_clients"], socomec["nut_clients"]) == ("1", "0")

    await hass.config_entries.async_remove(socomec.entry.entry_id)
    assert await one.is_closed_on()
    assert await both.get("ups.mfr", "east") == "East"


@pytest.mark.parametrize("ending", ["option", "port", "disable", "delete", "stop"])
async def test_the_port_is_given_up_when_the_serving_ends(serve, connect, hass, ending):
    ups, _ = await serve(EastUps())
    client, sensor = await connect(), ups.entity_id("nut_clients")
    await client.log_in()
    match ending:
        case "option":
            await ups.set_options(nut_server=False)
            assert hass.states.get(sensor) is None
        case "port":
            await ups.set_options(nut_port=(other := free_port()))
            assert await (await connect(port=other)).get("ups.mfr") == "East"
        case "disable":
            await hass.config_entries.async_set_disabled_by(ups.entry.entry_id, ConfigEntryDisabler.USER)
        case "delete":
            await hass.config_entries.async_remove(ups.entry.entry_id)
        case "stop":
            hass.bus.async_fire(EVENT_HOMEASSISTANT_STOP)
    await hass.async_block_till_done()
    assert await client.is_closed_on()
    with pytest.raises(ConnectionRefusedError):
        await connect()


async def test_the_server_can_be_turned_on_again(serve, connect):
    ups, _ = await serve(EastUps())
    await ups.set_options(nut_server=False)
    await ups.set_options(nut_server=True)
    await (await connect()).log_in()
    assert ups["nut_clients"] == "1"


async def test_a_port_in_use_raises_a_repair_until_it_is_free_and_the_ups_is_still_watched(
    serve, connect, hass, port, caplog
):
    simulated = SocomecUps()
    with socket.create_server((LOOPBACK, port)):
        ups, _ = await serve(simulated)
        simulated.set_alarm(0, True)
        await asyncio.sleep(35)
        assert (repairs(hass), ups["shutdown_due"]) == (["nut_port_in_use"], "on")
    assert caplog.text.count(f"cannot listen on port {port}: Address already in use") == 1
    await until(lambda: not repairs(hass), within=11)
    assert (await (await connect()).get("ups.status")).startswith("FSD")


async def test_another_cause_is_named_and_its_repair_goes_with_the_server(serve, hass, port):
    with patch.object(Server, "_bind", side_effect=OSError(errno.EACCES, "")):
        ups, _ = await serve(EastUps())
        repair = ir.async_get(hass).async_get_issue("modbus_equipment", f"nut_port_{port}")
        assert repair.translation_key == "nut_port_unavailable"
        assert repair.translation_placeholders == {"port": str(port), "reason": "Permission denied"}
        await ups.set_options(nut_server=False)
    assert repairs(hass) == []


async def test_clients_get_every_reading_while_the_sensor_is_thinned(serve, connect):
    simulated = EastUps()
    ups, _ = await serve(simulated)
    client, simulated.jitter = await connect(), True
    await asyncio.sleep(90)
    served, shown = set(), set()
    for _ in range(30):
        await asyncio.sleep(5)
        served.add(await client.get("input.voltage"))
        shown.add(ups["input_voltage_l1"])
    assert (len(served), len(shown)) == (3, 1)
