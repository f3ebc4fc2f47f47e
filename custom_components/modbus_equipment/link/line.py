"""One port or gateway: one connection, and one request in flight."""

import asyncio
from typing import Any, NamedTuple

from .echo import ECHO_WAIT, raise_if_echoing
from .endpoint import Wiring
from .errors import ConnectError, GarbledError, HungUpError, LinkError, NoReplyError, RefusedError
from .requests import Request, Write
from .transport import CONNECT_TIMEOUT, Transport
from .turns import Turns

QUIET_AFTER_FAULT = 0.25
"""Long enough for a long frame to pass at 9600 baud, which we assume behind a gateway. What comes then is dropped."""

_CHARACTERS_AFTER_FAULT = 240
# A USB adapter holds bytes back for some tens of milliseconds, however fast the line.
_SHORTEST_QUIET = 0.1
_QUIET_AFTER_FAILED_CONNECT = 1.0
_SHORTEST_FRAME_GAP = 0.004
_HANG_UP_WAIT = 0.05
_FAILURES_BEFORE_RECONNECT = 3
_SHORTEST_CONNECTION = 5.0
_LONGEST_USUAL_TIMEOUT = 1.0


class Delays(NamedTuple):
    """Seconds that a gateway needs."""

    after_connecting: float = 0.0
    between_frames: float = 0.0


class Line:
    """Shared by every entry, flow and download that uses the endpoint."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.endpoint = transport.endpoint
        self.turns = Turns()
        self.connections = 0
        """How often it was opened. A gateway that hangs up after every reply does not add to this."""
        self.interruptions = 0
        """How often the link was lost. After each time, another device may be at the far end."""
        self.is_closed = False
        self._loop = asyncio.get_running_loop()
        self._is_rtu = self.endpoint.is_rtu
        self._is_socket = self.endpoint.wiring is not Wiring.SERIAL
        self._is_ready = False
        self._connected_at = 0.0
        self._connecting: asyncio.Timeout | None = None
        self._failures = 0
        self._requests_on_connection = 0
        self._unreachable: tuple[float, str] | None = None
        self._needs: dict[object, tuple[float, Delays]] = {}
        self._follow_needs()

    @property
    def is_connected(self) -> bool:
        return self._is_ready and self.transport.connected

    @property
    def is_silent(self) -> bool:
        """Whether the last few requests went unanswered, whichever units they were for."""
        return self._failures >= _FAILURES_BEFORE_RECONNECT

    def join(self, user: object, timeout: float, delays: Delays) -> None:
        """Allow for a user's time-out and delays. They are the gateway's, so the longest hold for all."""
        self._needs[user] = timeout, delays
        self._follow_needs()
        # The gateway's last frame may have gone to a line that has just been closed.
        self.turns.keep_quiet(delays.between_frames)

    def leave(self, user: object) -> None:
        self._needs.pop(user, None)
        self._follow_needs()

    def raise_if_unreachable_since(self, time: float) -> None:
        """Share a failure to connect with whoever waited through it, so that each unit need not find out in turn."""
        if self._unreachable is not None and self._unreachable[0] > time and not self.transport.connected:
            raise ConnectError(self._unreachable[1])

    async def connect(self) -> None:
        """Make sure of a connection. Only the holder of the turn may call this."""
        if self.is_connected:
            return
        # Some gateways hang up after every reply, which is no news.
        is_routine = not self._failures and self._requests_on_connection == 1
        if self._failures or self._requests_on_connection > 1:
            self.interruptions += 1
        self._is_ready, self._requests_on_connection = False, 0
        try:
            async with asyncio.timeout(None) as self._connecting:
                await self._open(is_routine=is_routine)
        except TimeoutError:
            raise LinkError("not_loaded") from None
        except LinkError as error:
            if isinstance(error, ConnectError):
                self._unreachable = self._loop.time(), error.key
            self._count_failures(self._failures + 1)
            self.turns.keep_quiet(_QUIET_AFTER_FAILED_CONNECT)
            raise
        finally:
            self._connecting = None
            if self.is_closed:
                await self.transport.close()
        self.connections += not is_routine
        self._is_ready, self._connected_at = True, self._loop.time()

    async def exchange(self, unit_id: int, request: Request, timeout: float, *, may_be_absent: bool = False) -> Any:
        """Send one request. Only the holder of the turn may call this."""
        gap = self.quiet_after_fault
        self._requests_on_connection += 1
        started = self._loop.time()
        try:
            reply = await self.transport.exchange(unit_id, request, timeout)
            if self._is_rtu and isinstance(request, Write) and request.reply_is_copy:
                await self._make_sure_it_was_no_echo(self._loop.time() - started)
        except RefusedError:
            gap = self._answered(self._frame_gap)
            raise
        except (NoReplyError, GarbledError) as error:
            self._count_failures(self._failures + (not may_be_absent))
            is_new_socket = self._is_socket and self._requests_on_connection == 1
            if is_new_socket and isinstance(error, NoReplyError) and not self.transport.connected:
                raise HungUpError from error
            # A gateway that lost power, or an adapter that was pulled, leaves a handle that looks open.
            if self.is_silent and self._loop.time() - self._connected_at >= _SHORTEST_CONNECTION:
                await self.transport.disconnect()
            raise
        else:
            gap = self._answered(self._frame_gap if self._is_rtu else self._delays.between_frames)
            return reply
        finally:
            self.turns.keep_quiet(gap)

    async def close(self) -> None:
        """Let go at once. An attempt to connect is ended, and closes what it has opened."""
        self.is_closed = True
        if self._connecting is None:
            await self.transport.close()
        elif not self._connecting.expired():
            self._connecting.reschedule(0)

    def _follow_needs(self) -> None:
        needs = self._needs.values() or [(0.0, Delays())]
        self._longest_timeout = max(timeout for timeout, _ in needs)
        self._delays = Delays(*map(max, zip(*(delays for _, delays in needs), strict=True)))
        serial = self.endpoint.serial
        silent_interval = 3.5 * serial.character_time if serial else 0
        self._frame_gap = max(_SHORTEST_FRAME_GAP, silent_interval, self._delays.between_frames)
        long_frame = _CHARACTERS_AFTER_FAULT * serial.character_time if serial else QUIET_AFTER_FAULT
        self.quiet_after_fault = max(_SHORTEST_QUIET, long_frame, self._frame_gap)

    async def _open(self, *, is_routine: bool) -> None:
        transport, delays = self.transport, self._delays
        await transport.connect(max(CONNECT_TIMEOUT, self._longest_timeout))
        if delays.after_connecting:
            await asyncio.sleep(delays.after_connecting)
        if self._is_rtu and not transport.notices_echoes and not is_routine:
            # Where the owner has raised the time-out, an echo is slow too.
            wait = self._longest_timeout if self._longest_timeout > _LONGEST_USUAL_TIMEOUT else ECHO_WAIT
            await raise_if_echoing(transport, max(wait, self._frame_gap))
        if not transport.connected:
            raise ConnectError("hung_up" if self._is_socket else "port_missing")

    def _answered(self, gap: float) -> float:
        """Return how long the line rests now."""
        if self._failures:
            self._count_failures(0)
        # If the gateway is one that hangs up, the next request must not be on its way by then.
        return max(gap, _HANG_UP_WAIT) if self._requests_on_connection == 1 and self._is_socket else gap

    def _count_failures(self, count: int) -> None:
        self._failures = count
        # On a silent line each unit has to be asked, and the others' retries would keep a slower read waiting.
        self.turns.polls_in_order = self.is_silent

    async def _make_sure_it_was_no_echo(self, took: float) -> None:
        await asyncio.sleep(self._frame_gap)
        # If what came was an echo, the next takes about as long.
        await raise_if_echoing(self.transport, max(ECHO_WAIT, 1.5 * took))
