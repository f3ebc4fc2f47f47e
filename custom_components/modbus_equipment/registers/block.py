"""A planned read, and how far two true replies to it can differ."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..link.requests import BIT_TABLES, Cell, Span, Words
from .fields import Drift, Field, Image
from .planner import Read

_WORD_BITS = 16

_MANY_WORDS = 8
_MOST_WORDS = 0.75


class Near(NamedTuple):
    """How far apart two readings of a measurement may be: by so many counts, or by this share."""

    counts: int
    share: float = 0

    def holds(self, one: int, other: int) -> bool:
        return abs(one - other) <= max(self.counts, self.share * min(abs(one), abs(other)))


DRIFT = Near(10, 0.1)
FLICKER = Near(2)
"""For a twin module, whose neighbour's late reply would pass for drift."""
EQUAL = Near(0)
"""For a flat reply, as filler can be near any small number. It binds restless fields too."""


class Block:
    """Its status is every field that does not drift. Its methods take the wanted words, in the order of `cells`."""

    def __init__(self, read: Read, fields: Iterable[Field]) -> None:
        self.read = read
        self.span = span = read.span
        self.cells: tuple[Cell, ...] = tuple(sorted({cell for wanted in read.wanted for cell in wanted.cells}))
        self.cell_set = frozenset(self.cells)
        self._offsets = tuple(address - span.address for _, address in self.cells)
        self._has_gaps = len(self.cells) < self._offsets[-1] - self._offsets[0] + 1
        index_of = {cell: index for index, cell in enumerate(self.cells)}
        self._status: defaultdict[int, int] = defaultdict(int)
        self._measurements: list[tuple[Field, int, int]] = []
        self._fillers: set[Container[int]] = set()
        for field in fields:
            if not (indexes := [index_of[cell] for cell in field.cells if cell in index_of]):
                continue
            # A few bits say nothing about the rest of a word.
            if field.fillers and (span.table not in BIT_TABLES or span.length > _WORD_BITS):
                self._fillers.add(field.fillers)
            if field.drift is not Drift.NONE and len(indexes) == field.span.length:
                self._measurements.append((field, indexes[0], indexes[-1] + 1))
            else:
                self._status.update({index: self._status[index] | field.mask for index in indexes})

    @cached_property
    def shorter_reads(self) -> list[tuple[Span, frozenset[int]]]:
        """The read less its last end, and less its first, each with where the words are that it cannot give."""
        table, address, length = self.span
        cut = (length - 1) % 8 + 1 if table in BIT_TABLES else 1
        reads = []
        for span in (Span(table, address, length - cut), Span(table, address + cut, length - cut)):
            lost = {index for index, (_, at) in enumerate(self.cells) if not span.address <= at < span.end}
            torn = [range(start, end) for _, start, end in self._measurements if lost & {start, end - 1}]
            reads.append((span, frozenset(lost.union(*torn))))
        return reads if length > cut and not self.read.is_whole else []

    def pick(self, reply: Words) -> Words:
        """Return the wanted words of a reply."""
        if self._has_gaps:
            return tuple(map(reply.__getitem__, self._offsets))
        return reply[self._offsets[0] : self._offsets[-1] + 1]

    def known(self, image: Image) -> Words | None:
        try:
            return tuple(map(image.__getitem__, self.cells))
        except KeyError:
            return None

    def not_covered[T](self, by_cells: Mapping[tuple[Cell, ...], T]) -> dict[tuple[Cell, ...], T]:
        """Return what is noted of blocks, less those that a read of this one reads too."""
        return {cells: note for cells, note in by_cells.items() if not self.cell_set.issuperset(cells)}

    def rules_out(self, word: int) -> bool:
        """Whether the table says that no true reply consists of this word alone."""
        return any(word in fillers for fillers in self._fillers)

    def flipped(self, old: Words, new: Words) -> list[int]:
        """Return where the status differs."""
        return [index for index, mask in self._status.items() if (old[index] ^ new[index]) & mask]

    def news(self, old: Words | None, new: Words, near: Near = DRIFT) -> list[int]:
        """Return where the status differs, or a measurement is not near."""
        if old is None:
            return list(range(len(new)))
        found = self.flipped(old, new)
        for field, start, end in self._measurements:
            # Most are one word that has moved a few counts, and need not be decoded.
            if end - start > 1 or abs(old[start] - new[start]) > near.counts:
                is_bound = field.drift is Drift.SMALL or near is EQUAL
                if is_bound and not near.holds(field.value_of(old[start:end]), field.value_of(new[start:end])):
                    found += range(start, end)
        return found

    def with_medians(self, status: Words, readings: Sequence[Words]) -> Words:
        """Return these words with each measurement at its median among an odd number of readings."""
        words = list(status)
        for field, start, end in self._measurements:
            median = sorted((reading[start:end] for reading in readings), key=field.value_of)[len(readings) // 2]
            for index, word in enumerate(median, start):
                mask = field.mask & ~self._status.get(index, 0)
                words[index] = words[index] & ~mask | word & mask
        return tuple(words)

    def is_upheaval(self, old: Words, new: Words) -> bool:
        """Whether so much flipped at once that another device is the likelier cause."""
        return len(self._status) > _MANY_WORDS and len(self.flipped(old, new)) > _MOST_WORDS * len(self._status)
