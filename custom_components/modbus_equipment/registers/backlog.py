"""The work that waits for a gap between status reads."""

from collections import deque
from collections.abc import Awaitable, Callable

from ..link.requests import Span
from ..link.unit import Unit
from .confirmation import ConfirmedRead
from .fields import Tier
from .image import ProcessImage
from .plan import Plan
from .schedule import Schedule

type Job = Callable[[], Awaitable[object]]

# The wire time of a long read at 9600 baud. None is begun this close to the next status.
_STATUS_HEADROOM = 0.25

_MOST_SLOTS_OWED = 24
_ONCE_TURNS_IN_A_ROW = 2


class Backlog:
    """Reads of the slower tiers, and jobs of one request each. It says what goes next, and whether there is time."""

    def __init__(self, unit: Unit, schedule: Schedule, image: ProcessImage) -> None:
        self.reads: dict[Span, ConfirmedRead] = {}
        self.jobs: deque[Job] = deque()
        self._unit = unit
        self._schedule = schedule
        self._image = image
        self._once_turns = 0
        self._has_overtaken = False
        self._requests_at_last_turn = 0
        self._slots_owed = 0

    def take_turn(self, plan: Plan, *, is_first: bool) -> ConfirmedRead | Job | None:
        """Return what may make a request now."""
        if not (self.reads or self.jobs):
            return None
        has_gap = self._schedule.status_due_in >= max(_STATUS_HEADROOM, 2 * self._unit.rules.pause)
        if not (has_gap or is_first):
            return None
        once = [read for read in self.reads.values() if Tier.ONCE in plan.tiers_of(read.block.read)]
        regular = self._choose([read for read in self.reads.values() if read not in once], plan)
        is_urgent = regular is not None and (regular.tally is not None or self._is_missing(regular))
        if not (has_gap or self._take_slot(is_urgent=is_urgent or bool(self.jobs))):
            return None
        self._requests_at_last_turn = self._unit.health.counters.requests + 1
        if self.jobs and not is_urgent:
            return self.jobs.popleft()
        # The ONCE tier leaves turns to the others, because on a slow device it takes minutes.
        if regular is not None and (is_urgent or not once or self._once_turns >= _ONCE_TURNS_IN_A_ROW):
            self._once_turns = 0
            return regular
        self._once_turns += 1
        return once[0]

    def _choose(self, reads: list[ConfirmedRead], plan: Plan) -> ConfirmedRead | None:
        """Return the oldest. Every other turn, measurements may overtake the settings, which can take many ticks."""
        if len(reads) <= 1:
            return next(iter(reads), None)
        if confirming := next((read for read in reads if read.tally is not None), None):
            return confirming
        measurements = (read for read in reads if Tier.MEASUREMENTS in plan.tiers_of(read.block.read))
        chosen = reads[0] if self._has_overtaken else next(measurements, reads[0])
        self._has_overtaken = chosen is not reads[0]
        return chosen

    def _is_missing(self, read: ConfirmedRead) -> bool:
        return self._image.shown(read.block) is None

    def _take_slot(self, *, is_urgent: bool) -> bool:
        """With no gap, leave the status its share. It lends some until all has been read once, and gets them back."""
        health, usual = self._unit.health, self._unit.rules.status_share
        status_reads = max(health.counters.requests - self._requests_at_last_turn, 1)
        if self._slots_owed < _MOST_SLOTS_OWED and any(map(self._is_missing, self.reads.values())):
            share = 1
        else:
            share = 2 * usual - 1 if self._slots_owed and not is_urgent else usual
        # Core's library keeps a frame that was cut off, and a shorter reply would not flush it.
        if status_reads < share or (health.failures_in_a_row == 1 and self._schedule.status_due_in <= 0):
            return False
        self._slots_owed = max(self._slots_owed + usual - status_reads, 0)
        return True
