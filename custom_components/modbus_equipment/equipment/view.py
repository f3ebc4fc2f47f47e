"""What a family's view on the dashboard is made of. Entities are named by key, and what a device lacks is left out."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple


class Labelled(NamedTuple):
    """An entity under a shorter name than its own: the text `common.dashboard_label_<label>`."""

    key: str
    label: str


class Phases(NamedTuple):
    """The entities `key`_l1 to _l3."""

    key: str
    label: str


type Item = str | Labelled | Phases


class Card:
    """One entry of a section. `dashboard/cards.py` turns each kind into Home Assistant's own cards."""


class Section(NamedTuple):
    """A column of cards under the text `common.dashboard_heading_<heading>`."""

    heading: str
    icon: str
    cards: Sequence[Card]


class View(NamedTuple):
    """One tab."""

    icon: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class Tile(Card):
    """A state, with an attribute beside it or a control below it. Long names and states make it wide by themselves."""

    item: Item
    _: KW_ONLY
    color: str | None = None
    wide: bool = False
    attribute: str | None = None
    feature: str | None = None


@dataclass(frozen=True)
class PushButton(Card):
    """Acts on one tap."""

    item: Item


@dataclass(frozen=True)
class GuardedSwitch(Card):
    """Asks before it switches on, wherever it is tapped. It switches off on one tap."""

    item: Item
    question: str
    color: str


@dataclass(frozen=True)
class Toggle(Card):
    """A state with a toggle beside it."""

    item: Item


@dataclass(frozen=True)
class Slider(Card):
    """A number with a slider beside it."""

    item: Item


@dataclass(frozen=True)
class Gauge(Card):
    """A dial."""

    item: Item
    _: KW_ONLY
    lowest: int = 0
    highest: int = 100
    colors_from: Mapping[str, int] = field(default_factory=dict)


class Rows(Card):
    """One entity to a line, while it has a value."""

    def __init__(self, *items: Item) -> None:
        self.items = items


class Readings(Card):
    """Numbers, three to a line."""

    def __init__(self, *items: Item) -> None:
        self.items = items


class Graph(Card):
    """The recent history of some numbers."""

    def __init__(self, *items: Item, hours: int = 24, from_zero: bool = False) -> None:
        self.items = items
        self.hours = hours
        self.from_zero = from_zero


class ActiveAlarms(Card):
    """Every active alarm by name."""


class Verdict(Card):
    """Whether a UPS's load is safe, and for how long."""


class PowerLog(Card):
    """The last outages, battery tests and drills, as a table."""


class Members(Card):
    """These cards for each member of a group, under its name."""

    def __init__(self, *cards: Card) -> None:
        self.cards = cards


class HeatStatus(Card):
    """Whether a heater heats and for how long, or why it will not."""


class HeatCycles(Card):
    """Its last heats, as a table."""


class PartProblems(Card):
    """Whether each fitted unit and module is well."""


@dataclass(frozen=True)
class Everything(Card):
    """Each entity on a line of its own, where a tap only opens it."""

    but: tuple[str, ...] = ()


PROBLEM = Tile("problem", color="red")

PLAIN_VIEW = View(
    "mdi:chip",
    [Section("status", "mdi:list-status", [PROBLEM, ActiveAlarms(), Everything(but=("problem", "active_alarms"))])],
)
