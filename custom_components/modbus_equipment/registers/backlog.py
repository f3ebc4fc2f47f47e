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

# A slow device's slots, as the status reads that go before each other request.
_USUAL_SHARE = 3
_SHARE_WHILE_STARTING = 1
_SHARE_WHILE_REPAYING = 5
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
        """Return what may make a request now. One for each tick always may, unless the device is slow."""
        if not (self.reads or self.jobs):
            return None
        if not (self._unit.rules.is_slow or is_first or self._schedule.status_due_in >= _STATUS_HEADROOM):
            return None
        once = [read for read in self.reads.values() if Tier.ONCE in plan.tiers_of(read.block.read)]
        regular = self._choose([read for read in self.reads.values() if read not in once], plan)
        is_urgent = regular is not None and (regular.is_confirming or self._is_missing(regular))
        if self._unit.rules.is_slow and not self._take_slot(is_urgent=is_urgent or bool(self.jobs)):
            return None
        if self.jobs and not (is_urgent and self._unit.rules.is_slow):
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
        if confirming := next((read for read in reads if read.is_confirming), None):
            return confirming
        measurements = (read for read in reads if Tier.MEASUREMENTS in plan.tiers_of(read.block.read))
        chosen = reads[0] if self._has_overtaken else next(measurements, reads[0])
        self._has_overtaken = chosen is not reads[0]
        return chosen

    def _is_missing(self, read: ConfirmedRead) -> bool:
        return self._image.shown(read.block) is None

    def _take_slot(self, *, is_urgent: bool) -> bool:
        """Give the status three slots in four. It lends some until all has been read once, and gets them back."""
        # Core's library keeps a frame that was cut off, and a shorter reply would not flush it.
        if self._unit.health.failures_in_a_row == 1 and self._schedule.status_due_in < 2 * self._unit.rules.pause:
            return False
        requests = self._unit.health.counters.requests
        status_reads = requests - self._requests_at_last_turn
        if self._slots_owed < _MOST_SLOTS_OWED and any(map(self._is_missing, self.reads.values())):
            share = _SHARE_WHILE_STARTING
        else:
            share = _SHARE_WHILE_REPAYING if self._slots_owed and not is_urgent else _USUAL_SHARE
        if self._schedule.status_due_in < 2 * self._unit.rules.pause:
            if status_reads < share:
                return False
            self._slots_owed = max(self._slots_owed + _USUAL_SHARE - status_reads, 0)
        self._requests_at_last_turn = requests + 1
        return True
