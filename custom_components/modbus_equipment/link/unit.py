"""One device on a line, and the rules for talking to it."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from typing import Any, cast

from .endpoint import SerialSettings
from .errors import ConnectError, EchoError, GarbledError, LinkError, NoReplyError, RefusedError
from .health import Health
from .line import Delays, Line
from .requests import ReadCounter, ReadIdentification, Request, Span, Table, Words, Write
from .turns import Pace, Priority

_FRAMING_BYTES = 20
_NO_DELAYS = Delays()


@dataclass(frozen=True)
class DummyRead:
    """A read to throw away before its table is read, after connecting and after any read of `spoiled_by`."""

    span: Span
    spoiled_by: Table


@dataclass(frozen=True)
class UnitRules:
    """What the vendor asks of a master, and what the owner's gateway does."""

    serial: SerialSettings
    """The factory settings. Behind a gateway, they are our best guess at the wire time."""
    timeout: float
    """Seconds to wait for a reply, on top of the wire time."""
    pause: float = 0.0
    primer: DummyRead | None = None
    delays: Delays = _NO_DELAYS
    attempts: int = 2
    """How often a poll asks before the next one takes over."""
    status_share: int = 1
    """How many status reads go before each other request, when there is no time between them."""
    may_be_absent: bool = False
    """Whether the unit id is a guess, so that its silence says nothing about the line."""


class Unit:
    """Sends a device's requests in their turn, with its pause kept and its health followed."""

    def __init__(self, line: Line, unit_id: int, pace: Pace, rules: UnitRules) -> None:
        self.line = line
        self.unit_id = unit_id
        self.rules = rules
        self.health = Health(rules.pause)
        self.is_closed = False
        self.last_failure: LinkError = NoReplyError()
        self.check_alias: Callable[[], Awaitable[None]] | None = None
        """Set if the line goes by another name than ours. It raises if the two have parted."""
        self.on_moved: Callable[[], None] = lambda: None
        """Called when our name leads to another line."""
        self.on_written: Callable[[], None] = lambda: None
        """Called after each write that went out."""
        self.on_reply: Callable[[Request, Any], None] | None = None
        """Called with each request that was answered, and the answer."""
        self.after_reply: Callable[[], Awaitable[None]] | None = None
        """Awaited after each read, with the line free."""
        self._pace = pace
        self._loop = asyncio.get_running_loop()
        self._character_time = (line.endpoint.serial or rules.serial).character_time
        self._dummy_read_on: int | None = None
        self._alias_checked_on = line.connections
        self._interruptions_seen = line.interruptions
        self._due_at = 0.0
        line.join(self, rules.timeout, rules.delays)

    @property
    def interruptions(self) -> int:
        """How often the line or this unit has been lost. After each time, another device may answer."""
        return self.line.interruptions + self.health.silences

    def read(self, span: Span, priority: Priority, attempts: int = 1) -> Coroutine[Any, Any, Words]:
        return self._ask(span, priority, attempts)

    async def read_counter(self, sub_function: int) -> int:
        return cast(int, await self._ask(ReadCounter(sub_function), Priority.BACKGROUND, attempts=2))

    async def read_identification(self, priority: Priority, attempts: int) -> dict[int, bytes]:
        return cast(dict[int, bytes], await self._ask(ReadIdentification(), priority, attempts))

    async def write(self, write: Write, priority: Priority, last_check: Callable[[], None]) -> None:
        """Send a write, once. `last_check` runs when the line is ours, and may raise to hold it back."""
        await self._take_turn(priority)
        try:
            await self._connect()
            last_check()
            try:
                await self._exchange(write)
            finally:
                self.on_written()
        finally:
            self.line.turns.release()

    def close(self) -> None:
        """Send nothing more, not even what already waits. The line may live on for other units."""
        self.is_closed = True
        self.health.stop()
        self.line.turns.dismiss(self)
        self.line.leave(self)

    def assume_just_asked(self) -> None:
        """Start with a full pause, when the time of the last request cannot be known."""
        self._pace.ready_at = max(self._pace.ready_at, self._loop.time() + self.rules.pause)

    def relax(self, rules: UnitRules) -> None:
        """Go on by milder rules, now that the device has shown that it is not what we feared."""
        self._pace.ready_at -= self.rules.pause - rules.pause
        self.rules = rules

    def discard_reply(self) -> None:
        """Note that two replies disagree. If one was a stray, the true one may still be on its way."""
        self.health.hindered()
        self.line.turns.keep_quiet(self.line.quiet_after_fault)

    async def _ask(self, request: Request, priority: Priority, attempts: int) -> Any:
        # A command neither waits for the next probe nor takes another unit's word for a dead line.
        is_polling = priority > Priority.COMMAND
        while True:
            await self._take_turn(priority, self.health.probe_at if is_polling else 0)
            try:
                await self._connect(self._due_at if is_polling else None)
                if (dummy := self._dummy_read_for(request)) is None:
                    reply = await self._exchange(request)
                    break
                await self._exchange(dummy)
                self._dummy_read_on = self.line.connections
            except LinkError as error:
                attempts -= 1
                if attempts <= 0 or self.is_closed or self.health.is_down or not _may_pass(error):
                    raise
            finally:
                self.line.turns.release()
        if self.after_reply is not None:
            await self.after_reply()
        return reply

    async def _take_turn(self, priority: Priority, not_before: float = 0.0) -> None:
        due_at = max(self._loop.time(), self._pace.ready_at, not_before)
        if self.is_closed or not await self.line.turns.take(priority, self._pace, not_before, self):
            raise LinkError("not_loaded")
        self._due_at = due_at

    def _dummy_read_for(self, request: Request) -> Span | None:
        if (dummy := self.rules.primer) is None or not isinstance(request, Span):
            return None
        if request.table is dummy.spoiled_by:
            self._dummy_read_on = None
        is_needed = request.table is dummy.span.table and self._dummy_read_on != self.line.connections
        return dummy.span if is_needed else None

    async def _connect(self, waiting_since: float | None = None) -> None:
        line = self.line
        started = self._loop.time() if waiting_since is None else waiting_since
        try:
            if self.check_alias and not (line.is_connected and self._alias_checked_on == line.connections):
                await self.check_alias()
            if not (self.is_closed or line.is_connected):
                line.raise_if_unreachable_since(started)
                await line.connect()
            self._alias_checked_on = line.connections
        except LinkError as error:
            self.health.remember(error)
            self._note_failure(error, self._loop.time() - started)
            raise
        if self.is_closed:
            raise LinkError("not_loaded")

    async def _exchange(self, request: Request) -> Any:
        counters, transport = self.health.counters, self.line.transport
        wire_time = (_FRAMING_BYTES + request.data_bytes) * self._character_time
        timeout = self.rules.timeout + wire_time
        counters.requests += 1
        started = self._loop.time()
        failure: LinkError | None = None
        try:
            reply = await self.line.exchange(self.unit_id, request, timeout, may_be_absent=self.rules.may_be_absent)
        except LinkError as error:
            failure = error
        finally:
            now = self._loop.time()
            # A reply that beats the wire time may be a late one, with the device still answering.
            # On a troubled line any reply may be a stray one, with the true one right behind it.
            ended = now + wire_time if self.health.has_failed_lately else max(now, started + wire_time)
            self._pace.ready_at = ended + self.rules.pause if self.rules.pause else now

        strays, transport.strays = transport.strays, 0
        counters.discarded_replies += bool(strays)
        if self._interruptions_seen != self.line.interruptions:
            self._interruptions_seen = self.line.interruptions
            self.health.link_fault()
        if failure is None or (isinstance(failure, RefusedError) and not failure.from_gateway):
            self.health.heard(now - started, with_strays=bool(strays))
        else:
            self._note_failure(failure, now - started)
        if failure is not None:
            counters.discarded_replies += isinstance(failure, GarbledError)
            counters.timeouts += isinstance(failure, NoReplyError)
            counters.exceptions += isinstance(failure, RefusedError)
            self.health.remember(failure, request)
            raise failure
        if self.on_reply is not None:
            self.on_reply(request, reply)
        return reply

    def _note_failure(self, error: LinkError, took: float) -> None:
        # A copy, because the traceback can hold a half-opened port.
        self.last_failure = LinkError(error.key, **error.placeholders)
        connecting_for = took if isinstance(error, ConnectError) else 0
        self.health.failed(connecting_for, with_whole_line=self.line.is_silent, due_at=self._due_at)


def _may_pass(error: LinkError) -> bool:
    if isinstance(error, RefusedError):
        return not error.is_final
    if isinstance(error, ConnectError):
        # Core closes a port in the background, so it may still be busy with our own last use.
        return error.key == "port_busy"
    return not isinstance(error, EchoError)
