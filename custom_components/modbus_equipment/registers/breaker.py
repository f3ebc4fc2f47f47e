"""Blocks that fail while the rest of the device answers, and devices that answer with nothing of use."""

import asyncio
from dataclasses import dataclass

from ..link.health import FEWEST_FAILURES, Health
from ..link.requests import Cell, Span
from .block import Block

PATIENCE = 7.0
_REST = 15.0


@dataclass
class _Failing:
    since: float
    failures: int = 0
    rests_until: float = 0.0

    def is_hopeless(self, now: float) -> bool:
        return self.failures >= FEWEST_FAILURES and now - self.since >= PATIENCE


class CircuitBreaker:
    """Decides when a block is lost, and rests it so that its time-outs do not starve the others.

    A block is known by its cells, because its padding differs from tick to tick.
    """

    def __init__(self, health: Health) -> None:
        self._health = health
        self._loop = asyncio.get_running_loop()
        self._failing: dict[tuple[Cell, ...], _Failing] = {}
        self._empty_answers: _Failing | None = None

    def is_failing(self, block: Block) -> bool:
        return bool(self._failing) and block.cells in self._failing

    def is_resting(self, block: Block) -> bool:
        return self.is_failing(block) and self._loop.time() < self._failing[block.cells].rests_until

    def has_lost_part_of(self, span: Span) -> bool:
        return bool(self._failing) and any(
            kept.rests_until and not set(cells).isdisjoint(span.cells) for cells, kept in self._failing.items()
        )

    def is_lost_after_failure(self, block: Block) -> bool:
        now = self._loop.time()
        failing = self._failing.setdefault(block.cells, _Failing(now))
        failing.failures += 1
        # While nothing at all answers, the verdict is on the unit and not on the block.
        others_answer = self._health.heard_at > failing.since
        if others_answer and failing.is_hopeless(now):
            failing.rests_until = now + _REST
        return bool(failing.rests_until)

    def is_device_lost_after_empty_answer(self) -> bool:
        """Count an exception or filler. The device is lost when it has had nothing else to say for a while."""
        now = self._loop.time()
        spell = self._empty_answers = self._empty_answers or _Failing(now)
        spell.failures += 1
        return spell.is_hopeless(now)

    def succeeded(self, block: Block) -> None:
        self._empty_answers = None
        if self._failing:
            self._failing = block.not_covered(self._failing)

    def clear(self) -> None:
        self._failing.clear()
