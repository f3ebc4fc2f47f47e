"""The fewest reads that cover what is wanted, within the vendor's limits."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ..link.requests import BIT_TABLES, Cell, Span, Table

# A word or two are often alike by chance, and would then have to be told from filler.
_FEWEST_WORDS = 3


@dataclass(frozen=True)
class Limits:
    """What a device lets us read."""

    readable: tuple[Span, ...]
    """No read leaves one of these."""
    longest_read: Mapping[Table, int]
    whole: tuple[Span, ...] = ()
    """Those of `readable` that the device serves only in one piece."""


class Read(NamedTuple):
    """One request, and what it is for."""

    span: Span
    wanted: tuple[Span, ...]
    wider: Span | None = None
    """The same read with a longer reply, if the limits have room for it."""
    is_whole: bool = False
    """Whether the device serves it at no other length."""

    def without_padding(self) -> Read:
        return self if self.is_whole else Read(_hull(self.wanted), self.wanted)


class Planner:
    """Plans reads, and learns to avoid the addresses that a firmware refuses."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.holes: set[Span] = set()
        self._cuts: set[Cell] = set()
        self._has_spare_cuts = False
        self._touchy: set[Span] = set()

    def plan(self, wanted: Iterable[Span]) -> list[Read]:
        """Cover every wanted span that can be read, each whole in one request."""
        remaining = sorted(set(wanted))
        groups: list[tuple[Span, tuple[Span, ...]]] = []
        for readable in self.limits.readable:
            if inside := [span for span in remaining if readable.covers(span)]:
                for stretch in self._stretches(readable):
                    groups.extend(self._group(stretch, [span for span in inside if stretch.covers(span)]))

        # The longest have the least room to grow, so they choose their length first.
        taken: set[tuple[Table, int]] = set()

        def take(choices: list[Span]) -> Span:
            span = next((span for span in choices if (span.table, span.data_bytes) not in taken), choices[0])
            taken.add((span.table, span.data_bytes))
            return span

        groups.sort(key=lambda group: -_hull(group[1]).length)
        whole = self.limits.whole
        choices = [self._lengthenings(room if room in whole else _hull(spans), room) for room, spans in groups]
        firsts = [take(lengthenings) for lengthenings in choices]
        reads = []
        for first, lengthenings, (_, spans) in zip(firsts, choices, groups, strict=True):
            longer = [span for span in lengthenings if span.data_bytes > first.data_bytes]
            reads.append(Read(first, spans, take(longer) if longer else None, first in whole))
        return reads

    def refused(self, read: Read) -> bool:
        """Narrow down why a read was refused: its padding, one of its halves, or its one value, which is a hole."""
        self.stop_padding(read)
        if read.span != _hull(read.wanted) and not read.is_whole:
            return False
        borders = [
            span.address
            for span in read.wanted
            if span.address > read.span.address and not any(s.address < span.address < s.end for s in read.wanted)
        ]
        if borders and not read.is_whole:
            self._cuts.add((read.span.table, borders[len(borders) // 2]))
            return False
        self.holes.add(read.span)
        self._has_spare_cuts = True
        return True

    def reopen(self, hole: Span) -> None:
        """Take back a hole, and in time the splits that led to it."""
        self.holes.discard(hole)
        self._has_spare_cuts = True

    def stop_padding(self, read: Read) -> None:
        """Make this read, and its neighbours, no longer than they have to be."""
        self._touchy.update(readable for readable in self.limits.readable if readable.covers(read.span))

    def drop_spare_cuts(self) -> bool:
        """Drop the splits made on the way to a hole, and return whether there were any."""
        had_any, self._has_spare_cuts = self._has_spare_cuts, False
        if had_any:
            self._cuts.clear()
        return had_any

    def _stretches(self, readable: Span) -> Iterator[Span]:
        holes = [hole for hole in self.holes if readable.covers(hole)]
        borders = {readable.address, readable.end, *(edge for hole in holes for edge in (hole.address, hole.end))}
        borders.update(at for table, at in self._cuts if readable.covers(Span(table, at)))
        for start, end in pairwise(sorted(borders)):
            stretch = Span(readable.table, start, end - start)
            if not any(hole.covers(stretch) for hole in holes):
                yield stretch

    def _group(self, stretch: Span, spans: list[Span]) -> Iterator[tuple[Span, tuple[Span, ...]]]:
        # Starting each read at the lowest address still wanted, and taking all that fits, is optimal.
        while spans:
            end = spans[0].address + max(self.limits.longest_read[stretch.table], spans[0].length)
            yield stretch, tuple(span for span in spans if span.end <= end)
            spans = [span for span in spans if span.end > end]

    def _lengthenings(self, span: Span, stretch: Span) -> list[Span]:
        """Return the reads that hold the span, best first: reads of different lengths cannot be mixed up."""
        if any(readable.covers(stretch) for readable in self._touchy):
            return [span]
        longest = max(span.length, min(self.limits.longest_read[span.table], stretch.length))
        fewest = 1 if span.table in BIT_TABLES else _FEWEST_WORDS
        lengths = sorted(range(span.length, longest + 1), key=lambda length: max(fewest - length, 0))
        return [Span(span.table, min(span.address, stretch.end - length), length) for length in lengths]


def _hull(spans: Sequence[Span]) -> Span:
    return Span(spans[0].table, spans[0].address, max(span.end for span in spans) - spans[0].address)
