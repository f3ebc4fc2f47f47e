"""A device that answers with the registers of a diagnostics file."""

from collections.abc import Sequence
from pathlib import Path
from typing import Self, override

from .device import Clock, Device
from .diagnostics_file import Diagnostics, load_diagnostics
from .protocol import Code, RefusedError, Table, text_words

_READ_BASIC_IDENTIFICATION = bytes((43, 0x0E, 0x01))
_ULTRAFLEX_VENDOR = "Ultraflex Power"


class Replay(Device):
    """A snapshot: it has no behaviour and no vendor rules, and stores whatever is written."""

    def __init__(self, diagnostics: Diagnostics, clock: Clock | None = None) -> None:
        super().__init__(clock)
        self.diagnostics = diagnostics
        self.unit_id = diagnostics.unit_id
        self._failed = False
        for table, values in diagnostics.registers.items():
            self.memory[table].update(values)
        for number, (table, addresses) in enumerate(diagnostics.blanked, 1):
            # Cut from the left, so that a short block keeps the digits that make it distinct.
            placeholder = f"REPLAY{number:04}"[-2 * len(addresses) :]
            words = zip(addresses, text_words(placeholder, len(addresses)), strict=True)
            self.memory[table].update((at, word) for at, word in words if at in diagnostics.registers[table])

    @classmethod
    def from_file(cls, path: Path | str, clock: Clock | None = None) -> Self:
        """Load a diagnostics file, or raise `DiagnosticsError`."""
        return cls(load_diagnostics(path), clock)

    @override
    def set_fault(self, active: bool) -> None:
        """Answer reads with "device failure": a snapshot does not know which of its bits are alarms."""
        self._failed = active

    @override
    def check_read(self, table: Table, address: int, count: int) -> None:
        if self._failed:
            raise RefusedError(Code.DEVICE_FAILURE)
        # The file holds only what was being polled, so a read beyond it breaks no rule.
        if any(at not in self.memory[table] for at in range(address, address + count)):
            raise RefusedError(Code.ILLEGAL_ADDRESS)

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        """Allow any write: command registers are never read, so they are not in the file."""

    @override
    def other_function(self, pdu: bytes) -> bytes | None:
        facts = self.diagnostics
        texts: dict[int, str | None] = dict(facts.identification)
        if facts.equipment == "ultraflex" and not facts.is_refused:
            texts = dict(enumerate((_ULTRAFLEX_VENDOR, facts.product_code, facts.firmware)))
        if not texts or pdu[:3] != _READ_BASIC_IDENTIFICATION:
            raise RefusedError(Code.ILLEGAL_FUNCTION)
        conformity, more_follows, next_object = 0x01, 0, 0
        reply = _READ_BASIC_IDENTIFICATION + bytes((conformity, more_follows, next_object, len(texts)))
        for object_id, text in texts.items():
            encoded = (text or "").encode("ascii", errors="replace")
            reply += bytes((object_id, len(encoded))) + encoded
        return reply
