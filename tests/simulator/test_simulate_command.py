"""`modbus-equipment simulate`, as a user types it."""

import argparse
import asyncio
import json
import re
import signal
import socket
import subprocess
import sys
from contextlib import asynccontextmanager

import pytest

from modbus_equipment_tools import simulate
from modbus_equipment_tools.simulator import Fault
from modbus_equipment_tools.simulator.catalog import FAMILIES, build_device

from .harness import mbap, read, rtu, words, write_many

MODE, NORMAL, ON_BATTERY = read(4, 45), words(4, 3), words(4, 4)


def arguments(command_line):
    parser = argparse.ArgumentParser()
    simulate.add_arguments(parser)
    return parser.parse_args(command_line.split())


@pytest.fixture
def running(timeline, dial, capsys):
    @asynccontextmanager
    async def start(command_line):
        task = asyncio.create_task(simulate.run(arguments(f"{command_line} --port 0")))
        await timeline.run()
        banner = capsys.readouterr().out
        try:
            yield dial(int(re.search(r"Listening on 127\.0\.0\.1:(\d+)", banner)[1])), banner
        finally:
            task.cancel()
            assert await task == 0

    return start


async def test_several_devices_share_a_bus(running):
    async with running("xvent:xflat east_ups@1 socomec_ups:gp4@0x10") as (client, banner):
        assert banner.startswith("Unit 1: east_ups\nUnit 2: xvent:xflat\nUnit 16: socomec_ups:gp4\n")
        assert await client.ask(mbap(MODE)) == [mbap(NORMAL)]
        assert await client.ask(mbap(read(3, 0x9C50, 4), 2)) == [mbap(words(3, 0x0260, 0, 28800, 800), 2)]
        assert await client.ask(mbap(read(3, 0x0F), 16)) == [mbap(words(3, 0x8300), 16)]


@pytest.mark.parametrize("name", FAMILIES)
def test_every_variant_can_be_built(name):
    family = FAMILIES[name]
    for variant in ("", *family.models, *family.quirks):
        assert isinstance(build_device(f"{name}:{variant}", 1), family.build)


async def test_broken_rules_are_printed_once(running, capsys):
    async with running("east_ups") as (client, _):
        await client.ask(mbap(read(3, 1)), wait=2)
        assert capsys.readouterr().out.count("Unit 1, broken rule: the holding registers") == 1


async def test_mains_loss(running):
    async with running("east_ups xvent --mains-loss-after 5") as (client, _):
        assert await client.ask(mbap(MODE), wait=5.1) == [mbap(NORMAL)]
        assert await client.ask(mbap(MODE)) == [mbap(ON_BATTERY)]


@pytest.mark.parametrize(
    "fault",
    [
        *(f"{fault}:" for fault in Fault if fault is not Fault.ONE_BEHIND),
        "refuse:table=input,address=45,",
        "mute:table=input,address=0x2D,",
        "swap:with=xvent,",
        "random_words:",
        "mains_loss:unit=1,",
    ],
)
async def test_a_fault_keeps_its_timetable(running, fault):
    async with running(f"east_ups --transport rtu_over_tcp --fault {fault}after=1,for=2") as (client, _):
        assert await client.ask(rtu(MODE), wait=2) == [rtu(NORMAL)]
        assert await client.ask(rtu(MODE), wait=1.1) != [rtu(NORMAL)]
        await client.listen(3)
        assert await client.ask(rtu(MODE)) == [rtu(NORMAL)]


@pytest.mark.parametrize(
    ("fault", "pdu", "reply"),
    [
        ("ignore_writes", read(3, 0x9C41), words(3, 800)),
        ("write_delay:delay=5", read(3, 0x9C41), words(3, 800)),
        ("write_delay:delay=0.1", read(3, 0x9C41), words(3, 700)),
        ("panel:level=7", read(4, 0x753B), words(4, 800)),
        ("alarm", read(4, 0x753F), words(4, 0)),
        ("one_behind", read(3, 0x9C41), read(16, 0x9C41, 1)),
    ],
)
async def test_troubles_from_the_start(running, fault, pdu, reply):
    async with running(f"xvent --fault {fault}") as (client, _):
        await client.ask(mbap(write_many(0x9C41, 700)))
        assert await client.ask(mbap(pdu)) == [mbap(reply)]


async def test_a_frozen_socket_and_a_power_loss(running, dial):
    async with running("east_ups --fault freeze:after=1 --fault power_loss:after=3,for=2") as (client, _):
        port = client.socket.getpeername()[1]
        await client.listen(2)
        assert (await client.ask(mbap(MODE)), client.hung_up) == ([], False)
        await client.listen(3)
        assert client.hung_up
        assert await dial(port).ask(mbap(MODE)) == [mbap(NORMAL)]


async def test_text_from_a_replayed_file_stays_text(running, tmp_path):
    path = tmp_path / "report.json"
    content = {"format": 1, "equipment": "east_ups", "unit_id": 3, "registers": {"input": {"0x002D": 4}}}
    path.write_text(json.dumps(content | {"identity": {"model": "\x1b]0;x\x07\n\u202e\ud800"}}))
    async with running(f"--from {path}") as (client, banner):
        assert r"Unit 3: east_ups (\x1b]0;x\x07\n\u202e\ud800)" in banner
        assert await client.ask(mbap(MODE, 3)) == [mbap(ON_BATTERY, 3)]


@pytest.mark.parametrize(
    ("command_line", "reason"),
    [
        ("", "name some equipment"),
        ("toaster", "unknown equipment 'toaster'"),
        ("xvent:xl", "xhouse, xflat"),
        ("xvent:xflat,xhouse", "cannot be both"),
        ("xvent@0", "1 to 247"),
        ("xvent@2 ensto@2", "unit 2 is given twice"),
        ("xvent --port 70000", "--port"),
        ("xvent --baudrate 0", "--baudrate"),
        ("xvent --link tty", "--link needs"),
        ("xvent --transport serial --port 1", "do not apply"),
        ("xvent --transport serial --baudrate 1234", "1234 baud"),
        ("xvent --transport serial --fault power_loss", "needs --link"),
        ("xvent --transport serial --fault freeze", "freeze needs"),
        ("xvent --fault gremlins", "unknown fault"),
        ("xvent --fault echo", "rtu_over_tcp"),
        ("xvent --fault late:dealy=1", "no option 'dealy'"),
        ("xvent --fault late:delay=nan", "number of seconds"),
        ("xvent --fault late:rate=10", "from 0 to 1"),
        ("xvent --fault late:rate=1,every=2", "not both"),
        ("xvent --fault refuse:address=1", "needs table="),
        ("xvent --fault jitter:unit=5", "at unit 5"),
        ("xvent --mains-loss-after 5", "fits no equipment"),
        ("--from .", "cannot replay .: it is a directory"),
    ],
)
async def test_mistakes_are_explained(command_line, reason):
    with pytest.raises(simulate.CommandError, match=reason):
        await simulate.run(arguments(command_line))


def launch(root, *command_line):
    command = [sys.executable, "-m", "modbus_equipment_tools", "simulate", *command_line]
    return subprocess.Popen(command, cwd=root, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_busy_port_is_one_line_and_status_1(pytestconfig, socket_enabled):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with launch(pytestconfig.rootpath, "xvent", "--port", str(port)) as process:
            _, errors = process.communicate(timeout=30)
    assert errors == f"modbus-equipment: cannot listen on 127.0.0.1:{port}: Address already in use\n"
    assert process.returncode == 1


def test_a_signal_stops_it_cleanly_and_an_ascii_terminal_does_not(pytestconfig, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    link = tmp_path / "série"
    with launch(pytestconfig.rootpath, "xvent", "--transport", "serial", "--link", str(link)) as process:
        banner = process.stdout.readline() + process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        _, errors = process.communicate(timeout=30)
    assert rf"Listening on {tmp_path}/s\xe9rie" in banner
    assert (process.returncode, errors, link.is_symlink()) == (0, "", False)
