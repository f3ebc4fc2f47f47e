"""Whose request goes next."""

import asyncio
from dataclasses import dataclass
from enum import IntEnum

# Some devices are deaf for a moment after a neighbour's reply.
_GAP_BETWEEN_UNITS = 0.015


class Priority(IntEnum):
    """Lower goes first."""

    SAFETY = 0
    COMMAND = 1
    STATUS = 2
    BACKGROUND = 3


@dataclass(slots=True)
class Pace:
    """The loop time from which a unit takes its next request."""

    ready_at: float = 0.0


@dataclass(slots=True, eq=False)
class _Waiter:
    priority: Priority
    pace: Pace
    not_before: float
    owner: object
    turn: asyncio.Future[bool]

    @property
    def ready_at(self) -> float:
        return max(self.pace.ready_at, self.not_before)


class Turns:
    """A lock that goes to the most urgent waiter whose unit is ready. A unit's pause holds up nobody else."""

    def __init__(self) -> None:
        self.polls_in_order = False
        """Whether status and background reads rank alike."""
        self._loop = asyncio.get_running_loop()
        self._waiters: list[_Waiter] = []
        self._taken = False
        self._last_pace: Pace | None = None
        self._quiet_until = self._others_from = 0.0
        self._timer: asyncio.TimerHandle | None = None

    async def take(self, priority: Priority, pace: Pace, not_before: float = 0.0, owner: object = None) -> bool:
        """Wait for the turn. Return False, without it, if the owner was dismissed."""
        free_at = self._quiet_until if pace is self._last_pace else max(self._quiet_until, self._others_from)
        if not (self._taken or self._waiters) and max(free_at, pace.ready_at, not_before) <= self._loop.time():
            self._taken, self._last_pace = True, pace
            return True
        waiter = _Waiter(priority, pace, not_before, owner, self._loop.create_future())
        self._waiters.append(waiter)
        self._hand_out()
        try:
            return await waiter.turn
        except asyncio.CancelledError:
            if waiter.turn.cancelled() or not waiter.turn.result():
                self._hand_out()
            else:
                self.release()
            raise

    def release(self) -> None:
        self._taken, self._others_from = False, self._loop.time() + _GAP_BETWEEN_UNITS
        if self._waiters:
            self._hand_out()

    def dismiss(self, owner: object) -> None:
        for waiter in self._waiters:
            if waiter.owner is owner and not waiter.turn.done():
                waiter.turn.set_result(False)
        self._hand_out()

    def keep_quiet(self, seconds: float) -> None:
        """Give nobody a turn for a while."""
        self._quiet_until = max(self._quiet_until, self._loop.time() + seconds)

    def _hand_out(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        self._waiters = [waiter for waiter in self._waiters if not waiter.turn.done()]
        if self._taken or not self._waiters:
            return
        now = self._loop.time()
        earliest = max(self._quiet_until, min(waiter.ready_at for waiter in self._waiters))
        if earliest > now:
            self._timer = self._loop.call_at(earliest, self._hand_out)
            return
        chosen = min((waiter for waiter in self._waiters if waiter.ready_at <= now), key=self._rank)
        if chosen.pace is not self._last_pace and now < self._others_from:
            self._timer = self._loop.call_at(self._others_from, self._hand_out)
            return
        self._waiters.remove(chosen)
        self._taken, self._last_pace = True, chosen.pace
        chosen.turn.set_result(True)

    def _rank(self, waiter: _Waiter) -> Priority:
        return min(waiter.priority, Priority.STATUS) if self.polls_in_order else waiter.priority
