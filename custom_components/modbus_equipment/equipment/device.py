"""One running device: who it is, what it has, and its current values."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Protocol

from ..link.errors import EchoError, ExplainedError, LinkError, NoReplyError
from ..link.health import FEWEST_FAILURES
from ..link.requests import Cell
from ..link.turns import Priority
from ..link.unit import Unit
from ..registers.breaker import PATIENCE
from ..registers.fields import Source, Tier
from ..registers.planner import Limits
from ..registers.points import Point
from ..registers.poller import RETRY_WITHIN, Poller, is_empty_answer
from ..registers.reader import Reader
from ..registers.session import Session
from .commands import Commands, FollowUp
from .detection import Found
from .family import Family, Identity, Layout, WrongDeviceError
from .link_points import link_points
from .recall import Recollection, remember
from .tracker import Event, Memory
from .values import Values

_LOGGER = logging.getLogger(__name__)

_SLOW_TIERS = (Tier.MEASUREMENTS, Tier.SETTINGS, Tier.ONCE)
_WRONG_DEVICE_RECHECK = 10.0
_EMPTY_ANSWER_RECHECK = 5.0
_DESCRIBE_RETRY = 30.0
_DOUBT_INTERVAL = 5.0
_LONGEST_QUERY = 900.0


class Owner(Protocol):
    """Whoever runs the device."""

    def now(self) -> datetime: ...

    def is_wanted(self, point: Point) -> bool: ...

    def layout_changed(self) -> None:
        """Take note of a new layout or identity."""

    def values_changed(self, ids: set[str], events: list[Event]) -> None: ...

    def stop_overdue_changed(self) -> None: ...

    def fell_silent(self, cause: LinkError) -> None:
        """Take note of a loss that a timer found, and that no poll may come to raise."""


@dataclass(frozen=True)
class Setup:
    """What the user has said about a device, and what was kept from earlier runs."""

    periods: Mapping[Tier, float]
    options: Mapping[str, Any] = field(default_factory=dict)
    serial_number: str | None = None
    memory: Memory = field(default_factory=Memory)
    is_taken: Callable[[Identity], bool] = lambda identity: False
    """Whether a device is known to be that of another entry."""
    last_seen: Memory = field(default_factory=Memory)
    """The words that its last layout was made from."""


class Device:
    """Shows and writes nothing unless it is sure who is at the far end."""

    def __init__(self, family: Family, unit: Unit, setup: Setup, owner: Owner) -> None:
        self.family = family
        self.unit = unit
        self.periods, self.options, self.memory = setup.periods, setup.options, setup.memory
        self.identity = Identity(serial_number=setup.serial_number)
        self.layout = Layout(Limits((), {}), ())
        self.has_named_itself = False
        self.is_described = False
        """Whether the layout is more than a recollection."""
        self.is_online = False
        self.wrong_device: WrongDeviceError | None = None
        self.seen: dict[Cell, int] = {}
        """Words that were read outside the polling."""
        self.values = Values(f"The {family.manufacturer} at unit {unit.unit_id} of {unit.line.endpoint}")
        self.poller = Poller(unit, setup.periods, self, family.sentinel)
        self.commands = Commands(self)
        self._owner = owner
        self._serial_number, self._is_taken = setup.serial_number, setup.is_taken
        self._last_seen = setup.last_seen
        self._loop = asyncio.get_running_loop()
        self._events: list[Event] = []
        self._trusted_at: int | None = None
        """The count of interruptions when the device last proved who it is."""
        self._identity_failures: list[float] = []
        self._next_doubt = 0.0
        self._losses = 0
        self._needs_describing = asyncio.Event()
        self._needs_aiming = False
        unit.health.on_down = self._fall_silent

    async def recall(self, identity: Identity) -> None:
        """Take up the identity and layout that it last had, without a word to it. They show no value of its own."""
        self.identity = identity
        reader = Recollection(self.unit, self._last_seen)
        self.memory.passing.clear()
        try:
            layout = await self.family.describe(reader, self)
        except ExplainedError:
            layout = self.layout
        # A family that asks nothing has but one layout.
        self.is_described = not reader.asked
        if not self.is_described:
            self.memory.passing.clear()
        self._take_up(layout)

    async def start(self, just_found: Found | None = None) -> None:
        """Find the layout. `just_found` saves a question that has just been answered."""
        if just_found is not None:
            self._trust(just_found.identity)
            self.seen.update(just_found.seen)
        elif not self.is_described:
            await self.make_sure_of_identity(Priority.STATUS, attempts=2)
        if not self.is_described:
            await self._describe(Priority.STATUS)

    async def read_everything(self) -> None:
        """Poll until each wanted point has been read, for as long as a set-up can wait. A long pause uses that up."""
        give_up = self._loop.time() + PATIENCE - self.unit.rules.pause
        if give_up < self._loop.time():
            return
        await self.make_sure_of_identity(Priority.STATUS, attempts=2)
        await self.poll()
        while (any(map(self.poller.is_behind_on, _SLOW_TIERS)) or not self.is_online) and self._loop.time() < give_up:
            if not self.poller.has_backlog:
                await self.poller.schedule.wait()
            await self.poll()
        if not self.is_online:
            raise self.poller.empty_answer or NoReplyError

    async def poll(self) -> None:
        """Run one tick. Raise if the device is lost, and not for a passing fault."""
        if self._needs_aiming:
            self._aim()
        try:
            if not await self._is_identified():
                return
            await self.poller.read_status()
            if not self.is_online and self.is_trusted() and self.poller.image:
                self._go_online()
            if self.poller.has_backlog:
                self._publish_kept_values()
            await self.poller.read_backlog()
        except ExplainedError as error:
            self._go_offline()
            self._try_again_soon(error)
            raise
        self._publish_kept_values()

    async def read_afresh[T](self, source: Source[T]) -> T | None:
        """Have the polling read the ONCE tier again, and return a value of it that is no older than this call."""
        losses, give_up = self._losses, self._loop.time() + _LONGEST_QUERY
        self.reread(Tier.ONCE)
        while self._loop.time() < give_up:
            self.raise_if_wrong_device()
            if self.unit.health.is_down or self.unit.is_closed or self._losses != losses:
                break
            if not self.poller.is_behind_on(Tier.ONCE):
                with suppress(KeyError):
                    return source.decode(self.poller.image)
                break
            await asyncio.sleep(1)
        raise NoReplyError

    async def keep_layout_current(self) -> None:
        """Run beside the polling, so that looking over a large system does not hold up its status."""
        while await self._needs_describing.wait():
            try:
                await self._describe(Priority.BACKGROUND)
            except ExplainedError as error:
                _LOGGER.debug("Cannot read the layout: %r", error)
                await asyncio.sleep(_DESCRIBE_RETRY)
                self._needs_describing.set()

    async def make_sure_of_identity(self, priority: Priority, attempts: int = 3) -> None:
        if self.is_trusted():
            return
        reader = Reader(self.unit, priority, attempts, self.seen, self.poller.sentinel)
        try:
            identity = await self.family.recognise_surely(reader)
            if self._is_another(identity):
                identity = await self.family.recognise(reader)
            if self._is_another(identity):
                raise WrongDeviceError("other_serial_number")
        except WrongDeviceError as error:
            self.wrong_device = error
            # What the wrong device refuses, the right one does not.
            self.poller.aim(self.values.demands, self.layout.limits)
            raise
        self._trust(identity)
        if self.family.has_parts and self.is_described:
            self._needs_describing.set()

    def raise_if_wrong_device(self) -> None:
        if self.wrong_device is not None:
            raise WrongDeviceError(self.wrong_device.key, **self.wrong_device.placeholders)

    def wishes_changed(self) -> None:
        """Ask the owner again which points it wants."""
        self._needs_aiming = True
        self.poller.schedule.bring_forward(Tier.STATUS)

    # For the poller

    def is_trusted(self) -> bool:
        return self._trusted_at == self.unit.interruptions

    def words_read(self, cells: Collection[Cell], changed: Collection[Cell]) -> None:
        if self.is_online:
            self.values.update(self.poller.image, cells, changed)
            self._publish()

    def doubt_identity(self) -> None:
        if self._loop.time() >= self._next_doubt:
            self._next_doubt = self._loop.time() + _DOUBT_INTERVAL
            self.identify_again()

    # For the commands

    def stop_overdue_changed(self) -> None:
        self._publish_kept_values()
        self._owner.stop_overdue_changed()

    # For the family

    @property
    def is_stop_overdue(self) -> bool:
        return self.commands.is_stop_overdue

    def follow_up(self, work: FollowUp) -> None:
        self.commands.follow_up(work)

    def now(self) -> datetime:
        return self._owner.now()

    def fire(self, event: Event) -> None:
        self._events.append(event)
        # The event of a command comes with no read, and the link may be gone.
        self._loop.call_soon(self._publish)

    def decode_again(self) -> None:
        self._loop.call_soon(self._refresh)

    def reread(self, *tiers: Tier) -> None:
        self.poller.schedule.bring_forward(*tiers)

    def identify_again(self) -> None:
        self._trusted_at = None

    def add_job(self, job: Callable[[Session], Awaitable[None]]) -> None:
        async def run() -> None:
            try:
                await self.commands.run_job(job)
            except ExplainedError as error:
                _LOGGER.debug("%s failed: %r", job, error)

        self.poller.add_job(run)

    async def _is_identified(self) -> bool:
        # It takes up to two dozen reads, and on a lossy line one lost reply must not undo them all.
        attempts = 1 if self.unit.health.is_down else self.unit.rules.attempts
        try:
            await self.make_sure_of_identity(Priority.STATUS, attempts)
            if not self.is_described:
                await self._describe(Priority.STATUS)
        except LinkError as error:
            failures = self._identity_failures = [*self._identity_failures[:FEWEST_FAILURES], self._loop.time()]
            # Silence is judged by the unit's health. This is for a device that is forever busy, or serves filler.
            is_hopeless = len(failures) >= FEWEST_FAILURES and failures[-1] - failures[0] >= PATIENCE
            if self.unit.health.is_down or is_hopeless or isinstance(error, EchoError):
                raise
            self.poller.drop_outdated()
            self._try_again_soon(error)
            return False
        if self._identity_failures:
            self.unit.health.hindered()
        self._identity_failures = []
        return True

    def _try_again_soon(self, error: ExplainedError) -> None:
        if self.wrong_device:
            seconds = _WRONG_DEVICE_RECHECK
        elif self._losses and not self.is_online and is_empty_answer(error):
            # The link spaces the probes of a silent unit, but not of one that answers.
            seconds = _EMPTY_ANSWER_RECHECK
        else:
            seconds = RETRY_WITHIN / 4
        self.poller.schedule.hold(seconds)

    def _is_another(self, identity: Identity) -> bool:
        return self._serial_number not in (None, identity.serial_number) or self._is_taken(identity)

    def _trust(self, identity: Identity) -> None:
        is_news = identity != self.identity or not self.has_named_itself
        self.identity, self.has_named_itself, self.wrong_device = identity, True, None
        self._trusted_at = self.unit.interruptions
        if is_news and self.layout.points:
            self._owner.layout_changed()

    async def _describe(self, priority: Priority) -> None:
        self._needs_describing.clear()
        layout = await self.family.describe(Reader(self.unit, priority, 3, self.seen, self.poller.sentinel), self)
        self.is_described = True
        remember(self._last_seen, self.seen)
        if layout.made_from is None or layout.made_from != self.layout.made_from:
            self._take_up(layout)

    def _take_up(self, layout: Layout) -> None:
        layout = replace(layout, points=[*layout.points, *link_points(self.unit.health.counters)])
        before, self.layout = self.layout, layout
        self.poller.sentinel.span = layout.sentinel or self.family.sentinel
        has_same_points = [point.id for point in layout.points] == [point.id for point in before.points]
        self._aim(None if has_same_points and layout.limits == before.limits else layout.limits)
        self._owner.layout_changed()

    def _aim(self, limits: Limits | None = None) -> None:
        self._needs_aiming = False
        self.values.follow(filter(self._owner.is_wanted, self.layout.points), self.layout.trackers)
        self.poller.aim(self.values.demands, limits)
        self._refresh()

    def _refresh(self) -> None:
        if self.is_online:
            self.values.refresh(self.poller.image)
        self._publish_kept_values()

    def _go_online(self) -> None:
        self.is_online = True
        self.values.refresh(self.poller.image)
        self.words_read(self.poller.image.keys(), ())
        self._publish_kept_values()

    def _fall_silent(self) -> None:
        self._go_offline()
        self._owner.fell_silent(self.unit.last_failure)

    def _go_offline(self) -> None:
        self._losses += 1
        self.identify_again()
        self.poller.start_over()
        self.is_online = False
        self.values.clear()
        self._publish_kept_values()

    def _publish_kept_values(self) -> None:
        self.values.update_wordless(is_online=self.is_online)
        self._publish()

    def _publish(self) -> None:
        if self.values.changed or self._events:
            changed, self.values.changed = self.values.changed, set()
            events, self._events = self._events, []
            self._owner.values_changed(changed, events)
