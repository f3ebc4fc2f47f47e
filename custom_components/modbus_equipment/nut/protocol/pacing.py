"""Keeps busy clients from costing the rest of the program its time."""

import asyncio
from collections import Counter
from collections.abc import Callable, Hashable

MOST_REQUESTS_PER_SECOND = 200

_CALLS_AT_ONCE = 10
_THEN_EVERY = 2.0


class Turns:
    """Lets one request through for each pass of the event loop, and only so many a second from one client."""

    def __init__(self) -> None:
        self._queue = asyncio.Lock()
        self._second_ends = 0.0
        self._taken = Counter[Hashable]()

    async def take(self, client: Hashable) -> None:
        loop = asyncio.get_running_loop()
        while True:
            if loop.time() >= self._second_ends:
                self._second_ends = loop.time() + 1
                self._taken.clear()
            if self._taken[client] < MOST_REQUESTS_PER_SECOND:
                break
            await asyncio.sleep(self._second_ends - loop.time())
        self._taken[client] += 1
        async with self._queue:
            await asyncio.sleep(0)


class Throttle:
    """Passes a few calls on at once. Those that follow are merged into one every few seconds, so none is lost."""

    def __init__(self, function: Callable[[], None]) -> None:
        self._function = function
        self._rested_at = 0.0
        self._timer: asyncio.TimerHandle | None = None

    def __call__(self) -> None:
        if self._timer is not None:
            return
        loop = asyncio.get_running_loop()
        self._rested_at = max(self._rested_at, loop.time()) + _THEN_EVERY
        if (due := self._rested_at - _CALLS_AT_ONCE * _THEN_EVERY) > loop.time():
            self._timer = loop.call_at(due, self.flush)
        else:
            self._function()

    def flush(self) -> None:
        """Pass on now what is waiting."""
        timer, self._timer = self._timer, None
        if timer is not None:
            timer.cancel()
            self._function()
