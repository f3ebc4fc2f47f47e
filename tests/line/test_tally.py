"""Every vote with up to k wrong replies ends right, and some with k+1 do not. No clock or link takes part."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import NamedTuple

import pytest

from custom_components.modbus_equipment.link.errors import GarbledError
from custom_components.modbus_equipment.link.requests import Span, Table
from custom_components.modbus_equipment.link.turns import Priority
from custom_components.modbus_equipment.registers.block import Block
from custom_components.modbus_equipment.registers.confirmation import ConfirmedRead
from custom_components.modbus_equipment.registers.fields import register
from custom_components.modbus_equipment.registers.planner import Read
from custom_components.modbus_equipment.registers.sentinel import FilledError, Sentinel
from custom_components.modbus_equipment.registers.tally import Tally

SPAN, WIDER, SENTINEL = Span(Table.HOLDING, 0, 3), Span(Table.HOLDING, 0, 4), Span(Table.HOLDING, 10, 2)
# A status at one end, and a measurement at the other. Nobody wants the word between them.
STATUS, MEASUREMENT = register(Table.HOLDING, 0), register(Table.HOLDING, 2).analog().field
WANTED = STATUS.span, MEASUREMENT.span
READS = {
    "room to read more": Read(SPAN, WANTED, WIDER),
    "no room": Read(SPAN, WANTED),
    "no other length": Read(SPAN, WANTED, is_whole=True),
}
BELIEVED = (1, 100)
# What the device holds at each request of the block. The last holds for good.
STORIES = {
    "steady": [(1, 100)],
    "a new status": [(2, 100)],
    "a step": [(1, 200)],
    "an outage": [(2, 200)],
    "all zero": [(0, 0)],
    "a swing": [(1, 200), (1, 300), (1, 150), (1, 400)] * 3,
    "an outage and a swing": [(2, 200), (2, 300), (2, 150), (2, 400)] * 3,
    "a status that changes again": [(2, 200), (3, 200)],
}
# The old status and one that never held, with a measurement that is the old one, nearly true, far off, or zero.
WRONG = [(1, 100), (2, 900), (2, 205), (7, 100), (0, 0)]
FILLER = 0
SPELLS = (2, 99)


@dataclass
class Device:
    """Stands in for a unit. `fault_at` gives the fault that begins with a request: wrong words, or a spell's length."""

    faults_to_outvote: int
    story: list
    fault_at: Callable
    held: list = field(default_factory=list)
    asked: list = field(default_factory=list)
    filler_left: int = 0

    health = property(lambda self: self)

    def discard_reply(self):
        pass

    link_fault = discard_reply

    async def read(self, span, *_):
        fault = self.fault_at(len(self.asked))
        self.asked.append(span)
        if span != SENTINEL:
            self.held.append(self.story[min(len(self.held), len(self.story) - 1)])
        self.filler_left = fault if isinstance(fault, int) else self.filler_left - 1
        if self.filler_left > 0 and not isinstance(fault, tuple):
            return (FILLER,) * span.length
        status, measurement = fault or ((5, 6) if span == SENTINEL else self.held[-1])
        between = 0 if status == measurement else 55
        words = {0: status, 1: between, 2: measurement, 3: between, 10: status, 11: measurement}
        return tuple(words[address] for _, address in span.cells)


class Vote(NamedTuple):
    """How a vote went. Without `words` it ended as a failed read."""

    words: tuple | None
    device: Device
    faults: dict


@cache
def block_of(read):
    return Block(read, [STATUS, MEASUREMENT])


def vote(read, k, story, faults, believed=BELIEVED, is_twin=False):
    device = Device(k, story, faults.get)
    confirmed = ConfirmedRead(
        device, block_of(read), Priority.STATUS, sentinel=Sentinel(device, SENTINEL), is_twin=is_twin
    )
    while True:
        try:
            confirmed.step(believed, believed).send(None)
        except StopIteration as step:
            if step.value is not None:
                return Vote(step.value, device, faults)
        except FilledError, GarbledError:
            return Vote(None, device, faults)


def every_vote(read, k, story, most_faults, believed=BELIEVED, faults=None):
    """Yield the vote with these faults, and with each further one at each later request that it makes."""
    faults = faults or {}
    yield (ended := vote(read, k, story, faults, believed))
    if len(faults) < most_faults:
        later = range(max(faults, default=-1) + 1, len(ended.device.asked))
        for at, fault in product(later, [*WRONG, *SPELLS]):
            yield from every_vote(read, k, story, most_faults, believed, faults | {at: fault})


def is_right(ended, believed=BELIEVED):
    """A status changes only to one that held. A measurement lies within true ones, or near one or the old value."""
    if ended.words is None:
        return True
    (status, measurement), (statuses, readings) = ended.words, zip(*ended.device.held, strict=True)
    if believed:
        statuses, near_to = (*statuses, believed[0]), (*readings, believed[1])
    else:
        near_to = readings
    is_near = any(abs(measurement - other) <= max(10, other / 10) for other in near_to)
    return status in statuses and (min(readings) <= measurement <= max(readings) or is_near)


every_read = pytest.mark.parametrize("read", READS.values(), ids=READS)
either_k = pytest.mark.parametrize("k", [1, 2])


@every_read
@pytest.mark.parametrize(("k", "believed"), [(1, BELIEVED), (2, BELIEVED), (1, None)])
def test_up_to_k_faults_never_make_a_wrong_result(read, k, believed):
    votes = [ended for story in STORIES.values() for ended in every_vote(read, k, story, k, believed)]
    assert [ended for ended in votes if not is_right(ended, believed)] == []
    assert all(ended.words for ended in votes if not ended.faults)


def test_three_late_replies_of_a_twin_do_not_pass_where_there_is_no_other_length():
    faults = dict.fromkeys(range(3), (7, 100))
    assert vote(READS["no other length"], 2, STORIES["steady"], faults, is_twin=True).words == BELIEVED


@every_read
@either_k
def test_one_more_fault_can(read, k):
    votes = every_vote(read, k, STORIES["steady"], k + 1)
    wrong = next(ended for ended in votes if ended.words and ended.words[0] == 7 and len(ended.faults) == k + 1)
    assert not is_right(wrong)


@every_read
def test_one_wrong_reply_never_costs_the_result_or_more_than_ten_requests(read):
    votes = [ended for story in STORIES.values() for ended in every_vote(read, 1, story, 1)]
    assert max(len(ended.device.asked) for ended in votes) <= 10
    # Filler that is found ends a vote, as it should.
    assert all(ended.words for ended in votes if all(fault in WRONG[:-1] for fault in ended.faults.values()))


@either_k
@pytest.mark.parametrize("name", ["room to read more", "no room"])
def test_any_number_of_wrong_frames_of_one_length_change_no_status(name, k):
    for first in range(12):
        faults = dict.fromkeys(range(0, first + 1, 2), (7, 900))
        ended = vote(READS[name], k, STORIES["steady"], faults, is_twin=True)
        assert ended.words is None or ended.words[0] == 1
        assert ended.device.asked[1] != SPAN


@pytest.mark.parametrize(
    ("story", "name", "requests"),
    [
        ("steady", "no room", (1, 1)),
        ("a new status", "no room", (2, 3)),
        ("a step", "no room", (2, 3)),
        ("an outage", "room to read more", (2, 3)),
        ("an outage", "no room", (2, 5)),
        ("an outage and a swing", "room to read more", (2, 3)),
        ("a swing", "room to read more", (3, 5)),
        ("all zero", "room to read more", (3, 5)),
        ("all zero", "no room", (3, 9)),
    ],
)
def test_what_news_costs_without_a_fault(story, name, requests):
    votes = [vote(READS[name], k, STORIES[story], {}) for k in (1, 2)]
    assert tuple(len(ended.device.asked) for ended in votes) == requests
    assert {ended.words[0] for ended in votes} == {STORIES[story][0][0]}


@pytest.mark.parametrize(
    ("field", "readings", "median"),
    [
        (register(Table.HOLDING, 0).signed(), [(0xFF00,), (500,), (0,)], (0,)),
        (register(Table.HOLDING, 0, 2), [(1, 0), (0, 0x8000), (2, 0x4000)], (1, 0)),
    ],
    ids=["with its sign", "whole"],
)
def test_a_median_is_one_of_the_readings(field, readings, median):
    tally = Tally(Block(Read(field.span, (field.span,), is_whole=True), [field.analog().field]), None, k=1)
    for reading in readings:
        assert tally.result() is None
        tally.add(tally.next_read(), reading)
    assert tally.result() == median
