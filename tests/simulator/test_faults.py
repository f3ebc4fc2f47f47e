"""Each line fault, byte for byte."""

import pytest

from modbus_equipment_tools.simulator import Bus, Fault

from .harness import Plain, is_sound, mbap, read, rtu, words, write_one

A, A_REPLY = read(3, 0, 2), words(3, 100, 101)
B, B_REPLY = read(3, 8, 2), words(3, 108, 109)
WRITE = write_one(5, 1)


@pytest.fixture
async def line(plain_bus, dial):
    return dial(await plain_bus.serve_rtu_over_tcp())


@pytest.fixture
async def gateway(plain_bus, dial):
    return dial(await plain_bus.serve_tcp())


@pytest.mark.parametrize(
    ("fault", "replies", "heard", "applied"),
    [
        (Fault.DROP_REQUEST, [], 0, 0),
        (Fault.DROP_REPLY, [], 1, 1),
        (Fault.SILENT, [], 1, 0),
        (Fault.BUSY, [b"\x86\x06"], 1, 0),
        (Fault.NO_PATH, [b"\x86\x0a"], 0, 0),
        (Fault.NO_RESPONSE, [b"\x86\x0b"], 1, 1),
    ],
)
async def test_how_far_a_swallowed_request_gets(plain_bus, gateway, fault, replies, heard, applied):
    device = plain_bus.devices[1]
    device.pause = 8
    plain_bus.inject(fault, count=1)
    assert await gateway.ask(mbap(WRITE)) == [mbap(reply) for reply in replies]
    assert (len(device.requests), len(device.writes)) == (heard, applied)
    assert await gateway.ask(mbap(A)) == [mbap(A_REPLY)]
    assert len(device.violations) == heard
    assert plain_bus.injected == {fault: 1}


async def test_busy_uses_the_devices_own_code(plain_bus, line):
    plain_bus.devices[1].busy_code = 5
    plain_bus.inject(Fault.BUSY)
    assert await line.ask(rtu(A)) == [rtu(b"\x83\x05")]


async def test_other_exchanges_pass_a_late_reply(plain_bus, gateway):
    plain_bus.inject(Fault.LATE, delay=2)
    assert await gateway.ask(mbap(A, transaction=1), wait=1) == []
    assert await gateway.ask(mbap(B, transaction=2), wait=0.99) == [mbap(B_REPLY, transaction=2)]
    assert await gateway.listen(0.02) == [mbap(A_REPLY, transaction=1)]


@pytest.mark.parametrize(
    ("serve", "frame", "inherited"), [(Bus.serve_rtu_over_tcp, rtu, [rtu(A_REPLY)]), (Bus.serve_tcp, mbap, [])]
)
async def test_only_rtu_hands_a_late_reply_to_a_new_socket(plain_bus, dial, serve, frame, inherited):
    port = await serve(plain_bus)
    old = dial(port)
    plain_bus.inject(Fault.LATE)
    await old.ask(frame(A))
    old.socket.close()
    assert await dial(port).listen(5) == inherited


async def test_an_ambush_waits_for_a_different_read_of_the_same_shape(plain_bus, line):
    plain_bus.inject(Fault.LATE_AMBUSH, delay=2)
    assert await line.ask(rtu(WRITE)) == [rtu(WRITE)]
    assert await line.ask(rtu(A)) == []
    assert await line.ask(rtu(B), wait=60) == [rtu(B_REPLY)]
    for harmless in (rtu(A), rtu(B, unit=2), rtu(read(4, 8, 2)), rtu(read(3, 8, 3))):
        assert len(await line.ask(harmless)) == 1
    assert (plain_bus.held_replies, plain_bus.ambushes) == (1, 0)
    assert await line.ask(rtu(B)) == [rtu(A_REPLY), rtu(B_REPLY)]
    assert (plain_bus.held_replies, plain_bus.ambushes) == (0, 1)


async def test_held_replies_ambush_successive_reads_under_their_transaction_ids(plain_bus, gateway):
    plain_bus.inject(Fault.LATE_AMBUSH, count=2)
    assert await gateway.ask(mbap(A)) == await gateway.ask(mbap(A)) == []
    for number in (8, 9):
        replies = await gateway.ask(mbap(B, transaction=number))
        assert replies == [mbap(A_REPLY, transaction=number), mbap(B_REPLY, transaction=number)]
    assert await gateway.ask(mbap(B)) == [mbap(B_REPLY)]


async def test_healing_drops_held_replies(plain_bus, line):
    plain_bus.inject(Fault.LATE_AMBUSH)
    await line.ask(rtu(A))
    plain_bus.heal()
    assert await line.ask(rtu(B)) == [rtu(B_REPLY)]


async def test_one_behind_until_healed(plain_bus, gateway):
    plain_bus.inject(Fault.ONE_BEHIND)
    assert await gateway.ask(mbap(A, transaction=1)) == []
    assert await gateway.ask(mbap(B, transaction=2)) == [mbap(A_REPLY, transaction=2)]
    assert await gateway.ask(mbap(A, transaction=3)) == [mbap(B_REPLY, transaction=3)]
    plain_bus.heal()
    assert await gateway.ask(mbap(B)) == [mbap(B_REPLY)]


@pytest.mark.parametrize("pdu", [A, read(2, 0), WRITE])
async def test_a_stray_frame_differs_only_in_content(plain_bus, line, pdu):
    plain_bus.inject(Fault.STRAY, every=1)
    for _ in range(20):
        stray, reply = await line.ask(rtu(pdu))
        assert is_sound(stray)
        assert (stray[:2], len(stray)) == (reply[:2], len(reply))
        assert stray != reply


async def test_a_stray_frame_is_a_wire_time_ahead_and_costs_no_violation(timeline, dial):
    device = Plain()
    device.pause = 0.1
    async with Bus({1: device}, baudrate=9600) as bus:
        client = dial(await bus.serve_rtu_over_tcp())
        bus.inject(Fault.STRAY)
        assert len(await client.ask(rtu(A), wait=(11.5 + 12.5) / 960 + 0.0041)) == 1
        assert await client.listen(0.012) == []
        assert await client.listen(0.088) == [rtu(A_REPLY)]
        assert await client.ask(rtu(B)) == [rtu(B_REPLY)]
    assert not device.violations


async def test_other_strays_differ_in_unit_function_or_length(plain_bus, line):
    plain_bus.inject(Fault.STRAY_OTHER, every=1)
    shapes = set()
    for _ in range(20):
        stray, reply = await line.ask(rtu(A))
        assert is_sound(stray)
        assert reply == rtu(A_REPLY)
        shapes.add((stray[0], stray[1], len(stray)))
    assert shapes == {(2, 3, 9), (1, 4, 9), (1, 3, 7)}


async def test_a_second_master_talks_during_and_after_our_exchange(plain_bus, line):
    plain_bus.inject(Fault.SECOND_MASTER)
    frames = await line.ask(rtu(A))
    assert frames.pop(2) == rtu(A_REPLY)
    assert len(frames) == 4
    assert all(map(is_sound, frames))
    for request, reply in (frames[:2], frames[2:]):
        assert (len(request), reply[:3]) == (8, request[:2] + bytes((2 * request[5],)))
    assert plain_bus.devices[1].request_count == 1


async def test_an_echo_comes_first_even_with_nobody_there(plain_bus, line):
    plain_bus.inject(Fault.ECHO)
    assert await line.ask(rtu(A)) == [rtu(A), rtu(A_REPLY)]
    assert await line.ask(rtu(A, unit=9)) == [rtu(A, unit=9)]
    plain_bus.inject(Fault.DROP_REQUEST)
    assert await line.ask(rtu(WRITE)) == [rtu(WRITE)]
    assert not plain_bus.devices[1].writes


async def test_damaged_replies_come_in_the_order_injected(plain_bus, line):
    for fault in (Fault.SPLIT, Fault.NOISE, Fault.BAD_CRC, Fault.CUT_OFF):
        plain_bus.inject(fault)
    whole = rtu(A_REPLY)
    head, tail = await line.ask(rtu(A))
    assert head + tail == whole
    [noisy] = await line.ask(rtu(A))
    assert noisy[1:].endswith(whole)
    [corrupt] = await line.ask(rtu(A))
    assert (len(corrupt), is_sound(corrupt)) == (len(whole), False)
    [stump] = await line.ask(rtu(A))
    assert whole[:-1].startswith(stump)
    assert await line.ask(rtu(A)) == [whole]


@pytest.mark.parametrize("fault", [Fault.BAD_CRC, Fault.NOISE, Fault.ECHO, Fault.SECOND_MASTER])
async def test_serial_faults_skip_modbus_tcp(plain_bus, gateway, fault):
    plain_bus.inject(fault)
    assert await gateway.ask(mbap(A)) == [mbap(A_REPLY)]
    assert not plain_bus.injected


@pytest.mark.parametrize(
    ("schedule", "answered"),
    [({}, "011111"), ({"count": 2}, "001111"), ({"every": 3}, "110110"), ({"every": 2, "count": 2}, "101011")],
)
async def test_schedules(plain_bus, line, schedule, answered):
    plain_bus.inject(Fault.DROP_REPLY, **schedule)
    assert "".join([str(len(await line.ask(rtu(A)))) for _ in range(6)]) == answered


async def test_a_rate_is_repeatable_by_seed(timeline, dial):
    async def losses(seed):
        async with Bus({1: Plain()}, seed=seed) as bus:
            client = dial(await bus.serve_tcp())
            bus.inject(Fault.DROP_REPLY, rate=0.2)
            return [number for number in range(100) if not await client.ask(mbap(A), wait=0)]

    lost = await losses(1)
    assert 10 <= len(lost) <= 30
    assert await losses(1) == lost != await losses(2)


async def test_filters_and_healing_one_injection(plain_bus, line):
    injection = plain_bus.inject(Fault.SILENT, unit=1, function=3, address=9)
    plain_bus.inject(Fault.SILENT, unit=2, function=6)
    for spared in (rtu(A), rtu(B, unit=2), rtu(read(4, 8, 2))):
        assert await line.ask(spared)
    assert await line.ask(rtu(B)) == await line.ask(rtu(B)) == []
    plain_bus.heal(injection)
    assert await line.ask(rtu(B))
    assert not await line.ask(rtu(WRITE, unit=2))


@pytest.mark.parametrize("schedule", [{"count": 0}, {"every": 0}, {"rate": 2}, {"every": 2, "rate": 0.5}])
def test_a_senseless_schedule_is_refused(schedule):
    with pytest.raises(ValueError, match=next(iter(schedule))):
        Bus({}).inject(Fault.LATE, **schedule)
