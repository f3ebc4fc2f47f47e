"""Makes the requests of a vote. Every read of registers goes through here, and `tally` counts the replies."""

from ..link.errors import GarbledError, RefusedError
from ..link.requests import Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .block import DRIFT, EQUAL, FLICKER, Block, Near
from .sentinel import Sentinel, repeated_word
from .tally import Tally

_MOST_REQUESTS = 12


class PaddingRefusedError(RefusedError):
    """The device refused the longer second read, which says nothing about the wanted addresses."""


class ConfirmedRead:
    """The reads of one block until its words are settled, a request at a time. A failed request ends it."""

    tally: Tally | None = None
    """Set once a reply has had news."""
    has_old_measurements = False
    """Whether it ended on a changed status, before the measurements were settled."""

    def __init__(
        self,
        unit: Unit,
        block: Block,
        priority: Priority,
        attempts: int = 1,
        sentinel: Sentinel | None = None,
        *,
        is_twin: bool = False,
        may_widen: bool = True,
    ) -> None:
        self.block = block
        self._unit = unit
        self._priority = priority
        self._attempts = attempts
        self._sentinel = sentinel or Sentinel(unit, None)
        self._is_twin = is_twin
        self._wider = block.read.wider if may_widen else None
        self._requests = 0
        self._begun_on: tuple[Words | None, int] = None, 0
        self._proofs_at_flat_reply: int | None = None

    async def finish(self, known: Words | None = None) -> Words:
        while (words := await self.step(known)) is None:
            pass
        return words

    async def step(self, known: Words | None, shown: Words | None = None) -> Words | None:
        """Make one request. Return the wanted words if they are settled, given those last believed, and those shown."""
        block, sentinel, tally = self.block, self._sentinel, self.tally
        span = block.span if tally is None else tally.next_read()
        self._requests += 1
        # A spell of filler cannot cover two replies and spare the sentinel between them, so it counts once.
        if self._proofs_at_flat_reply == sentinel.proofs and not sentinel.lies_in(span):
            await sentinel.read(self._priority, self._attempts)
            return self._undecided()
        try:
            reply = await self._unit.read(span, self._priority, self._attempts)
        except RefusedError as error:
            raise PaddingRefusedError(error.code) if error.is_final and span == self._wider else error from None
        is_flat = sentinel.is_flat(span, reply)
        # Nearly every reply ends here.
        if tally is None and block.pick(reply) == shown == known and not sentinel.is_filling:
            return shown
        if is_flat:
            if span.covers(block.span) and block.rules_out(word := repeated_word(span, reply)):
                raise sentinel.found_filler(word)
            self._proofs_at_flat_reply = None if sentinel.span is None else sentinel.proofs
        may_be_twins = self._is_twin and self.k > 1
        near = EQUAL if is_flat else FLICKER if may_be_twins else DRIFT
        if tally is None:
            words = block.pick(reply)
            is_doubtful = (is_flat and sentinel.is_filling) or (may_be_twins and shown is None)
            if not is_doubtful and not block.news(known, words, near):
                return words
            tally = self.tally = Tally(block, known, self.k, self._wider, is_twin=self._is_twin)
            self._begun_on = known, sentinel.fillers
        elif self._begun_on != (known, sentinel.fillers):
            # Another read has found newer words, or filler that may have spoiled any of these replies.
            self.tally = None
            return self._undecided()
        return self._count(tally, span, reply, near, shown)

    @property
    def k(self) -> int:
        """How many wrong replies it has to outvote."""
        k = self._unit.health.faults_to_outvote
        # With no other length, a twin's late replies can answer every read, and they pile up during a gap.
        k += k > 1 and self._is_twin and self.block.read.is_whole
        return max(k, self.tally.k) if self.tally else k

    def _count(self, tally: Tally, span: Span, reply: Words, near: Near, shown: Words | None) -> Words | None:
        tally.k = self.k
        if not tally.add(span, reply, near):
            self._unit.discard_reply()
        if (words := tally.result()) is not None:
            return words
        if tally.is_status_settled and shown is not None and self.block.flipped(shown, tally.latest):
            self.has_old_measurements = True
            return self.block.with_medians(tally.latest, [shown])
        return self._undecided()

    def _undecided(self) -> Words | None:
        if self._requests >= _MOST_REQUESTS:
            raise GarbledError
        return None
