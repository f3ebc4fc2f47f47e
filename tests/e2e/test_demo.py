"""What the demo sets up, and the dashboards that it shares with owners."""

import asyncio
import re
from contextlib import suppress

import pytest
import pytest_asyncio
from aiohttp import WSMessageTypeError

from modbus_equipment_tools.demo.dashboards import load_dashboard, url_path
from modbus_equipment_tools.demo.site import open_site
from modbus_equipment_tools.instance import BLUEPRINTS, DASHBOARDS
from modbus_equipment_tools.instance.equipment import DOMAIN
from tests.nut.client import Client as NutClient

from .checks import PATIENCE, complaints, until

pytestmark = pytest.mark.asyncio(loop_scope="module")

ENTITY_ID = re.compile(r"\b(?:binary_sensor|button|event|fan|number|select|sensor|switch)\.\w+")


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def site():
    async with open_site(0) as opened:
        running = asyncio.create_task(opened.run())
        yield opened
        running.cancel()


async def flip(client, switch, action):
    await client.call_service("input_boolean", action, entity_id=f"input_boolean.{switch}")


async def test_every_family_is_loaded_and_has_a_dashboard(site):
    entries = await site.instance.client.command("config_entries/get", domain=DOMAIN)
    dashboards = await site.instance.client.command("lovelace/dashboards/list")

    assert [entry["state"] for entry in entries] == ["loaded"] * (len(site.exhibits) + 1)
    assert {exhibit.transport for exhibit in site.exhibits} == {"tcp", "rtu_over_tcp", "serial"}
    assert {exhibit.equipment for exhibit in site.exhibits} == {file.stem for file in DASHBOARDS.iterdir()}
    assert {dashboard["url_path"] for dashboard in dashboards} == set(map(url_path, (*site.exhibits, site.group)))


@pytest.mark.parametrize("file", sorted(DASHBOARDS.iterdir()), ids=lambda file: file.stem)
async def test_a_dashboard_has_built_in_cards_and_entities_that_start_enabled(site, file):
    text = file.read_text(encoding="utf-8")
    named = set(ENTITY_ID.findall(text))
    prefix = re.search(r"Replace (\w+)", text)[1]

    assert named
    assert named <= (await site.instance.client.states()).keys()
    assert all(f".{prefix}" in entity_id for entity_id in named)
    assert "custom:" not in text


async def test_each_dashboard_is_the_strategy_s_view_of_one_device(site):
    client = site.instance.client
    for exhibit in site.exhibits:
        strategy = (await client.command("lovelace/config", url_path=url_path(exhibit)))["strategy"]
        (view,) = (await client.command(f"{DOMAIN}/dashboard", options=strategy))["views"]

        assert strategy["type"] == "custom:modbus-equipment"
        assert view["sections"][0]["cards"][0]["heading"] == "Simulator"
        assert view["icon"] == load_dashboard(exhibit.equipment)["views"][0]["icon"]


async def test_the_blueprints_are_installed(site):
    installed = await site.instance.client.command("blueprint/list", domain="automation")
    ours = [f"{DOMAIN}/{file.name}" for file in (BLUEPRINTS / "automation" / DOMAIN).glob("*.yaml")]

    assert ours
    assert all("metadata" in installed[path] for path in ours)


async def test_the_energy_dashboard_accepts_the_sensors(site):
    sensors = (await site.instance.client.command("energy/validate"))["device_consumption"]

    assert len(sensors) >= 3
    # The recorder defines statistics only at its next five-minute mark.
    assert {issue["type"] for issues in sensors for issue in issues} <= {"statistics_not_defined"}


async def test_the_server_room_starts_with_an_outage_in_its_logs_and_notifications(site):
    states = await site.instance.client.states()
    logs = [state["attributes"]["records"] for state in states.values() if "records" in state["attributes"]]

    assert [log[0]["kind"] for log in logs if log] == ["outage"] * 3
    notes = await site.instance.client.command("persistent_notification/get")
    assert any("The mains was away" in note["message"] for note in notes)


async def test_one_ups_serves_nut_clients(site):
    nut = await NutClient.connect(site.nut_port)
    assert await nut.get("ups.mfr") == "Socomec"
    await nut.close()


async def test_the_heater_heats(site):
    client = site.instance.client

    await client.call_service("switch", "turn_on", entity_id="switch.ultraflex_gen_2_0_heat")

    await client.wait_for_state("binary_sensor.ultraflex_gen_2_0_heating", "on", PATIENCE)


@pytest.mark.parametrize(
    ("switch", "witness"),
    [
        ("socomec_ups_mains_loss", "binary_sensor.socomec_modulys_gp_2_0_on_battery"),
        ("east_ups_fault", "binary_sensor.east_ea990_ii_problem"),
        ("ultraflex_fault", "binary_sensor.ultraflex_gen_2_0_problem"),
    ],
)
async def test_a_switch_causes_and_ends_its_trouble(site, switch, witness):
    client = site.instance.client
    await client.wait_for_state(witness, "off", PATIENCE)

    await flip(client, switch, "turn_on")
    await client.wait_for_state(witness, "on", PATIENCE)
    await flip(client, switch, "turn_off")
    await client.wait_for_state(witness, "off", PATIENCE)


async def test_it_goes_on_after_a_restart_from_the_menu(site):
    client, pid = site.instance.client, site.instance.pid
    ups = next(exhibit.device for exhibit in site.exhibits if exhibit.equipment == "east_ups")

    with suppress(WSMessageTypeError):  # it may hang up before it answers
        await client.call_service("homeassistant", "restart")
    await until(lambda: site.instance.pid != pid)
    asked = ups.request_count
    await until(lambda: ups.request_count > asked + 5)

    await flip(client, "east_ups_mains_loss", "turn_on")
    await client.wait_for_state("binary_sensor.east_ea990_ii_on_battery", "on", PATIENCE)
    assert not complaints(site.instance.log())
    assert not [rule for exhibit in site.exhibits for rule in exhibit.device.violations]
