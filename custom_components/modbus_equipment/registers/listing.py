"""Sets of named things, of which some are active: alarms, mostly."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple, override

from .fields import Field, Image, Source

type Place = tuple[tuple[str, int | None], ...]
"""The kinds and numbers that lead to a part, outermost first."""


class Notice(NamedTuple):
    """One member of a set."""

    key: str
    code: str
    """What the vendor calls it."""
    place: Place = ()
    named_by: str | None = None
    """The sensor that has `key` among its states. Without one, a binary sensor of that key gives the name."""


class Listing(NamedTuple):
    """What is active now."""

    active: tuple[Notice, ...]
    unread: frozenset[Notice] = frozenset()
    is_complete: bool = True


class Member(NamedTuple):
    """A notice, and what says whether it is active."""

    notice: Notice
    source: Source[bool]
    is_optional: bool = False
    """Whether the listing counts as complete without it."""


class Notices(Source[Listing]):
    """Lists what can be read, so that one missing word hides no other alarm."""

    def __init__(self, members: Iterable[Member], coded: Source[tuple[Notice, ...]] | None = None) -> None:
        self.members = tuple(members)
        self._coded = coded
        self.together = tuple(group for member in self.members for group in member.source.together)

    @property
    def keys_and_codes(self) -> set[str]:
        return {name for notice, *_ in self.members for name in (notice.key, notice.code)}

    @cached_property
    @override
    def fields(self) -> tuple[Field, ...]:
        own = tuple(field for member in self.members for field in member.source.fields)
        return own + (self._coded.fields if self._coded else ())

    @override
    def decode(self, image: Image) -> Listing:
        active = list(self._coded.decode(image) or ()) if self._coded else []
        unread = []
        for member in self.members:
            try:
                if member.source.decode(image):
                    active.append(member.notice)
            except KeyError:
                unread.append(member)
        if len(unread) == len(self.members):
            raise KeyError
        is_complete = all(member.is_optional for member in unread)
        return Listing(tuple(active), frozenset(member.notice for member in unread), is_complete)
