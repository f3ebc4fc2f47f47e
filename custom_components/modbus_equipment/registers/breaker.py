"""Blocks that fail while the rest of the device answers."""

import asyncio
from dataclasses import dataclass

from ..link.health import FEWEST_FAILURES, Health
from ..link.requests import Cell
from .block import Block

PATIENCE = 7.0
_REST = 15.0


@dataclass
class _Failing:
    since: float
    failures: int = 0
    rests_until: float = 0.0


class CircuitBreaker:
    """Decides when a block is lost, and rests it so that its time-outs do not starve the others.

    A block is known by its cells, because its padding differs from tick to tick.
    """

    def __init__(self, health: Health) -> None:
        self._health = health
        self._loop = asyncio.get_running_loop()
        self._failing: dict[tuple[Cell, ...], _Failing] = {}

    def is_failing(self, block: Block) -> bool:
        return bool(self._failing) and block.cells in self._failing

    def is_resting(self, block: Block) -> bool:
        return self.is_failing(block) and self._loop.time() < self._failing[block.cells].rests_until

    def is_lost_after_failure(self, block: Block) -> bool:
        now = self._loop.time()
        failing = self._failing.setdefault(block.cells, _Failing(now))
        failing.failures += 1
        # While nothing at all answers, the verdict is on the unit and not on the block.
        others_answer = self._health.heard_at > failing.since
        if others_answer and failing.failures >= FEWEST_FAILURES and now - failing.since >= PATIENCE:
            failing.rests_until = now + _REST
        return bool(failing.rests_until)

    def succeeded(self, block: Block) -> None:
        if self._failing:
            read = set(block.cells)
            self._failing = {cells: kept for cells, kept in self._failing.items() if not read.issuperset(cells)}

    def clear(self) -> None:
        self._failing.clear()
