"""The simulated equipment on show, and the troubles that a visitor can cause."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..simulator import FAMILIES, Bus, Device, Fault, Xvent
from .outage import QuickOutage, Ups

# These come first, and between them use every transport. Any other family follows, behind a gateway.
_TRANSPORTS = {
    "socomec_ups": "tcp",
    "east_ups": "rtu_over_tcp",
    "xvent": "serial",
    "ensto": "rtu_over_tcp",
    "ultraflex": "serial",
}
_OPTIONS = {"ultraflex": {"allow_hazardous": True}}


@dataclass(frozen=True)
class Trouble:
    """Something that lasts while its switch is on."""

    key: str
    name: str
    icon: str
    set_active: Callable[[bool], None]


@dataclass(frozen=True)
class Exhibit:
    """One device. `equipment`, `transport` and `options` are answers to the integration's forms."""

    equipment: str
    transport: str
    device: Device
    options: Mapping[str, bool] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return FAMILIES[self.equipment].title

    @cached_property
    def bus(self) -> Bus:
        return Bus({1: self.device})

    @cached_property
    def troubles(self) -> list[Trouble]:
        fault = Trouble(f"{self.equipment}_fault", "Cause a fault", "mdi:alert", self.device.set_fault)
        cable = Trouble(f"{self.equipment}_silence", "Pull the cable", "mdi:lan-disconnect", self._set_silent)
        if not isinstance(self.device, Ups):
            return [fault, cable]
        outage = QuickOutage(self.device).set_active
        mains = Trouble(f"{self.equipment}_mains_loss", "Cut the mains", "mdi:transmission-tower-off", outage)
        return [mains, fault, cable]

    def _set_silent(self, is_silent: bool) -> None:
        self.bus.heal()
        if is_silent:
            self.bus.inject(Fault.SILENT)


def build_exhibits() -> list[Exhibit]:
    """Return one device of each family."""
    transports = _TRANSPORTS | {key: "rtu_over_tcp" for key in FAMILIES if key not in _TRANSPORTS}
    return [
        Exhibit(key, transport, _lifelike(FAMILIES[key].build_example()), _OPTIONS.get(key, {}))
        for key, transport in transports.items()
    ]


def build_spare() -> Device:
    """Return the device that is left for the visitor to add."""
    return _lifelike(Xvent("xflat"))


def _lifelike(device: Device) -> Device:
    device.jitter = True
    device.keep_history = False  # a demo may run for days
    return device
