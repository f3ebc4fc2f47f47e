"""The simulated EA900 G4 and JBUS UPSes against what has been published of them."""

import pytest

from modbus_equipment_tools.simulator import EastEa900Ups, SocomecJbusUps
from modbus_equipment_tools.simulator.lone_ups import Path

from .harness import Clock, Master, read, write_one


def master_of(family, *arguments):
    clock = Clock()
    return Master(family(*arguments, clock=clock), clock)


def test_an_ea900_gives_the_one_reply_that_was_captured_and_the_published_words():
    master = master_of(EastEa900Ups)
    assert master.send(read(4, 0, 1)) == bytes.fromhex("04 02 08 E2")
    master.clock.now += 1
    words = master.words(4, 0, 72)
    assert (words[33], words[49], words[53], words[70], words[71]) == (98, 2160, 0xFED6, 0x04BA, 4)

    master.device.set_mains(False)
    master.clock.now += 1
    words = master.words(4, 0, 72)
    assert (words[51] > 0x8000, words[70], words[71]) == (True, 0x044B, 5)


def test_an_ea900_tests_for_20_s_and_records_the_deep_test_as_a_broken_rule():
    master = master_of(EastEa900Ups)
    assert master.send(write_one(0x8006, 1)) == write_one(0x8006, 1)
    modes = []
    for seconds in (19, 2):
        master.clock.now += seconds
        modes += master.words(4, 71)
    assert (modes, master.device.violations) == ([6, 4], [])

    master.clock.now += 1
    master.send(write_one(0x8006, 2))
    assert len(master.device.violations) == 1


@pytest.mark.parametrize(
    ("bring_about", "words"),
    [
        (lambda ups: None, [0x200F, 0x0C82]),
        (lambda ups: ups.set_mains(False), [0x202A, 0x0002]),
        (lambda ups: ups.start_test(), [0x242F, 0x0482]),
        (lambda ups: ups.set_path(Path.BYPASS), [0x2011, 0x0C02]),
    ],
    ids=["mains", "outage", "test", "bypass"],
)
def test_the_status_words_of_a_jbus_ups(bring_about, words):
    master = master_of(SocomecJbusUps)
    bring_about(master.device)
    assert master.words(3, 0x1020, 4) == [*words, 0, 0]


def test_a_jbus_ups_serves_parts_only_of_its_measurements():
    master = master_of(SocomecJbusUps, "itys")
    assert (master.words(3, 0x1064), master.words(3, 0x1077), master.device.violations) == ([100], [0xFFFF], [])
    for address, count in ((0x1000, 4), (0x1020, 1), (0x1041, 3), (0x1080, 17)):
        assert master.send(read(3, address, count))[0] == 0x83
    assert len(master.device.violations) == 4
