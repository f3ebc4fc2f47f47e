"""What every simulated device does."""

import pytest

from modbus_equipment_tools.simulator import EastUps, Table

from .harness import Clock, Plain, read, words, write_many, write_one


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def device(clock):
    return Plain(clock)


@pytest.mark.parametrize(
    ("request_hex", "reply_hex"),
    [
        ("01 0000 000A", "01 02 99 01"),
        ("02 0001 0003", "02 01 04"),
        ("03 0002 0002", "03 04 0066 0067"),
        ("04 000F 0001", "04 02 0073"),
    ],
)
def test_reads(device, request_hex, reply_hex):
    assert device.handle(bytes.fromhex(request_hex)) == bytes.fromhex(reply_hex)
    assert not device.violations


@pytest.mark.parametrize(
    ("request_hex", "table", "values"),
    [
        ("05 0001 FF00", Table.COIL, (1,)),
        ("06 0001 1234", Table.HOLDING, (0x1234,)),
        ("0F 0001 0003 01 03", Table.COIL, (1, 1, 0)),
        ("10 0001 0002 04 0007 0008", Table.HOLDING, (7, 8)),
    ],
)
def test_writes(device, clock, request_hex, table, values):
    pdu = bytes.fromhex(request_hex)
    assert device.handle(pdu) == pdu[:5]
    assert tuple(device.peek(table, 1 + offset) for offset in range(len(values))) == values
    assert device.requests == device.writes == [(clock.now, pdu[0], 1, len(values), values)]


@pytest.mark.parametrize(
    ("request_hex", "code", "rule"),
    [
        ("11", 1, "function 17"),
        ("03 000F 0002", 2, "0x0010"),
        ("06 0010 0001", 2, "0x0010"),
        ("03 0000 007E", 3, "limit is 125"),
        ("03 0000 0000", 3, "empty"),
        ("03 00", 3, "malformed"),
        ("05 0000 0001", 3, "malformed"),
        ("10 0000 0001 04 2260", 3, "malformed"),
    ],
)
def test_broken_rules_are_refused_and_recorded(device, request_hex, code, rule):
    pdu = bytes.fromhex(request_hex)
    assert device.handle(pdu) == bytes((pdu[0] | 0x80, code))
    [violation] = device.violations
    assert rule in violation
    assert not device.writes


def test_an_early_request_is_recorded_and_may_be_dropped(device, clock):
    device.pause = 8
    device.handle(read(3, 0))
    clock.now += 8
    assert device.handle(read(3, 0))
    assert not device.violations
    clock.now += 7.9
    assert device.handle(read(3, 0))
    device.drops_early_requests = True
    assert device.handle(read(3, 0)) is None
    assert len(device.violations) == 2


def test_pins_win_until_unpinned(device):
    device.pin(Table.HOLDING, 1, 5, -1)
    device.handle(write_one(1, 9))
    assert device.handle(read(3, 0, 3)) == words(3, 100, 5, 0xFFFF)
    assert device.peek(Table.HOLDING, 1) == 5
    device.unpin()
    assert device.handle(read(3, 0, 3)) == words(3, 100, 9, 102)


@pytest.mark.parametrize(("spoil", "mend", "reply"), [("refuse", "accept", b"\x83\x02"), ("mute", "unmute", None)])
def test_one_bad_address_spoils_only_the_reads_that_cover_it(device, spoil, mend, reply):
    getattr(device, spoil)(Table.HOLDING, 2)
    assert device.handle(read(3, 0, 3)) == reply
    assert device.handle(read(3, 0, 2)) == words(3, 100, 101)
    assert device.handle(read(4, 2)) == words(4, 102)
    getattr(device, mend)(Table.HOLDING, 2)
    assert device.handle(read(3, 2)) == words(3, 102)
    assert not device.violations


def test_delayed_writes_land_in_order(device, clock):
    device.write_delay = 2.0
    start = clock.now
    for value in (1, 2):
        assert device.handle(write_one(0, value)) == write_one(0, value)
        clock.now += 0.5
    assert (device.peek(Table.HOLDING, 0), device.writes) == (100, [])
    clock.now += 1
    assert device.peek(Table.HOLDING, 0) == 1
    clock.now += 10
    assert [(write.time - start, write.values) for write in device.writes] == [(2, (1,)), (2.5, (2,))]


def test_a_delayed_write_acts_from_its_own_moment(clock):
    ups = EastUps(clock)
    ups.write_delay = 2.0
    ups.handle(write_one(1, 0xFFFF))
    clock.now += 11.9
    assert ups.mode == 5
    clock.now += 0.2
    assert ups.mode == 3


def test_ignored_writes_are_acknowledged(device):
    device.ignore_writes = True
    assert device.handle(write_many(0, 1)) == read(16, 0, 1)
    assert (device.peek(Table.HOLDING, 0), device.writes) == (100, [])


def test_random_words_are_repeatable(clock):
    replies = []
    for device in (Plain(clock), Plain(clock)):
        device.random_words = True
        replies.append([device.handle(read(3, 0, 8)) for _ in range(2)])
    assert replies[0] == replies[1]
    assert replies[0][0] != replies[0][1]


def test_jitter_moves_only_the_last_digit_of_analog_words(device):
    device.jitter = True
    assert {device.handle(read(4, 3, 2)) for _ in range(50)} == {words(4, value, 104) for value in (102, 103, 104)}


def test_history_can_be_turned_off(device):
    device.keep_history = False
    device.handle(write_one(0, 1))
    assert (device.requests, device.writes, device.request_count) == ([], [], 1)
