"""The rows that a card may withhold: by a refusal, by another exception or by silence."""

from ...link.errors import LinkError, RefusedError
from ...link.requests import Span, Words
from ...registers.reader import Reader
from ...registers.sentinel import FilledError
from .pages import MANAGED, SENTINEL, Page, Row

_TRIES = 3
_MASK_WORDS = 5
"""The rest of the row is for measurements that no range has."""


class WithheldError(Exception):
    """The UPS answers, but gives neither this row nor a refusal. That may pass."""

    def __init__(self, cause: LinkError) -> None:
        super().__init__()
        self.cause = cause


async def read_optional(reader: Reader, span: Span) -> Words | None:
    """Return None for a refused span. Raise LinkError only if it is the whole UPS that fails."""
    for tries_left in reversed(range(_TRIES)):
        try:
            return await reader.with_attempts(1).read_if_there(span)
        except FilledError:
            raise
        except LinkError as error:
            # This also keeps the failures from adding up to a lost link.
            await reader.with_attempts(2).read_once(SENTINEL)
            if not tries_left:
                raise WithheldError(error) from error
    return None


def mask_span(page: Page, length: int = _MASK_WORDS) -> Span:
    """Return where a page says which measurements it has."""
    return page.span(Row(MANAGED.offset, length))


async def read_mask(reader: Reader, page: Page) -> Words | None:
    """Return as many words of the mask as the card serves, or None if it refuses them all."""
    if (words := await read_optional(reader, mask_span(page))) is not None:
        return words
    for length in range(1, _MASK_WORDS):
        try:
            words = await reader.read(mask_span(page, length))
        except RefusedError as error:
            if not error.is_final:
                raise
            break
    return words
