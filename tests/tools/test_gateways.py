"""The commands on gateways that need more than the defaults."""

import pytest

from modbus_equipment_tools.simulator import EastUps, Quirk


@pytest.mark.parametrize("command", ["read {} --unit 255", "scan {} --units 1,255"])
async def test_unit_255(serve, run, command):
    _, where = await serve({255: EastUps()}, "tcp")
    assert "Unit 255: East" in (await run(command.format(where))).out


@pytest.mark.parametrize("command", ["read {}", "scan {} --units 1"])
async def test_delays(serve, run, command):
    bus, where = await serve(EastUps())
    bus.inject(Quirk.SLOW_START, delay=9.5)
    bus.inject(Quirk.SLOW_TURNAROUND, delay=1.5)
    outcome = await run(command.format(where) + " --connect-delay 10 --frame-pause 1.6")
    assert (outcome.error, "Unit 1: East" in outcome.out) == (None, True)
