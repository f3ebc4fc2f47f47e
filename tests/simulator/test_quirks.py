"""Each quirk of a gateway, and the two faults of a network, byte for byte."""

import select
import socket

import pytest

from modbus_equipment_tools.simulator import Fault, Quirk

from .harness import mbap, read, rtu, words

A, A_REPLY = read(3, 0, 2), words(3, 100, 101)
B, B_REPLY = read(3, 8, 6), words(3, *range(108, 114))


@pytest.mark.parametrize(
    ("quirk", "delay", "chunks"),
    [
        (Quirk.PADDING, None, [rtu(A_REPLY) + b"\0\0\0"]),
        (Quirk.PADDING, 0.01, [rtu(A_REPLY), b"\0\0\0"]),
        (Quirk.LEADING_ZERO, None, [b"\0" + rtu(A_REPLY)]),
        (Quirk.TRICKLE, None, [bytes((byte,)) for byte in rtu(A_REPLY)]),
        (Quirk.HEARTBEAT, None, [rtu(A_REPLY), b"gateway-0001\r\n"]),
        (Quirk.KEPT_CRC, None, [rtu(A_REPLY)]),
    ],
)
async def test_on_rtu(plain_bus, dial, quirk, delay, chunks):
    line = dial(await plain_bus.serve_rtu_over_tcp())
    plain_bus.inject(quirk, delay=delay)
    assert [await line.ask(rtu(A)), await line.ask(rtu(A))] == [chunks, chunks]


@pytest.mark.parametrize(
    ("quirk", "frame"),
    [
        (Quirk.ZERO_TRANSACTION, mbap(A_REPLY, transaction=0)),
        (Quirk.OWN_UNIT_ID, mbap(A_REPLY, unit=255)),
        (Quirk.KEPT_CRC, mbap(rtu(A_REPLY)[1:])),
        (Quirk.WRONG_LENGTH, bytes.fromhex("0007 0000 0006 01") + A_REPLY),
    ],
)
async def test_on_modbus_tcp(plain_bus, dial, quirk, frame):
    gateway = dial(await plain_bus.serve_tcp())
    plain_bus.inject(quirk)
    assert await gateway.ask(mbap(A)) == [frame]


async def test_hanging_up_after_each_reply(plain_bus, dial):
    gateway = dial(await plain_bus.serve_tcp())
    plain_bus.inject(Quirk.HANG_UP)
    assert (await gateway.ask(mbap(A)), gateway.hung_up) == ([mbap(A_REPLY)], True)


async def test_requests_that_come_too_soon_are_not_heard(plain_bus, dial):
    gateway = dial(await plain_bus.serve_tcp())
    plain_bus.inject(Quirk.SLOW_START, delay=2)
    plain_bus.inject(Quirk.SLOW_TURNAROUND, delay=1)
    answered = [bool(await gateway.ask(mbap(A), wait)) for wait in (1.9, 0.2, 0.9, 0.2, 0.1)]
    assert answered == [False, False, True, False, True]


async def test_a_spliced_frame_is_completed_by_an_old_one(plain_bus, dial):
    gateway = dial(await plain_bus.serve_tcp())
    await gateway.ask(mbap(A, transaction=1))
    plain_bus.inject(Fault.SPLICED)
    cut_off, old = await gateway.ask(mbap(B))
    assert old == mbap(A_REPLY, transaction=1)
    assert mbap(B_REPLY).startswith(cut_off)
    assert len(cut_off) < len(mbap(B_REPLY)) <= len(cut_off + old)


async def test_an_unreachable_gateway_neither_accepts_nor_refuses(plain_bus, dial):
    port = await plain_bus.serve_tcp()
    old = dial(port)
    await old.ask(mbap(A))
    plain_bus.inject(Fault.UNREACHABLE)
    assert await old.ask(mbap(A)) == []
    with socket.socket() as new:
        new.setblocking(False)
        new.connect_ex(("127.0.0.1", port))
        assert select.select([], [new], [], 0.05)[1] == []

    plain_bus.heal()
    assert await old.ask(mbap(A)) == await dial(port).ask(mbap(A)) == [mbap(A_REPLY)]
