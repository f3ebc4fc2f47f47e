"""When a word is too old to show. Nothing else decides that."""

import asyncio
from collections.abc import Iterable, Mapping

from ..link.requests import Cell
from .block import Block
from .fields import Tier

# A word lives for the longest of these: seconds, periods of its tier, and pauses of its device.
# One reply in ten lost can hold a status up for 10 s. The other tiers get only the time that the status leaves.
_SHORTEST_LIFE = 15.0
_STATUS_PERIODS = 5
_SLOW_PERIODS = 15
_PAUSES = 8
# After so many periods it still shows, but is not to be written down as a new reading.
_PERIODS_UNTIL_OVERDUE = 3


class Freshness:
    """Finds the words that a struggling line keeps from being renewed, though no block fails for good."""

    def __init__(self, periods: Mapping[Tier, float], pause: float) -> None:
        self._periods = periods
        self._shortest_life = max(_SHORTEST_LIFE, _PAUSES * pause)
        self._loop = asyncio.get_running_loop()
        self._read_at: dict[Cell, float] = {}
        self._blocks_read_at: dict[Block, float] = {}
        self._tiers: Mapping[Cell, Tier] = {}
        self._all_fresh_until = 0.0

    def watch(self, tiers: Mapping[Cell, Tier]) -> None:
        self._tiers, self._all_fresh_until = tiers, 0.0
        self._forget_blocks()

    def renew(self, block: Block) -> None:
        self._blocks_read_at[block] = self._loop.time()

    def is_overdue(self, cells: Iterable[Cell], tier: Tier) -> bool:
        self._forget_blocks()
        now = self._loop.time()
        return any(now - self._read_at.get(cell, now) > _PERIODS_UNTIL_OVERDUE * self._periods[tier] for cell in cells)

    def outdated(self) -> list[Cell]:
        now = self._loop.time()
        # After a fault this is asked with every reply, and a large system has a thousand words.
        if now < self._all_fresh_until:
            return []
        self._forget_blocks()
        lives = {
            tier: max(self._shortest_life, period * (_STATUS_PERIODS if tier is Tier.STATUS else _SLOW_PERIODS))
            for tier, period in self._periods.items()
        }
        ends = {cell: self._read_at.get(cell, now) + lives[tier] for cell, tier in self._tiers.items()}
        self._all_fresh_until = min(ends.values(), default=now)
        return [cell for cell, end in ends.items() if end < now]

    def _forget_blocks(self) -> None:
        """Note the times word by word. That is too dear to do with each read, and is needed only after a fault."""
        for block, time in sorted(self._blocks_read_at.items(), key=lambda item: item[1]):
            self._read_at.update(dict.fromkeys(block.cells, time))
        self._blocks_read_at.clear()
