"""A planned read, and how far two true replies to it can differ."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping

from ..link.requests import BIT_TABLES, Cell, Words
from .fields import Drift, Field, Image
from .planner import Read

# In counts of a register: the flicker of a last digit, and what a measurement drifts between two polls.
_JITTER = 2
_SMALL_STEP = 10
_SMALL_SHARE = 0.1

_WORD_BITS = 16

_MANY_WORDS = 8
_MOST_WORDS = 0.75


class Block:
    """Its methods take the wanted words alone, in the order of `cells`."""

    def __init__(self, read: Read, fields: Iterable[Field]) -> None:
        self.read = read
        self.span = span = read.span
        self.cells: tuple[Cell, ...] = tuple(sorted({cell for wanted in read.wanted for cell in wanted.cells}))
        self.offsets = tuple(address - span.address for _, address in self.cells)
        self.cell_set = frozenset(self.cells)
        self._has_gaps = len(self.cells) < self.offsets[-1] - self.offsets[0] + 1
        index_of = {cell: index for index, cell in enumerate(self.cells)}
        steady: defaultdict[int, int] = defaultdict(int)
        analog: set[tuple[int, int, int]] = set()
        moving: set[int] = set()
        fillers: set[Container[int]] = set()
        for field in fields:
            for index in (index_of[cell] for cell in field.cells if cell in index_of):
                fillers.add(field.fillers)
                if field.drift is Drift.NONE:
                    steady[index] |= field.mask
                    continue
                moving.add(index)
                if field.drift is Drift.SMALL:
                    analog.add((index, field.mask, field.shift))
        self._steady = tuple(steady.items())
        self._wholly_steady = tuple(steady.keys() - moving)
        self._analog = tuple(analog)
        # A few bits say nothing about the rest of a word.
        self._fillers = () if span.table in BIT_TABLES and span.length <= _WORD_BITS else tuple(fillers)

    def pick(self, reply: Words) -> Words:
        """Return the wanted words of a reply, in the order of `cells`."""
        if self._has_gaps:
            return tuple(map(reply.__getitem__, self.offsets))
        return reply[self.offsets[0] : self.offsets[-1] + 1]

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
        """Return where a status, an alarm or a setting differs."""
        return [index for index, mask in self._steady if (old[index] ^ new[index]) & mask]

    def jumped(self, old: Words, new: Words) -> list[int]:
        """Return where a measurement differs by more than it drifts."""
        return [
            index
            for index, mask, shift in self._analog
            if abs(old[index] - new[index]) > _SMALL_STEP
            and _is_far((old[index] & mask) >> shift, (new[index] & mask) >> shift)
        ]

    def news(self, old: Words, new: Words) -> list[int]:
        """Return where the words differ by more than drift."""
        return self.flipped(old, new) + self.jumped(old, new)

    def differ_in_steady_words(self, old: Words, new: Words) -> bool:
        return any(old[index] != new[index] for index in self._wholly_steady)

    def differ_beyond_jitter(self, old: Words, new: Words) -> bool:
        return any(
            abs((old[index] & mask) - (new[index] & mask)) >> shift > _JITTER for index, mask, shift in self._analog
        )

    def is_upheaval(self, old: Words, new: Words) -> bool:
        """Whether so much flipped at once that another device is the likelier cause."""
        return len(self._steady) > _MANY_WORDS and len(self.flipped(old, new)) > _MOST_WORDS * len(self._steady)

    def mostly_agree(self, old: Words, new: Words) -> bool:
        return 2 * len(self.jumped(old, new)) <= len(self._analog)


def _is_far(old: int, new: int) -> bool:
    return abs(old - new) > max(_SMALL_STEP, _SMALL_SHARE * min(old, new))
