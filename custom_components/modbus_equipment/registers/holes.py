"""The search for addresses that a firmware refuses."""

import asyncio
from enum import Enum, auto

from ..link.errors import LinkError
from ..link.health import Counters
from ..link.requests import Span
from .block import Block
from .confirmation import PaddingRefusedError
from .planner import Planner

_RECHECK_PERIOD = 600.0
_REQUESTS_TO_SETTLE = 20


class Lesson(Enum):
    """What a refusal has taught the planner."""

    NOTHING = auto()
    NO_PADDING = auto()
    SMALLER_READS = auto()
    HOLE = auto()


class HoleSearch:
    """Decides which refusals the planner learns from, and when what it learned is looked at again."""

    def __init__(self, counters: Counters) -> None:
        self._counters = counters
        self._loop = asyncio.get_running_loop()
        self._refused_once: set[Span] = set()
        self._requests_at_last_lesson = 0
        self._rechecked_at = self._loop.time()

    @property
    def has_settled(self) -> bool:
        return self._counters.requests - self._requests_at_last_lesson > _REQUESTS_TO_SETTLE

    def refused(self, planner: Planner, block: Block, error: LinkError) -> Lesson:
        if isinstance(error, PaddingRefusedError):
            planner.stop_padding(block.read)
            lesson = Lesson.NO_PADDING
        elif block.span in self._refused_once:
            lesson = Lesson.HOLE if planner.refused(block.read) else Lesson.SMALLER_READS
        else:
            # An exception reply can be a stray like any other, so it has to come twice.
            self._refused_once.add(block.span)
            return Lesson.NOTHING
        self._requests_at_last_lesson = self._counters.requests
        return lesson

    def answered(self, block: Block) -> None:
        self._refused_once.discard(block.span)

    def plan_changed(self) -> None:
        self._refused_once.clear()

    def take_recheck(self) -> bool:
        """Return whether it is time to try the holes again, and if so start the next wait."""
        if is_due := self._loop.time() - self._rechecked_at >= _RECHECK_PERIOD:
            self._rechecked_at = self._loop.time()
        return is_due
