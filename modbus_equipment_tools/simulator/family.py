"""What a simulator's module says of itself, as its `FAMILY`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .device import Device


@dataclass(frozen=True)
class Family:
    """How to build one family."""

    key: str
    """As the integration and the command line spell it."""
    title: str
    """What the demo and the file in dashboards/ call it."""
    build: Callable[..., Device]
    models: tuple[str, ...] = ()
    quirks: Mapping[str, Mapping[str, int]] = field(default_factory=dict)
    """Each is a keyword of the constructor, with the value that turns it on."""
    example: Mapping[str, Any] = field(default_factory=dict)
    """The constructor's keywords for the device that is put on show."""
    address_format: str = "0x{:04X}"
    """How its manual writes an address, and so its page."""
    knows_unit_id: bool = False
    """Whether it shows its own address, and so takes `unit_id`."""

    def build_example(self) -> Device:
        return self.build(**self.example)


def switches(*names: str) -> dict[str, dict[str, bool]]:
    """Return quirks that a keyword of the same name turns on."""
    return {name: {name: True} for name in names}
