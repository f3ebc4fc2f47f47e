"""Where the network card or gateway at the far end of a line has its web page."""

from yarl import URL

from ..link.endpoint import Endpoint, Wiring

_SERIAL_SERVERS = ("socket://", "rfc2217://")


def web_page(endpoint: Endpoint) -> str | None:
    """Return the address of the page, or None for a line that has no host. Nothing is asked of the host."""
    try:
        if endpoint.wiring is not Wiring.SERIAL:
            host: str | None = endpoint.address
        else:
            host = URL(endpoint.address).host if endpoint.address.lower().startswith(_SERIAL_SERVERS) else None
        # No browser takes an IPv6 address with a zone.
        return str(URL.build(scheme="http", host=host)) if host and "%" not in host else None
    except ValueError:
        return None
