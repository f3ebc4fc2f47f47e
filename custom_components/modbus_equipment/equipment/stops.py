"""Commands that lead back to safety. Nothing holds one up, and it is repeated until it has worked."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection
from itertools import count

from ..link.errors import ExplainedError
from ..link.unit import Unit
from ..registers.session import InDoubtError
from .family import WrongDeviceError
from .tracker import Memory

_LOGGER = logging.getLogger(__name__)

type Attempt = Callable[[], Awaitable[None]]

_PENDING = "pending_stops"
# A stop is given up only when both are used up: a dead socket takes three failures to notice, and "busy" passes.
_FEWEST_TRIES = 3
_SHORTEST_TRYING = 5.0
_PAUSE_BETWEEN_TRIES = 0.2
# Calls that are given side by side reach us some passes of the loop apart, in any order.
_SAME_MOMENT = 0.05


def pending_stops(memory: Memory) -> list[str]:
    """Return the ids of the switches that were told to go off, and have not been seen off since."""
    return list(memory.values.get(_PENDING, ()))


def _log_if_failed(stop: asyncio.Task[None]) -> None:
    if not stop.cancelled() and (error := stop.exception()):
        _LOGGER.error("A command to stop has failed after its caller was cancelled. Check the device: %r", error)


class Stops:
    """The stops of one device."""

    def __init__(self, unit: Unit, memory: Memory, on_overdue_changed: Callable[[], None]) -> None:
        self.given = 0
        self.overdue = asyncio.Event()
        """Set while a stop is pending that nobody waits for any more."""
        self._unit = unit
        self._memory = memory
        self._on_overdue_changed = on_overdue_changed
        self._loop = asyncio.get_running_loop()
        self._running: dict[asyncio.Task[None], float] = {}
        if self.pending:
            self.overdue.set()

    @property
    def pending(self) -> list[str]:
        return pending_stops(self._memory)

    def overtake_from_now(self, *, and_this_moment: bool = False) -> Callable[[], bool]:
        """Return a test of whether a stop has been given since this call."""
        is_beside_one = any(self._loop.time() < given_at + _SAME_MOMENT for given_at in self._running.values())
        given = None if and_this_moment and is_beside_one else self.given
        return lambda: self.given != given

    async def run(self, attempt: Attempt, switches: Collection[str] = ()) -> None:
        """Run a stop that was asked for. Its switches are pending from now on, so that a crash cannot lose it."""
        self.given += 1
        self.note(switches)
        await self._outlast_caller(attempt, switches, self._loop.time())

    async def run_pending(self, attempt: Attempt, switch: str) -> None:
        """Run a stop of our own accord. It overtakes nothing."""
        await self._outlast_caller(attempt, (switch,), -_SAME_MOMENT)

    def note(self, switches: Collection[str]) -> None:
        if switches:
            self._memory.keep(_PENDING, list(dict.fromkeys([*self.pending, *switches])))

    def strike(self, switches: Collection[str]) -> None:
        if switches:
            self._memory.keep(_PENDING, [switch for switch in self.pending if switch not in switches])
        if self.overdue.is_set() and not self.pending:
            self.overdue.clear()
            self._on_overdue_changed()

    def give_up(self) -> None:
        """End those that are running, because the unit is about to close. What is pending stays so."""
        for task in self._running:
            task.cancel()

    async def wait(self) -> None:
        """Return when none is running."""
        while self._running:
            await asyncio.wait(self._running)

    async def _outlast_caller(self, attempt: Attempt, switches: Collection[str], given_at: float) -> None:
        task = asyncio.Task(self._repeat_until_done(attempt, switches), loop=self._loop, eager_start=True)
        self._running[task] = given_at
        task.add_done_callback(self._running.pop)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            # A script that is restarted or stopped cancels its call, but what it has told to stop must still stop.
            task.add_done_callback(_log_if_failed)
            raise
        if task.cancelled():
            raise InDoubtError
        task.result()

    async def _repeat_until_done(self, attempt: Attempt, switches: Collection[str]) -> None:
        give_up = self._loop.time() + _SHORTEST_TRYING
        for tries in count(1):
            try:
                await attempt()
            except ExplainedError as error:
                is_spent = tries >= _FEWEST_TRIES and self._loop.time() >= give_up
                if is_spent or self._unit.is_closed or isinstance(error, WrongDeviceError):
                    if self.pending and not self.overdue.is_set():
                        self.overdue.set()
                        self._on_overdue_changed()
                    raise
            else:
                self.strike(switches)
                return
            await asyncio.sleep(_PAUSE_BETWEEN_TRIES)
