"""Finding a reply among the bytes that came."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.modbus_equipment.link.errors import GarbledError, LinkError, RefusedError
from custom_components.modbus_equipment.link.replies import RtuFinder, TcpFinder, is_filler
from custom_components.modbus_equipment.link.requests import ReadCounter, ReadIdentification, Span, Table, Write
from tests.simulator.harness import mbap, rtu, words

READ = Span(Table.HOLDING, 0x6B, 3)
SENT = mbap(bytes.fromhex("03 006B 0003"))
# The examples of the Modbus Application Protocol Specification.
EXAMPLES = [
    (READ, "03 06 022B 0000 0064", (555, 0, 100)),
    (Span(Table.COIL, 0x13, 19), "01 03 CD 6B 05", (1, 0, 1, 1, 0, 0, 1, 1, 1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1)),
    (Write(Span(Table.COIL, 0xAC), (1,), single=True), "05 00AC FF00", None),
    (Write(Span(Table.HOLDING, 1), (3,), single=True), "06 0001 0003", None),
    (Write(Span(Table.HOLDING, 1, 2), (10, 258), single=False), "10 0001 0002", None),
    (ReadCounter(0x0B), "08 000B 0107", 263),
    (ReadIdentification(), "2B 0E 01 01 00 00 02 00 01 41 01 02 4243", {0: b"A", 1: b"BC"}),
]
framings = pytest.mark.parametrize(("kind", "frame"), [(RtuFinder, rtu), (TcpFinder, mbap)])


def answer(finder, heard):
    located = finder.find(heard, SENT)
    return "nothing" if located is None else finder.read(located.pdu)


@framings
@pytest.mark.parametrize(("asked", "pdu", "result"), EXAMPLES)
def test_a_reply_is_read_once_it_is_whole(kind, frame, asked, pdu, result):
    finder, data = kind(asked, 1), frame(bytes.fromhex(pdu))
    assert [answer(finder, data[:size]) for size in range(len(data))] == ["nothing"] * len(data)
    assert answer(finder, data) == answer(finder, b"\0\xff" + data + bytes(3)) == result


@framings
def test_a_refusal_and_a_wrong_acknowledgement_raise_every_time(kind, frame):
    finder = kind(Write(Span(Table.HOLDING, 1), (3,), single=True), 1)
    for pdu, error in 2 * [("86 02", RefusedError)] + 2 * [("06 0001 0004", GarbledError)]:
        with pytest.raises(error):
            answer(finder, frame(bytes.fromhex(pdu)))


@framings
def test_another_unit_function_or_length_is_passed_over(kind, frame):
    others = frame(words(3, 7, 8, 9), unit=2) + frame(words(4, 7, 8, 9)) + frame(words(3, 7, 8))
    assert answer(kind(READ, 1), others) == "nothing"
    assert answer(kind(READ, 1), others + frame(words(3, 4, 5, 6))) == (4, 5, 6)


def test_no_flipped_bit_passes_on_rtu_even_right_after_the_sound_frame():
    finder, sound = RtuFinder(READ, 1), rtu(words(3, 4, 5, 6))
    assert answer(finder, sound) == (4, 5, 6)
    for bit in range(8 * len(sound)):
        assert answer(finder, (int.from_bytes(sound) ^ 1 << bit).to_bytes(len(sound))) == "nothing"


def test_another_transaction_is_passed_over():
    assert answer(TcpFinder(READ, 1), mbap(words(3, 4, 5, 6), transaction=6)) == "nothing"
    assert answer(TcpFinder(READ, 1), mbap(words(3, 4, 5, 6), unit=255, transaction=0)) == "nothing"


def test_a_card_that_is_asked_as_255_may_answer_under_its_own_id():
    assert answer(TcpFinder(READ, 255), mbap(words(3, 4, 5, 6), unit=1)) == (4, 5, 6)


@pytest.mark.parametrize("missing", range(1, 7))
def test_a_cut_off_frame_is_not_completed_by_the_next(missing):
    cut_off = mbap(words(3, 4, 5, 6))[:-missing]
    assert answer(TcpFinder(READ, 1), cut_off + mbap(words(3, 9), transaction=6)) == "nothing"
    assert answer(TcpFinder(READ, 1), cut_off + mbap(words(3, 7, 8, 9))) == (7, 8, 9)


@pytest.mark.parametrize("missing", range(1, 7))
@pytest.mark.parametrize("of_the_third", [6, 8, 11])
def test_nor_when_a_third_frame_comes_with_them(missing, of_the_third):
    late, third = (mbap(words(3, 9), transaction=number) for number in (5, 6))
    assert answer(TcpFinder(READ, 1), mbap(words(3, 4, 5, 6))[:-missing] + late + third[:of_the_third]) == "nothing"


@pytest.mark.parametrize("behind", [bytes(3), b"\x5a\xc3", mbap(words(3, 9), transaction=6)])
def test_words_that_look_like_a_header_are_data(behind):
    assert answer(TcpFinder(READ, 1), mbap(words(3, 4, 0, 64)) + behind) == (4, 0, 64)


@pytest.mark.parametrize("pdu", [pdu for _, pdu, _ in EXAMPLES])
def test_no_frame_is_filler(pdu):
    assert not is_filler(rtu(bytes.fromhex(pdu), unit=ord("A")))


@framings
@given(st.sampled_from(EXAMPLES), st.integers(0, 12), st.binary(max_size=40))
def test_any_bytes_raise_only_link_errors(kind, frame, example, kept, rest):
    asked, pdu, _ = example
    try:
        result = answer(kind(asked, 1), frame(bytes.fromhex(pdu))[:kept] + rest)
    except LinkError:
        return
    assert result == "nothing" or not isinstance(asked, Span) or len(result) == asked.length
