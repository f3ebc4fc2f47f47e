"""The words that we believe a device to hold."""

from collections.abc import Iterable, Mapping

from ..link.requests import Cell, Words
from .block import Block
from .fields import Tier
from .freshness import Freshness


class ProcessImage:
    """Holds the wanted words that have been read, for as long as they are fresh."""

    def __init__(self, freshness: Freshness) -> None:
        self.words: dict[Cell, int] = {}
        # Outlives an outage: a reply that agrees with it needs no second read.
        self._believed: dict[Cell, int] = {}
        # The blocks that have been stored since the last change. Most replies need comparing with this alone.
        self._unchanged: dict[Block, Words] = {}
        self._wanted: Mapping[Cell, Tier] = {}
        self._freshness = freshness

    def shown(self, block: Block) -> Words | None:
        return self._unchanged.get(block) or block.known(self.words)

    def last_believed(self, block: Block) -> Words | None:
        return self._unchanged.get(block) or block.known(self._believed)

    def keep_only(self, wanted: Mapping[Cell, Tier]) -> None:
        self._wanted = wanted
        self._unchanged.clear()
        self._freshness.watch(wanted)
        self._believed = {cell: word for cell, word in self._believed.items() if cell in wanted}
        self.words = {cell: word for cell, word in self.words.items() if cell in wanted}

    def forget_the_past(self) -> None:
        self._believed = dict(self.words)

    def expect(self, block: Block, words: Words) -> None:
        """Note confirmed words that cannot be shown yet, so that they are no news when they come again."""
        self._unchanged.clear()
        self._believed.update(zip(block.cells, words, strict=True))

    def store(self, block: Block, words: Words) -> list[Cell]:
        """Take in confirmed words, and return the cells that changed."""
        self._freshness.renew(block)
        if self._unchanged.get(block) == words:
            return []
        changed = []
        for cell, word in zip(block.cells, words, strict=True):
            if (self.words.get(cell) != word or self._believed.get(cell) != word) and cell in self._wanted:
                self.words[cell] = self._believed[cell] = word
                changed.append(cell)
        if changed:
            self._forget_blocks_with(changed)
        if block.cell_set <= self._wanted.keys():
            self._unchanged[block] = words
        return changed

    def drop(self, cells: Iterable[Cell]) -> list[Cell]:
        """Stop showing these words, and return those that were shown."""
        if dropped := [cell for cell in cells if self.words.pop(cell, None) is not None]:
            self._forget_blocks_with(dropped)
        return dropped

    def _forget_blocks_with(self, cells: list[Cell]) -> None:
        touched = set(cells)
        self._unchanged = {
            block: words for block, words in self._unchanged.items() if touched.isdisjoint(block.cell_set)
        }
