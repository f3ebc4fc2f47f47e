"""Counts the faults that hit each vote, so that a wrong state can be laid at the door of one."""

import asyncio
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any
from unittest.mock import patch
from weakref import WeakKeyDictionary

from custom_components.modbus_equipment.link.errors import GarbledError, LinkError
from custom_components.modbus_equipment.link.requests import Span, Words
from custom_components.modbus_equipment.link.unit import Unit
from custom_components.modbus_equipment.registers.confirmation import ConfirmedRead

from .truth import Cell, Truth


class Cause(StrEnum):
    """Why a state was wrong."""

    WITHIN = "with at most k faults in their vote"
    BEYOND = "from votes with more than k faults"
    NO_NEWS = "from a wrong reply with no news"


@dataclass
class _Vote:
    unit: Unit | None = None
    replies: int = 0
    faults: set[Hashable] = field(default_factory=set)
    has_failed: bool = False
    is_beyond: bool = False


@dataclass
class _Belief:
    word: int
    since: _Vote
    last: _Vote


class Votes:
    """Follows the votes on one device."""

    def __init__(self, truth: Truth) -> None:
        self.truth = truth
        self.counts: Counter[str] = Counter()
        self._beliefs: dict[Cell, _Belief] = {}

    def cause(self, true_words: Iterable[tuple[Cell, set[int]]]) -> Cause:
        """Return how those of the believed words that are not true came to be believed."""
        wrong = [
            belief for cell, words in true_words if (belief := self._beliefs.get(cell)) and belief.word not in words
        ]
        if any(belief.since.is_beyond or belief.last.is_beyond for belief in wrong):
            return Cause.BEYOND
        is_old = [each.last is not each.since and each.last.replies == len(each.last.faults) == 1 for each in wrong]
        return Cause.NO_NEWS if any(is_old) else Cause.WITHIN

    def settled(self, vote: _Vote, cells: Iterable[Cell], words: Words, k: int) -> None:
        vote.is_beyond = len(vote.faults) > k
        self.counts["votes"] += 1
        self.counts["votes with a fault"] += bool(vote.faults)
        self.counts["votes with more than k faults"] += vote.is_beyond
        for cell, word in zip(cells, words, strict=True):
            if (belief := self._beliefs.get(cell)) and belief.word == word:
                belief.last = vote
            else:
                self._beliefs[cell] = _Belief(word, vote, vote)


@contextmanager
def following_votes() -> Iterator[dict[Unit, Votes]]:
    """Yield where to enter the units whose votes are to be followed."""
    followed: dict[Unit, Votes] = {}
    open_votes: WeakKeyDictionary[ConfirmedRead, _Vote] = WeakKeyDictionary()
    current: ContextVar[_Vote | None] = ContextVar("vote", default=None)
    real_step, real_read, loop = ConfirmedRead.step, Unit.read, asyncio.get_running_loop()

    async def read(unit: Unit, span: Span, *arguments: Any) -> Words:
        if (vote := current.get()) is None or unit not in followed:
            return await real_read(unit, span, *arguments)
        vote.unit, vote.has_failed, asked_at = unit, True, loop.time()
        reply = await real_read(unit, span, *arguments)
        vote.has_failed = False
        vote.replies += 1
        if (mark := followed[unit].truth.mark(span, reply, asked_at)) is not None:
            vote.faults.add(mark)
        return reply

    async def step(confirmed: ConfirmedRead, *arguments: Words | None) -> Words | None:
        vote = open_votes.setdefault(confirmed, _Vote())
        try:
            with current.set(vote):
                words = await real_step(confirmed, *arguments)
        except LinkError as error:
            if vote.unit is not None:
                is_undecided = isinstance(error, GarbledError) and not vote.has_failed
                followed[vote.unit].counts["votes undecided" if is_undecided else "votes ended by a failure"] += 1
            raise
        if words is not None and vote.unit is not None:
            followed[vote.unit].settled(vote, confirmed.block.cells, words, confirmed.k)
        return words

    with patch.object(ConfirmedRead, "step", step), patch.object(Unit, "read", read):
        yield followed
