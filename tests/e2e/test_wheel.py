"""The `demo` command, installed from a built wheel and run outside the checkout."""

import asyncio
import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from aiohttp import ClientSession
from uv import find_uv_bin

from modbus_equipment_tools.instance import Client
from modbus_equipment_tools.instance.equipment import DOMAIN

from .checks import PATIENCE, has_exited, until

REPOSITORY = Path(__file__).parents[2]
# As `nohup COMMAND &` does in a script.
IGNORING_SIGNALS = ("sh", "-c", 'trap "" INT HUP; exec "$@"', "sh")


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Return a folder with the wheel's contents. Its dependencies are this venv's, so no network is needed."""
    folder = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=REPOSITORY, check=True
    )
    manifest = json.loads((REPOSITORY / "custom_components" / DOMAIN / "manifest.json").read_bytes())
    assert [wheel.name.split("-")[1] for wheel in folder.glob("*.whl")] == [manifest["version"]]
    install = [find_uv_bin(), "pip", "install", "--offline", "--no-cache", "--no-deps", "--python", sys.executable]
    subprocess.run([*install, "--target", folder / "site", *folder.glob("*.whl")], check=True)
    return folder / "site"


@pytest.fixture
async def start_demo(installed, tmp_path):
    started = []

    async def start(port):
        process = await asyncio.create_subprocess_exec(
            *IGNORING_SIGNALS,
            *(installed / "bin" / "modbus-equipment", "demo", "--port", str(port)),
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(installed), "TMPDIR": str(tmp_path)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        if process.returncode is None:
            process.terminate()
        await process.wait()


async def assert_stops_cleanly(demo, how, home_assistant, folder):
    demo.send_signal(how)
    _, errors = await asyncio.wait_for(demo.communicate(), PATIENCE)

    assert (demo.returncode, errors) == (0, b"")
    assert has_exited(home_assistant)
    assert not list(folder.iterdir())


async def test_runs_until_ctrl_c_and_leaves_nothing_behind(start_demo, tmp_path):
    demo = await start_demo(0)
    welcome = (await demo.stdout.readuntil(b"Ctrl-C")).decode()
    link = re.search(r"(http://\S+)/local/\S+", welcome)
    (home_assistant,) = psutil.Process(demo.pid).children()

    demo.send_signal(signal.SIGHUP)
    async with ClientSession() as session, session.get(link[0]) as login_page:
        client = Client(session, link[1], re.search(r'access_token: "(.+?)"', await login_page.text())[1])
        assert len(await client.command("config_entries/get", domain=DOMAIN)) == 8
        assert len(await client.command("lovelace/dashboards/list")) == 8
        assert any(path.startswith(DOMAIN) for path in await client.command("blueprint/list", domain="automation"))
    assert {connection.laddr.ip for connection in psutil.Process(demo.pid).net_connections()} == {"127.0.0.1"}

    await assert_stops_cleanly(demo, signal.SIGINT, home_assistant, tmp_path)


async def test_sigterm_stops_it_too_even_while_it_starts(start_demo, tmp_path):
    demo = await start_demo(0)
    await until(lambda: any(log.stat().st_size for log in tmp_path.glob("*/output.log")))
    (home_assistant,) = psutil.Process(demo.pid).children()

    await assert_stops_cleanly(demo, signal.SIGTERM, home_assistant, tmp_path)


async def test_a_busy_port_gets_one_line(start_demo):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        demo = await start_demo(port)
        _, errors = await demo.communicate()

    assert demo.returncode == 1
    assert errors.decode() == f"modbus-equipment: port {port} is in use; choose another with --port\n"
