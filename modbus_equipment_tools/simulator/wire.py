"""The shared pair of wires: one exchange at a time, with its timing and its faults.

An exchange is a generator that yields the seconds it spends. With no baud rate and no fault it
yields nothing, so a request is answered within the callback that read it.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from . import forgery
from .device import Device
from .faults import Fault, FaultPlan, Injection
from .framing import RTU_OVERHEAD, Frame
from .ports import Connection
from .protocol import EXCEPTION_FLAG, READS, Code, exception_reply
from .quirks import Gateway

type Steps[Result = None] = Generator[float, None, Result]

# A request meets at most one fault from each of these stages.
_NETWORK = frozenset({Fault.UNREACHABLE})
_ADAPTER = frozenset({Fault.ECHO})
_REQUEST = frozenset({Fault.DROP_REQUEST, Fault.NO_PATH, Fault.NO_RESPONSE, Fault.SILENT, Fault.BUSY})
_INTRUDERS = frozenset({Fault.STRAY, Fault.STRAY_OTHER, Fault.SECOND_MASTER})
_REPLY = frozenset(Fault) - _NETWORK - _ADAPTER - _REQUEST - _INTRUDERS
_NEED_DATA = frozenset({Fault.STRAY, Fault.LATE_AMBUSH})

_UNTIMED_GAP = 0.005
_SHORTEST_FRAME_GAP = 0.00175  # the standard fixes it above 19200 baud
_MOST_HELD_REPLIES = 64  # a reply that no other read resembles would wait for ever
_MOST_WAITING_REQUESTS = 256
_MOST_SPLICED_BYTES = 8


@dataclass(frozen=True)
class Timing:
    """How long things take on a serial line."""

    baudrate: int
    bits_per_character: int
    response_time: float

    def frame(self, pdu: bytes) -> float:
        """Return the seconds that a frame and the gap after it take."""
        character = self.bits_per_character / self.baudrate
        return (len(pdu) + RTU_OVERHEAD) * character + max(3.5 * character, _SHORTEST_FRAME_GAP)


class _HeldReply(NamedTuple):
    not_before: float
    request: bytes
    reply: Frame


class Wire:
    """Carries requests to the devices and replies back."""

    def __init__(self, devices: Callable[[], Mapping[int, Device]], timing: Timing | None, plan: FaultPlan) -> None:
        self.busy_seconds = 0.0
        self.ambushes = 0
        self.held: deque[_HeldReply] = deque(maxlen=_MOST_HELD_REPLIES)
        self._devices = devices
        self._timing = timing
        self._plan = plan
        self._gateway = Gateway(plan)
        self._queue: deque[Steps] = deque()
        self._timers: set[asyncio.TimerHandle] = set()
        self._previous_reply: Frame | None = None

    def submit(self, client: Connection, request: Frame) -> None:
        """Take a request, which waits while the wire is busy."""
        if self._plan.draw(_NETWORK, request, client.is_rtu) or self._gateway.misses(client, request):
            return
        if len(self._queue) < _MOST_WAITING_REQUESTS:
            self._enqueue(self._exchange(client, request))

    def reset(self) -> None:
        """Forget everything under way."""
        for timer in self._timers:
            timer.cancel()
        self._timers.clear()
        self._queue.clear()
        self.held.clear()
        self._previous_reply = None

    def _enqueue(self, steps: Steps) -> None:
        self._queue.append(steps)
        if len(self._queue) == 1:
            self._run()

    def _run(self) -> None:
        while self._queue:
            try:
                seconds = next(self._queue[0], None)
            except Exception:
                self._later(0, self._run)  # a bug in one device must not jam the wire
                raise
            if seconds is not None:
                self._later(seconds, self._run)
                return
            self._queue.popleft()

    def _later(self, seconds: float, action: Callable[[], None]) -> None:
        def fire() -> None:
            self._timers.discard(timer)
            action()

        timer = asyncio.get_running_loop().call_later(seconds, fire)
        self._timers.add(timer)

    def _exchange(self, client: Connection, request: Frame) -> Steps:
        started = asyncio.get_running_loop().time()
        yield from self._carry(request)
        if self._plan.draw(_ADAPTER, request, client.is_rtu):
            yield from self._send_ahead(client, request)
        device = self._devices().get(request.unit)
        pdu, from_device = self._ask(device, client, request, started)
        if pdu is None:
            return
        reply = Frame(request.unit, pdu, request.transaction)
        if device is None or not from_device:
            yield from self._wait_for_response()
            client.send(client.framing.encode(reply))
            return
        if self._timing and not (self.held or self._plan.has_any(_INTRUDERS)):
            # Nothing can get in between, so one wait does for both.
            yield from self._spend(self._timing.response_time + self._timing.frame(pdu))
            device.end_exchange()
        else:
            yield from self._wait_for_response()
            yield from self._carry_after_intruders(device, client, request, reply)
        yield from self._deliver(client, request, reply)

    def _wait_for_response(self) -> Steps:
        if self._timing:
            yield from self._spend(self._timing.response_time)

    def _carry_after_intruders(self, device: Device, client: Connection, request: Frame, reply: Frame) -> Steps:
        # No client can tell an intruder from the end of the exchange, so the pause runs from the first frame.
        ended = False
        for intruder in self._intruders(client, request, reply):
            yield from self._carry(intruder)
            if not ended:
                device.end_exchange()
                ended = True
            yield from self._send_ahead(client, intruder)
        yield from self._carry(reply)
        if not ended:
            device.end_exchange()

    def _ask(
        self, device: Device | None, client: Connection, request: Frame, started: float
    ) -> tuple[bytes | None, bool]:
        """Return the answer, if any, and whether it is the device's and not the gateway's."""
        injection = self._plan.draw(_REQUEST, request, client.is_rtu)
        fault = injection.fault if injection else None
        function = request.pdu[0]
        if fault is Fault.DROP_REQUEST:
            return None, False
        if fault is Fault.NO_PATH:
            return exception_reply(function, Code.NO_PATH), False
        answer = None
        if device and (heard := device.hear(request.pdu, started)):
            if fault is Fault.BUSY:
                answer = exception_reply(function, device.busy_code)
            elif fault is not Fault.SILENT:
                answer = device.answer(heard, request.pdu)
        if fault is Fault.NO_RESPONSE:
            return exception_reply(function, Code.NO_RESPONSE), False
        return answer, True

    def _draw_for_reply(
        self, among: frozenset[Fault], client: Connection, request: Frame, reply: Frame
    ) -> Injection | None:
        if reply.pdu[0] & EXCEPTION_FLAG:
            among -= _NEED_DATA
        return self._plan.draw(among, request, client.is_rtu)

    def _intruders(self, client: Connection, request: Frame, reply: Frame) -> list[Frame]:
        """Return the frames that get in ahead of the true reply."""
        frames = self._spring_ambush(request, reply) if self.held else []
        injection = self._draw_for_reply(_INTRUDERS, client, request, reply)
        if injection is None:
            return frames
        chance = self._plan.random
        if injection.fault is Fault.STRAY:
            return [*frames, forgery.lookalike(reply, chance)]
        if injection.fault is Fault.STRAY_OTHER:
            return [*frames, forgery.mismatch(reply, chance)]
        self._later(injection.delay, lambda: self._enqueue(self._foreign_exchange(client, request.unit)))
        return [*frames, *forgery.foreign_exchange(request.unit, chance)]

    def _spring_ambush(self, request: Frame, reply: Frame) -> list[Frame]:
        if reply.pdu[0] not in READS:
            return []
        now = asyncio.get_running_loop().time()
        for held in self.held:
            # The first two bytes are the function and the byte count.
            fits = held.reply.unit == reply.unit and held.reply.pdu[:2] == reply.pdu[:2]
            if fits and held.not_before <= now and held.request != request.pdu:
                self.held.remove(held)
                self.ambushes += 1
                return [reply._replace(pdu=held.reply.pdu)]
        return []

    def _foreign_exchange(self, client: Connection, unit: int) -> Steps:
        for frame in forgery.foreign_exchange(unit, self._plan.random):
            yield from self._carry(frame)
            yield from self._send_ahead(client, frame)

    def _deliver(self, client: Connection, request: Frame, reply: Frame) -> Steps:
        previous, self._previous_reply = self._previous_reply, reply
        injection = self._draw_for_reply(_REPLY, client, request, reply)
        if injection is None and self._plan.injections:
            yield from self._gateway.pass_on(client, request, reply)
            return
        data = client.framing.encode(reply)
        if injection is None:
            client.send(data)
            return
        chance = self._plan.random
        match injection.fault:
            case Fault.LATE:
                self._later(injection.delay, lambda: client.send(data))
            case Fault.LATE_AMBUSH:
                self.held.append(_HeldReply(asyncio.get_running_loop().time() + injection.delay, request.pdu, reply))
            case Fault.ONE_BEHIND if previous:
                client.send(client.framing.encode(previous._replace(transaction=request.transaction)))
            case Fault.SPLIT:
                cut = chance.randrange(1, len(data))
                client.send(data[:cut])
                yield injection.delay
                client.send(data[cut:])
            case Fault.NOISE:
                client.send(forgery.noise(chance) + data)
            case Fault.BAD_CRC:
                client.send(forgery.corrupted(data, chance))
            case Fault.CUT_OFF:
                client.send(data[: chance.randrange(1, len(data))])
            case Fault.SPLICED:
                # The byte count stays, and no more is missing than the shortest frame makes up for.
                client.send(data[: -chance.randint(1, max(1, min(len(reply.pdu) - 2, _MOST_SPLICED_BYTES)))])
                yield _UNTIMED_GAP
                client.send(client.framing.encode(previous or reply))

    def _send_ahead(self, client: Connection, frame: Frame) -> Steps:
        """Send a frame that another follows, far enough apart to arrive as two."""
        client.send(client.framing.encode(frame))
        if not self._timing:
            yield _UNTIMED_GAP

    def _carry(self, frame: Frame) -> Steps:
        if self._timing:
            yield from self._spend(self._timing.frame(frame.pdu))

    def _spend(self, seconds: float) -> Steps:
        self.busy_seconds += seconds
        yield seconds
