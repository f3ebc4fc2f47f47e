"""The one path that every write takes."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Protocol

from ..link.errors import ExplainedError, NoReplyError
from ..link.turns import Priority
from ..link.unit import Unit
from ..registers.fields import Source, Tier
from ..registers.points import Command, Control, RejectedError, Toggle
from ..registers.poller import Poller
from ..registers.session import Guards, InDoubtError, Session
from .family import ALLOW_HAZARDOUS, Layout, WrongDeviceError
from .stops import Stops
from .tracker import Memory

_LOGGER = logging.getLogger(__name__)

type Steps = Callable[[Session], Awaitable[Any]]
type FollowUp = Callable[[Commands], Awaitable[None]]

# A scene makes its calls side by side, in no order.
_TIME_FOR_A_SCENE = 0.1
_LONGEST_WAIT_TO_START = 30.0
_LONGEST_WIND_UP = 2.0
_PAUSE_BETWEEN_LATE_STOPS = 1.0


class Commanded(Protocol):
    """What commands need of the device that they are for."""

    unit: Unit
    poller: Poller
    layout: Layout
    options: Mapping[str, Any]
    memory: Memory
    is_online: bool
    wrong_device: WrongDeviceError | None

    def is_trusted(self) -> bool: ...

    async def make_sure_of_identity(self, priority: Priority, attempts: int = 3) -> None: ...

    def stop_overdue_changed(self) -> None: ...

    def raise_if_wrong_device(self) -> None: ...

    async def read_afresh[T](self, source: Source[T]) -> T | None: ...

    def reread(self, *tiers: Tier) -> None: ...


class _UntrustedError(ExplainedError):
    """The link was lost and found again on the way to a write, which has not been sent."""

    def __init__(self) -> None:
        super().__init__("link_interrupted")


class _NotLastError(Exception):
    """Another command waits, and has to go before a start."""


class Company(NamedTuple):
    """What was asked for along with a start."""

    is_done: Callable[[], bool] = lambda: True
    takes_for_granted: Mapping[Control[Any], Any] = {}
    """The settings that a scene has left out, because they showed these values already."""


_ALONE = Company()


@dataclass
class _Wish:
    """A value that waits for a setting."""

    later: _Wish | None = None
    is_met: bool = False
    """Whether this value, or a later one, has been written."""
    failure: ExplainedError | None = None
    has_ended: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass(eq=False)
class _Start:
    """A start that is under way."""

    is_called_off: bool = False
    has_gone_out: bool = False
    has_ended: asyncio.Event = field(default_factory=asyncio.Event)


class Commands:
    """Runs a device's commands one at a time. A stop goes ahead of them all, and a start behind them all."""

    def __init__(self, device: Commanded) -> None:
        self._device = device
        self._loop = asyncio.get_running_loop()
        self._lock = asyncio.Lock()
        self._stops = Stops(device.unit, device.memory, device.stop_overdue_changed)
        self._stops_of: Counter[str] = Counter()
        self._starts: set[_Start] = set()
        self._queued = 0
        self._failures = 0
        self._closes_at: float | None = None
        self._latest_wishes: dict[tuple[str, int], _Wish] = {}
        self._follow_up: FollowUp | None = None
        self._has_follow_up = asyncio.Event()
        self.closing = asyncio.Event()

    @property
    def is_starting(self) -> bool:
        return bool(self._starts)

    @property
    def is_stop_overdue(self) -> bool:
        return self._stops.overdue.is_set()

    async def set[T](self, control: Control[T], value: T, company: Company = _ALONE) -> None:
        control.check(value)
        write = partial(control.store, value=value)
        if control.is_stop(value):
            self._stops_of[control.id] += 1
            await self._stop(write, control.id)
        elif control.is_start(value):
            await self.start(write, company)
        else:
            self._check_allowed(hazardous=control.hazardous)
            await self._change(control, value)

    async def act(self, name: str, **fields: Any) -> Any:
        layout = self._device.layout
        if procedure := layout.procedures.get(name):
            self._check_allowed(hazardous=True)
            if not self._device.is_online:
                raise NoReplyError
            return await procedure(self, **fields)
        if (command := layout.actions.get(name)) is None:
            raise RejectedError("unsupported_action")
        return await self.run(command, **fields)

    async def run(self, command: Command, **fields: Any) -> None:
        self._check_allowed(hazardous=command.hazardous)
        steps = partial(command.run, **fields)
        if command.is_stop:
            await self._stop(steps)
        else:
            await self._queue(steps, self._stops.overtake_from_now(and_this_moment=command.hazardous))

    async def tidy_up(self, steps: Steps) -> None:
        """Run the last steps of a procedure, which a stop delays and does not cancel."""
        await self._queue(steps, lambda: False)

    async def glance[T](self, source: Source[T]) -> T | None:
        """Read something between the polls, taking turns with the least urgent reads on the line."""
        self._raise_if_untrusted()
        return source.decode(await self._device.poller.read_now(source.fields, Priority.BACKGROUND, twice=False))

    def follow_up(self, work: FollowUp) -> None:
        self._follow_up = work
        self._has_follow_up.set()

    async def keep_following_up(self) -> None:
        while await self._has_follow_up.wait() and self._follow_up:
            self._has_follow_up.clear()
            await self._follow_up(self)

    async def keep_sending_pending_stops(self) -> None:
        while await self._stops.overdue.wait() and not self.closing.is_set():
            try:
                # This waits for the probes of a silent unit, which leave the line to its neighbours.
                await self._device.make_sure_of_identity(Priority.STATUS, attempts=1)
                await self._stops.wait()
                await self._send_pending_stops()
            except ExplainedError as error:
                _LOGGER.debug("A stop is still pending: %r", error)
            await asyncio.sleep(_PAUSE_BETWEEN_LATE_STOPS)

    async def run_job(self, steps: Steps) -> None:
        """Run a write that nobody asked for."""
        await steps(self._session(Priority.BACKGROUND, Guards(self._raise_if_untrusted)))

    async def query(self, name: str) -> Any:
        """Return what an action asks for, from a fresh read."""
        device = self._device
        if (source := device.layout.queries.get(name)) is None:
            raise RejectedError("unsupported_action")
        return await device.read_afresh(source)

    def call_off_starts(self) -> None:
        """Fail each start that has not been confirmed. One that has gone out is taken back."""
        for start in self._starts:
            start.is_called_off = True

    async def wind_up(self) -> None:
        """Before the unit is closed, give a start the time to be confirmed or taken back, and a stop to work."""
        self._closes_at = self._closes_at or self._loop.time() + _LONGEST_WIND_UP
        self.closing.set()
        with suppress(TimeoutError):
            async with asyncio.timeout_at(self._closes_at):
                for start in [start for start in self._starts if start.has_gone_out]:
                    await start.has_ended.wait()
                await self._stops.wait()
        if any(start.has_gone_out for start in self._starts):
            self._stops.note(self._start_switches)
        self._stops.give_up()

    @property
    def _start_switches(self) -> list[str]:
        """Only a machine that we can start has stops that stay pending."""
        return [point.id for point in self._device.layout.points if isinstance(point, Toggle) and point.is_start(True)]

    async def _stop(self, steps: Steps, *own_switch: str) -> None:
        """Each stop of such a machine also switches off what starts it."""
        switches = self._start_switches
        await self._stops.run(partial(self._try_to_stop, steps), [*switches, *own_switch] if switches else ())

    async def _send_pending_stop(self, switch: str) -> None:
        point = next((point for point in self._device.layout.points if point.id == switch), None)
        if not isinstance(point, Toggle):
            self._stops.strike([switch])
        elif switch in self._stops.pending:
            await self._stops.run_pending(partial(self._try_to_stop, partial(point.store, value=False)), switch)

    async def _send_pending_stops(self) -> None:
        """Raise unless the machine is seen off. Its other switches then get one more try."""
        for switch in self._start_switches:
            await self._send_pending_stop(switch)
        for switch in [switch for switch in self._stops.pending if switch not in self._start_switches]:
            try:
                await self._send_pending_stop(switch)
            except ExplainedError as error:
                if self._device.unit.is_closed or not self._device.is_trusted():
                    raise
                _LOGGER.error("The device has stopped, but does not switch %s off: %r", switch, error)
                self._stops.strike([switch])

    async def _send_pending_stops_first(self) -> None:
        """Or one of them would undo what is switched on next."""
        await self._stops.wait()
        try:
            await self._send_pending_stops()
        except ExplainedError as error:
            raise ExplainedError("stop_pending") from error

    def _check_allowed(self, *, hazardous: bool) -> None:
        if hazardous and not self._device.options.get(ALLOW_HAZARDOUS):
            raise RejectedError("hazardous")

    async def _try_to_stop(self, steps: Steps) -> None:
        device = self._device
        try:
            if device.wrong_device is not None:
                # The right one may be back, and the next poll is seconds away.
                await device.make_sure_of_identity(Priority.SAFETY)
            await steps(self._session(Priority.SAFETY, Guards(device.raise_if_wrong_device)))
        finally:
            device.reread(Tier.STATUS)

    async def _change[T](self, control: Control[T], value: T) -> None:
        """Of several values that wait for one setting, write only the last. If that is refused, the one before."""
        wish, stops = _Wish(), self._stops_of[control.id]
        setting = control.id, control.source.encode(value).mask
        if earlier := self._latest_wishes.get(setting):
            earlier.later = wish
        self._latest_wishes[setting] = wish

        async def write_if_last(session: Session) -> None:
            if wish.later is None:
                await control.store(session, value)
                wish.is_met = True

        try:
            if control.id in self._stops.pending:
                await self._send_pending_stops_first()
            if control.goes_last(value):
                await asyncio.sleep(_TIME_FOR_A_SCENE)
            while not wish.is_met:
                await self._queue(write_if_last, lambda: self._stops_of[control.id] != stops)
                if not wish.is_met and (later := wish.later):
                    await later.has_ended.wait()
                    if later.failure and not isinstance(later.failure, RejectedError):
                        raise later.failure
                    wish.is_met, wish.later = later.is_met, later.later
        except ExplainedError as error:
            wish.failure = error
            raise
        finally:
            wish.has_ended.set()

    async def start(self, steps: Steps, company: Company = _ALONE) -> None:
        """Run steps that end with the machine on. If they fail after their first write, it is stopped."""
        self._check_allowed(hazardous=True)
        start, is_stopped = _Start(), self._stops.overtake_from_now(and_this_moment=True)
        failures, give_up = self._failures, self._loop.time() + _LONGEST_WAIT_TO_START

        async def start_as_shown(session: Session) -> None:
            for control, value in list(company.takes_for_granted.items()):
                if control in self._device.layout.points and await session.read(control.source) != value:
                    raise ExplainedError("start_not_prepared")
            await steps(session)

        def is_overtaken() -> bool:
            if self._closes_at is not None:
                raise InDoubtError if start.has_gone_out else ExplainedError("not_loaded")
            return start.is_called_off or is_stopped()

        def check_that_it_may_start() -> None:
            if self._loop.time() >= give_up:
                raise ExplainedError("start_too_late")
            if self._queued:
                raise _NotLastError
            if self._failures != failures or not company.is_done():
                raise ExplainedError("start_not_prepared")
            start.has_gone_out = True

        self._starts.add(start)
        try:
            while True:
                await asyncio.sleep(_TIME_FOR_A_SCENE)
                await self._send_pending_stops_first()
                with suppress(_NotLastError):
                    await self._run_in_turn(start_as_shown, is_overtaken, check_that_it_may_start)
                    return
        except BaseException:
            # The caller is told that it has not started, and so will not stop it.
            if start.has_gone_out and not is_stopped():
                await self._take_back()
            raise
        finally:
            self._starts.remove(start)
            start.has_ended.set()

    async def _take_back(self) -> None:
        # A closed unit's successor has been told already, and may have stopped it by now.
        if not self._device.unit.is_closed:
            self._stops.note(self._start_switches)
            try:
                await self._send_pending_stops()
            except ExplainedError:
                _LOGGER.error(
                    "A start has failed, and could not be taken back yet. Check the device: it may be running"
                )

    async def _queue(self, steps: Steps, is_overtaken: Callable[[], bool]) -> None:
        self._queued += 1
        try:
            await self._run_in_turn(steps, is_overtaken)
        except BaseException:
            self._failures += 1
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
            await self._stops.wait()
            raise_if_overtaken()
            await self._device.make_sure_of_identity(Priority.COMMAND)
            await steps(self._session(Priority.COMMAND, Guards(before_sending, raise_if_overtaken)))

        async with self._lock:
            stops = self._stops.given
            try:
                await attempt()
            except _UntrustedError:
                await attempt()
            except RejectedError:
                # A scene that stops the heat and changes a setting must not depend on which call came first.
                if self._stops.given == stops:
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
