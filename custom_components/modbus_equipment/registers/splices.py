"""Which words of a Modbus TCP reply may belong to the next frame.

Modbus TCP has no CRC. When a gateway cuts a frame off, the header of the next one makes up its length.
"""

from ..link.requests import BIT_TABLES, Span, Words
from .fields import to_bytes

# A transaction id, the protocol id and the length's high byte, which are zero, and the length, unit and function.
_HEADER_BYTES = 8
_ZEROS = slice(2, 5)


def doubtful_addresses(span: Span, reply: Words) -> range:
    """Return the end of a reply that looks like the start of a header. Its last word always does."""
    if span.table in BIT_TABLES:
        return range(0)
    end = to_bytes(reply[-_HEADER_BYTES // 2 :])
    spliced_bytes = max(count for count in range(1, len(end) + 1) if not any(end[-count:][_ZEROS]))
    return range(span.end - (spliced_bytes + 1) // 2, span.end)
