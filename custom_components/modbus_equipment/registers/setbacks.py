"""Blocks that fail while the rest of the device answers."""

import asyncio
from dataclasses import dataclass

from ..link.health import FEWEST_FAILURES, Health
from ..link.requests import Cell
from .block import Block

PATIENCE = 7.0
_REST = 15.0


@dataclass
class _Setback:
    since: float
    failures: int = 0
    rests_until: float = 0.0


class Setbacks:
    """Decides when a block is lost, and rests it so that its time-outs do not starve the others.

    A block is known by its cells, because its padding differs from tick to tick.
    """

    def __init__(self, health: Health) -> None:
        self._health = health
        self._loop = asyncio.get_running_loop()
        self._setbacks: dict[tuple[Cell, ...], _Setback] = {}

    def is_failing(self, block: Block) -> bool:
        return bool(self._setbacks) and block.cells in self._setbacks

    def is_resting(self, block: Block) -> bool:
        return self.is_failing(block) and self._loop.time() < self._setbacks[block.cells].rests_until

    def is_lost_after_failure(self, block: Block) -> bool:
        now = self._loop.time()
        setback = self._setbacks.setdefault(block.cells, _Setback(now))
        setback.failures += 1
        # While nothing at all answers, the verdict is on the unit and not on the block.
        others_answer = self._health.heard_at > setback.since
        if others_answer and setback.failures >= FEWEST_FAILURES and now - setback.since >= PATIENCE:
            setback.rests_until = now + _REST
        return bool(setback.rests_until)

    def succeeded(self, block: Block) -> None:
        if self._setbacks:
            read = set(block.cells)
            self._setbacks = {cells: kept for cells, kept in self._setbacks.items() if not read.issuperset(cells)}

    def clear(self) -> None:
        self._setbacks.clear()
