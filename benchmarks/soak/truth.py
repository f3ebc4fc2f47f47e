"""What a simulated device really held, and which replies were not its answer."""

import asyncio
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import islice, pairwise, product
from typing import Any, NamedTuple

from modbus_equipment_tools.simulator import Device, Table

from .families import HEAT_COIL

type Cell = tuple[Any, int]

IMPOSSIBLE_WORD = 0xFFFE

_MOST_MIXTURES = 4096


class _Answer(NamedTuple):
    at: float
    words: list[int]
    spell: int | None


class Truth:
    """Notes each read and write inside the simulator, before filler or the line can spoil it."""

    def __init__(self, simulated: Device, reading: Cell, seconds_kept: float) -> None:
        self.spells = 0
        """Counted up by whoever begins a spell of filler."""
        self.after_read: Callable[[], None] | None = None
        self.heat_requests = 0
        self.applied: Counter[int] = Counter()
        """How many writes have taken effect at each address."""
        self._simulated, self._reading, self._seconds_kept = simulated, reading, seconds_kept
        self._loop = asyncio.get_running_loop()
        self._answers: dict[tuple[Any, int, int], _Answer] = {}
        self._changes: defaultdict[Cell, deque[tuple[float, int]]] = defaultdict(deque)
        self._read, self._write = simulated.read, simulated.write
        simulated.read, simulated.write = self._note_read, self._note_write  # type: ignore[method-assign]
        simulated.keep_history = False

    def mark(self, span: tuple[Any, int, int], reply: Sequence[int], asked_at: float) -> Hashable | None:
        """Return None for the true answer to a request. Other replies get a mark each, and a spell's all the same."""
        answer = self._answers.get(span)
        if answer is None or answer.at < asked_at:
            return object()
        if list(reply) == answer.words:
            return None
        step = 16 if span[0] in (Table.COIL, Table.DISCRETE) else 1
        return answer.spell if answer.spell is not None and reply[step:] == reply[:-step] else object()

    def recent(self, cell: Cell, seconds: float) -> list[tuple[float, int]]:
        """Return each word that held in that time, with when it was first read, newest first."""
        found: list[tuple[float, int]] = []
        start = self._loop.time() - seconds
        for change in reversed(self._changes.get(cell, ())):
            found.append(change)
            if change[0] < start:
                break
        return found

    def images(self, lives: Mapping[Cell, float]) -> Iterator[dict[Cell, int]]:
        """Yield what these words have lately been, newest first. Then mixtures, as they may be read apart."""
        yield {cell: changes[-1][1] for cell in lives if (changes := self._changes.get(cell))}
        recent = {cell: seen for cell, seconds in lives.items() if (seen := self.recent(cell, seconds))}
        for moment in sorted({at for changes in recent.values() for at, _ in changes}, reverse=True):
            yield {
                cell: next((word for at, word in changes if at <= moment), changes[-1][1])
                for cell, changes in recent.items()
            }
        choices = [dict.fromkeys(word for _, word in changes) for changes in recent.values()]
        for words in islice(product(*choices), _MOST_MIXTURES):
            yield dict(zip(recent, words, strict=True))

    def forget_old_words(self) -> None:
        """Keep this record from counting as the integration's memory."""
        start = self._loop.time() - self._seconds_kept
        for changes in self._changes.values():
            for _ in range(sum(later < start for _, (later, _) in pairwise(changes))):
                changes.popleft()

    def _note_read(self, table: Table, address: int, count: int) -> list[int]:
        now, reply, simulated = self._loop.time(), self._read(table, address, count), self._simulated
        # Not the reply, which the heater's firmware fault spoils.
        words = [simulated.shown(table, at) for at in range(address, address + count)]
        spell = None if simulated.fill_word is None else self.spells
        self._answers[table, address, count] = _Answer(now, words, spell)
        for at, word in enumerate(words, address):
            changes = self._changes[table, at]
            if (not changes or changes[-1][1] != word) and ((table, at), word) != (self._reading, IMPOSSIBLE_WORD):
                changes.append((now, word))
        if self.after_read is not None:
            self._loop.call_soon(self.after_read)
        return reply

    def _note_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        self.applied[address] += 1
        self.heat_requests += table is Table.COIL and address == HEAT_COIL and bool(values[0])
        self._write(table, address, values)
