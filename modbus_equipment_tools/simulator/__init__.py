"""Simulated equipment, written from the manuals and independent of the integration."""

from .device import Device
from .protocol import Request, Table

__all__ = ["Device", "Request", "Table"]
