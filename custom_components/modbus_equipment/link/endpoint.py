"""Where a line is, and how it is driven."""

from dataclasses import dataclass
from enum import StrEnum
from typing import override

GATEWAY_UNIT_ID = 255
"""On Modbus TCP, whatever is at the address itself, such as a device's own network card."""
TCP_ONLY_UNIT_IDS = (0, GATEWAY_UNIT_ID)
"""Some cards want 0 in its place. On a bus, 0 is the broadcast and 255 is reserved."""


class Wiring(StrEnum):
    """The ways to reach a device."""

    TCP = "tcp"
    RTU_OVER_TCP = "rtu_over_tcp"
    SERIAL = "serial"


class Parity(StrEnum):
    """The parity of a serial line."""

    NONE = "none"
    EVEN = "even"
    ODD = "odd"

    @property
    def letter(self) -> str:
        return self.name[0]


@dataclass(frozen=True)
class SerialSettings:
    """Speed and character format. RTU always has eight data bits."""

    baudrate: int
    parity: Parity = Parity.NONE
    stopbits: int = 1

    @property
    def character_time(self) -> float:
        return (9 + (self.parity is not Parity.NONE) + self.stopbits) / self.baudrate

    @override
    def __str__(self) -> str:
        return f"{self.baudrate} 8{self.parity.letter}{self.stopbits}"


@dataclass(frozen=True)
class Endpoint:
    """A host and port, or a serial port and its settings."""

    wiring: Wiring
    address: str
    port: int = 0
    serial: SerialSettings | None = None
    shared: bool = False

    @property
    def is_rtu(self) -> bool:
        return self.wiring is not Wiring.TCP

    def is_driven_like(self, other: Endpoint) -> bool:
        """Whether one connection can serve both."""
        return (self.wiring, self.serial, self.shared) == (other.wiring, other.serial, other.shared)

    @override
    def __str__(self) -> str:
        if self.wiring is Wiring.SERIAL:
            return self.address
        return f"[{self.address}]:{self.port}" if ":" in self.address else f"{self.address}:{self.port}"
