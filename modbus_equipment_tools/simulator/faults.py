"""What can go wrong on a line, and which requests it happens to."""

import random
from collections import Counter
from collections.abc import Container, Mapping
from dataclasses import dataclass
from enum import StrEnum, auto

from .framing import Frame
from .protocol import READS, WRITES, parse_request


class Fault(StrEnum):
    """A kind of line trouble. docs/simulator.md says what each does."""

    DROP_REQUEST = auto()
    DROP_REPLY = auto()
    SILENT = auto()
    BUSY = auto()
    NO_PATH = auto()
    NO_RESPONSE = auto()
    LATE = auto()
    LATE_AMBUSH = auto()
    ONE_BEHIND = auto()
    STRAY = auto()
    STRAY_OTHER = auto()
    SECOND_MASTER = auto()
    ECHO = auto()
    SPLIT = auto()
    NOISE = auto()
    BAD_CRC = auto()
    CUT_OFF = auto()
    SPLICED = auto()
    UNREACHABLE = auto()


class Quirk(StrEnum):
    """A habit of a gateway that loses no data, so that a master can work with it. Each holds until healed."""

    PADDING = auto()
    LEADING_ZERO = auto()
    TRICKLE = auto()
    HEARTBEAT = auto()
    HANG_UP = auto()
    SLOW_START = auto()
    SLOW_TURNAROUND = auto()
    DEAF_AFTER_NEIGHBOUR = auto()
    ZERO_TRANSACTION = auto()
    OWN_UNIT_ID = auto()
    KEPT_CRC = auto()
    WRONG_LENGTH = auto()


type LineTrouble = Fault | Quirk

LINE_TROUBLES: Mapping[str, LineTrouble] = {trouble.value: trouble for kind in (Fault, Quirk) for trouble in kind}
"""All that `Bus.inject` takes, by name."""

RTU_ONLY = frozenset({Fault.SECOND_MASTER, Fault.ECHO, Fault.NOISE, Fault.BAD_CRC})
TCP_ONLY = frozenset({Quirk.ZERO_TRANSACTION, Quirk.OWN_UNIT_ID, Quirk.KEPT_CRC, Quirk.WRONG_LENGTH})
LASTING = frozenset({Fault.SILENT, Fault.ONE_BEHIND, Fault.SECOND_MASTER, Fault.ECHO, Fault.UNREACHABLE, *Quirk})
"""States of a line, not accidents: unless told otherwise they hold until healed."""
DEFAULT_DELAYS: Mapping[LineTrouble, float] = {
    Fault.LATE: 3.0,
    Fault.LATE_AMBUSH: 0.0,
    Fault.SECOND_MASTER: 0.05,
    Fault.SPLIT: 0.02,
    Quirk.PADDING: 0.0,
    Quirk.TRICKLE: 0.001,
    Quirk.HEARTBEAT: 0.002,
    Quirk.HANG_UP: 0.002,
    Quirk.SLOW_START: 2.0,
    Quirk.SLOW_TURNAROUND: 0.2,
    Quirk.DEAF_AFTER_NEIGHBOUR: 0.01,
}


@dataclass(eq=False, kw_only=True)
class Injection:
    """One fault, and the requests it picks."""

    fault: LineTrouble
    remaining: int | None
    every: int | None
    rate: float | None
    unit: int | None
    function: int | None
    address: int | None
    delay: float
    seen: int = 0

    def __post_init__(self) -> None:
        """Refuse a schedule that makes no sense."""
        if self.every is not None and self.rate is not None:
            raise ValueError("give every or rate, not both")
        if any(number is not None and number < 1 for number in (self.remaining, self.every)):
            raise ValueError("count and every must be 1 or more")
        if self.rate is not None and not 0 <= self.rate <= 1:
            raise ValueError("rate must be between 0 and 1")

    @property
    def is_constant(self) -> bool:
        """Whether it hits every request until it is healed."""
        filters = self.remaining, self.rate, self.unit, self.function, self.address
        return self.every in (None, 1) and all(setting is None for setting in filters)

    def matches(self, request: Frame) -> bool:
        """Tell whether a request passes the filters. `address` may be anywhere in its span."""
        if self.unit not in (None, request.unit) or self.function not in (None, request.pdu[0]):
            return False
        if self.address is None:
            return True
        parsed = parse_request(request.pdu, 0)
        return parsed.address <= self.address < parsed.address + parsed.count

    def is_due(self, chance: random.Random) -> bool:
        """Count one matching request, and tell whether the fault hits it."""
        self.seen += 1
        if self.every is not None:
            return self.seen % self.every == 0
        return self.rate is None or chance.random() < self.rate


class FaultPlan:
    """The faults in force on one bus."""

    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.injections: list[Injection] = []
        self.injected: Counter[LineTrouble] = Counter()

    def has_any(self, among: Container[LineTrouble]) -> bool:
        return any(injection.fault in among for injection in self.injections)

    def draw(self, among: Container[LineTrouble], request: Frame, is_rtu: bool) -> Injection | None:
        """Return the oldest injection that hits this request, and count it."""
        for injection in self.injections:
            fault = injection.fault
            if fault not in among or not _makes_sense(fault, request.pdu[0], is_rtu):
                continue
            if injection.matches(request) and injection.is_due(self.random):
                self.injected[fault] += 1
                if injection.remaining is not None:
                    injection.remaining -= 1
                    if not injection.remaining:
                        self.injections.remove(injection)
                return injection
        return None


def _makes_sense(fault: LineTrouble, function: int, is_rtu: bool) -> bool:
    if fault is Fault.LATE_AMBUSH:
        return function in READS
    if fault is Fault.STRAY:
        return function in READS or function in WRITES
    return fault not in (TCP_ONLY if is_rtu else RTU_ONLY)
