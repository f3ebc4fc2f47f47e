"""Makes sure that a reply belongs to its request.

An RTU reply does not say what it answers, and gateways pass that doubt on to Modbus TCP. So news is
believed only when a second read agrees, and that read has another length where the limits allow:
no late or stray frame can answer both.
"""

from ..link.errors import GarbledError, RefusedError
from ..link.requests import BIT_TABLES, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .block import Block

_ROUNDS = 3
_MOST_REPEATS = 4
_ENOUGH_BITS = 16


class PaddingRefusedError(RefusedError):
    """The device refused the longer second read, which says nothing about the wanted addresses."""


class ConfirmedRead:
    """The reads of one block until its words can be believed, a request at a time."""

    def __init__(self, unit: Unit, block: Block, priority: Priority, attempts: int = 1) -> None:
        self.block = block
        self._unit = unit
        self._priority = priority
        self._attempts = attempts
        self._claim: Words | None = None
        self._agreed = 0
        self._round = 1

    async def finish(self, known: Words | None = None) -> Words:
        while (words := await self.step(known)) is None:
            pass
        return words

    async def step(self, known: Words | None) -> Words | None:
        """Make one request. Return the block's wanted words if they are settled, given those believed so far."""
        block = self.block
        if self._claim is not None:
            return await self._check(self._claim, known)
        reply = await self._unit.read(block.span, self._priority, self._attempts)
        words = block.pick(reply)
        if words == known:
            return words
        is_no_news = known is not None and not (block.flipped(known, words) or block.jumped(known, words))
        if is_no_news and not self._has_double(block.span):
            return words
        self._claim, self._agreed = reply, 0
        return None

    async def _check(self, claim: Words, known: Words | None) -> Words | None:
        block = self.block
        first = block.pick(claim)
        span = block.read.wider or self._shorter(first, known) or block.span
        try:
            reply = await self._unit.read(span, self._priority, self._attempts)
        except RefusedError as error:
            raise PaddingRefusedError(error.code) if error.is_final and span == block.read.wider else error from None
        newer = dict(enumerate(reply, span.address - block.span.address))
        second = block.pick([newer.get(offset, word) for offset, word in enumerate(claim)])

        if not self._agree(known, first, second, span):
            self._unit.discard_reply()
            self._claim = None
            self._round += 1
            if self._round > _ROUNDS:
                raise GarbledError
            return None

        self._agreed += 1
        # Modbus TCP has no CRC, so a jump between the two may be a cut-off frame that the next one completed.
        may_be_damaged = not self._unit.line.endpoint.is_rtu and bool(block.jumped(first, second))
        return second if self._agreed > self._repeats_needed(span) + may_be_damaged else None

    def _repeats_needed(self, span: Span) -> int:
        """Return how often the second read is repeated, as two wrong frames could agree. On a clean line, never."""
        block, unanswered = self.block, self._unit.unanswered_like(span).total()
        if span == block.span or (span.table in BIT_TABLES and len(block.cells) < _ENOUGH_BITS):
            return min(unanswered + self._unit.health.counters.discarded_replies, _MOST_REPEATS)
        # Late replies of both lengths are about, and two rows of zeros do agree.
        return min(unanswered, _MOST_REPEATS // 2) if self._has_double(block.span) and self._has_double(span) else 0

    def _has_double(self, span: Span) -> bool:
        """Whether another read's late reply would pass for this one's. A twin module's is too alike to stand out."""
        return any(other.address != span.address for other in self._unit.unanswered_like(span))

    def _agree(self, known: Words | None, first: Words, second: Words, span: Span) -> bool:
        block = self.block
        if block.flipped(first, second):
            return False
        # The bits that no entity wants may be restless, but they make a chance agreement far less likely.
        if self._round < _ROUNDS and block.differ_in_steady_words(first, second):
            return False
        # Measurements do jump when a status flips, and some never keep still.
        if self._round == _ROUNDS or (known is not None and block.flipped(known, first)):
            return block.mostly_agree(first, second)
        # The first reply's last word stays in the result if the second read was shorter.
        if self._has_double(span) or (not span.covers(block.span) and self._has_double(block.span)):
            return not block.differ_beyond_jitter(first, second)
        return not block.jumped(first, second)

    def _shorter(self, claim: Words, known: Words | None) -> Span | None:
        """Return the read less one end, an end with no news in it if there is one."""
        block = self.block
        table, address, length = block.span
        cut = (length - 1) % 8 + 1 if table in BIT_TABLES else 1
        if length <= cut:
            return None
        indexes = range(len(claim)) if known is None else block.flipped(known, claim) + block.jumped(known, claim)
        news = [block.offsets[index] for index in indexes]
        head, tail = Span(table, address, length - cut), Span(table, address + cut, length - cut)
        if all(offset < length - cut for offset in news):
            return head
        if all(offset >= cut for offset in news):
            return tail
        # With news at both ends, enough other words must remain to vouch for the frame.
        return head if table not in BIT_TABLES and length > 3 else None
