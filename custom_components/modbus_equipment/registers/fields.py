"""Where a value lies in the registers, and how it is decoded and encoded."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Any, NamedTuple, Self, override

from ..link.requests import Cell, Span, Table, Words

type Image = Mapping[Cell, int]

ALL_ONES = (0xFFFF,)
NO_READING = (0xFFFF,)
NO_SIGNED_READING = (0x7FFF, -0x8000)
NO_PERCENTAGE = range(101, 0x10000)


class Tier(IntEnum):
    """How often a value is read, most urgent first."""

    STATUS = auto()
    MEASUREMENTS = auto()
    SETTINGS = auto()
    ONCE = auto()
    """At set-up, after a lost link, and when a family asks."""


class Drift(Enum):
    """How far two true readings of a field may lie apart, when taken in a row."""

    NONE = auto()
    SMALL = auto()
    ANY = auto()


class Patch(NamedTuple):
    """New contents for some registers, or for the masked bits of one."""

    span: Span
    words: Words
    mask: int = 0xFFFF

    def apply(self, old: Words) -> Words:
        return tuple(word & ~self.mask | new for word, new in zip(old, self.words, strict=True))

    def __or__(self, other: Patch) -> Patch:
        return Patch(self.span, other.apply(self.words), self.mask | other.mask)


class Impossible(NamedTuple):
    """A reading that is taken for none, because it lies outside what can be."""

    span: Span
    value: float
    lowest: float
    highest: float


class Source[T](ABC):
    """A value that can be worked out from registers."""

    together: tuple[tuple[Field, ...], ...] = ()
    """Fields that must show one moment, because a mix of older and newer words gives a value that never held."""

    @property
    @abstractmethod
    def fields(self) -> tuple[Field, ...]:
        """What has to be read."""

    @abstractmethod
    def decode(self, image: Image) -> T | None:
        """Return the value, or None if the device reports none. Raise KeyError if a word has not been read."""

    def impossible(self, image: Image) -> Iterator[Impossible]:
        """Yield the readings that have made `decode` return None."""
        yield from ()


class Writable[T](Source[T]):
    """A value that can also be written."""

    @abstractmethod
    def encode(self, value: T) -> Patch: ...


@dataclass(frozen=True)
class Field(Writable[int]):
    """A whole number: some bits of a register, or one or more registers with the high word first."""

    span: Span
    shift: int = 0
    width: int = 16
    is_signed: bool = False
    drift: Drift = Drift.NONE
    tier: Tier | None = None
    """Overrides the tier of the points that use this field."""
    fillers: Container[int] = ()

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (self,)

    @cached_property
    def cells(self) -> tuple[Cell, ...]:
        return self.span.cells

    @cached_property
    def mask(self) -> int:
        """The field's bits in each of its words."""
        return min((1 << self.width) - 1, 0xFFFF) << self.shift

    @override
    def decode(self, image: Image) -> int:
        cells = self.cells
        if len(cells) == 1 and not self.is_signed:
            return (image[cells[0]] & self.mask) >> self.shift
        return self.value_of(map(image.__getitem__, cells))

    def value_of(self, words: Iterable[int]) -> int:
        raw = 0
        for word in words:
            raw = raw << 16 | word
        raw = raw >> self.shift & (1 << self.width) - 1
        return raw - (1 << self.width) if self.is_signed and raw >> self.width - 1 else raw

    @override
    def encode(self, value: int) -> Patch:
        raw = (value & (1 << self.width) - 1) << self.shift
        return Patch(self.span, tuple(raw >> 16 * i & 0xFFFF for i in reversed(range(self.span.length))), self.mask)

    def bits(self, first: int, last: int) -> Field:
        return replace(self, shift=first, width=last - first + 1)

    def bit(self, number: int) -> Flag:
        return Flag(self.bits(number, number))

    def signed(self) -> Field:
        return replace(self, is_signed=True)

    def restless(self) -> Field:
        """Mark a field that can be anywhere from one read to the next."""
        return replace(self, drift=Drift.ANY)

    def every(self, tier: Tier) -> Field:
        return replace(self, tier=tier)

    def never_filled_with(self, words: Container[int]) -> Field:
        """Mark a reply that holds this field, and nothing but one of these words, as filler without further proof."""
        return replace(self, fillers=words)

    def analog(self, scale: float = 1, *, offset: float = 0, unknown: Container[int] = NO_READING) -> Scaled:
        """Read as a measurement, which moves by itself."""
        return Scaled(self if self.drift is Drift.ANY else replace(self, drift=Drift.SMALL), scale, offset, unknown)

    def number(self, scale: float = 1, *, offset: float = 0, unknown: Container[int] = ()) -> Scaled:
        """Read as a setting or a rating, which stays put."""
        return Scaled(self, scale, offset, unknown)

    def choice(self, names: Mapping[int, str]) -> Choice:
        return Choice(self, names)


def register(table: Table, address: int, length: int = 1) -> Field:
    """Return the field of one or more whole registers, or of one coil or discrete input."""
    return Field(Span(table, address, length), width=16 * length)


@dataclass(frozen=True)
class _FromField[T](Writable[T]):
    field: Field

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (self.field,)


@dataclass(frozen=True)
class Flag(_FromField[bool]):
    """True when a field is not zero."""

    @override
    def decode(self, image: Image) -> bool:
        return bool(self.field.decode(image))

    @override
    def encode(self, value: bool) -> Patch:
        return self.field.encode(int(value))


@dataclass(frozen=True)
class Scaled(_FromField[float]):
    """A number in a unit. The raw values in `unknown` stand for no reading, and so does what cannot be."""

    scale: float
    offset: float
    unknown: Container[int]
    lowest: float = -math.inf
    highest: float = math.inf
    rating: Source[float] | None = None
    times_rating: float = 1

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (self.field, *self.rating.fields) if self.rating else (self.field,)

    def within(self, lowest: float, highest: float) -> Self:
        """State what is possible, in the value's unit. Leave room for real overloads and faults."""
        return replace(self, lowest=lowest, highest=highest)

    def up_to(self, times: float, rating: Source[float]) -> Self:
        """State a ceiling that follows from a polled nameplate. It does not hold while that is 0 or unknown."""
        return replace(self, rating=rating, times_rating=times)

    @cached_property
    def decimals(self) -> int:
        return max(decimals_of(self.scale), decimals_of(self.offset))

    @override
    def decode(self, image: Image) -> float | None:
        value = self._reading(image)
        ceiling = self.highest if self.rating is None else self._ceiling(image)
        return value if value is not None and self.lowest <= value <= ceiling else None

    @override
    def impossible(self, image: Image) -> Iterator[Impossible]:
        value, ceiling = self._reading(image), self._ceiling(image)
        if value is not None and not self.lowest <= value <= ceiling:
            yield Impossible(self.field.span, value, self.lowest, ceiling)

    @override
    def encode(self, value: float) -> Patch:
        return self.field.encode(round((value - self.offset) / self.scale))

    def _reading(self, image: Image) -> float | None:
        raw = self.field.decode(image)
        return None if raw in self.unknown else round(raw * self.scale + self.offset, self.decimals)

    def _ceiling(self, image: Image) -> float:
        if self.rating is not None:
            with suppress(KeyError):
                if rating := self.rating.decode(image):
                    return min(self.highest, self.times_rating * rating)
        return self.highest


@dataclass(frozen=True)
class Choice(_FromField[str]):
    """A code with a name. A code that the manual does not list is unknown."""

    names: Mapping[int, str]

    @property
    def options(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.names.values()))

    @override
    def decode(self, image: Image) -> str | None:
        return self.names.get(self.field.decode(image))

    @override
    def encode(self, value: str) -> Patch:
        return self.field.encode(next(code for code, name in self.names.items() if name == value))


class Derived[T](Source[T]):
    """A value computed from others. It is unknown when any of them is."""

    def __init__(self, compute: Callable[..., T | None], *sources: Source[Any], together: bool = False) -> None:
        self._compute = compute
        self._sources = sources
        self.together = (self.fields,) if together else tuple(group for source in sources for group in source.together)

    @cached_property
    @override
    def fields(self) -> tuple[Field, ...]:
        return tuple(field for source in self._sources for field in source.fields)

    @override
    def decode(self, image: Image) -> T | None:
        values = [source.decode(image) for source in self._sources]
        return None if None in values else self._compute(*values)

    @override
    def impossible(self, image: Image) -> Iterator[Impossible]:
        for source in self._sources:
            yield from source.impossible(image)


def decimals_of(number: float) -> int:
    """Return how many decimals it takes to write a number."""
    return max(0, -int(Decimal(str(number)).normalize().as_tuple().exponent))


def to_bytes(words: Words) -> bytes:
    """Return registers as they were on the wire."""
    return b"".join(word.to_bytes(2) for word in words)


def to_text(data: bytes) -> str | None:
    """Return a padded ASCII string, or None if it is blank or is no such thing."""
    text = data.strip(b"\0\xff ").partition(b"\0")[0].decode("latin-1").strip()
    return text if text and text.isascii() and text.isprintable() else None
