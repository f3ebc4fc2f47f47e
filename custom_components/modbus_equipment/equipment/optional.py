"""Blocks that a device may withhold: by a refusal, by another exception or by silence."""

from ..link.errors import LinkError
from ..link.requests import Span, Words
from ..registers.reader import Reader
from ..registers.sentinel import FilledError

_TRIES = 3


class WithheldError(Exception):
    """The device answers, but gives neither this block nor a refusal. That may pass."""

    def __init__(self, cause: LinkError) -> None:
        super().__init__()
        self.cause = cause


async def read_optional(reader: Reader, span: Span, sentinel: Span) -> Words | None:
    """Return None for a refused span. Raise LinkError only if it is the whole device that fails."""
    for tries_left in reversed(range(_TRIES)):
        try:
            return await reader.with_attempts(1).read_if_there(span)
        except FilledError:
            raise
        except LinkError as error:
            # This also keeps the failures from adding up to a lost link.
            await reader.with_attempts(2).read_once(sentinel)
            if not tries_left:
                raise WithheldError(error) from error
    return None


async def read_unless_withheld(reader: Reader, span: Span, sentinel: Span) -> Words | None:
    """Return None for a withheld span too, unless it has been served before: then it is not gone."""
    try:
        return await read_optional(reader, span, sentinel)
    except WithheldError as withheld:
        if reader.recall(span) is not None:
            raise withheld.cause from None
        return None
