"""How well a unit has been answering."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from .errors import LinkError
from .requests import Request

# A unit is down when all three hold. The count spares a slow device, the times a lossy line.
# When nothing on the line answers, the other units' failures make up the count.
FEWEST_FAILURES = 3
_LONGEST_SILENCE = 9.5
_SHORTEST_TRYING = 3.5

# Other units' time-outs can keep a unit from catching up for this long.
_TROUBLE_LINGERS = 60.0

_WARY_FOR = 120.0

_FIRST_BACK_OFF = 2.5
_LONGEST_BACK_OFF = 10.0

_QUICKEST_HOLDS_FOR = 120.0

_NOISE_WINDOW = 200
_NOISY_FROM = 40
_CLEAN_FROM = 10

_ERRORS_KEPT = 20


@dataclass(slots=True)
class Counters:
    """Totals since the entry was loaded."""

    requests: int = 0
    timeouts: int = 0
    discarded_replies: int = 0
    exceptions: int = 0
    response_time: float | None = None
    """Seconds for the quickest recent reply. An average would move with the length of each read."""


class PastError(NamedTuple):
    """When a request or an attempt to connect failed, and how."""

    timestamp: float
    key: str
    placeholders: dict[str, str]
    request: Request | None


class Health:
    """Tells a lost reply from a dead unit, and spaces the probes of a dead one."""

    def __init__(self, pause: float = 0.0) -> None:
        self.counters = Counters()
        self._longest_silence = max(_LONGEST_SILENCE, FEWEST_FAILURES * pause)
        self.last_errors: deque[PastError] = deque(maxlen=_ERRORS_KEPT)
        self.heard_at = self._failed_at = self._link_fault_at = float("-inf")
        self.silences = 0
        self.is_down = False
        self.is_noisy = False
        self.probe_at = 0.0
        self.on_down: Callable[[], None] = lambda: None
        self._loop = asyncio.get_running_loop()
        self.failures_in_a_row = 0
        self._failing_since = 0.0
        self._is_stopped = False
        self._verdict: asyncio.TimerHandle | None = None
        self._back_off = _FIRST_BACK_OFF
        self._quickest_holds_until = 0.0
        self._troubled = deque([False] * _NOISE_WINDOW)
        self._troubles = 0

    @property
    def is_failing(self) -> bool:
        """Whether the last request went unanswered."""
        return self.failures_in_a_row > 0

    @property
    def has_failed_lately(self) -> bool:
        return self._loop.time() - self._failed_at < _TROUBLE_LINGERS

    @property
    def faults_to_outvote(self) -> int:
        """The k of a vote. A link that has just lost or spoiled a frame may have late ones on their way."""
        return 2 if self._loop.time() - self._link_fault_at < _WARY_FOR else 1

    def heard(self, took: float, *, with_strays: bool) -> None:
        now, took, quickest = self._loop.time(), round(took, 3), self.counters.response_time
        if quickest is None or took <= quickest or now >= self._quickest_holds_until:
            self.counters.response_time = took
            self._quickest_holds_until = now + _QUICKEST_HOLDS_FOR
        # Failures count as noise once the unit is heard again: until then it may just be off.
        if self.failures_in_a_row or with_strays or self._troubles:
            for troubled in (True,) * min(self.failures_in_a_row, FEWEST_FAILURES) + (with_strays,):
                self._troubled.append(troubled)
                self._troubles += troubled - self._troubled.popleft()
            self.is_noisy = self._troubles > (_CLEAN_FROM if self.is_noisy else _NOISY_FROM)
            self._cancel_verdict()
        self.heard_at = now
        if with_strays:
            self.link_fault()
        self.is_down = False
        self.probe_at = 0.0
        self.failures_in_a_row = 0
        self._back_off = _FIRST_BACK_OFF

    def remember(self, error: LinkError, request: Request | None = None) -> None:
        """Keep an error for the diagnostics."""
        self.last_errors.append(PastError(time.time(), error.key, error.placeholders, request))

    def link_fault(self) -> None:
        """Note a frame that was lost or wrong. A unit that has yet to answer at all has no replies on their way."""
        if self.heard_at > -math.inf:
            self._link_fault_at = self._loop.time()

    def hindered(self) -> None:
        """Note trouble that holds the reads up, though the unit answers."""
        self._failed_at = self._loop.time()

    def failed(self, connecting_for: float = 0.0, *, with_whole_line: bool = False, due_at: float = math.inf) -> None:
        """Count a failure, or one for each second of connecting in vain: TCP tries again by itself."""
        now = self._failed_at = self._loop.time()
        self.link_fault()
        if not self.failures_in_a_row:
            self._failing_since = now - connecting_for
            # The wait behind other units' time-outs counts, unless this is all that was asked for a long time.
            if with_whole_line and now < self.heard_at + self._longest_silence:
                self._failing_since = min(self._failing_since, due_at)
        self.failures_in_a_row += max(1, round(connecting_for))
        if self.is_down:
            self.probe_at = now + self._back_off
            self._back_off = min(self._back_off * 2, _LONGEST_BACK_OFF)
        elif (self.failures_in_a_row >= FEWEST_FAILURES or with_whole_line) and not (self._verdict or self._is_stopped):
            self.silences += 1
            # On a timer, so that a slow attempt to connect cannot delay the bad news.
            deadline = max(self.heard_at + self._longest_silence, self._failing_since + _SHORTEST_TRYING)
            self._verdict = self._loop.call_at(deadline, self._go_down)

    def stop(self) -> None:
        """Give no more verdicts, not even on a request that is still under way."""
        self._is_stopped = True
        self._cancel_verdict()

    def _cancel_verdict(self) -> None:
        if self._verdict is not None:
            self._verdict.cancel()
            self._verdict = None

    def _go_down(self) -> None:
        self.is_down = True
        self.on_down()
