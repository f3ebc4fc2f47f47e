"""One server for each port, shared by the entries that name it, and a repair while the port cannot be had."""

import asyncio
import errno
import logging
import os
from datetime import datetime

from homeassistant.core import CALLBACK_TYPE, HomeAssistant
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_call_later

from ..const import DOMAIN
from .protocol.server import Server
from .protocol.ups import Ups

PORT_IN_USE, PORT_UNAVAILABLE = NUT_REPAIRS = ("nut_port_in_use", "nut_port_unavailable")

_LOGGER = logging.getLogger(__name__)

_HELP = "https://github.com/modbus-equipment/modbus-equipment/blob/main/docs/nut.md"
_RETRY = 10.0


class Ports:
    """Knows on which port each UPS is served."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._port_of: dict[Ups, int] = {}
        self._servers: dict[int, Server] = {}
        self._failing: set[int] = set()
        self._cancel_retry: CALLBACK_TYPE | None = None
        self._lock = asyncio.Lock()

    async def async_serve(self, ups: Ups, port: int | None) -> None:
        """Serve a UPS as it is now, on this port or on none."""
        if port is None:
            self._port_of.pop(ups, None)
        else:
            self._port_of[ups] = port
        await self._async_update()

    async def _async_update(self, _now: datetime | None = None) -> None:
        async with self._lock:
            if self._cancel_retry is not None:
                self._cancel_retry()
            for port in {*self._servers, *self._port_of.values()}:
                await self._async_update_port(port)
            self._cancel_retry = async_call_later(self._hass, _RETRY, self._async_update) if self._failing else None

    async def _async_update_port(self, port: int) -> None:
        upses = [ups for ups, its_port in self._port_of.items() if its_port == port]
        try:
            await self._servers.setdefault(port, Server(port)).serve(upses)
        except OSError as error:
            self._show_repair(port, error)
            return
        self._failing.discard(port)
        ir.async_delete_issue(self._hass, DOMAIN, _repair_id(port))
        if not upses:
            del self._servers[port]

    def _show_repair(self, port: int, error: OSError) -> None:
        reason = os.strerror(error.errno) if error.errno else str(error)
        if port not in self._failing:
            self._failing.add(port)
            _LOGGER.warning("The NUT server cannot listen on port %d: %s", port, reason)
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            _repair_id(port),
            is_fixable=False,
            learn_more_url=_HELP,
            severity=ir.IssueSeverity.ERROR,
            translation_key=PORT_IN_USE if error.errno == errno.EADDRINUSE else PORT_UNAVAILABLE,
            translation_placeholders={"port": str(port), "reason": reason},
        )


def _repair_id(port: int) -> str:
    return f"nut_port_{port}"
