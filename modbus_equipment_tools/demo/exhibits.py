"""The simulated equipment on show, and the troubles that a visitor can cause."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ..simulator import Device, EastUps, Ensto, SocomecUps, Ultraflex, Xvent
from .outage import QuickOutage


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

    @cached_property
    def troubles(self) -> list[Trouble]:
        device = self.device
        fault = Trouble(f"{self.equipment}_fault", "Cause a fault", "mdi:alert", device.set_fault)
        if not isinstance(device, EastUps | SocomecUps):
            return [fault]
        mains_loss = Trouble(
            f"{self.equipment}_mains_loss",
            "Cut the mains",
            "mdi:transmission-tower-off",
            QuickOutage(device).set_active,
        )
        return [mains_loss, fault]


def build_exhibits() -> list[Exhibit]:
    """Return one device of each family, spread over the three transports."""
    return [
        Exhibit("socomec_ups", "tcp", _lifelike(SocomecUps("gp", {1: (1, 2, 3)}))),
        Exhibit("east_ups", "rtu_over_tcp", _lifelike(EastUps())),
        Exhibit("xvent", "serial", _lifelike(Xvent())),
        Exhibit("ensto", "rtu_over_tcp", _lifelike(Ensto())),
        Exhibit("ultraflex", "serial", _lifelike(Ultraflex()), {"allow_hazardous": True}),
    ]


def build_spare() -> Device:
    """Return the device that is left for the visitor to add."""
    return _lifelike(Xvent("xflat"))


def _lifelike(device: Device) -> Device:
    device.jitter = True
    device.keep_history = False  # a demo may run for days
    return device
