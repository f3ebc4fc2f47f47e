"""The one path that every write takes."""

import asyncio
import logging
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, Protocol

from ..link.errors import ExplainedError
from ..link.turns import Priority
from ..link.unit import Unit
from ..registers.fields import Source, Tier
from ..registers.points import Command, Control, RejectedError
from ..registers.poller import Poller
from ..registers.session import Guards, Session
from .family import ALLOW_HAZARDOUS, Layout, WrongDeviceError

_LOGGER = logging.getLogger(__name__)

type Steps = Callable[[Session], Awaitable[Any]]

# A stop is given up only when both are used up: a dead socket takes three failures to notice, and "busy" passes.
_FEWEST_STOP_TRIES = 3
_SHORTEST_STOP_TRYING = 5.0
_PAUSE_BETWEEN_STOPS = 0.2

# A scene makes its calls side by side, in no order.
_TIME_FOR_A_SCENE = 0.1
_LONGEST_WAIT_TO_START = 30.0


class Commanded(Protocol):
    """What commands need of the device that they are for."""

    unit: Unit
    poller: Poller
    layout: Layout
    options: Mapping[str, Any]

    def is_trusted(self) -> bool: ...

    async def make_sure_of_identity(self, priority: Priority) -> None: ...

    def raise_if_wrong_device(self) -> None: ...

    async def read_afresh[T](self, source: Source[T]) -> T | None: ...

    def reread(self, *tiers: Tier) -> None: ...


class _UntrustedError(ExplainedError):
    """The link was lost and found again on the way to a write, which has not been sent."""

    def __init__(self) -> None:
        super().__init__("link_interrupted")


class _NotLastError(Exception):
    """Another command waits, and has to go before a start."""


@dataclass
class _Tally:
    """Counts that a waiting command compares, to learn what has happened since it was given."""

    stops: int = 0
    failures: int = 0


def _log_if_failed(stop: asyncio.Task[None]) -> None:
    if not stop.cancelled() and (error := stop.exception()):
        _LOGGER.error("A command to stop has failed after its caller was cancelled. Check the device: %r", error)


class Commands:
    """Runs a device's commands one at a time. A stop goes ahead of them all, and a start behind them all."""

    def __init__(self, device: Commanded) -> None:
        self._device = device
        self._loop = asyncio.get_running_loop()
        self._lock = asyncio.Lock()
        self._tally = _Tally()
        self._stops_of: Counter[str] = Counter()
        self._running_stops: set[asyncio.Task[None]] = set()
        self._queued = 0
        self._waiting: defaultdict[tuple[str, int], list[object]] = defaultdict(list)

    async def set[T](self, control: Control[T], value: T, is_prepared: Callable[[], bool] = lambda: True) -> None:
        """Write a value. For a start, `is_prepared` tells whether all that was asked for along with it is done."""
        control.check(value)

        async def write(session: Session) -> None:
            await control.store(session, value)

        if control.is_stop(value):
            self._stops_of[control.id] += 1
            await self._stop(write)
            return
        self._check_allowed(hazardous=control.hazardous)
        if control.is_start(value):
            await self._start(write, is_prepared)
            return

        # Of several values that wait for the same setting, only the last is written.
        waiting, stops = self._waiting[control.id, control.source.encode(value).mask], self._stops_of[control.id]

        async def write_if_last(session: Session) -> None:
            if waiting[-1] is write:
                await write(session)

        waiting.append(write)
        try:
            if control.goes_last(value):
                await asyncio.sleep(_TIME_FOR_A_SCENE)
            await self._queue(write_if_last, is_overtaken=lambda: self._stops_of[control.id] != stops)
        finally:
            waiting.remove(write)

    async def act(self, name: str, **fields: Any) -> None:
        if (command := self._device.layout.actions.get(name)) is None:
            raise RejectedError("unsupported_action")
        await self.run(command, **fields)

    async def run(self, command: Command, **fields: Any) -> None:
        self._check_allowed(hazardous=command.hazardous)
        steps, stops = partial(command.run, **fields), self._tally.stops
        if command.is_stop:
            await self._stop(steps)
        else:
            await self._queue(steps, is_overtaken=lambda: self._tally.stops != stops)

    async def run_job(self, steps: Steps) -> None:
        """Run a write that nobody asked for."""
        await steps(self._session(Priority.BACKGROUND, Guards(self._raise_if_untrusted)))

    run_chore = run_job

    async def query(self, name: str) -> Any:
        """Return what an action asks for, from a fresh read."""
        device = self._device
        if (source := device.layout.queries.get(name)) is None:
            raise RejectedError("unsupported_action")
        return await device.read_afresh(source)

    def _check_allowed(self, *, hazardous: bool) -> None:
        if hazardous and not self._device.options.get(ALLOW_HAZARDOUS):
            raise RejectedError("hazardous")

    async def _stop(self, steps: Steps) -> None:
        self._tally.stops += 1
        task = asyncio.Task(self._repeat_until_done(steps), loop=self._loop, eager_start=True)
        self._running_stops.add(task)
        task.add_done_callback(self._running_stops.discard)
        try:
            await asyncio.wait([task])
        except asyncio.CancelledError:
            # A script that is restarted or stopped cancels its call, but what it has told to stop must still stop.
            task.add_done_callback(_log_if_failed)
            raise
        task.result()

    async def _repeat_until_done(self, steps: Steps) -> None:
        device, give_up = self._device, self._loop.time() + _SHORTEST_STOP_TRYING
        for tries in count(1):
            try:
                await self._try_to_stop(steps)
            except ExplainedError as error:
                is_spent = tries >= _FEWEST_STOP_TRIES and self._loop.time() >= give_up
                if is_spent or device.unit.is_closed or isinstance(error, WrongDeviceError):
                    self._tally.failures += 1
                    raise
            else:
                return
            finally:
                device.reread(Tier.STATUS)
            await asyncio.sleep(_PAUSE_BETWEEN_STOPS)

    async def _try_to_stop(self, steps: Steps) -> None:
        device = self._device
        try:
            device.raise_if_wrong_device()
        except WrongDeviceError:
            # The right one may be back, and the next poll is seconds away.
            await device.make_sure_of_identity(Priority.SAFETY)
        await steps(self._session(Priority.SAFETY, Guards(device.raise_if_wrong_device)))

    async def _start(self, steps: Steps, is_prepared: Callable[[], bool]) -> None:
        stops, failures, give_up = self._tally.stops, self._tally.failures, self._loop.time() + _LONGEST_WAIT_TO_START

        def check_that_it_may_start() -> None:
            if self._loop.time() >= give_up:
                raise ExplainedError("start_too_late")
            if self._queued:
                raise _NotLastError
            if self._tally.failures != failures or not is_prepared():
                raise ExplainedError("start_not_prepared")

        while True:
            await asyncio.sleep(_TIME_FOR_A_SCENE)
            with suppress(_NotLastError):
                await self._run_in_turn(steps, lambda: self._tally.stops != stops, check_that_it_may_start)
                return

    async def _queue(self, steps: Steps, *, is_overtaken: Callable[[], bool]) -> None:
        self._queued += 1
        try:
            await self._run_in_turn(steps, is_overtaken)
        except BaseException:
            self._tally.failures += 1
            raise
        finally:
            self._queued -= 1

    async def _run_in_turn(
        self, steps: Steps, is_overtaken: Callable[[], bool], last_check: Callable[[], None] = lambda: None
    ) -> None:
        def raise_if_overtaken() -> None:
            # What a stop is meant to end must not go out after it.
            if is_overtaken():
                raise ExplainedError("overtaken")

        def before_sending() -> None:
            raise_if_overtaken()
            self._raise_if_untrusted()
            last_check()

        async def attempt() -> None:
            # Or the repeat of an earlier stop could undo this command.
            while self._running_stops:
                await asyncio.wait(self._running_stops)
            raise_if_overtaken()
            await self._device.make_sure_of_identity(Priority.COMMAND)
            await steps(self._session(Priority.COMMAND, Guards(before_sending, raise_if_overtaken)))

        async with self._lock:
            stops = self._tally.stops
            try:
                await attempt()
            except _UntrustedError:
                await attempt()
            except RejectedError:
                # A scene that stops the heat and changes a setting must not depend on which call came first.
                if self._tally.stops == stops:
                    raise
                await attempt()
            finally:
                self._device.reread(Tier.STATUS, Tier.SETTINGS)

    def _raise_if_untrusted(self) -> None:
        if not self._device.is_trusted():
            raise _UntrustedError

    def _session(self, priority: Priority, guards: Guards) -> Session:
        device = self._device
        return Session(device.unit, device.poller, device.layout.write_rules, priority, guards)
