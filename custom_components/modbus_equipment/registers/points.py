"""The rows of a family's table. Each becomes one entity."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple, override

from ..link.errors import ExplainedError
from .fields import Choice, Field, Scaled, Source, Tier, Writable
from .listing import Place
from .session import Session


class Quantity(Enum):
    """What a number measures, and so its unit."""

    AIR_FLOW = auto()
    AMP_HOURS = auto()
    APPARENT_POWER = auto()
    CAPACITANCE = auto()
    CHARGE = auto()
    CO2 = auto()
    COUNT = auto()
    CURRENT = auto()
    DAYS = auto()
    ENERGY = auto()
    FREQUENCY = auto()
    HOURS = auto()
    HUMIDITY = auto()
    MILLISECONDS = auto()
    MILLIVOLTS = auto()
    MINUTES = auto()
    NUMBER = auto()
    PERCENT = auto()
    POWER = auto()
    POWER_FACTOR = auto()
    REACTIVE_POWER = auto()
    SECONDS = auto()
    START_TIME = auto()
    TEMPERATURE = auto()
    TEMPERATURE_DELTA = auto()
    TEXT = auto()
    TIMESTAMP = auto()
    VOLTAGE = auto()
    WATER_FLOW = auto()


class Condition(Enum):
    """What it means when an indicator is on."""

    BATTERY_LOW = auto()
    CHARGING = auto()
    POWER = auto()
    PROBLEM = auto()
    RUNNING = auto()


class Role(Enum):
    """Where a point shows on the device's page."""

    PRIMARY = auto()
    CONFIG = auto()
    DIAGNOSTIC = auto()


@dataclass(frozen=True)
class Part:
    """A piece of hardware within a device, such as a power module."""

    kind: str
    number: int | None = None
    parent: Part | None = None
    key_prefix: str = ""
    """Stands in for a parent that is no device of its own now, but may become one."""

    @property
    def place(self) -> Place:
        return (*(self.parent.place if self.parent else ()), (self.kind, self.number))

    @property
    def key(self) -> str:
        own = self.kind if self.number is None else f"{self.kind}_{self.number}"
        return f"{self.parent.key}_{own}" if self.parent else self.key_prefix + own


class Bounds(NamedTuple):
    """The vendor's range for a value."""

    lowest: float
    highest: float

    def check(self, value: float) -> None:
        if math.isnan(value) or not self.lowest <= value <= self.highest:
            raise RejectedError(
                "out_of_range", value=f"{value:g}", lowest=f"{self.lowest:g}", highest=f"{self.highest:g}"
            )

    def whole(self, value: float) -> int:
        """Return a value that has to be in range and have no fraction."""
        self.check(value)
        if value != int(value):
            raise RejectedError("not_whole", value=value)
        return int(value)


class RejectedError(ExplainedError):
    """A command was not sent, because of something that the user can change."""


@dataclass(frozen=True, eq=False)
class Point:
    """What all rows have. `key` also names the translation, in which `{number}` may stand."""

    key: str
    source: Source[Any] | None = None
    _: KW_ONLY
    tier: Tier = Tier.MEASUREMENTS
    enabled: bool = True
    role: Role = Role.PRIMARY
    part: Part | None = None
    number: int | None = None

    @cached_property
    def id(self) -> str:
        """Unique within the device, and public: it ends the entity's unique id."""
        own = self.key if self.number is None else f"{self.key}_{self.number}"
        return f"{self.part.key}_{own}" if self.part else own

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        return self.source.fields if self.source else ()

    @property
    def acts_by_name_only(self) -> bool:
        """Whether a call for an area, a floor, a label, a device or everything must not set it off."""
        return False


@dataclass(frozen=True, eq=False)
class Measurement(Point):
    """A number, a time or a text."""

    quantity: Quantity = Quantity.NUMBER
    _: KW_ONLY
    decimals: int | None = None
    records: Callable[[], list[dict[str, Any]]] | None = None
    """Returns what to show beside the value, such as the last ten of its kind."""

    @property
    def precision(self) -> int:
        if self.decimals is not None:
            return self.decimals
        return self.source.decimals if isinstance(self.source, Scaled) else 0


@dataclass(frozen=True, eq=False)
class State(Point):
    """One of several named states. Without `options`, the source must be a Choice."""

    options: tuple[str, ...] = ()
    _: KW_ONLY
    tier: Tier = Tier.STATUS

    @property
    def states(self) -> tuple[str, ...]:
        return self.source.options if isinstance(self.source, Choice) else self.options


@dataclass(frozen=True, eq=False)
class Indicator(Point):
    """On or off."""

    condition: Condition | None = None
    _: KW_ONLY
    tier: Tier = Tier.STATUS


@dataclass(frozen=True, eq=False)
class NameList(Point):
    """The members of a set that are active now, such as alarms. Its source gives a Listing."""

    _: KW_ONLY
    tier: Tier = Tier.STATUS


@dataclass(frozen=True, eq=False)
class Events(Point):
    """Things that happen. A tracker fires them."""

    _: KW_ONLY
    event_types: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Control[T](Point):
    """A value that the user can set."""

    source: Writable[T] = field()
    _: KW_ONLY
    tier: Tier = Tier.SETTINGS
    role: Role = Role.CONFIG
    hazardous: bool = False
    write: Callable[[Session, T], Awaitable[None]] | None = None
    """Takes the place of a plain store and read-back."""
    lowers: Callable[[T, T], bool] | None = None
    """For a machine that guards its settings while it runs: whether going from one value to another lowers output."""

    def check(self, value: T) -> None:
        """Raise if the device must not be sent this value."""

    def is_stop(self, value: T) -> bool:
        """Whether this value leads back to safety: nothing holds it up, and it is repeated until it has worked."""
        return False

    def goes_last(self, value: T) -> bool:
        """Whether the device takes this value only once the rest of a scene has been set."""
        return False

    def is_start(self, value: T) -> bool:
        """Whether this value starts a machine, and so has to wait for the settings that come with it."""
        return False

    async def store(self, session: Session, value: T) -> None:
        await (self.write(session, value) if self.write else session.store(self.source.encode(value)))


@dataclass(frozen=True, eq=False)
class Toggle(Control[bool]):
    """A switch. If it is hazardous, on is a start and off a stop."""

    _: KW_ONLY
    off_is_stop: bool = False
    on_goes_last: bool = False
    on_by_name_only: bool = False

    @property
    @override
    def acts_by_name_only(self) -> bool:
        return self.hazardous or self.on_by_name_only

    @override
    def is_stop(self, value: bool) -> bool:
        return (self.hazardous or self.off_is_stop) and not value

    @override
    def goes_last(self, value: bool) -> bool:
        return self.on_goes_last and value

    @override
    def is_start(self, value: bool) -> bool:
        return self.hazardous and value


@dataclass(frozen=True, eq=False)
class Setting(Control[float]):
    """A number within the vendor's range."""

    quantity: Quantity
    bounds: Bounds
    _: KW_ONLY
    step: float | None = None

    @property
    def resolution(self) -> float:
        return self.step or (self.source.scale if isinstance(self.source, Scaled) else 1)

    @override
    def check(self, value: float) -> None:
        self.bounds.check(value)
        # Rounding must not move a protective limit, nor turn a small value into the zero that means "off".
        steps = value / self.resolution
        if not math.isclose(steps, round(steps)) and (self.hazardous or round(steps) == 0):
            raise RejectedError("not_a_multiple", value=f"{value:g}", step=f"{self.resolution:g}")


@dataclass(frozen=True, eq=False)
class Selection(Control[str]):
    """One of several named options."""

    source: Choice = field()


class FanState(NamedTuple):
    """What a fan does. In a command, what is left out stays as it is."""

    is_on: bool | None = None
    level: int | None = None
    preset: str | None = None


@dataclass(frozen=True, eq=False)
class Fan(Control[FanState]):
    """A fan with speed levels and presets."""

    _: KW_ONLY
    levels: int
    presets: tuple[str, ...]


@dataclass(frozen=True)
class Command:
    """Something that the device is told to do, once."""

    run: Callable[..., Awaitable[Any]]
    """Takes a Session, and the action's fields as keywords."""
    _: KW_ONLY
    hazardous: bool = False
    is_stop: bool = False
    """Whether it leads back to safety: nothing holds it up, and it is repeated until it raises no error."""


@dataclass(frozen=True, eq=False)
class Check(Point):
    """A button that only tells the owner something, and sends nothing."""


@dataclass(frozen=True, eq=False)
class Button(Point):
    """A command without parameters."""

    _: KW_ONLY
    command: Command

    @property
    @override
    def acts_by_name_only(self) -> bool:
        return self.command.hazardous
