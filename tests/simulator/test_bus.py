"""Framing, timing and the life of ports and sockets."""

import asyncio
import os
import select
import termios
from pathlib import Path

import pytest

from modbus_equipment_tools.simulator import Bus, EastUps, Fault

from .harness import Plain, mbap, read, rtu, words, write_many

ASK, ANSWER = read(3, 0), words(3, 100)


async def test_the_exception_example_of_the_east_manual(timeline, dial):
    async with Bus({1: EastUps()}) as bus:
        client = dial(await bus.serve_rtu_over_tcp())
        assert await client.ask(bytes.fromhex("01 03 0066 0002 2414")) == [bytes.fromhex("01 83 02 C0F1")]


@pytest.mark.parametrize(("serve", "frame"), [(Bus.serve_tcp, mbap), (Bus.serve_rtu_over_tcp, rtu)])
async def test_requests_are_found_however_the_stream_is_cut(plain_bus, dial, serve, frame):
    client = dial(await serve(plain_bus))
    replies = []
    for byte in frame(write_many(0, 5, 6)):
        replies += await client.ask(bytes((byte,)), wait=0.001)
    assert replies == [frame(read(16, 0, 2))]
    assert await client.ask(frame(ASK) + frame(ASK, 2)) == [frame(words(3, 5)) + frame(ANSWER, 2)]
    assert await client.ask(frame(b"\x11")) == [frame(b"\x91\x01")]
    assert await client.ask(frame(ASK, 3)) == []


@pytest.mark.parametrize(("serve", "right", "wrong"), [(Bus.serve_tcp, mbap, rtu), (Bus.serve_rtu_over_tcp, rtu, mbap)])
async def test_the_other_framing_gets_silence(plain_bus, dial, serve, right, wrong):
    plain_bus.devices = {unit: Plain() for unit in range(1, 248)}
    client = dial(await serve(plain_bus))
    for pdu in (read(3, 0, 2), read(4, 0, 47), write_many(0, 1), b"\x2b\x0e\x01\x00"):
        assert await client.ask(wrong(pdu), wait=1) == []
    assert await client.ask(right(ASK)) == [right(ANSWER)]


async def test_a_damaged_request_does_not_spoil_the_next(plain_bus, dial):
    client = dial(await plain_bus.serve_rtu_over_tcp())
    for damaged in (rtu(ASK)[:-1] + b"\0", rtu(ASK)[:5]):
        assert await client.ask(damaged, wait=0) == []
        assert await client.ask(rtu(ASK)) == [rtu(ANSWER)]


async def test_frames_take_their_time_one_exchange_after_another(timeline, dial):
    async with Bus({1: Plain()}, baudrate=9600, bits_per_character=11, response_time=0.004) as bus:
        port = await bus.serve_tcp()
        first, second = dial(port), dial(port)
        exchange = (8 + 3.5 + 7 + 3.5) * 11 / 9600 + 0.004
        assert await first.ask(mbap(ASK), wait=0) == await second.ask(mbap(ASK), wait=0) == []
        assert await first.listen(exchange - 0.0001) == []
        assert await first.listen(0.0002) == [mbap(ANSWER)]
        assert await second.listen(exchange - 0.0002) == []
        assert await second.listen(0.0002) == [mbap(ANSWER)]
        assert bus.wire_time == pytest.approx(2 * exchange)


@pytest.mark.parametrize(("pause", "violations"), [(0.098, 1), (0.101, 0)])
async def test_the_pause_runs_from_the_reply_to_the_first_byte_of_the_request(timeline, dial, pause, violations):
    ups = EastUps()
    async with Bus({1: ups}, baudrate=9600) as bus:
        client = dial(await bus.serve_tcp())
        assert await client.ask(mbap(read(4, 0, 47)), wait=(8 + 99 + 7) / 960 + 0.004 + pause)
        assert await client.ask(mbap(read(4, 0)))
    assert len(ups.violations) == violations


async def test_a_single_socket(plain_bus, dial):
    plain_bus.single_socket = True
    port = await plain_bus.serve_tcp()
    first, second = dial(port), dial(port)
    assert await second.listen() == []
    assert second.hung_up
    assert await first.ask(mbap(ASK)) == [mbap(ANSWER)]
    first.socket.close()
    assert await dial(port).ask(mbap(ASK)) == [mbap(ANSWER)]
    assert (plain_bus.open_connections, plain_bus.connections_made, plain_bus.connections_refused) == (1, 3, 1)


async def test_frozen_sockets_stay_open_and_dead(plain_bus, dial, timeline):
    plain_bus.single_socket = True
    port = await plain_bus.serve_rtu_over_tcp()
    old = dial(port)
    assert await old.ask(rtu(ASK))
    plain_bus.freeze_connections()
    assert await old.ask(rtu(ASK)) == []
    assert not old.hung_up
    assert await dial(port).ask(rtu(ASK)) == [rtu(ANSWER)]
    assert (plain_bus.open_connections, plain_bus.devices[1].request_count) == (2, 2)
    old.socket.close()
    await timeline.run()
    assert plain_bus.open_connections == 1


async def test_power_returns_on_the_same_port(plain_bus, dial):
    port = await plain_bus.serve_rtu_over_tcp()
    client = dial(port)
    plain_bus.inject(Fault.LATE)
    assert await client.ask(rtu(ASK)) == []
    await plain_bus.power_off()
    await client.listen()
    assert client.hung_up
    with pytest.raises(ConnectionRefusedError):
        dial(port)
    await plain_bus.power_on()
    assert await dial(port).ask(rtu(ASK), wait=10) == [rtu(ANSWER)]


async def test_closing_in_mid_exchange_leaves_nothing(timeline, dial, tmp_path):
    tasks, descriptors = asyncio.all_tasks(), len(os.listdir("/dev/fd"))  # noqa: PTH208
    async with Bus({1: Plain()}, baudrate=9600) as bus:
        await bus.serve_pty(tmp_path / "tty")
        client = dial(await bus.serve_tcp())
        bus.inject(Fault.LATE)
        await client.ask(mbap(ASK))
        await client.ask(mbap(ASK), wait=0)
        assert len(timeline.pending) == 2
    client.socket.close()
    assert (timeline.pending, asyncio.all_tasks()) == ([], tasks)
    assert len(os.listdir("/dev/fd")) == descriptors  # noqa: PTH208
    assert not (tmp_path / "tty").is_symlink()


async def ask_on_serial(path, speed, timeline):
    """Bytes cross a pseudo-terminal in the kernel's own time, so this does wait a little."""
    descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY)
    try:
        settings = termios.tcgetattr(descriptor)
        settings[4:6] = speed, speed
        termios.tcsetattr(descriptor, termios.TCSANOW, settings)
        os.write(descriptor, rtu(ASK))
        for _ in range(100):
            await timeline.run()
            if select.select([descriptor], [], [], 0.003)[0]:
                return os.read(descriptor, 100)
        return None
    finally:
        os.close(descriptor)


async def test_a_pseudo_terminal_needs_the_right_speed(plain_bus, timeline):
    path = await plain_bus.serve_pty(baudrate=19200)
    assert await ask_on_serial(path, termios.B9600, timeline) is None
    assert await ask_on_serial(path, termios.B19200, timeline) == rtu(ANSWER)


async def test_a_replugged_adapter_is_back_behind_its_link(plain_bus, timeline, tmp_path):
    link = tmp_path / "by-id"
    link.symlink_to(tmp_path / "left over")
    assert Path(await plain_bus.serve_pty(link)) == link
    await plain_bus.power_off()
    assert not link.is_symlink()
    await plain_bus.power_on()
    assert await ask_on_serial(link, termios.B9600, timeline) == rtu(ANSWER)


async def test_a_link_never_replaces_a_file(plain_bus, tmp_path):
    notes = tmp_path / "notes"
    notes.write_text("mine")
    with pytest.raises(FileExistsError):
        await plain_bus.serve_pty(notes)
    await plain_bus.close()
    assert notes.read_text() == "mine"
