"""The interface that both Modbus libraries are put behind."""

import asyncio
import logging
import os
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from contextvars import ContextVar, Token
from typing import Any

from .endpoint import Endpoint, Wiring
from .errors import ConnectError
from .requests import Request

CONNECT_TIMEOUT = 3.0

_LOGGER = logging.getLogger(__name__)
_LIBRARY_LOGGERS = (
    "pymodbus.logging",
    "tmodbus.transport.async_rtu",
    "tmodbus.transport.async_smart",
    "tmodbus.transport.async_tcp",
)
# A socket's callbacks inherit the context that opened it, so this also marks what they log.
_in_our_call = ContextVar("in_our_call", default=False)


class Transport(ABC):
    """One connection. It sends each request once, and raises only LinkError."""

    notices_echoes = True
    """Whether the echo of a read is seen for what it is."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self.find_hosts: Callable[[], Awaitable[list[str]]] | None = None
        """Says what to connect to in place of the endpoint's name. Core's connection goes by the name alone."""
        self.strays = 0
        """How often bytes came that answered no request, where the library lets us see them."""

    @property
    @abstractmethod
    def connected(self) -> bool: ...

    @abstractmethod
    async def connect(self, timeout: float = CONNECT_TIMEOUT) -> None:
        """Open the socket or port, or raise ConnectError."""

    @abstractmethod
    async def exchange(self, unit_id: int, request: Request, timeout: float) -> Any:
        """Return words for a Span, a number for a counter, and objects by id for an identification."""

    @abstractmethod
    async def disconnect(self) -> None:
        """Drop a connection that seems dead."""

    @abstractmethod
    async def close(self) -> None:
        """Let go of the connection for good."""

    async def _explain_failed_connect(self) -> ConnectError:
        if self.endpoint.wiring is not Wiring.SERIAL or "://" in self.endpoint.address:
            return ConnectError("cannot_connect")
        exists = await asyncio.to_thread(os.path.exists, self.endpoint.address)
        return ConnectError("port_busy" if exists else "port_missing")


def quiet_libraries() -> Token[bool]:
    """Within this, turn the libraries' complaints about our traffic into debug lines. We report each outage once."""
    return _in_our_call.set(True)


def _demote(record: logging.LogRecord) -> bool:
    if record.levelno <= logging.DEBUG or not _in_our_call.get():
        return True
    _LOGGER.debug("%s: %s", record.name, record.getMessage())
    return False


for _name in _LIBRARY_LOGGERS:
    logging.getLogger(_name).addFilter(_demote)
