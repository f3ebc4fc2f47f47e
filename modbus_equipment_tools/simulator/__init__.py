"""Simulated equipment, written from the manuals and independent of the integration."""

from .bus import Bus
from .catalog import FAMILIES
from .device import Device
from .diagnostics_file import DiagnosticsError, load_diagnostics
from .east import EastUps
from .east_ea900 import EastEa900Ups
from .ensto import Ensto
from .faults import Fault, Quirk
from .protocol import Request, Table
from .replay import Replay
from .socomec import SocomecUps
from .socomec_jbus import SocomecJbusUps
from .ultraflex import Ultraflex
from .xvent import Xvent

__all__ = [
    "FAMILIES",
    "Bus",
    "Device",
    "DiagnosticsError",
    "EastEa900Ups",
    "EastUps",
    "Ensto",
    "Fault",
    "Quirk",
    "Replay",
    "Request",
    "SocomecJbusUps",
    "SocomecUps",
    "Table",
    "Ultraflex",
    "Xvent",
    "load_diagnostics",
]
