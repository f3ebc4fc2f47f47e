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


class FilledError(LinkError):
    """What came back was one word over and over, which the device cannot hold."""

    def __init__(self, word: int) -> None:
        super().__init__("filled", word=f"0x{word:04X}")


def is_flat(span: Span, reply: Words) -> bool:
    """Return whether a reply is one word over and over. Sixteen bits or fewer always are."""
    step = _WORD_BITS if span.table in BIT_TABLES else 1
    return reply[step:] == reply[:-step]


def repeated_word(span: Span, reply: Words) -> int:
    """Return the word of a flat reply. Bits travel lowest first, and a word's high byte goes first."""
    if span.table not in BIT_TABLES:
        return reply[0]
    bits = (reply * _WORD_BITS)[:_WORD_BITS]
    return sum(bit << (place + 8) % _WORD_BITS for place, bit in enumerate(bits))


class Sentinel:
    """Counts the proofs that a device is not serving filler. Any reply that holds the sentinel and varies is one."""

    def __init__(self, unit: Unit, span: Span | None) -> None:
        self.span = span
        self.proofs = 0
        self.fillers = 0
        self.is_filling = False
        """Whether there has been filler since the last proof."""
        self._unit = unit
        self._misses = 0

    def lies_in(self, span: Span) -> bool:
        return self.span is not None and span.covers(self.span)

    def is_flat(self, span: Span, reply: Words) -> bool:
        """Take note of a reply. Raise if it is flat and holds the sentinel, and so is filler for sure."""
        flat = is_flat(span, reply)
        if self.lies_in(span):
            self._misses = 0
            if flat:
                raise self.found_filler(repeated_word(span, reply))
            self.proofs, self.is_filling = self.proofs + 1, False
        return flat

    def found_filler(self, word: int) -> FilledError:
        self.fillers, self.is_filling = self.fillers + 1, self.span is not None
        self._unit.health.link_fault()
        return FilledError(word)

    async def read(self, priority: Priority, attempts: int) -> None:
        """Ask for a proof. A device that withholds its sentinel is taken at its word, after one more try each time."""
        assert self.span is not None
        try:
            reply = await self._unit.read(self.span, priority, attempts if self._misses < _MOST_LOSSES else 1)
        except LinkError as error:
            is_refused = isinstance(error, RefusedError) and error.is_final
            self._misses += is_refused or not self.is_filling
            if self._misses >= (_MOST_REFUSALS if is_refused else _MOST_LOSSES):
                self.proofs, self.is_filling = self.proofs + 1, False
            elif not is_refused:
                raise
        else:
            self.is_flat(self.span, reply)

    def note_silence_of(self, span: Span) -> None:
        """Take note of a read that has long gone unanswered. A sentinel that lies in it gets one more try."""
        if self.span is not None and not set(self.span.cells).isdisjoint(span.cells):
            self._misses = max(self._misses, _MOST_LOSSES - 1)

    def start_over(self) -> None:
        """Forget that the sentinel was withheld."""
        self._misses = 0
