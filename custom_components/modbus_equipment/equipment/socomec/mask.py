"""The mask that says which measurements a page has. A card may withhold it, or serve only its start."""

from ...link.errors import RefusedError
from ...link.requests import Span, Words
from ...registers.reader import Reader
from ..optional import read_optional
from .pages import MANAGED, SENTINEL, Page, Row

_MASK_WORDS = 5
"""The rest of the row is for measurements that no range has."""


def mask_span(page: Page, length: int = _MASK_WORDS) -> Span:
    """Return where a page says which measurements it has."""
    return page.span(Row(MANAGED.offset, length))


async def read_mask(reader: Reader, page: Page) -> Words | None:
    """Return as many words of the mask as the card serves, or None if it refuses them all."""
    if (words := await read_optional(reader, mask_span(page), SENTINEL)) is not None:
        return words
    for length in range(1, _MASK_WORDS):
        try:
            words = await reader.read(mask_span(page, length))
        except RefusedError as error:
            if not error.is_final:
                raise
            break
    return words
