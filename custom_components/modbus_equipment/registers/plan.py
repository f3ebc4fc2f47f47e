"""What is wanted from a device, as blocks to read for each set of due tiers."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ..link.requests import Cell, Span, Table
from .block import Block
from .fields import Field, Source, Tier
from .planner import Planner, Read


class Demand(NamedTuple):
    """A source to keep fresh."""

    source: Source[object]
    tier: Tier


class Tick(NamedTuple):
    """The reads of one tick."""

    status: list[list[Block]]
    """Most urgent first. The blocks of an inner list are shown together or not at all."""
    slow: list[Block]


class Plan:
    """Valid until the demands change, or the planner learns something."""

    def __init__(self, planner: Planner, demands: Iterable[Demand]) -> None:
        self._planner = planner
        self._tiers: dict[Span, Tier] = {}
        self._fields: defaultdict[Cell, set[Field]] = defaultdict(set)
        self._together: set[frozenset[Span]] = set()
        self._ticks: dict[frozenset[Tier], Tick] = {}
        self._blocks: dict[tuple[Read, frozenset[Field]], Block] = {}
        self._reads_by_length: defaultdict[tuple[Table, int], set[Span]] = defaultdict(set)
        for source, tier in demands:
            for field in source.fields:
                self._tiers[field.span] = min(field.tier or tier, self._tiers.get(field.span, Tier.ONCE))
                for cell in field.cells:
                    self._fields[cell].add(field)
            self._together.update(frozenset(field.span for field in group) for group in source.together)
        self.cell_tiers = {cell: min(self._tiers[f.span] for f in fields) for cell, fields in self._fields.items()}
        self._rank = {span: rank for rank, span in enumerate(self._tiers)}

    def tiers_of(self, read: Read) -> set[Tier]:
        return {self._tiers[span] for span in read.wanted if span in self._tiers}

    def is_twin(self, block: Block) -> bool:
        """Whether the reply to another read that is polled would pass for this one's."""
        return len(self._reads_by_length[block.span.table, block.span.data_bytes]) > 1

    def block(self, read: Read, extra: frozenset[Field] = frozenset()) -> Block:
        """Return the same block for the same read, so that what is noted for each block stays bounded."""
        if (block := self._blocks.get((read, extra))) is None:
            cells = (cell for span in read.wanted for cell in span.cells)
            fields = {*extra, *(field for cell in cells for field in self._fields.get(cell, ()))}
            block = self._blocks[read, extra] = Block(read, fields)
        return block

    def tick(self, due: frozenset[Tier]) -> Tick:
        if (tick := self._ticks.get(due)) is None:
            tick = self._ticks[due] = self._make_tick(due)
        return tick

    def _make_tick(self, due: frozenset[Tier]) -> Tick:
        def urgency(read: Read) -> tuple[Tier, int]:
            return min((self._tiers[span], self._rank[span]) for span in read.wanted)

        reads = sorted(self._planner.plan(span for span, tier in self._tiers.items() if tier in due), key=urgency)
        # A table's reads stay together: going back and forth can cost a device a dummy read each time.
        order = [(urgency(read)[0], read.span.table) for read in reads]
        reads.sort(key=lambda read: order.index((urgency(read)[0], read.span.table)))
        tick = Tick([], [])
        for read in reads:
            block = self.block(read)
            if urgency(read)[0] is not Tier.ONCE:
                for span in (read.span, read.wider or read.span):
                    self._reads_by_length[span.table, span.data_bytes].add(read.wanted[0])
            if urgency(read)[0] is not Tier.STATUS:
                tick.slow.append(block)
                continue
            partners = {span for spans in self._together if not spans.isdisjoint(read.wanted) for span in spans}
            for group in tick.status:
                if any(not partners.isdisjoint(other.read.wanted) for other in group):
                    group.append(block)
                    break
            else:
                tick.status.append([block])
        return tick
