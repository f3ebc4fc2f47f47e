"""Every family on a bad line for many hours of virtual time, with every state and write checked."""

from .run import Result, soak

__all__ = ["Result", "soak"]
