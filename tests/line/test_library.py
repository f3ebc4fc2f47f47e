"""All that we ask of pymodbus. `scripts/test` runs this on core's version and on the newest."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from custom_components.modbus_equipment.link.endpoint import Endpoint, SerialSettings, Wiring
from custom_components.modbus_equipment.link.errors import (
    ConnectError,
    EchoError,
    GarbledError,
    LinkError,
    NoReplyError,
    RefusedError,
)
from custom_components.modbus_equipment.link.pool import LinePool
from custom_components.modbus_equipment.link.requests import Span, Table, Write
from custom_components.modbus_equipment.link.turns import Priority
from custom_components.modbus_equipment.link.unit import UnitRules
from modbus_equipment_tools.simulator import Bus, Fault, Quirk, Ultraflex
from tests.helpers import log_lines, written
from tests.simulator.harness import Plain

WORDS = Span(Table.HOLDING, 2, 3)
WRITE = Write(Span(Table.HOLDING, 9), (7,), single=True)


@pytest.fixture(params=list(Wiring))
def connect(request, fast_clock, socket_enabled, tmp_path):
    @asynccontextmanager
    async def connect(device):
        wiring, serial = request.param, SerialSettings(9600)
        async with Bus({1: device}, baudrate=9600) as bus:
            if wiring is Wiring.SERIAL:
                endpoint = Endpoint(wiring, await bus.serve_pty(tmp_path / "port"), serial=serial)
            else:
                port = await (bus.serve_tcp() if wiring is Wiring.TCP else bus.serve_rtu_over_tcp())
                endpoint = Endpoint(wiring, "127.0.0.1", port)
            async with LinePool().unit(endpoint, 1, UnitRules(serial, timeout=1)) as unit:
                yield bus, unit

    return connect


def read(unit, span=WORDS):
    return unit.read(span, Priority.COMMAND)


def write(unit, request=WRITE):
    return unit.write(request, Priority.COMMAND, lambda: None)


async def test_each_read_and_write(connect):
    async with connect(device := Plain()) as (_, unit):
        assert await read(unit) == await read(unit, Span(Table.INPUT, 2, 3)) == (102, 103, 104)
        for table in (Table.COIL, Table.DISCRETE):
            assert await read(unit, Span(table, 2, 10)) == (0, 1, 1, 0, 0, 1, 1, 0, 0, 1)
        await write(unit)
        await write(unit, Write(Span(Table.HOLDING, 4, 2), (1, 65535), single=False))
        await write(unit, Write(Span(Table.COIL, 1), (1,), single=True))
        with pytest.raises(RefusedError):
            await read(unit, Span(Table.HOLDING, 99))
    assert written(device) == [(6, 9, (7,)), (16, 4, (1, 65535)), (5, 1, (1,))]


async def test_identification_and_counters(connect):
    async with connect(Ultraflex()) as (_, unit):
        assert (await unit.read_identification(Priority.STATUS, 1))[0] == b"Ultraflex Power"
        assert await unit.read_counter(0x0B) + 1 == await unit.read_counter(0x0B)
        # The standard has no such sub-function, so pymodbus has no class for it.
        with pytest.raises(RefusedError):
            await unit.read_counter(0x19)


@pytest.mark.parametrize("ask", [read, write])
async def test_the_same_request_goes_out_at_once_after_any_number_of_lost_replies(connect, ask, caplog):
    async with connect(device := Plain()) as (bus, unit):
        await read(unit)
        bus.inject(Fault.DROP_REPLY, count=8)
        for _ in range(8):
            with pytest.raises(NoReplyError):
                await ask(unit)
        await write(unit)
    times = [request.time for request in device.requests]
    assert len(times) == 10
    assert times[-1] - times[1] < 8 * 1.5
    assert log_lines(caplog) == []


async def test_a_cancelled_request_does_not_hold_back_the_next(connect):
    async with connect(Plain()) as (bus, unit):
        bus.inject(Fault.DROP_REPLY)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(read(unit), 0.5)
        assert await asyncio.wait_for(read(unit), 0.5) == (102, 103, 104)


@pytest.mark.parametrize(
    "trouble", [Fault.SPLIT, Fault.NOISE, Fault.STRAY_OTHER, Fault.CUT_OFF, Quirk.TRICKLE, Quirk.PADDING]
)
async def test_bytes_in_any_portions(connect, trouble):
    async with connect(Plain()) as (bus, unit):
        bus.inject(trouble, every=2)
        for _ in range(10):
            assert await unit.read(WORDS, Priority.STATUS, attempts=2) == (102, 103, 104)


async def test_an_echo_or_a_bad_crc_is_no_reply(connect):
    async with connect(Plain()) as (bus, unit):
        for fault, error in ((Fault.BAD_CRC, GarbledError), (Fault.ECHO, EchoError)):
            bus.inject(fault if unit.line.endpoint.is_rtu else Fault.CUT_OFF)
            with pytest.raises(error if unit.line.endpoint.is_rtu else LinkError):
                await read(unit)


async def test_a_lost_connection_ends_the_request_and_is_opened_again(connect, caplog):
    async with connect(Plain()) as (bus, unit):
        await read(unit)
        bus.inject(Fault.DROP_REPLY)
        waiting = asyncio.create_task(read(unit))
        await asyncio.sleep(0.2)
        await bus.power_off()
        with pytest.raises(NoReplyError):
            await asyncio.wait_for(waiting, 0.1)
        with pytest.raises(ConnectError):
            await read(unit)
        await bus.power_on()
        assert await read(unit) == (102, 103, 104)
    assert log_lines(caplog) == []
