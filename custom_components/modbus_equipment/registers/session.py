"""The steps that commands are made of."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..link.errors import ExplainedError, GarbledError, LinkError, NoReplyError, RefusedError
from ..link.requests import Span, Table, Words, Write
from ..link.turns import Priority
from ..link.unit import Unit
from .fields import Field, Image, Patch, Source, register
from .poller import Poller

# Some devices take two seconds to apply what they have acknowledged.
READ_BACK_TIME = 3.5
_READ_BACK_INTERVAL = 0.3
_ACCEPTED_BUT_NOT_DONE = 0x05


@dataclass(frozen=True)
class WriteRules:
    """How a device wants to be written to."""

    has_fc06: bool = True
    tidy: Mapping[Span, Callable[[int], int | None]] = field(default_factory=dict)
    """For registers that must not be written back as they were read. None is for a word that cannot be."""


class Guards(NamedTuple):
    """Checks that may raise to end a command."""

    before_sending: Callable[[], None]
    """Runs when the line is connected and ours."""
    while_reading_back: Callable[[], None] = lambda: None


class InDoubtError(ExplainedError):
    """A write went out, and we cannot tell whether it took effect."""

    def __init__(self) -> None:
        super().__init__("in_doubt")


def not_applied(*, is_acknowledged: bool) -> ExplainedError:
    """Return the error for a write whose effect did not show."""
    return ExplainedError("declined") if is_acknowledged else InDoubtError()


class Session:
    """One command's access to a device."""

    def __init__(self, unit: Unit, poller: Poller, rules: WriteRules, priority: Priority, guards: Guards) -> None:
        self._unit = unit
        self._poller = poller
        self._rules = rules
        self._priority = priority
        self._guards = guards

    async def read[T](self, source: Source[T]) -> T | None:
        """Return a value as it is on the device now."""
        return source.decode(await self._poller.read_now(source.fields, self._priority))

    async def read_if_there[T](self, source: Source[T]) -> T | None:
        """Like `read`, but return None for what the firmware lacks. One refusal may be a stray, so it takes two."""
        for _ in range(2):
            try:
                return await self.read(source)
            except RefusedError as error:
                if not error.is_final:
                    raise
        return None

    async def send(self, address: int, *words: int) -> None:
        """Write to holding registers that cannot be read back."""
        await self._write(Span(Table.HOLDING, address, len(words)), words)

    async def write(self, patch: Patch) -> bool:
        """Write once, and return whether the device acknowledged it. If not, it may have arrived all the same."""
        words = patch.words
        if patch.mask != 0xFFFF:
            whole = register(*patch.span)
            old = whole.decode(await self._poller.read_now([whole], self._priority))
            if (tidied := self._rules.tidy.get(patch.span, int)(old)) is None:
                raise ExplainedError("impossible_word", word=f"0x{old:04X}")
            words = patch.apply((tidied,))
        try:
            await self._write(patch.span, words)
        except InDoubtError:
            return False
        return True

    async def store(self, patch: Patch) -> None:
        """Write a setting, and wait until the device shows it."""

        def is_applied(image: Image) -> bool:
            return tuple(image[cell] & patch.mask for cell in patch.span.cells) == patch.words

        is_acknowledged = await self.write(patch)
        if not await self._shows((register(*patch.span),), is_applied):
            raise not_applied(is_acknowledged=is_acknowledged)

    async def expect[T](self, source: Source[T], value: T) -> None:
        """Wait until the device shows that it followed a command."""
        if not await self._shows(source.fields, lambda image: source.decode(image) == value):
            raise not_applied(is_acknowledged=True)

    async def comes_true(self, look: Callable[[bool], Awaitable[bool]], within: float = READ_BACK_TIME) -> bool:
        """Look until the answer is yes, or the time is up. `look` is told whether this look is the last."""
        loop = asyncio.get_running_loop()
        give_up = loop.time() + within
        while True:
            is_last = loop.time() >= give_up
            try:
                if await look(is_last):
                    return True
            except LinkError as error:
                if is_last:
                    raise InDoubtError from error
            self._guards.while_reading_back()
            if is_last:
                return False
            await asyncio.sleep(_READ_BACK_INTERVAL)

    async def _shows(self, fields: tuple[Field, ...], test: Callable[[Image], bool]) -> bool:
        async def look(is_last: bool) -> bool:
            return test(await self._poller.read_now(fields, self._priority))

        return await self.comes_true(look)

    def _request(self, span: Span, words: Words) -> Write:
        return Write(span, words, single=self._rules.has_fc06 and span.length == 1)

    async def _write(self, span: Span, words: Words) -> None:
        try:
            await self._unit.write(self._request(span, words), self._priority, self._guards.before_sending)
        except (NoReplyError, GarbledError) as error:
            raise InDoubtError from error
        except RefusedError as error:
            if error.from_gateway or error.code == _ACCEPTED_BUT_NOT_DONE:
                raise InDoubtError from error
            raise
