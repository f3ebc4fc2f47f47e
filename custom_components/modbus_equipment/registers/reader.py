"""One-off reads outside the polling: who is this, and what does it have."""

from copy import copy

from ..link.errors import RefusedError
from ..link.requests import Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .block import Block
from .confirmation import ConfirmedRead
from .fields import Field, register
from .planner import Read
from .sentinel import Sentinel


class Reader:
    """Reads whole spans, and keeps what it saw for the diagnostics."""

    def __init__(
        self,
        unit: Unit,
        priority: Priority,
        attempts: int,
        seen: dict[Cell, int] | None = None,
        sentinel: Sentinel | None = None,
    ) -> None:
        self.unit = unit
        self._priority = priority
        self._attempts = attempts
        self._sentinel = sentinel or Sentinel(unit, None)
        self._is_whole = False
        self.seen = {} if seen is None else seen

    def with_sentinel(self, span: Span | None) -> Reader:
        """Return a reader that tells filler by a family's sentinel, and adds to what this one has seen."""
        if span == self._sentinel.span:
            return self
        other = copy(self)
        other._sentinel = Sentinel(self.unit, span)
        return other

    def in_one_piece(self) -> Reader:
        """Return a reader for tables that the device serves at no other length."""
        other = copy(self)
        other._is_whole = True
        return other

    def with_attempts(self, attempts: int) -> Reader:
        """Return a reader that asks more or less often, and adds to what this one has seen."""
        other = copy(self)
        other._attempts = attempts
        return other

    async def read_once(self, span: Span) -> Words:
        """Read for a caller that can tell a wrong reply by its content. Only what could be filler is voted on."""
        reply = await self.unit.read(span, self._priority, self._attempts)
        if self._sentinel.is_flat(span, reply) and self._sentinel.span is not None:
            return await self._vote(span, [register(*cell).restless() for cell in span.cells])
        return self._keep(span, reply)

    async def read(self, span: Span) -> Words:
        """Read words that stay put, and vote on them."""
        return await self._vote(span, [register(*span)])

    async def read_if_there(self, span: Span) -> Words | None:
        """Like `read`, but return None if the device refuses the span twice."""
        for _ in range(2):
            try:
                return await self.read(span)
            except RefusedError as error:
                if not error.is_final:
                    raise
        return None

    def recall(self, span: Span) -> Words | None:
        """Return what an earlier read saw."""
        return tuple(self.seen[cell] for cell in span.cells) if self.seen.keys() >= set(span.cells) else None

    async def identification(self) -> dict[int, bytes]:
        return await self.unit.read_identification(self._priority, self._attempts)

    async def _vote(self, span: Span, fields: list[Field]) -> Words:
        block = Block(Read(span, (span,), is_whole=self._is_whole), fields)
        read = ConfirmedRead(self.unit, block, self._priority, self._attempts, self._sentinel)
        return self._keep(span, await read.finish())

    def _keep(self, span: Span, words: Words) -> Words:
        self.seen.update(zip(span.cells, words, strict=True))
        return words
