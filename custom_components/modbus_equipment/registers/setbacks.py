"""Blocks that fail while the rest of the device answers."""

import asyncio
from dataclasses import dataclass

from ..link.health import FEWEST_FAILURES, Health
from ..link.requests import Span

PATIENCE = 7.0
_REST = 15.0


@dataclass
class _Setback:
    since: float
    failures: int = 0
    rests_until: float = 0.0


class Setbacks:
    """Decides when a block is lost, and rests it so that its time-outs do not starve the others."""

    def __init__(self, health: Health) -> None:
        self._health = health
        self._loop = asyncio.get_running_loop()
        self._setbacks: dict[Span, _Setback] = {}

    def is_failing(self, span: Span) -> bool:
        return span in self._setbacks

    def is_resting(self, span: Span) -> bool:
        return span in self._setbacks and self._loop.time() < self._setbacks[span].rests_until

    def is_lost_after_failure(self, span: Span) -> bool:
        now = self._loop.time()
        setback = self._setbacks.setdefault(span, _Setback(now))
        setback.failures += 1
        # While nothing at all answers, the verdict is on the unit and not on the block.
        others_answer = self._health.heard_at > setback.since
        if others_answer and setback.failures >= FEWEST_FAILURES and now - setback.since >= PATIENCE:
            setback.rests_until = now + _REST
        return bool(setback.rests_until)

    def succeeded(self, span: Span) -> None:
        self._setbacks.pop(span, None)

    def clear(self) -> None:
        self._setbacks.clear()
