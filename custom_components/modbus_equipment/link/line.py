"""One port or gateway: one connection, and one request in flight."""

import asyncio
from typing import Any

from .echo import raise_if_echoing
from .errors import ConnectError, GarbledError, LinkError, NoReplyError, RefusedError
from .requests import Request, Write
from .transport import Transport
from .turns import Turns

QUIET_AFTER_FAULT = 0.25
"""Long enough for the longest frame at 9600 baud to pass. Both libraries drop what comes while idle."""

_QUIET_AFTER_FAILED_CONNECT = 1.0
_SHORTEST_FRAME_GAP = 0.004
_FAILURES_BEFORE_RECONNECT = 3
_SHORTEST_CONNECTION = 5.0


class Line:
    """Shared by every entry, flow and download that uses the endpoint."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.endpoint = transport.endpoint
        self.turns = Turns()
        self.connections = 0
        self.interruptions = 0
        """How often the link was lost. After each time, another device may be at the far end."""
        self.is_closed = False
        self._connected_at = 0.0
        self._connecting = asyncio.Lock()
        self._failures = 0
        self._requests_on_connection = 0
        self._unreachable: tuple[float, str] | None = None
        serial = self.endpoint.serial
        self._frame_gap = max(_SHORTEST_FRAME_GAP, 3.5 * serial.character_time if serial else 0)

    @property
    def is_silent(self) -> bool:
        """Whether the last few requests went unanswered, whichever units they were for."""
        return self._failures >= _FAILURES_BEFORE_RECONNECT

    def raise_if_unreachable_since(self, time: float) -> None:
        """Share a failure to connect with whoever waited through it, so that each unit need not find out in turn."""
        if self._unreachable is not None and self._unreachable[0] > time and not self.transport.connected:
            raise ConnectError(self._unreachable[1])

    async def connect(self) -> None:
        """Make sure of a connection. Only the holder of the turn may call this."""
        if not self.transport.connected:
            # Some gateways hang up after every reply, which is no news.
            if self._failures or self._requests_on_connection > 1:
                self.interruptions += 1
            self._requests_on_connection = 0
            try:
                async with self._connecting:
                    await self.transport.connect()
                if self.endpoint.is_rtu and not self.transport.notices_echoes:
                    await raise_if_echoing(self.transport)
            except LinkError as error:
                self._note_if_unreachable(error)
                self._failures += 1
                self.turns.keep_quiet(_QUIET_AFTER_FAILED_CONNECT)
                raise
            self.connections += 1
            self._connected_at = asyncio.get_running_loop().time()

    async def exchange(self, unit_id: int, request: Request, timeout: float) -> Any:
        """Send one request. Only the holder of the turn may call this."""
        gap = QUIET_AFTER_FAULT
        self._requests_on_connection += 1
        try:
            reply = await self.transport.exchange(unit_id, request, timeout)
            if self.endpoint.is_rtu and isinstance(request, Write) and request.reply_is_copy:
                await self._make_sure_it_was_no_echo()
        except RefusedError:
            self._failures, gap = 0, self._frame_gap
            raise
        except NoReplyError, GarbledError:
            self._failures += 1
            # A gateway that lost power, or an adapter that was pulled, leaves a handle that looks open.
            age = asyncio.get_running_loop().time() - self._connected_at
            if self.is_silent and age >= _SHORTEST_CONNECTION:
                await self.transport.disconnect()
            raise
        except ConnectError as error:
            self._note_if_unreachable(error)
            raise
        else:
            self._failures, gap = 0, self._frame_gap if self.endpoint.is_rtu else 0
            return reply
        finally:
            self.turns.keep_quiet(gap)

    def _note_if_unreachable(self, error: LinkError) -> None:
        if isinstance(error, ConnectError):
            self._unreachable = asyncio.get_running_loop().time(), error.key

    async def _make_sure_it_was_no_echo(self) -> None:
        await asyncio.sleep(self._frame_gap)
        try:
            await raise_if_echoing(self.transport)
        except ConnectError as error:
            raise NoReplyError from error

    async def close(self) -> None:
        self.is_closed = True
        async with self._connecting:
            await self.transport.close()
