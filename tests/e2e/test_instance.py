"""The library that runs a real Home Assistant."""

import asyncio
import json
import shutil
import signal
import socket
import sys

import psutil
import pytest
import pytest_asyncio
from playwright.async_api import async_playwright, expect

from modbus_equipment_tools.instance import INTEGRATION, VERSIONS, InstanceError, RequestError, run_home_assistant

pytestmark = pytest.mark.asyncio(loop_scope="module")

CONFIGURATION = {"input_boolean": {"lamp": {"name": "Test lamp"}}, "usb": None}

SLOW_FLOW = """
import asyncio
import voluptuous as vol
from homeassistant.config_entries import ConfigFlow

class SlowFlow(ConfigFlow, domain="slow"):
    task = None

    async def async_step_user(self, user_input=None):
        if user_input is None:
            return self.async_show_form(step_id="user", data_schema=vol.Schema({vol.Required("name"): str}))
        self.name = user_input["name"]
        return await self.async_step_probe()

    async def async_step_probe(self, user_input=None):
        self.task = self.task or self.hass.async_create_task(asyncio.sleep(0.5))
        if self.task.done():
            return self.async_show_progress_done(next_step_id="confirm")
        return self.async_show_progress(step_id="probe", progress_action="probe", progress_task=self.task)

    async def async_step_confirm(self, user_input=None):
        if user_input is None:
            return self.async_show_form(step_id="confirm")
        return self.async_create_entry(title=self.name, data={})
"""
SLOW_INTEGRATION = {
    "custom_components/slow/manifest.json": json.dumps(
        {"domain": "slow", "name": "Slow", "version": "1.0.0", "config_flow": True}
    ),
    "custom_components/slow/__init__.py": "async def async_setup_entry(hass, entry): return True",
    "custom_components/slow/config_flow.py": SLOW_FLOW,
}

PARENT = """
import asyncio
from modbus_equipment_tools.instance import run_home_assistant

async def main():
    async with run_home_assistant() as instance:
        print(instance.pid, flush=True)
        await instance.wait()

asyncio.run(main())
"""


@pytest.fixture(scope="module", params=VERSIONS)
def version(request):
    return request.param


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def instance(version):
    async with run_home_assistant(version, configuration=CONFIGURATION, files=SLOW_INTEGRATION) as running:
        yield running


@pytest_asyncio.fixture(loop_scope="module")
async def parent(monkeypatch, tmp_path):
    """Give a process that runs an instance, with that instance's process."""
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", PARENT, stdout=asyncio.subprocess.PIPE)
    yield process, psutil.Process(int(await process.stdout.readline()))
    if process.returncode is None:
        process.kill()
    await process.wait()


def has_exited(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


async def test_starts_the_version_asked_for_with_the_integration(instance, version):
    config = await instance.client.command("get_config")
    manifest = await instance.client.command("manifest/get", integration=INTEGRATION.name)

    assert (config["version"], config["state"]) == (version, "RUNNING")
    assert {"energy", "frontend", "history", "logbook", "recorder", "usb"} <= set(config["components"])
    assert not manifest["is_built_in"]
    assert "ERROR" not in instance.log()
    assert await instance.client.command("repairs/list_issues") == {"issues": []}


async def test_keeps_to_this_machine(instance):
    sockets = psutil.Process(instance.pid).net_connections()
    components = (await instance.client.command("get_config"))["components"]
    entries = await instance.client.command("config_entries/get", domain="marketplace")

    assert {connection.laddr.ip for connection in sockets} == {"127.0.0.1"}
    assert not {"bluetooth", "cloud", "dhcp", "homeassistant_alerts", "met", "ssdp", "zeroconf"} & set(components)
    assert all(entry["disabled_by"] for entry in entries)


async def test_an_action_changes_a_state_and_fires_an_event(instance):
    client = instance.client
    await client.call_service("input_boolean", "turn_off", entity_id="input_boolean.lamp")

    async with client.subscribe("subscribe_events", event_type="state_changed") as events:
        await client.call_service("input_boolean", "turn_on", entity_id="input_boolean.lamp")
        event = await anext(events)

    assert event["data"]["new_state"]["state"] == "on"
    assert await client.wait_for_state("input_boolean.lamp", "on") == (await client.states())["input_boolean.lamp"]


async def test_failures_say_why(instance):
    with pytest.raises(RequestError, match=r"input_boolean\.explode") as refusal:
        await instance.client.call_service("input_boolean", "explode")
    assert refusal.value.translation_key == "service_not_found"

    with pytest.raises(TimeoutError, match=r"sensor\.absent is missing"):
        await instance.client.wait_for_state("sensor.absent", "on", timeout=0.3)


async def test_drives_a_flow_through_forms_and_progress(instance):
    step = await instance.client.run_flow("slow", {"name": "Cellar"})
    assert step["step_id"] == "confirm"

    step = await instance.client.continue_flow(step, {})
    assert (step["type"], step["title"]) == ("create_entry", "Cellar")


async def test_a_restart_keeps_state_and_access(instance):
    await instance.client.call_service("input_boolean", "turn_on", entity_id="input_boolean.lamp")
    pid = instance.pid

    await instance.restart()

    assert instance.pid != pid
    assert (await instance.client.state("input_boolean.lamp"))["state"] == "on"


@pytest.mark.browser
async def test_the_login_link_opens_the_frontend_without_a_form(instance):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page()
        await page.goto(instance.login_url("/config/helpers"))

        await expect(page.get_by_text("Test lamp")).to_be_visible(timeout=60_000)


async def test_refuses_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InstanceError, match="Cannot listen on port"):
        await run_home_assistant(port=taken.getsockname()[1]).__aenter__()


async def test_a_broken_configuration_fails_with_the_log():
    with pytest.raises(InstanceError, match=r"extra\.yaml"):
        await run_home_assistant(configuration="unclosed: [").__aenter__()


async def test_ctrl_c_stops_it_and_removes_its_folder(parent, tmp_path):
    process, home_assistant = parent

    process.send_signal(signal.SIGINT)
    await process.wait()

    assert has_exited(home_assistant)
    assert not list(tmp_path.iterdir())


async def test_stops_when_its_parent_is_killed(parent):
    process, home_assistant = parent

    process.kill()
    await asyncio.to_thread(psutil.wait_procs, [home_assistant], timeout=20)

    assert has_exited(home_assistant)
