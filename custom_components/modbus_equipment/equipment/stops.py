"""Commands that lead back to safety. Nothing holds one up, and it is repeated until it has worked."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from itertools import count

from ..link.errors import ExplainedError
from ..link.unit import Unit
from .family import WrongDeviceError

_LOGGER = logging.getLogger(__name__)

type Attempt = Callable[[], Awaitable[None]]

# A stop is given up only when both are used up: a dead socket takes three failures to notice, and "busy" passes.
_FEWEST_TRIES = 3
_SHORTEST_TRYING = 5.0
_PAUSE_BETWEEN_TRIES = 0.2
_PAUSE_BETWEEN_ROUNDS = 1.0
# Calls that are given side by side reach us some passes of the loop apart, in any order.
_SAME_MOMENT = 0.05


def _log_if_failed(stop: asyncio.Task[None]) -> None:
    if not stop.cancelled() and (error := stop.exception()):
        _LOGGER.error("A command to stop has failed after its caller was cancelled. Check the device: %r", error)


class Stops:
    """The stops of one device."""

    def __init__(self, unit: Unit, may_take_back: Callable[[], bool]) -> None:
        self.given = 0
        self.failures = 0
        self._unit = unit
        self._may_take_back = may_take_back
        self._loop = asyncio.get_running_loop()
        self._running: dict[asyncio.Task[None], float] = {}
        self._owed: asyncio.Task[None] | None = None

    def overtake_from_now(self, *, and_this_moment: bool = False) -> Callable[[], bool]:
        """Return a test of whether a stop has been given since this call."""
        is_beside_one = any(self._loop.time() < given_at + _SAME_MOMENT for given_at in self._running.values())
        given = None if and_this_moment and is_beside_one else self.given
        return lambda: self.given != given

    async def run(self, attempt: Attempt) -> None:
        self.given += 1
        await self._outlast_caller(attempt)

    async def take_back(self, attempt: Attempt) -> None:
        """Undo a start that has failed. If the device cannot be reached, that is owed until it can."""
        self.forgive()
        self._owed = owed = self._loop.create_task(self._pay_when_possible(attempt))
        try:
            await self._outlast_caller(attempt)
        except ExplainedError:
            _LOGGER.error("A start has failed, and could not be taken back yet. Check the device: it may be running")
        else:
            owed.cancel()

    def forgive(self) -> None:
        """Drop the stop that is owed, if any."""
        if self._owed is not None:
            self._owed.cancel()

    async def wait(self) -> None:
        """Return when none is running."""
        while self._running:
            await asyncio.wait(self._running)

    async def _pay_when_possible(self, attempt: Attempt) -> None:
        while not self._unit.is_closed:
            await self.wait()
            await asyncio.sleep(_PAUSE_BETWEEN_ROUNDS)
            if self._may_take_back():
                try:
                    await self._outlast_caller(attempt)
                except ExplainedError as error:
                    _LOGGER.debug("Cannot take back a failed start yet: %r", error)
                else:
                    return

    async def _outlast_caller(self, attempt: Attempt) -> None:
        task = asyncio.Task(self._repeat_until_done(attempt), loop=self._loop, eager_start=True)
        self._running[task] = self._loop.time()
        task.add_done_callback(self._running.pop)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            # A script that is restarted or stopped cancels its call, but what it has told to stop must still stop.
            task.add_done_callback(_log_if_failed)
            raise
        task.result()

    async def _repeat_until_done(self, attempt: Attempt) -> None:
        give_up = self._loop.time() + _SHORTEST_TRYING
        for tries in count(1):
            try:
                await attempt()
            except ExplainedError as error:
                is_spent = tries >= _FEWEST_TRIES and self._loop.time() >= give_up
                if is_spent or self._unit.is_closed or isinstance(error, WrongDeviceError):
                    self.failures += 1
                    raise
            else:
                return
            await asyncio.sleep(_PAUSE_BETWEEN_TRIES)
