"""The work that waits for a gap between status reads."""

from collections import deque
from collections.abc import Awaitable, Callable

from ..link.requests import Span
from ..link.unit import Unit
from .confirmation import ConfirmedRead
from .fields import Tier
from .plan import Plan
from .schedule import Schedule

type Job = Callable[[], Awaitable[object]]

# The wire time of a long read at 9600 baud. None is begun this close to the next status.
_STATUS_HEADROOM = 0.25
_STATUS_READS_PER_SLOW_READ = 3


class Backlog:
    """Reads of the slower tiers, and jobs of one request each. It says what goes next, and whether there is time."""

    def __init__(self, unit: Unit, schedule: Schedule) -> None:
        self.reads: dict[Span, ConfirmedRead] = {}
        self.jobs: deque[Job] = deque()
        self._unit = unit
        self._schedule = schedule
        self._was_once_last = False
        self._requests_at_last_turn = 0

    def take_turn(self, *, is_first: bool) -> bool:
        """Return whether a request may go now. One for each tick always may, or on a slow device one slot in four."""
        rules, time_left = self._unit.rules, self._schedule.status_due_in
        requests = self._unit.health.counters.requests
        if rules.is_slow:
            status_reads = requests - self._requests_at_last_turn
            has_time = status_reads >= _STATUS_READS_PER_SLOW_READ or time_left >= 2 * rules.pause
        else:
            has_time = is_first or time_left >= _STATUS_HEADROOM
        if has_time:
            self._requests_at_last_turn = requests + 1
        return has_time

    def next_read(self, plan: Plan) -> ConfirmedRead:
        """Return the oldest, but give the ONCE tier only every other turn: on a slow device it takes minutes."""
        waiting = self.reads.values()
        others = (read for read in waiting if Tier.ONCE not in plan.tiers_of(read.block.read))
        oldest = next(iter(waiting))
        chosen = next(others, oldest) if self._was_once_last else oldest
        self._was_once_last = Tier.ONCE in plan.tiers_of(chosen.block.read)
        return chosen
