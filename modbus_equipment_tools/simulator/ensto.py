"""The Ensto PB50A-3P-200ADV phase balancer."""

from collections.abc import Mapping, Sequence
from enum import IntFlag
from typing import NamedTuple, override

from .device import Clock, Code, Device, RefusedError, Table
from .family import Family
from .protocol import text_words

_MEASUREMENTS = 0x00
_FAULT_WORDS = range(0x0A, 0x13)
_FIRMWARE = 0x14
_SERIAL = 0x16
_LOG = 0x20
_OFFSET = 0x2C4
_LOG_LENGTH = 15


class FaultType(IntFlag):
    """The mask of a log record and of the first critical fault."""

    NETWORK = 0x01
    CONTACTOR = 0x02
    GATEWAY = 0x04
    TEMPERATURE = 0x08
    INTERNAL = 0x10
    CRITICAL_INTERNAL = 0x20


_CRITICAL = FaultType.NETWORK | FaultType.CONTACTOR | FaultType.TEMPERATURE | FaultType.CRITICAL_INTERNAL


class Fault(NamedTuple):
    """Where a fault shows, and how it is logged."""

    address: int
    mask: int
    type: FaultType


FAULTS = {
    "neutral_current": Fault(0x0A, 0x01, FaultType.NETWORK),
    "l1": Fault(0x0B, 0x01, FaultType.NETWORK),
    "l2": Fault(0x0C, 0x01, FaultType.NETWORK),
    "l3": Fault(0x0D, 0x01, FaultType.NETWORK),
    "contactor_should_be_open": Fault(0x0E, 0x01, FaultType.CONTACTOR),
    "contactor_should_be_closed": Fault(0x0E, 0x02, FaultType.CONTACTOR),
    "missing_phase_voltage": Fault(0x0E, 0x04, FaultType.CONTACTOR),
    "balancing": Fault(0x0E, 0x08, FaultType.CONTACTOR),
    "gateway_supply_stuck": Fault(0x0F, 0x01, FaultType.GATEWAY),
    "supply_protection": Fault(0x0F, 0x02, FaultType.GATEWAY),
    "transmit": Fault(0x0F, 0x04, FaultType.GATEWAY),
    "receive": Fault(0x0F, 0x08, FaultType.GATEWAY),
    "transformer_overtemperature": Fault(0x10, 0x01, FaultType.TEMPERATURE),
    "transformer_sensor": Fault(0x10, 0x02, FaultType.TEMPERATURE),
    "transformer_temperature_warning": Fault(0x10, 0x04, FaultType.TEMPERATURE),
    "transformer_temperature_alarm": Fault(0x10, 0x08, FaultType.TEMPERATURE),
    "control_board_overtemperature": Fault(0x10, 0x10, FaultType.TEMPERATURE),
    "internal_overtemperature": Fault(0x10, 0x20, FaultType.TEMPERATURE),
    "internal": Fault(0x11, 0x01, FaultType.INTERNAL),
    "critical_internal": Fault(0x12, 0x01, FaultType.CRITICAL_INTERNAL),
}


class Record(NamedTuple):
    """One entry of the fault log; an empty one is all zero."""

    mask: int = 0
    timestamp: int = 0

    def words(self) -> tuple[int, int, int]:
        return self.mask, self.timestamp >> 16, self.timestamp


class Ensto(Device):
    """A phase balancer that ignores any request within 8 s of the last.

    The manual does not give the order of the log. With `newest_first`, a new record pushes the
    others down; without, records go round a ring and stay where they were written.
    """

    limits: Mapping[int, int] = {4: 15, 16: 22}
    pause = 8.0
    drops_early_requests = True
    busy_code = 0x05
    analog: Mapping[Table, range] = {Table.INPUT: range(4)}

    def __init__(
        self,
        *,
        firmware: tuple[int, int] = (1, 5),
        serial: str = "PB50A21410073826",
        uptime: float = 273_600,
        newest_first: bool = True,
        clock: Clock | None = None,
    ) -> None:
        super().__init__(clock)
        self.uptime = uptime
        self.offset = 0
        self.voltages = (231, 234, 227)
        self.neutral_current = 12
        self._newest_first = newest_first
        self._log = [Record()] * _LOG_LENGTH
        self._next_slot = 0
        self._first_critical = Record()
        self.store(Table.INPUT, _FIRMWARE, *firmware)
        self.store(Table.INPUT, _SERIAL, *text_words(serial, 8))
        self.clear_faults()
        self._store_log()
        self.refresh()

    def raise_fault(self, name: str) -> None:
        """Raise one of `FAULTS` and log it. A critical one opens the contactor."""
        fault = FAULTS[name]
        self.catch_up()
        words = self.memory[Table.INPUT]
        if words[fault.address] & fault.mask:
            return
        words[fault.address] |= fault.mask
        record = Record(fault.type.value, self.offset + int(self.uptime))
        if fault.type in _CRITICAL and not self._first_critical.mask:
            self._first_critical = record
        self.add_record(*record)

    def clear_faults(self) -> None:
        """Recover from every fault. The log keeps its records."""
        self.store(Table.INPUT, _FAULT_WORDS.start, *[0] * len(_FAULT_WORDS))
        self._first_critical = Record()

    def add_record(self, mask: int, timestamp: int) -> None:
        """Put a record in the log, in place of the oldest once it is full."""
        if self._newest_first:
            self._log = [Record(mask, timestamp), *self._log[:-1]]
        else:
            self._log[self._next_slot] = Record(mask, timestamp)
            self._next_slot = (self._next_slot + 1) % _LOG_LENGTH
        self._store_log()

    def restart(self) -> None:
        """Cycle the power: only the log survives."""
        self.catch_up()
        self.uptime = 0.0
        self.offset = 0
        self.clear_faults()

    @override
    def set_fault(self, active: bool) -> None:
        if active:
            self.raise_fault("transformer_overtemperature")
        else:
            self.clear_faults()

    @override
    def refresh(self) -> None:
        contactor_closed = int(not self._first_critical.mask)
        seconds = int(self.uptime)
        self.store(
            Table.INPUT,
            _MEASUREMENTS,
            *self.voltages,
            self.neutral_current,
            contactor_closed,
            seconds >> 16,
            seconds,
            *self._first_critical.words(),
        )

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        if (address, len(values)) != (_OFFSET, 2):
            raise RefusedError(
                Code.ILLEGAL_ADDRESS,
                f"write of {len(values)} words at 0x{address:04X}; only both words of the time offset can be written",
            )

    @override
    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        self.offset = values[0] << 16 | values[1]

    def _store_log(self) -> None:
        self.store(Table.INPUT, _LOG, *(word for record in self._log for word in record.words()))


FAMILY = Family(
    "ensto", "Phase balancer", Ensto, quirks={"ring_log": {"newest_first": False}}, address_format="0x{:02X}"
)
