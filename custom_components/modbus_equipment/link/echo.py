"""Finds out whether an adapter hands requests back, without troubling any device."""

from .errors import EchoError, LinkError
from .requests import Span, Table
from .transport import Transport

# The request goes to a reserved unit id, which nothing answers, and is itself a well-formed reply:
# three bytes, A5 00 18.
ECHO_TEST_UNIT = 251
_REQUEST = Span(Table.DISCRETE, 0x03A5, 0x18)
_AS_REPLY = tuple(byte >> bit & 1 for byte in b"\xa5\x00\x18" for bit in range(8))
ECHO_WAIT = 0.2


async def raise_if_echoing(transport: Transport, wait: float = ECHO_WAIT) -> None:
    """Raise EchoError if a request comes back within this time."""
    try:
        reply = await transport.exchange(ECHO_TEST_UNIT, _REQUEST, wait)
    except EchoError:
        raise
    except LinkError:
        return
    if reply == _AS_REPLY:
        await transport.disconnect()
        raise EchoError
