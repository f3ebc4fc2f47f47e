"""Makes sure that a reply belongs to its request.

An RTU reply does not say what it answers, and gateways pass that doubt on to Modbus TCP. So news is
believed only when a second read agrees, and that read has another length where the limits allow:
no late or stray frame can answer both.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..link.errors import GarbledError, RefusedError
from ..link.requests import BIT_TABLES, Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .fields import Drift, Field, Image
from .planner import Read

_ROUNDS = 3
_MOST_REPEATS = 4
_SMALL_STEP = 10
_SMALL_SHARE = 0.1


class PaddingRefusedError(RefusedError):
    """The device refused the longer second read, which says nothing about the wanted addresses."""


class Block:
    """A planned read, and how its words may change from one reply to the next."""

    def __init__(self, read: Read, fields: Iterable[Field]) -> None:
        self.read = read
        self.span = span = read.span
        self.cells: tuple[Cell, ...] = tuple(sorted({cell for wanted in read.wanted for cell in wanted.cells}))
        self.offsets = tuple(address - span.address for _, address in self.cells)
        index_of = {cell: index for index, cell in enumerate(self.cells)}
        steady: defaultdict[int, int] = defaultdict(int)
        analog: set[tuple[int, int, int]] = set()
        for field in fields:
            for index in (index_of[cell] for cell in field.cells if cell in index_of):
                if field.drift is Drift.NONE:
                    steady[index] |= field.mask
                elif field.drift is Drift.SMALL:
                    analog.add((index, field.mask, field.shift))
        self._steady = tuple(steady.items())
        self._analog = tuple(analog)

    def pick(self, reply: Sequence[int]) -> Words:
        """Return the wanted words of a reply, in the order of `cells`."""
        return tuple([reply[offset] for offset in self.offsets])

    def known(self, image: Image) -> Words | None:
        try:
            return tuple([image[cell] for cell in self.cells])
        except KeyError:
            return None

    def flipped(self, old: Words, new: Words) -> list[int]:
        """Return where a status, an alarm or a setting differs."""
        return [index for index, mask in self._steady if (old[index] ^ new[index]) & mask]

    def jumped(self, old: Words, new: Words) -> list[int]:
        """Return where a measurement differs by more than it drifts."""
        return [
            index
            for index, mask, shift in self._analog
            if old[index] != new[index] and _is_far((old[index] & mask) >> shift, (new[index] & mask) >> shift)
        ]

    def mostly_agree(self, old: Words, new: Words) -> bool:
        return 2 * len(self.jumped(old, new)) <= len(self._analog)


def _is_far(old: int, new: int) -> bool:
    return abs(old - new) > max(_SMALL_STEP, _SMALL_SHARE * min(old, new))


class Inquiry:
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
        if known is not None and (words == known or not (block.flipped(known, words) or block.jumped(known, words))):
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

        # Measurements do jump when a status flips, and some never keep still.
        may_jump = self._round > 1 or (known is not None and bool(block.flipped(known, first)))
        if block.flipped(first, second) or (
            block.jumped(first, second) and not (may_jump and block.mostly_agree(first, second))
        ):
            self._unit.discard_reply()
            self._claim = None
            self._round += 1
            if self._round > _ROUNDS:
                raise GarbledError
            return None

        # At the same length, each reply that we once waited for in vain could be the one agreeing now.
        self._agreed += 1
        counters = self._unit.health.counters
        if span == block.span and self._agreed <= min(counters.timeouts + counters.discarded_replies, _MOST_REPEATS):
            return None
        return second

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
