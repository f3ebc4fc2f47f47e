"""One-off reads outside the polling: who is this, and what does it have."""

from ..link.errors import RefusedError
from ..link.requests import Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .block import Block
from .confirmation import ConfirmedRead
from .fields import register
from .planner import Read


class Reader:
    """Reads whole spans, and keeps what it saw for the diagnostics."""

    def __init__(self, unit: Unit, priority: Priority, attempts: int, seen: dict[Cell, int] | None = None) -> None:
        self.unit = unit
        self._priority = priority
        self._attempts = attempts
        self.seen = {} if seen is None else seen

    async def read_once(self, span: Span) -> Words:
        """Read once, for a caller that can tell a wrong reply by its content."""
        return self._keep(span, await self.unit.read(span, self._priority, self._attempts))

    glance = read_once
    """Its name in the first release."""

    async def read(self, span: Span) -> Words:
        """Read words that stay put, until two replies agree."""
        block = Block(Read(span, (span,)), [register(*span)])
        return self._keep(span, await ConfirmedRead(self.unit, block, self._priority, self._attempts).finish())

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

    def _keep(self, span: Span, words: Words) -> Words:
        self.seen.update(zip(span.cells, words, strict=True))
        return words
