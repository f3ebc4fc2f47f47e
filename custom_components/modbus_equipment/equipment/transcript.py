"""What a device answered while it was being recognised, as a report for when it is refused."""

import re
from collections.abc import AsyncIterator, Iterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from ..link.endpoint import Endpoint
from ..link.errors import ExplainedError, RefusedError
from ..link.requests import BIT_TABLES, Cell, ReadIdentification, Request, Span, Table
from ..link.unit import Unit, UnitRules
from ..registers.sentinel import FilledError
from .detection import OpenUnit
from .dump import FORMAT, describe_error, describe_link_errors, describe_words
from .family import Family, WrongDeviceError

# Vendor, product code and revision. A serial number can only be in a later object.
_BASIC_OBJECTS = range(3)
# One letter for each register: T has two printable characters, t has one and a zero byte.
_TEXT = re.compile(r"T{2,}t?")
# What the simulator takes.
_LONGEST_BLANKED_BLOCK = 125
_LONGEST_TEXT = 100


class Transcript:
    """Listens to the units that are opened through it. It asks nothing of its own."""

    def __init__(self, open_unit: OpenUnit) -> None:
        self._open_unit = open_unit
        self._units: list[Unit] = []
        self._words: dict[Cell, int] = {}
        self._identification: dict[str, str] = {}

    @asynccontextmanager
    async def open_unit(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AsyncIterator[Unit]:
        async with self._open_unit(endpoint, unit_id, rules) as unit:
            unit.on_reply = self._note
            self._units.append(unit)
            yield unit

    def report(self, error: ExplainedError, family: Family | None) -> dict[str, Any] | None:
        """Return it in the form of the diagnostics, or None if the error is not about what a device answered."""
        is_devices_own = isinstance(error, RefusedError) and not error.from_gateway
        if not (is_devices_own or isinstance(error, WrongDeviceError | FilledError)):
            return None
        unit = self._units[-1]
        endpoint = unit.line.endpoint
        return {
            "format": FORMAT,
            "equipment": family.key if family else None,
            "unit_id": unit.unit_id,
            "refusal": describe_error(error),
            "transport": endpoint.wiring.value,
            "line_settings": str(endpoint.serial) if endpoint.serial else None,
            "identification": self._identification,
            "link_errors": describe_link_errors(*self._units),
            **describe_words(self._words, list(_texts(self._words))),
        }

    def _note(self, request: Request, reply: Any) -> None:
        if isinstance(request, Span):
            self._words.update(zip(request.cells, reply, strict=True))
        elif isinstance(request, ReadIdentification):
            self._identification = {str(n): _as_text(reply[n]) for n in _BASIC_OBJECTS if n in reply}


def _as_text(raw: bytes) -> str:
    return raw[:_LONGEST_TEXT].decode("ascii", "replace")


def _texts(words: Mapping[Cell, int]) -> Iterator[Span]:
    """We cannot know where a strange device keeps its serial number, so all that reads as text is private."""
    for table in sorted(set(Table) - BIT_TABLES):
        end = max((address + 1 for its_table, address in words if its_table is table), default=0)
        letters = "".join(_letter(words.get((table, address), 0)) for address in range(end))
        for text in _TEXT.finditer(letters):
            for start in range(text.start(), text.end(), _LONGEST_BLANKED_BLOCK):
                yield Span(table, start, min(text.end() - start, _LONGEST_BLANKED_BLOCK))


def _letter(word: int) -> str:
    characters = word.to_bytes(2).strip(b"\0")
    return " tT"[len(characters)] if all(0x20 <= byte < 0x7F for byte in characters) else " "
