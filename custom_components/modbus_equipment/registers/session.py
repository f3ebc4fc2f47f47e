"""The steps that commands are made of."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..link.errors import ExplainedError, GarbledError, LinkError, NoReplyError, RefusedError
from ..link.requests import Span, Table, Write
from ..link.turns import Priority
from ..link.unit import Unit
from .fields import Field, Image, Patch, Source, register
from .poller import Poller

# Some devices take two seconds to apply what they have acknowledged.
_READ_BACK_TIME = 3.5
_READ_BACK_INTERVAL = 0.3
_ACCEPTED_BUT_NOT_DONE = 0x05
_WAY_BACK_TRIES = 3


@dataclass(frozen=True)
class WriteRules:
    """How a device wants to be written to."""

    has_fc06: bool = True
    tidy: Mapping[Span, Callable[[int], int]] = field(default_factory=dict)
    """For registers that must not be written back as they were read."""


class Guards(NamedTuple):
    """Checks that may raise to end a command."""

    before_sending: Callable[[], None]
    """Runs when the line is connected and ours."""
    while_reading_back: Callable[[], None] = lambda: None


class InDoubtError(ExplainedError):
    """A write went out, and we cannot tell whether it took effect."""

    def __init__(self) -> None:
        super().__init__("in_doubt")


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
        return source.decode(await self._poller.read_now(source.fields, self._priority, twice=True))

    async def send(self, address: int, *words: int) -> None:
        """Write to holding registers that cannot be read back."""
        await self._write(Span(Table.HOLDING, address, len(words)), words)

    async def store(self, patch: Patch) -> None:
        """Write a setting, and wait until the device shows it."""
        span = patch.span
        whole = register(*span)

        def is_applied(image: Image) -> bool:
            return tuple(image[cell] & patch.mask for cell in span.cells) == patch.words

        words = patch.words
        if patch.mask != 0xFFFF:
            old = whole.decode(await self._poller.read_now([whole], self._priority, twice=True))
            words = patch.apply((self._rules.tidy.get(span, int)(old),))

        for _ in range(_WAY_BACK_TRIES):
            try:
                await self._write(span, words)
            except InDoubtError:
                # Only the way back is sent again, and only on seeing that it did not arrive.
                if await self._comes_true((whole,), is_applied, patient=self._priority is not Priority.SAFETY):
                    return
                if self._priority is not Priority.SAFETY:
                    raise
            else:
                if await self._comes_true((whole,), is_applied):
                    return
                raise ExplainedError("declined")
        raise InDoubtError

    async def expect[T](self, source: Source[T], value: T) -> None:
        """Wait until the device shows that it followed a command."""
        if not await self._comes_true(source.fields, lambda image: source.decode(image) == value):
            raise ExplainedError("declined")

    async def _write(self, span: Span, words: tuple[int, ...]) -> None:
        write = Write(span, words, single=self._rules.has_fc06 and span.length == 1)
        try:
            await self._unit.write(write, self._priority, self._guards.before_sending)
        except (NoReplyError, GarbledError) as error:
            raise InDoubtError from error
        except RefusedError as error:
            if error.from_gateway or error.code == _ACCEPTED_BUT_NOT_DONE:
                raise InDoubtError from error
            raise

    async def _comes_true(
        self, fields: tuple[Field, ...], test: Callable[[Image], bool], *, patient: bool = True
    ) -> bool:
        loop = asyncio.get_running_loop()
        give_up = loop.time() + _READ_BACK_TIME * patient
        while True:
            is_last = loop.time() >= give_up
            try:
                if test(await self._poller.read_now(fields, self._priority, twice=is_last)):
                    return True
            except LinkError as error:
                if is_last:
                    raise InDoubtError from error
            self._guards.while_reading_back()
            if is_last:
                return False
            await asyncio.sleep(_READ_BACK_INTERVAL)
