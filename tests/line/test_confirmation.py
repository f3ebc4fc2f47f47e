"""Confirmed reads alone, for orders of events that polling cannot be steered into."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from custom_components.modbus_equipment.link.endpoint import Endpoint, SerialSettings, Wiring
from custom_components.modbus_equipment.link.pool import LinePool
from custom_components.modbus_equipment.link.requests import Span, Table
from custom_components.modbus_equipment.link.turns import Priority
from custom_components.modbus_equipment.link.unit import UnitRules
from custom_components.modbus_equipment.registers.block import Block
from custom_components.modbus_equipment.registers.confirmation import ConfirmedRead
from custom_components.modbus_equipment.registers.fields import register
from custom_components.modbus_equipment.registers.planner import Read
from custom_components.modbus_equipment.registers.sentinel import FilledError, Sentinel
from modbus_equipment_tools.simulator import Bus
from tests.simulator.harness import Plain


@asynccontextmanager
async def one_block(field=None):
    """Yield a device, its sentinel, and a read of its first four words."""
    simulated, words = Plain(), Span(Table.HOLDING, 0, 4)
    async with Bus({1: simulated}, baudrate=9600) as bus:
        endpoint = Endpoint(Wiring.RTU_OVER_TCP, "127.0.0.1", await bus.serve_rtu_over_tcp())
        async with LinePool().unit(endpoint, 1, UnitRules(SerialSettings(9600), timeout=1)) as unit:
            sentinel = Sentinel(unit, Span(Table.HOLDING, 6, 3))
            block = Block(Read(words, (words,), words._replace(length=5)), [field or register(*words)])
            yield simulated, sentinel, ConfirmedRead(unit, block, Priority.BACKGROUND, sentinel=sentinel)


async def test_filler_that_another_read_has_just_found_confirms_nothing(fast_clock, socket_enabled):
    """The second read has had its proof, but is still waiting for the line when the filler begins again."""
    async with one_block() as (simulated, sentinel, read):
        simulated.fill(7, reads=1)
        assert [await read.step(None), await read.step(None)] == [None, None]

        simulated.fill(7)
        steps = sentinel.read(Priority.COMMAND, 1), read.finish()
        assert [type(end) for end in await asyncio.gather(*steps, return_exceptions=True)] == [FilledError] * 2


async def test_a_vote_that_waits_through_filler_starts_over(fast_clock, socket_enabled):
    """On a busy line, a slow block's reads can each fall into another spell."""
    async with one_block() as (simulated, sentinel, read):
        for _ in range(4):
            simulated.fill(0)
            assert await read.step(None) is None
            with pytest.raises(FilledError):
                await sentinel.read(Priority.STATUS, 1)
            simulated.fill(None)
            await sentinel.read(Priority.STATUS, 1)
        assert await read.finish() == (100, 101, 102, 103)


async def test_a_vote_that_was_overtaken_brings_no_old_words_back(fast_clock, socket_enabled):
    """Its first two replies have waited, while a command has read the same word."""
    async with one_block(register(Table.HOLDING, 0).analog().field) as (simulated, _, read):
        for word in (500, 700):
            simulated.pin(Table.HOLDING, 0, word)
            assert await read.step((100, 101, 102, 103)) is None
        simulated.pin(Table.HOLDING, 0, 900)
        assert await read.finish(newer := (900, 101, 102, 103)) == newer


async def test_true_zeros_are_believed_however_long_each_read_waits(fast_clock, socket_enabled):
    async with one_block() as (simulated, _, read):
        simulated.pin(Table.HOLDING, 0, *[0] * 5)
        steps = []
        while len(steps) < 6 and not any(steps):
            steps.append(await read.step(None))
            await asyncio.sleep(20)
        assert steps[-1] == (0, 0, 0, 0)
