"""Tells filler from data.

A card that is starting, or has lost its device, may serve valid frames that repeat one word. So may a sound
device: a row without alarms, a UPS that is off, any read of one word. The frame cannot tell which it is. The
sentinel can: it is a few registers that a working device never holds alike, not even when it is switched off.
"""

from ..link.errors import LinkError, RefusedError
from ..link.requests import BIT_TABLES, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit

_WORD_BITS = 16
_MOST_REFUSALS = 3
# A bad line loses a few requests in a row by chance.
_MOST_LOSSES = 5
_MOST_EXTRA_PROOFS = 2


class FilledError(LinkError):
    """What came back was one word over and over, which the device cannot hold."""

    def __init__(self, word: int) -> None:
        super().__init__("filled", word=f"0x{word:04X}")


def is_uniform(span: Span, reply: Words) -> bool:
    """Return whether a reply is one word over and over. Sixteen bits or fewer always are."""
    step = _WORD_BITS if span.table in BIT_TABLES else 1
    return reply[step:] == reply[:-step]


def repeated_word(span: Span, reply: Words) -> int:
    """Return the word of a uniform reply. Bits travel lowest first, and a word's high byte goes first."""
    if span.table not in BIT_TABLES:
        return reply[0]
    bits = (reply * _WORD_BITS)[:_WORD_BITS]
    return sum(bit << (place + 8) % _WORD_BITS for place, bit in enumerate(bits))


def faults_of(unit: Unit) -> int:
    """Return how many of a unit's replies have been lost or wrong. Until one is, its line counts as clean."""
    return unit.health.counters.timeouts + unit.health.counters.discarded_replies


class Sentinel:
    """Counts the proofs that a device is not serving filler. Any reply that varies is one."""

    def __init__(self, unit: Unit, span: Span | None) -> None:
        self.span = span
        self.proofs = 0
        self.is_filling = False
        """Whether filler has been seen since a reply was last believed."""
        self._unit = unit
        self._proofs_at_last_filler = 0
        self._misses = 0
        self._waived_before = 0
        """What was read before the count got here needs no proof, as the sentinel is withheld."""

    def could_be_filler(self, span: Span, reply: Words) -> bool:
        """Take note of a reply. Raise if it holds the sentinel, and so is filler for sure."""
        if self.span is None:
            return False
        if self._misses and span.covers(self.span):
            self.start_over()
        if not is_uniform(span, reply):
            self.proofs += 1
            return False
        if span.covers(self.span):
            self.is_filling, self._proofs_at_last_filler = True, self.proofs
            raise FilledError(repeated_word(span, reply))
        return True

    def has_proof_since(self, proofs: int) -> bool:
        """Whether the device has sent data since the count stood there. On a faulty line, one proof may be a stray."""
        if proofs < self._waived_before:
            return True
        extra = min(faults_of(self._unit), _MOST_EXTRA_PROOFS) * (1 + self.is_filling)
        return self.proofs - max(proofs, self._proofs_at_last_filler) > extra

    async def read(self, priority: Priority, attempts: int) -> None:
        """Get a proof, or raise. A device that withholds its sentinel is taken at its word, after one more try."""
        if self.span is None:
            return
        try:
            reply = await self._unit.read(self.span, priority, 1 if self._waived_before else attempts)
        except LinkError as error:
            is_refused = isinstance(error, RefusedError) and error.is_final
            self._misses += is_refused or not self.is_filling
            if self._misses >= (_MOST_REFUSALS if is_refused else _MOST_LOSSES):
                self.proofs += 1
                self._waived_before = self.proofs
            elif not is_refused:
                raise
        else:
            self.could_be_filler(self.span, reply)

    def note_silence_of(self, span: Span) -> None:
        """Take note of a read that has long gone unanswered. A sentinel that lies in it gets one more try."""
        if self.span is not None and not set(self.span.cells).isdisjoint(span.cells):
            self._misses = max(self._misses, _MOST_LOSSES - 1)

    def start_over(self) -> None:
        """Forget that the sentinel was withheld."""
        self._misses = self._waived_before = 0
