"""The examples in docs/shutdown.md and docs/checking.md, run as they are printed."""

import asyncio
import re
import shutil

import pytest
import yaml
from pytest_homeassistant_custom_component.common import async_mock_service

from modbus_equipment_tools.simulator import EastUps
from testbed.rig import until
from tests.helpers import both_upses
from tests.nut.client import free_port
from tests.pages import ROOT, example

pytestmark = pytest.mark.enabled_entities_only


def for_site(text, site):
    for key in ("mains", "battery_charge"):
        text = re.sub(rf"\w+\.my_ups_{key}", site.ups.entity_id(key), text)
    return yaml.safe_load(text.replace("MY_UPS", f"'{site.ups.device.id}'"))


@both_upses
@pytest.mark.parametrize("is_dropped", [False, True], ids=["mains back before the drop", "after it"])
async def test_the_stages_run_in_turn_and_the_host_is_woken(site, hass, tmp_path, is_dropped):
    hass.config.config_dir = str(tmp_path)
    await asyncio.to_thread(shutil.copytree, ROOT / "blueprints", tmp_path / "blueprints")
    await site.ups.set_options(status_period=5)
    stops, halts = (async_mock_service(hass, "script", name) for name in ("stop_virtual_machines", "halt_host"))
    wakes = async_mock_service(hass, "wake_on_lan", "send_magic_packet")
    await site.load(for_site(example("shutdown.md", "in stages"), site))

    site.simulated.charge = 38
    site.simulated.set_mains(False)
    await until(lambda: stops, within=70)
    assert not halts
    site.simulated.charge = 21
    await until(lambda: halts, within=45)
    if is_dropped:
        site.simulated.charge = 0
        await until(lambda: site.ups["operating_mode"] == "off", within=7)

    site.simulated.charge = 49
    site.simulated.set_mains(True)
    assert await until(lambda: wakes, within=700) >= 600
    assert (len(stops), len(halts), len(wakes)) == (1, 1, 1)


@pytest.mark.parametrize("family", [EastUps])
@pytest.mark.parametrize("is_mains_back", [False, True])
async def test_the_host_waits_for_the_virtual_machines_and_then_looks_again(site, hass, is_mains_back):
    hass.services.async_register("script", "stop_virtual_machines", take_a_minute)
    halts = async_mock_service(hass, "script", "halt_host")
    await site.load(for_site(example("shutdown.md", "in stages"), site)[:1])
    site.warn_of_low_battery()
    site.simulated.set_mains(False)
    await asyncio.sleep(55)
    assert not halts
    site.simulated.set_mains(is_mains_back)
    await asyncio.sleep(10)
    assert len(halts) == (not is_mains_back)


async def take_a_minute(call):
    await asyncio.sleep(60)


@pytest.mark.parametrize("family", [EastUps])
async def test_the_drill_for_one_client_reaches_no_sensor(site, hass):
    await site.ups.set_options(nut_server=True, nut_clients=["127.0.0.1"], nut_port=free_port())
    call = for_site(example("checking.md", "start_drill"), site)
    assert call["data"].pop("clients") == ["192.168.1.20"]
    await hass.services.async_call(*call["action"].split("."), call["data"] | {"clients": ["127.0.0.1"]}, True)
    await asyncio.sleep(170)
    assert site.sensor == ("off", None)
    await asyncio.sleep(15)
    assert [(record["kind"], record["duration"]) for record in await site.records()] == [("drill", 180)]
