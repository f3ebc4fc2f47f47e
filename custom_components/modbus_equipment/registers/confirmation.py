"""Decides whether a reply is believed. Every read of registers goes through here.

A reply that says what we believe already is believed at once. News has to pass these tests:

1. It is not a word that the family's table rules out, repeated through the whole frame.
2. A second read agrees. An RTU reply does not say what it answers, and gateways pass that doubt on to
   Modbus TCP. So the second read has another length where the limits allow: no late or stray frame can answer both.
3. It is no filler, of which two reads do agree. If both repeat one word, the device must have sent something
   else between them, if need be its sentinel: one spell of filler cannot cover both reads and spare that one.
4. On core's Modbus TCP connection, once it has had a fault, the end of the frame is not the start of another.

A believed word can still be no possible value. That is for its source to say, in `fields`.
"""

import asyncio

from ..link.errors import GarbledError, RefusedError
from ..link.requests import BIT_TABLES, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .block import Block
from .sentinel import FilledError, Sentinel, faults_of, is_uniform, repeated_word
from .splices import doubtful_addresses

_ROUNDS = 3
_MOST_REPEATS = 4
_ENOUGH_BITS = 16
_FEW_WORDS = 2
_STALE_AFTER = 3.0
# A restless word at the end of a frame never repeats.
_MOST_DOUBTED_ENDS = 3


class PaddingRefusedError(RefusedError):
    """The device refused the longer second read, which says nothing about the wanted addresses."""


class ConfirmedRead:
    """The reads of one block until its words can be believed, a request at a time."""

    def __init__(
        self,
        unit: Unit,
        block: Block,
        priority: Priority,
        attempts: int = 1,
        sentinel: Sentinel | None = None,
        *,
        is_after_gap: bool = False,
        may_widen: bool = True,
    ) -> None:
        self.block = block
        self._unit = unit
        self._priority = priority
        self._attempts = attempts
        self._sentinel = sentinel or Sentinel(unit, None)
        self._wider = block.read.wider if may_widen else None
        self._is_after_gap = is_after_gap
        """Whether the words that were believed have since been dropped."""
        self._claim: Words | None = None
        self._proofs_at_claim: int | None = None
        """Set if the claim could be filler."""
        self._claimed_at = 0.0
        self._may_go_stale = not unit.rules.is_slow
        self._loop = asyncio.get_running_loop()
        self._rereads_before_proof = False
        self._readings: list[Words] = []
        """What was believed before the claim, the claim, and the reads that have agreed with it."""
        self._agreed = self._doubted_ends = 0
        self._last_look: Span | None = None
        """A part of the block, which is read once the whole has agreed with itself."""
        self._round = 1

    @property
    def is_confirming(self) -> bool:
        """Whether it has read news, which waits for another request."""
        return self._claim is not None

    @property
    def claimed(self) -> Words | None:
        """The wanted words that wait for confirmation."""
        return None if self._claim is None else self.block.pick(self._claim)

    async def finish(self, known: Words | None = None) -> Words:
        while (words := await self.step(known)) is None:
            pass
        return words

    async def step(self, known: Words | None) -> Words | None:
        """Make one request. Return the block's wanted words if they are settled, given those believed so far."""
        # The longer a claim of filler waits, the likelier is a second spell. Once only, or a busy line would starve it.
        if self._claim is not None and self._is_stale_filler():
            self._claim, self._may_go_stale = None, False
        if self._claim is None:
            words = self._judge_first(await self._unit.read(self.block.span, self._priority, self._attempts), known)
        elif self._lacks_proof() and not self._rereads_before_proof:
            await self._sentinel.read(self._priority, self._attempts)
            return None
        else:
            words = await self._check(self._claim, known)
        if words is not None:
            self._sentinel.is_filling = False
        return words

    def _judge_first(self, reply: Words, known: Words | None) -> Words | None:
        block, sentinel = self.block, self._sentinel
        could_be_filler = sentinel.could_be_filler(block.span, reply)
        words = block.pick(reply)
        # A row of zeros that has not changed is no news, unless a command's success hangs on it.
        needs_proof = could_be_filler and (sentinel.is_filling or self._priority <= Priority.COMMAND)
        # Nor may a reply that was held up during a gap bring the old words back.
        if words == known and not (needs_proof or (self._is_after_gap and self._has_double(block.span))):
            return words
        word = repeated_word(block.span, reply) if is_uniform(block.span, reply) else None
        if word is not None and block.rules_out(word):
            raise FilledError(word)
        is_drift = known is not None and not block.news(known, words)
        self._readings = [known] if known else []
        is_plain = not (
            could_be_filler or self._has_double(block.span) or self._may_be_spliced(block.span, reply, words)
        )
        if is_drift and is_plain:
            return words
        self._readings.append(words)
        self._claim, self._claimed_at, self._last_look = reply, self._loop.time(), None
        self._agreed = self._doubted_ends = 0
        self._proofs_at_claim = sentinel.proofs if could_be_filler else None
        # A word or two are often alike by chance. Then the longer second read will vary, and be its own proof.
        is_alike_by_chance = bool(word and self._wider) and len(reply) <= _FEW_WORDS
        # On a faulty line the claim may be a stray frame, which filler that begins after the proof would confirm.
        self._rereads_before_proof = is_alike_by_chance or faults_of(self._unit) > 0
        return None

    def _is_stale_filler(self) -> bool:
        could_be_filler = self._proofs_at_claim is not None
        return could_be_filler and self._may_go_stale and self._loop.time() - self._claimed_at > _STALE_AFTER

    def _lacks_proof(self) -> bool:
        return self._proofs_at_claim is not None and not self._sentinel.has_proof_since(self._proofs_at_claim)

    async def _check(self, claim: Words, known: Words | None) -> Words | None:
        block = self.block
        first = block.pick(claim)
        span = self._last_look or self._wider or self._shorter(first, known) or block.span
        lacks_proof, self._rereads_before_proof = self._lacks_proof(), False
        try:
            reply = await self._unit.read(span, self._priority, self._attempts)
        except RefusedError as error:
            raise PaddingRefusedError(error.code) if error.is_final and span == self._wider else error from None
        could_be_filler = self._sentinel.could_be_filler(span, reply)
        # Another read may have found filler while this one waited for the line.
        lacks_proof |= self._lacks_proof()
        newer = dict(enumerate(reply, span.address - block.span.address))
        second = block.pick(tuple(newer.get(offset, word) for offset, word in enumerate(claim)))

        # Filler is near enough to any row of small numbers, such as another read's late reply.
        needs_equal = could_be_filler and self._proofs_at_claim is None and len(reply) > _FEW_WORDS
        if not (first == second if needs_equal else self._agree(known, first, second, span)):
            self._unit.discard_reply()
            self._claim = None
            self._round += 1
            if self._round > _ROUNDS:
                raise GarbledError
            return None

        if self._proofs_at_claim is not None:
            is_own_proof = not could_be_filler and span.covers(block.span)
            if first != second and self._round < _ROUNDS and (not is_own_proof or faults_of(self._unit)):
                # Filler began or ended between the two, the second is a stray frame, or a lone word has moved.
                self._claim = None
                self._round += 1
                return None
            if lacks_proof and not is_own_proof:
                return None

        self._agreed += 1
        # Modbus TCP has no CRC, so a jump between the two may be a cut-off frame that the next one completed.
        may_be_damaged = not self._unit.line.endpoint.is_rtu and bool(block.jumped(first, second))
        may_be_spliced = self._may_be_spliced(span, reply, second) and self._doubted_ends < _MOST_DOUBTED_ENDS
        self._doubted_ends += may_be_spliced
        self._readings.append(second)
        if may_be_spliced or self._agreed <= self._repeats_needed(span) + may_be_damaged:
            return None
        # Any number of another read's late replies can be about, and they all agree. None can answer a shorter read.
        if span == block.span and self._has_double(span) and (ends := _without_an_end(block)):
            self._last_look = ends[0]
            return None
        return first if could_be_filler and self._proofs_at_claim is None else second

    @property
    def _fears_splices(self) -> bool:
        """Our own transport sees the rest of the second frame, and drops the reply. Core's does not tell us."""
        endpoint = self._unit.line.endpoint
        return endpoint.shared and not endpoint.is_rtu and faults_of(self._unit) > 0

    def _may_be_spliced(self, span: Span, reply: Words, words: Words) -> bool:
        """Whether the reply's end could be another frame's header, and holds a word that no other reading had."""
        if not self._fears_splices:
            return False
        doubtful = doubtful_addresses(span, reply)
        return any(
            address in doubtful and all(reading[index] != words[index] for reading in self._readings)
            for index, (_, address) in enumerate(self.block.cells)
        )

    def _repeats_needed(self, span: Span) -> int:
        """Return how often the second read is repeated, as two wrong frames could agree. On a clean line, never."""
        block, unanswered = self.block, self._unit.unanswered_like(span).total()
        if span == block.span or (span.table in BIT_TABLES and len(block.cells) < _ENOUGH_BITS):
            return min(unanswered + self._unit.health.counters.discarded_replies, _MOST_REPEATS)
        # Two rows of zeros do agree: if late replies of both lengths are about, or one is from the claim's own filler.
        may_both_be_late = self._has_double(block.span) and self._has_double(span)
        return min(unanswered, _MOST_REPEATS // 2) if may_both_be_late or self._proofs_at_claim is not None else 0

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
        if (ends := _without_an_end(block)) is None:
            return None
        head, tail = ends
        # Filler and splices can be in one word alone, and close to the truth.
        is_strict = self._proofs_at_claim is not None or self._fears_splices
        if known is None or is_strict:
            indexes = [index for index, word in enumerate(claim) if known is None or word != known[index]]
        else:
            indexes = block.news(known, claim)
        news = [block.span.address + block.offsets[index] for index in indexes]
        if all(address < head.end for address in news):
            return head
        if all(address >= tail.address for address in news):
            return tail
        # With news at both ends, enough other words must remain to vouch for the frame.
        return head if head.table not in BIT_TABLES and head.length > _FEW_WORDS and not is_strict else None


def _without_an_end(block: Block) -> tuple[Span, Span] | None:
    """Return the head and the tail that have a shorter reply than the whole."""
    if block.read.is_whole:
        return None
    table, address, length = block.span
    cut = (length - 1) % 8 + 1 if table in BIT_TABLES else 1
    return (Span(table, address, length - cut), Span(table, address + cut, length - cut)) if length > cut else None
