"""What `scan` and `read` share: addresses, wording, and doing without Home Assistant."""

import asyncio
import json
import sys
from pathlib import Path

import pytest

from custom_components.modbus_equipment.entities.quantities import PRESENTATIONS
from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.link.endpoint import Endpoint, Wiring
from custom_components.modbus_equipment.link.requests import Span, Table, Write
from custom_components.modbus_equipment.link.turns import Priority
from custom_components.modbus_equipment.running.platforms import PLATFORM_OF
from modbus_equipment_tools.cli import CommandError
from modbus_equipment_tools.master.connection import read_only_lines
from modbus_equipment_tools.master.wording import PLATFORMS, UNITS
from modbus_equipment_tools.simulator import Bus, EastUps, Xvent

both_commands = pytest.mark.parametrize("command", ["scan --units 1", "read"])

WITHOUT_HOME_ASSISTANT = """
import sys
sys.modules.update(dict.fromkeys(("homeassistant", "modbus_connection", "voluptuous", "probatio")))
from modbus_equipment_tools.cli import main
sys.exit(main())
"""


async def run_without_home_assistant(*arguments):
    pipe, root = asyncio.subprocess.PIPE, Path(__file__).parents[2]
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-c", WITHOUT_HOME_ASSISTANT, *arguments, stdout=pipe, stderr=pipe, cwd=root
    )
    out, err = await process.communicate()
    return process.returncode, out.decode(), err.decode()


async def test_commands_work_where_home_assistant_cannot_be_imported(socket_enabled):
    async with Bus({1: Xvent()}) as bus:
        address = f"127.0.0.1:{await bus.serve_tcp()}"
        status, out, _ = await run_without_home_assistant("scan", address, "--units", "1")
        assert (status, out) == (0, "Unit 1: Xvent Xhouse or Xflat (xvent), firmware 104\n")
        status, out, err = await run_without_home_assistant("read", address, "--json")
        assert (status, json.loads(out)["values"]["co2"]["value"], err) == (0, 640, "")


async def test_error_is_one_line_and_a_failing_status(tmp_path):
    assert await run_without_home_assistant("read", str(tmp_path / "absent")) == (
        1,
        "",
        "modbus-equipment: The serial port does not exist. Check that the adapter is plugged in.\n",
    )


def test_units_and_platforms_agree_with_the_glue():
    assert {quantity: shown.unit for quantity, shown in PRESENTATIONS.items() if shown.unit} == UNITS
    assert PLATFORMS == PLATFORM_OF


async def test_no_write_gets_onto_the_line(serve):
    bus, _ = await serve(ups := EastUps())
    endpoint = Endpoint(Wiring.TCP, "127.0.0.1", await bus.serve_tcp())
    async with read_only_lines().unit(endpoint, 1, FAMILIES["east_ups"].rules) as unit:
        with pytest.raises(CommandError, match="only reads"):
            await unit.write(Write(Span(Table.HOLDING, 3), (0xFFFF,), True), Priority.COMMAND, lambda: None)
    assert not ups.requests


@both_commands
@pytest.mark.parametrize(
    "typed",
    [
        "' TCP://127.0.0.1:{port}/ ' --transport rtu_over_tcp",
        "http://127.0.0.1/ --port {port} --transport rtu_over_tcp",
        "socket://127.0.0.1:{port}",
    ],
)
async def test_hosts_are_taken_as_people_type_them(serve, run, command, typed):
    bus, _ = await serve(EastUps())
    address = typed.format(port=await bus.serve_rtu_over_tcp())
    assert (await run(f"{command} {address}")).out.startswith("Unit 1: East")


@both_commands
@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("'a b'", "This is not a host name"),
        ("''", "This is not a host name"),
        ("ftp://127.0.0.1", "This address is not for Modbus"),
        ("127.0.0.1:99999", "The port after the host"),
        ("127.0.0.1:5020 --port 5021", "The host ends in one port"),
        ("127.0.0.1 --baudrate 9600", "--baudrate, --parity and --stopbits are for a serial port"),
        ("./absent --port 502", "a serial port is given by its path alone"),
        ("socket://127.0.0.1:5020 --transport serial", "a serial port is given by its path alone"),
        ("./absent", "The serial port does not exist"),
    ],
)
async def test_wrong_address_is_explained(run, command, typed, message):
    assert (await run(f"{command} {typed}")).error.startswith(message)


@both_commands
async def test_gateway_that_is_off_is_explained(serve, run, command):
    bus, where = await serve(EastUps())
    await bus.power_off()
    assert (await run(f"{command} {where}")).error.startswith("Cannot connect to the gateway.")


@both_commands
async def test_there_is_no_default_address(run, capsys, command):
    with pytest.raises(SystemExit):
        await run(command)
    assert "required: ADDRESS" in capsys.readouterr().err
