"""The search for addresses that a firmware refuses."""

import asyncio
import math
from enum import Enum, auto

from ..link.errors import LinkError
from ..link.health import Counters
from ..link.requests import Span
from .block import Block
from .confirmation import PaddingRefusedError
from .planner import Planner

_RECHECK_PERIOD = 600.0
# A card that is starting may refuse its status for some seconds, and an outage must not go unseen for that.
_FIRST_STATUS_RECHECK = 5.0
_PAUSES_BETWEEN_RECHECKS = 16
_REQUESTS_TO_SETTLE = 20


class Lesson(Enum):
    """What a refusal has taught the planner."""

    NOTHING = auto()
    NO_PADDING = auto()
    SMALLER_READS = auto()
    HOLE = auto()


class HoleSearch:
    """Decides which refusals the planner learns from, and when what it learned is looked at again."""

    def __init__(self, counters: Counters, pause: float) -> None:
        self._first_pause = max(_FIRST_STATUS_RECHECK, _PAUSES_BETWEEN_RECHECKS * pause)
        self._counters = counters
        self._loop = asyncio.get_running_loop()
        self._refused_once: set[Span] = set()
        self._requests_at_last_lesson = 0
        self._recheck_at = self._loop.time() + _RECHECK_PERIOD
        self._status_holes: dict[Span, bool] = {}
        """With whether the device has served them before."""
        self._status_recheck_at = math.inf
        self._status_pause = self._first_pause

    @property
    def has_lost_status(self) -> bool:
        return any(self._status_holes.values())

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
        if self._refused_once:
            self._refused_once.discard(block.span)

    def plan_changed(self) -> None:
        self._refused_once.clear()

    def found_in_status(self, hole: Span, *, was_served: bool) -> None:
        if not self._status_holes:
            self._status_pause = self._first_pause
        self._status_holes[hole] = was_served
        self._status_recheck_at = min(self._status_recheck_at, self._loop.time() + self._first_pause)

    def closed(self, hole: Span) -> None:
        """Take note of a hole that is none any more. If it was in the status, the others have likely gone with it."""
        if self._status_holes.pop(hole, None) is not None:
            self._recheck_at = 0.0

    def take_recheck(self, planner: Planner) -> list[Span]:
        """Return the holes that it is time to try again, and start their next wait."""
        now = self._loop.time()
        if now >= self._recheck_at:
            self._recheck_at = now + _RECHECK_PERIOD
            return list(planner.holes)
        if now < self._status_recheck_at:
            return []
        self._status_holes = {hole: served for hole, served in self._status_holes.items() if hole in planner.holes}
        longest = 2 * self._first_pause if self.has_lost_status else _RECHECK_PERIOD
        self._status_pause = min(2 * self._status_pause, longest)
        is_routine = not self._status_holes or self._status_pause >= _RECHECK_PERIOD
        self._status_recheck_at = math.inf if is_routine else now + self._status_pause
        return list(self._status_holes)
