"""Reads that wait for one line at once, in an order that only their own steps can set."""

import asyncio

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


async def test_filler_that_another_read_has_just_found_confirms_nothing(fast_clock, socket_enabled):
    """The second read has had its proof, but is still waiting for the line when the filler begins again."""
    simulated, words, sentinel_span = Plain(), Span(Table.HOLDING, 0, 4), Span(Table.HOLDING, 6, 3)
    async with Bus({1: simulated}, baudrate=9600) as bus:
        endpoint = Endpoint(Wiring.RTU_OVER_TCP, "127.0.0.1", await bus.serve_rtu_over_tcp())
        async with LinePool().unit(endpoint, 1, UnitRules(SerialSettings(9600), timeout=1)) as unit:
            sentinel = Sentinel(unit, sentinel_span)
            block = Block(Read(words, (words,), words._replace(length=5)), [register(*words)])
            read = ConfirmedRead(unit, block, Priority.BACKGROUND, sentinel=sentinel)
            simulated.fill(7, reads=1)
            assert [await read.step(None), await read.step(None)] == [None, None]

            simulated.fill(7)
            steps = sentinel.read(Priority.COMMAND, 1), read.finish()
            assert [type(end) for end in await asyncio.gather(*steps, return_exceptions=True)] == [FilledError] * 2
