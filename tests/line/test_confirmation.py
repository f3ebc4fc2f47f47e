"""Confirmed reads alone, for orders of events that polling cannot be steered into."""

import asyncio
from contextlib import asynccontextmanager
from itertools import count
from unittest.mock import patch

import pytest

from custom_components.modbus_equipment.link.direct import DirectTransport
from custom_components.modbus_equipment.link.endpoint import Endpoint, SerialSettings, Wiring
from custom_components.modbus_equipment.link.errors import NoReplyError
from custom_components.modbus_equipment.link.line import Line
from custom_components.modbus_equipment.link.pool import LinePool
from custom_components.modbus_equipment.link.requests import Span, Table
from custom_components.modbus_equipment.link.turns import Pace, Priority
from custom_components.modbus_equipment.link.unit import Unit, UnitRules
from custom_components.modbus_equipment.registers.block import Block
from custom_components.modbus_equipment.registers.confirmation import ConfirmedRead
from custom_components.modbus_equipment.registers.fields import register
from custom_components.modbus_equipment.registers.planner import Read
from custom_components.modbus_equipment.registers.sentinel import FilledError, Sentinel
from modbus_equipment_tools.simulator import Bus, Fault
from tests.simulator.harness import Plain


@asynccontextmanager
async def one_block():
    """Yield a device, its sentinel, and a read of its first four words."""
    simulated, words = Plain(), Span(Table.HOLDING, 0, 4)
    async with Bus({1: simulated}, baudrate=9600) as bus:
        endpoint = Endpoint(Wiring.RTU_OVER_TCP, "127.0.0.1", await bus.serve_rtu_over_tcp())
        async with LinePool().unit(endpoint, 1, UnitRules(SerialSettings(9600), timeout=1)) as unit:
            sentinel = Sentinel(unit, Span(Table.HOLDING, 6, 3))
            block = Block(Read(words, (words,), words._replace(length=5)), [register(*words)])
            yield simulated, sentinel, ConfirmedRead(unit, block, Priority.BACKGROUND, sentinel=sentinel)


async def test_filler_that_another_read_has_just_found_confirms_nothing(fast_clock, socket_enabled):
    """The second read has had its proof, but is still waiting for the line when the filler begins again."""
    async with one_block() as (simulated, sentinel, read):
        simulated.fill(7, reads=1)
        assert [await read.step(None), await read.step(None)] == [None, None]

        simulated.fill(7)
        steps = sentinel.read(Priority.COMMAND, 1), read.finish()
        assert [type(end) for end in await asyncio.gather(*steps, return_exceptions=True)] == [FilledError] * 2


@pytest.mark.parametrize("spliced", range(1, 9))
async def test_a_spliced_end_is_doubted_however_many_sound_reads_came_before(fast_clock, socket_enabled, spliced):
    """On core's Modbus TCP connection, the first byte of the next frame can pass for a measurement's low byte."""
    simulated, words = Plain(), Span(Table.HOLDING, 0, 2)
    async with Bus({1: simulated}) as bus:
        line = Line(DirectTransport(Endpoint(Wiring.TCP, "127.0.0.1", await bus.serve_tcp(), shared=True)))
        unit = Unit(line, 1, Pace(), UnitRules(SerialSettings(9600), timeout=1))
        bus.inject(Fault.DROP_REPLY, count=2)
        for _ in range(2):
            with pytest.raises(NoReplyError):
                await unit.read(words, Priority.COMMAND)
        unit.discard_reply()
        unit.discard_reply()
        fields = register(Table.HOLDING, 0), register(Table.HOLDING, 1).analog().field
        replies = ([1, 0x0B00 if number == spliced else 0x0B39] for number in count(1))

        with patch.object(simulated, "read", lambda *_: next(replies)):
            believed = await ConfirmedRead(unit, Block(Read(words, (words,)), fields), Priority.COMMAND).finish((0, 0))
        unit.close()
        await line.close()
    assert believed == (1, 0x0B39)


async def test_filler_that_has_waited_long_is_not_confirmed_by_the_next_spell(fast_clock, socket_enabled):
    """On a busy line, a slow block can wait for its second read through all the good time between two spells."""
    async with one_block() as (simulated, _, read):
        simulated.fill(0, reads=1)
        assert [await read.step(None), await read.step(None)] == [None, None]
        await asyncio.sleep(20)

        simulated.fill(0)
        with pytest.raises(FilledError):
            await read.finish()


async def test_true_zeros_are_believed_however_long_each_read_waits(fast_clock, socket_enabled):
    async with one_block() as (simulated, _, read):
        simulated.pin(Table.HOLDING, 0, *[0] * 5)
        steps = []
        while len(steps) < 6 and not any(steps):
            steps.append(await read.step(None))
            await asyncio.sleep(20)
        assert steps[-1] == (0, 0, 0, 0)


async def test_filler_that_comes_late_does_not_confirm_filler(fast_clock, socket_enabled):
    """The reply to another read of five words was lost during the spell, and comes after the proof."""
    async with one_block() as (simulated, _, read):
        simulated.mute(Table.HOLDING, 5)
        with pytest.raises(NoReplyError):
            await read._unit.read(Span(Table.HOLDING, 1, 5), Priority.STATUS)
        simulated.fill(0, reads=2)
        while simulated.requests[-1].address != 6:
            assert await read.step(None) is None
        assert await read.step(None) is None

        simulated.fill(0, reads=1)
        assert await read.finish() == (100, 101, 102, 103)
