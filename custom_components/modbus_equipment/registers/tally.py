"""Counts the replies of one vote. It knows no clock and no link, and is right while at most k replies are wrong.

The status is settled when k+1 replies in a row agree on all of it, because one of them is true. Each measurement then
takes the median of 2k+1 replies, which lies within the true ones. Fewer will do if k+1 in a row are near each other.
"""

from itertools import combinations
from typing import NamedTuple

from ..link.requests import Span, Words
from .block import DRIFT, Block, Near


class _Reply(NamedTuple):
    words: Words
    near: Near


class Tally:
    """Ask for `next_read`, and `add` its reply, until there is a `result`. `k` may rise meanwhile."""

    def __init__(
        self, block: Block, believed: Words | None, k: int, wider: Span | None = None, *, is_twin: bool = False
    ) -> None:
        self.k = k
        self.in_a_row = 0
        """How many of the last counted replies agree on the status."""
        self._block = block
        self._believed = believed
        self._wider = wider
        self._is_twin = is_twin
        self._replies: list[_Reply] = []
        self._is_second_read = False
        self._left_out: frozenset[int] = frozenset()
        self._counts = True

    @property
    def latest(self) -> Words:
        return self._replies[-1].words

    @property
    def is_status_settled(self) -> bool:
        return self.in_a_row > self.k

    def next_read(self) -> Span:
        """Every second read has another length, so that no run of late replies can answer them all."""
        block = self._block
        self._left_out, self._counts = frozenset(), True
        if not self._is_second_read:
            return block.span
        if self._wider is not None:
            return self._wider
        news = block.news(self._believed, *self._replies[-1])
        for span, left_out in block.shorter_reads:
            if left_out.isdisjoint(news):
                self._left_out = left_out
                return span
        may_be_its_twins = self._is_twin and self._believed is not None and block.flipped(self._believed, self.latest)
        if (self.k == 1 and not may_be_its_twins) or not block.shorter_reads:
            return block.span
        # It cannot vouch for the news that it leaves out, but it can still object to the rest.
        (span, self._left_out), self._counts = block.shorter_reads[0], False
        return span

    def add(self, span: Span, reply: Words, near: Near = DRIFT) -> bool:
        """Count the reply to `next_read`. Return whether its status agrees with that of the reply before."""
        words = tuple(
            self.latest[index] if index in self._left_out else reply[address - span.address]
            for index, (_, address) in enumerate(self._block.cells)
        )
        agrees = not (self._replies and self._block.flipped(self.latest, words))
        self.in_a_row = (self.in_a_row if agrees else 0) + self._counts
        if self._counts:
            self._replies.append(_Reply(words, near))
        self._is_second_read = not self._is_second_read
        return agrees

    def result(self) -> Words | None:
        if not self.is_status_settled:
            return None
        replies = self._replies[-2 * self.k - 1 :]
        if len(replies) <= 2 * self.k:
            replies = replies[-self.k - 1 :]
            pairs = combinations(replies, 2)
            if any(self._block.news(one.words, other.words, min(one.near, other.near)) for one, other in pairs):
                return None
        # Two have no median, so the newer counts.
        readings = [reply.words for reply in (replies if len(replies) % 2 else replies[1:])]
        return self._block.with_medians(self.latest, readings)
