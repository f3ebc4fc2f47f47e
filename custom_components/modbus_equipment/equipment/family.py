"""What a family of equipment has to provide."""

from collections.abc import Awaitable, Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..link.errors import ExplainedError, RefusedError
from ..link.requests import Span
from ..link.unit import Unit, UnitRules
from ..registers.fields import Source, Tier
from ..registers.planner import Limits
from ..registers.points import Bounds, Command, Part, Point
from ..registers.reader import Reader
from ..registers.session import WriteRules
from .causes import AlarmOrder
from .tracker import Host, Tracker
from .ups import UpsFaults
from .view import PLAIN_VIEW, View

ALLOW_HAZARDOUS = "allow_hazardous"
ALLOW_CHANGES_WHILE_HEATING = "allow_changes_while_heating"
HIGHEST_UNIT_ID = 247

_STATUS_PERIODS = Bounds(1, 300)


class WrongDeviceError(ExplainedError):
    """Something answers, but not what was expected."""

    def __init__(self, key: str = "wrong_device", **placeholders: object) -> None:
        super().__init__(key, **placeholders)


class UnsupportedModelError(WrongDeviceError):
    """The vendor's equipment answers, but none that we know. No other family need be tried."""


class OldFirmwareError(UnsupportedModelError):
    """The right family answers, with a firmware that the manual does not cover."""

    def __init__(self, found: str, needed: str) -> None:
        super().__init__("old_firmware", found=found, needed=needed)


@dataclass(frozen=True)
class Identity:
    """What a device or a part says of itself."""

    model: str | None = None
    product_code: str | None = None
    serial_number: str | None = None
    firmware: str | None = None


@dataclass(frozen=True)
class Layout:
    """All that one particular device has."""

    limits: Limits
    points: Sequence[Point]
    trackers: Sequence[Tracker[Any]] = ()
    parts: Mapping[Part, Identity] = field(default_factory=dict)
    """Parents come before their children."""
    actions: Mapping[str, Command] = field(default_factory=dict)
    procedures: Mapping[str, Callable[..., Awaitable[Any]]] = field(default_factory=dict)
    """Hazardous actions that are made of several commands. Each takes the device's Commands, and its fields."""
    queries: Mapping[str, Source[Any]] = field(default_factory=dict)
    """Actions that return what is read in the ONCE tier."""
    write_rules: WriteRules = field(default_factory=WriteRules)
    private: Sequence[Span] = ()
    """Serial numbers and the like, which stay out of the diagnostics."""
    sentinel: Span | None = None
    """For a family whose sentinel is not at the same address in every device."""
    made_from: object = None
    """What the family found out. A later layout that is made from the same is not taken up."""


@dataclass(frozen=True, kw_only=True)
class Family:
    """One vendor protocol."""

    key: str
    manufacturer: str
    model: str
    rules: UnitRules
    periods: Mapping[Tier, float]
    identify: Callable[[Reader], Awaitable[Identity]]
    """Reads as little as it can, and raises WrongDeviceError for anything but this family."""
    describe: Callable[[Reader, Host], Awaitable[Layout]]
    """Also runs on remembered words, while the device is silent. Must read nothing if it is slow."""
    alarms: Collection[str] = ()
    """The keys and codes of its alarms, by which a trigger can choose some."""
    other_codes: str | None = None
    """A pattern, in lower case, for the codes of alarms that cannot be listed."""
    alarm_order: AlarmOrder = field(default_factory=AlarmOrder)
    view: View = PLAIN_VIEW
    detection_order: int = 50
    """Detection asks the longest pauses first, then from the lowest number. The less proof, the higher."""
    sentinel: Span | None = None
    """A few registers that a working device never holds alike, even when it is off. They tell filler from data."""
    vet: Callable[[Reader], Awaitable[None]] | None = None
    """Looks harder than `identify`, when a device is added: later, bad readings may be true."""
    diagnose: Callable[[Unit], Awaitable[Mapping[str, int]]] | None = None
    is_ups: bool = False
    """Whether it is all that `ups.py` asks for."""
    ups_faults: UpsFaults = field(default_factory=UpsFaults)
    stops: tuple[str, ...] = ()
    """The keys of the buttons and switches that lead back to safety. `describe` gives them though all is refused."""
    has_parts: bool = False
    """Whether the layout can change while the device runs."""
    status_periods: Bounds = _STATUS_PERIODS
    highest_unit_id: int = HIGHEST_UNIT_ID
    models: Mapping[str, str] = field(default_factory=dict)
    """Models that the user has to choose from, with their names."""
    switches: tuple[str, ...] = ()
    """The on/off options that matter for this family."""

    def model_name(self, identity: Identity, chosen_model: str | None = None) -> str:
        return identity.model or self.models.get(chosen_model or "", self.model)

    async def recognise(self, reader: Reader) -> Identity:
        """Identify the device. One that refuses our questions is of another kind."""
        try:
            return await self.identify(reader.with_sentinel(self.sentinel))
        except RefusedError as error:
            if error.is_final:
                raise WrongDeviceError from error
            raise

    async def recognise_surely(self, reader: Reader) -> Identity:
        """Like `recognise`, but one stray reply cannot make it the wrong device."""
        try:
            return await self.recognise(reader)
        except WrongDeviceError:
            return await self.recognise(reader)
