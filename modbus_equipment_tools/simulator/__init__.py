"""Simulated equipment, written from the manuals and independent of the integration."""

from .bus import Bus
from .device import Device
from .east import EastUps
from .faults import Fault
from .protocol import Request, Table
from .xvent import Xvent

__all__ = ["Bus", "Device", "EastUps", "Fault", "Request", "Table", "Xvent"]
