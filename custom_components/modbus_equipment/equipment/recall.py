"""Lets a family describe a device that is silent, from the words that it last gave."""

from collections.abc import Mapping
from typing import override

from ..link.errors import RefusedError
from ..link.requests import Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from ..registers.reader import Reader
from .tracker import Memory

_KEY = "words"
_NO_SUCH_ADDRESS = 0x02


def remember(last_seen: Memory, words: Mapping[Cell, int]) -> None:
    """Keep the words that a layout was made from."""
    last_seen.keep(_KEY, {_name(cell): word for cell, word in sorted(words.items())})


def _name(cell: Cell) -> str:
    return "{} 0x{:04X}".format(*cell)


class Recollection(Reader):
    """Answers with those words, and refuses all others. It sends nothing."""

    def __init__(self, unit: Unit, last_seen: Memory) -> None:
        super().__init__(unit, Priority.BACKGROUND, attempts=1)
        self._words: Mapping[str, int] = last_seen.values.get(_KEY, {})
        # A list, so that the copies that a family makes of its reader add to it.
        self.asked: list[Span] = []

    @override
    async def read(self, span: Span) -> Words:
        self.asked.append(span)
        try:
            return tuple(self._words[_name(cell)] for cell in span.cells)
        except KeyError:
            raise RefusedError(_NO_SUCH_ADDRESS) from None

    @override
    async def read_once(self, span: Span) -> Words:
        return await self.read(span)

    @override
    def with_sentinel(self, span: Span | None) -> Reader:
        return self
