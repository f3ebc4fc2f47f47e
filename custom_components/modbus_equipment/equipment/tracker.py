"""Values that depend on history: totals, events, and what a family has to remember."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Mapping
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, override

from ..registers.fields import Field, Image, Source, Tier
from ..registers.listing import Notice
from ..registers.session import Session

if TYPE_CHECKING:
    from .commands import FollowUp


class Event(NamedTuple):
    """Something that happened, for the Events point of that id."""

    point_id: str
    event_type: str
    data: Mapping[str, Any]
    notices: tuple[Notice, ...] = ()
    """Their names are added to the data, in the user's language."""


class Memory:
    """Plain JSON values that survive a restart."""

    def __init__(self, values: dict[str, Any] | None = None, save: Callable[[], None] = lambda: None) -> None:
        self.values = values or {}
        self.passing: dict[str, Any] = {}
        """What outlives a tracker, but not the entry's set-up."""
        self.save = save

    def keep(self, key: str, value: Any) -> None:
        if key not in self.values or self.values[key] != value:
            self.values[key] = value
            self.save()


class Host(Protocol):
    """What a device offers to its family's code."""

    @property
    def options(self) -> Mapping[str, Any]: ...

    @property
    def periods(self) -> Mapping[Tier, float]: ...

    @property
    def memory(self) -> Memory: ...

    @property
    def is_stop_overdue(self) -> bool: ...

    def now(self) -> datetime:
        """Return the time in the owner's time zone."""

    def fire(self, event: Event) -> None: ...

    def reread(self, *tiers: Tier) -> None: ...

    def decode_again(self) -> None:
        """Work out all values anew, for a source whose value has changed although no word has."""

    def identify_again(self) -> None:
        """Find out again who the device is, and what it has."""

    def add_job(self, job: Callable[[Session], Awaitable[None]]) -> None:
        """Run a write that nobody asked for, once, when there is time. A failure is only logged."""

    def follow_up(self, work: FollowUp) -> None:
        """Run work of any length beside the polling, after the one under way. It replaces any that waits."""


class Tracker[T](ABC):
    """Follows a source."""

    sees_every_read = False
    """Whether to observe each reading, and not only changes."""

    def __init__(self, source: Source[T], tier: Tier, serves: tuple[str, ...] = ()) -> None:
        self.source = source
        self.tier = tier
        self.serves = serves
        """The ids of the points that it runs for. With none, it always runs."""

    @abstractmethod
    def observe(self, value: T | None) -> None:
        """Take in a value, or None for a gap."""


class OnChange[T](Tracker[T]):
    """Calls back when a value is no longer what it was."""

    sees_every_read = True

    def __init__(self, source: Source[T], tier: Tier, then: Callable[[], None], was: T | None = None) -> None:
        super().__init__(source, tier)
        self._then = then
        self._was = was

    @override
    def observe(self, value: T | None) -> None:
        if value is not None:
            if self._was is not None and value != self._was:
                self._then()
            self._was = value


class Heartbeat(Tracker[Any]):
    """Has something read with each status even if no entity wants it, so that a lost link is always noticed."""

    def __init__(self, source: Source[Any]) -> None:
        super().__init__(source, Tier.STATUS)

    @override
    def observe(self, value: Any) -> None:
        """Ignore the value: the read is the point."""


class Kept[T](Source[T]):
    """A value that a tracker holds. It stays available while the device is silent, unless it `needs_link`."""

    def __init__(self, get: Callable[[], T | None], *, needs_link: bool = False) -> None:
        self.needs_link = needs_link
        self._get = get

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return ()

    @override
    def decode(self, image: Image) -> T | None:
        return self._get()
