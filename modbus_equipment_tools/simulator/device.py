"""What every simulated device shares: request handling, the record of it, and its troubles.

A family subclasses `Device`, states its rules in the class attributes, keeps its words in `memory`
and overrides the hooks it needs: `advance`, `refresh`, `check_read`, `read`, `check_write`, `write`
and `other_function`. An accessor that reads or changes behaviour calls `catch_up()` first.
"""

import asyncio
import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Container, Mapping, Sequence

from .protocol import (
    BIT_TABLES,
    READS,
    STANDARD_LIMITS,
    WRITES,
    Code,
    RefusedError,
    Request,
    Table,
    exception_reply,
    parse_request,
    read_reply,
)

__all__ = ["Clock", "Code", "Device", "RefusedError", "Request", "Table"]

type Clock = Callable[[], float]

# A client that waits exactly the pause must not be blamed for rounding.
_CLOCK_TOLERANCE = 1e-6


class Device(ABC):
    """One Modbus unit. It has no task of its own: behaviour catches up with the clock on demand."""

    limits: Mapping[int, int] = STANDARD_LIMITS
    """The read and write functions it serves, each with the most items a request may carry."""
    pause: float = 0.0
    """Seconds the vendor wants between the end of one exchange and the next request."""
    drops_early_requests = False
    busy_code: int = Code.BUSY
    analog: Mapping[Table, Container[int]] = {}
    """The addresses whose last digit `jitter` moves."""

    def __init__(self, clock: Clock | None = None) -> None:
        self.memory: dict[Table, dict[int, int]] = {table: {} for table in Table}
        self.requests: list[Request] = []
        self.violations: list[str] = []
        self.request_count = 0
        self.keep_history = True
        self.write_delay = 0.0
        self.ignore_writes = False
        self.random_words = False
        self.jitter = False
        self.fill_word: int | None = None
        """Every read returns this word over and over, in valid frames. Writes still arrive."""
        self.read_exception: int | None = None
        """Every read is answered with this exception code."""
        self.random = random.Random(0)
        self.uptime = 0.0
        """Seconds of behaviour simulated so far."""
        self._clock = clock
        self._now = self._read_clock()
        self._exchange_ended = -math.inf
        self._writes: list[Request] = []
        self._delayed_writes: deque[Request] = deque()
        self._pinned: dict[Table, dict[int, int]] = {table: {} for table in Table}
        self._refused: set[tuple[Table, int]] = set()
        self._muted: set[tuple[Table, int]] = set()
        self._reads_until_fill = 0
        self._fills_left = math.inf

    # Hooks for a family

    @abstractmethod
    def set_fault(self, active: bool) -> None:
        """Raise or clear one fault that is typical of this equipment."""

    def advance(self, seconds: float) -> None:  # noqa: B027 - optional hook
        """Let `seconds` pass, which may be days. `uptime` already includes them."""

    def refresh(self) -> None:  # noqa: B027 - optional hook
        """Bring `memory` in line with the behaviour. Called before every read, so keep it cheap."""

    def check_read(self, table: Table, address: int, count: int) -> None:
        """Raise `RefusedError` unless the vendor allows this read. By default, `memory` must hold it all."""
        self._require_documented(table, address, count)

    def read(self, table: Table, address: int, count: int) -> list[int]:
        """Answer an allowed read. Override for reads with side effects; `peek` does not come here."""
        words = self.memory[table]
        return [words[at] for at in range(address, address + count)]

    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        """Raise `RefusedError` unless the vendor allows this write. Runs on arrival, and changes nothing."""
        self._require_documented(table, address, len(values))

    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        """Apply an allowed write. Runs `write_delay` after the check, or never with `ignore_writes`."""
        self.store(table, address, *values)

    def other_function(self, pdu: bytes) -> bytes | None:
        """Answer a function that is not in `limits`, such as 8 or 43, with a whole PDU or silence."""
        raise RefusedError(Code.ILLEGAL_FUNCTION, f"function {pdu[0]} is not supported")

    # Helpers for a family

    def store(self, table: Table, address: int, *values: int) -> None:
        """Put consecutive values in `memory`; negative ones become two's complement."""
        words = self.memory[table]
        for at, value in enumerate(values, address):
            words[at] = value & 0xFFFF

    def shown(self, table: Table, address: int) -> int:
        """Return what a client would be told: the pinned value, or else the one in `memory`."""
        pinned = self._pinned[table]
        return pinned[address] if address in pinned else self.memory[table][address]

    def violate(self, rule: str) -> None:
        """Record a broken vendor rule."""
        self.violations.append(rule)

    def catch_up(self) -> float:
        """Advance behaviour to the clock, applying delayed writes on the way, and return the time."""
        now = self._read_clock()
        if now is None:
            return self._now or 0.0
        while self._delayed_writes and self._delayed_writes[0].time <= now:
            request = self._delayed_writes.popleft()
            self._advance_to(request.time)
            self._apply(request)
        self._advance_to(now)
        return now

    # For tests and the command line

    @property
    def writes(self) -> list[Request]:
        """The writes that took effect, each with the time at which it did."""
        self.catch_up()
        return self._writes

    def peek(self, table: Table, address: int) -> int:
        """Return one word or bit as it stands, without a request and without jitter."""
        self.catch_up()
        self.refresh()
        return self.shown(table, address)

    def pin(self, table: Table, address: int, *values: int) -> None:
        """Force consecutive words or bits, whatever the behaviour says."""
        self._pinned[table].update((at, value & 0xFFFF) for at, value in enumerate(values, address))

    def unpin(self, table: Table | None = None, address: int | None = None) -> None:
        """Hand one pinned address back to the behaviour, or all."""
        if table is not None and address is not None:
            self._pinned[table].pop(address, None)
            return
        for pinned in self._pinned.values():
            pinned.clear()

    def refuse(self, table: Table, address: int) -> None:
        """Answer exception 02 to every read that covers a documented address, as some firmware does."""
        self._refused.add((Table(table), address))

    def accept(self, table: Table, address: int) -> None:
        """Undo `refuse`."""
        self._refused.discard((table, address))

    def mute(self, table: Table, address: int) -> None:
        """Stay silent on every read that covers an address."""
        self._muted.add((Table(table), address))

    def unmute(self, table: Table, address: int) -> None:
        """Undo `mute`."""
        self._muted.discard((table, address))

    def fill(self, word: int | None, *, after: int = 0, reads: float = math.inf) -> None:
        """Let `after` reads pass, and then answer so many with nothing but this word. None ends it."""
        self.fill_word, self._reads_until_fill, self._fills_left = word, after, reads

    # For the bus

    def handle(self, pdu: bytes) -> bytes | None:
        """Answer one request PDU; None is silence."""
        request = self.hear(pdu)
        return None if request is None else self.answer(request, pdu)

    def hear(self, pdu: bytes, started: float | None = None) -> Request | None:
        """Record a request whose first byte came at `started`, and check the pause. None if it is dropped."""
        now = self.catch_up()
        request = parse_request(pdu, now)
        self.request_count += 1
        if self.keep_history:
            self.requests.append(request)
        gap = (now if started is None else started) - self._exchange_ended
        self._exchange_ended = now
        if self.pause and gap < self.pause - _CLOCK_TOLERANCE:
            self.violate(f"a request came {max(gap, 0):.4f} s after the last exchange; the pause is {self.pause:g} s")
            if self.drops_early_requests:
                return None
        return request

    def answer(self, request: Request, pdu: bytes) -> bytes | None:
        """Carry out a request that was heard."""
        function = request.function
        try:
            if function not in self.limits:
                return self.other_function(pdu)
            self._check_count(request)
            if function in READS:
                return self._answer_read(request)
            self._accept_write(request)
        except RefusedError as refusal:
            if refusal.rule:
                self.violate(refusal.rule)
            return exception_reply(function, refusal.code)
        return pdu[:5]

    def end_exchange(self) -> None:
        """Note that the reply has just left the wire: the pause starts now."""
        self._exchange_ended = self.catch_up()

    def _read_clock(self) -> float | None:
        if self._clock is not None:
            return self._clock()
        try:
            return asyncio.get_running_loop().time()
        except RuntimeError:
            return None  # outside a loop, time stands still

    def _advance_to(self, now: float) -> None:
        seconds = 0.0 if self._now is None else now - self._now
        self._now = now
        if seconds > 0:
            self.uptime += seconds
            self.advance(seconds)

    def _check_count(self, request: Request) -> None:
        function, limit = request.function, self.limits[request.function]
        if not request.count:
            raise RefusedError(Code.ILLEGAL_VALUE, f"function {function} request is malformed or empty")
        if request.count > limit:
            raise RefusedError(
                Code.ILLEGAL_VALUE, f"function {function} for {request.count} items; the limit is {limit}"
            )

    def _require_documented(self, table: Table, address: int, count: int) -> None:
        words = self.memory[table]
        for at in range(address, address + count):
            if at not in words:
                raise RefusedError(Code.ILLEGAL_ADDRESS, f"{table} address 0x{at:04X} is not documented")

    def _answer_read(self, request: Request) -> bytes | None:
        table, address, count = READS[request.function], request.address, request.count
        if self.read_exception is not None:
            raise RefusedError(self.read_exception)
        self.refresh()
        self.check_read(table, address, count)
        span = range(address, address + count)
        if self._muted and any(where == table and at in span for where, at in self._muted):
            return None
        if self._refused and any(where == table and at in span for where, at in self._refused):
            raise RefusedError(Code.ILLEGAL_ADDRESS)
        values = self.read(table, address, count)
        if self.random_words:
            values = [self.random.getrandbits(1 if table in BIT_TABLES else 16) for _ in span]
        elif self.jitter and (analog := self.analog.get(table)):
            values = [self._jittered(value) if at in analog else value for at, value in zip(span, values, strict=True)]
        if pinned := self._pinned[table]:
            values = [pinned.get(at, value) for at, value in zip(span, values, strict=True)]
        if (word := self._take_fill()) is not None:
            # Bits travel in bytes, lowest bit first, and a word's high byte goes first.
            values = [word >> (place + 8) % 16 & 1 if table in BIT_TABLES else word for place in range(count)]
        return read_reply(request.function, values)

    def _take_fill(self) -> int | None:
        if (word := self.fill_word) is None:
            return None
        if self._reads_until_fill:
            self._reads_until_fill -= 1
            return None
        self._fills_left -= 1
        if self._fills_left <= 0:
            self.fill(None)
        return word

    def _jittered(self, word: int) -> int:
        # Words next to 0 and 0xFFFF stay: those often mean "absent" or "unknown".
        return word + self.random.randrange(-1, 2) if 1 < word < 0xFFFE else word

    def _accept_write(self, request: Request) -> None:
        self.refresh()
        self.check_write(WRITES[request.function], request.address, request.values)
        if self.ignore_writes:
            return
        if self.write_delay or self._delayed_writes:
            self._delayed_writes.append(request._replace(time=request.time + self.write_delay))
        else:
            self._apply(request)

    def _apply(self, request: Request) -> None:
        self.write(WRITES[request.function], request.address, request.values)
        if self.keep_history:
            self._writes.append(request)
