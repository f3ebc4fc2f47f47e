"""Hosts as people type and paste them."""

import re
import unicodedata
from contextlib import suppress
from ipaddress import ip_address, ip_interface
from urllib.parse import unquote, urlsplit

from ..link.errors import ExplainedError

DEFAULT_PORT = 502

_MODBUS_SCHEMES = {"", "tcp", "modbus", "modbus+tcp", "modbus-tcp", "socket"}
_WEB_SCHEMES = {"http", "https"}
_LABEL = r"[a-z0-9_]([a-z0-9_-]{0,61}[a-z0-9_])?"
_HOST_NAME = re.compile(rf"({_LABEL}\.)*{_LABEL}")
_SLIPPED_SCHEME = re.compile(r"^([a-z][a-z+-]*)(?:[:;]/+|//+)", re.IGNORECASE)
_WITH_PREFIX = re.compile(r"([^/]+)/[\d.]+")
_LIKE_IPV6 = re.compile(r"[\da-f.]*(:[\da-f.]*){2,}|.*::.*", re.IGNORECASE)
_PUNCTUATION_AROUND = " \t\r\n\"'`<>()„“”«».,;"


def as_seen(text: str) -> str:
    """Return pasted text as it looks: without invisible characters, and with plain ones for their wide forms."""
    return "".join(char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char) != "Cf").strip()


def parse_host(text: str, port: int = DEFAULT_PORT) -> tuple[str, int]:
    """Return the plain host and the port, from a host field and the port field beside it."""
    text = _SLIPPED_SCHEME.sub(r"\1://", as_seen(text).strip(_PUNCTUATION_AROUND))
    # urlsplit drops tabs and line breaks, which would join two names into a third.
    if " " in text or not text.isprintable():
        raise ExplainedError("invalid_host")
    if (address := _ip_address(_without_prefix(text))) is not None:
        return address, port
    try:
        url = urlsplit(text if "://" in text else f"//{text}")
    except ValueError as error:
        raise ExplainedError("invalid_host") from error
    if url.scheme not in _MODBUS_SCHEMES | _WEB_SCHEMES:
        raise ExplainedError("invalid_scheme")
    if url.username is not None or ("[" not in url.netloc and _LIKE_IPV6.fullmatch(url.netloc)):
        raise ExplainedError("invalid_host")
    host = _plain_host(url.hostname or "")
    try:
        typed_port = url.port
    except ValueError as error:
        raise ExplainedError("invalid_port") from error

    # The port of a pasted link is that of the gateway's web page.
    if typed_port is None or url.scheme in _WEB_SCHEMES:
        return host, port
    if typed_port == 0:
        raise ExplainedError("invalid_port")
    if port not in (DEFAULT_PORT, typed_port):
        raise ExplainedError("two_ports")
    return host, typed_port


def _without_prefix(text: str) -> str:
    """A gateway's own page shows its address as 192.168.1.50/24."""
    with suppress(ValueError):
        if match := _WITH_PREFIX.fullmatch(text):
            interface = ip_interface(text)
            if interface.network.num_addresses > 2 and int(interface.ip) == int(interface.network.network_address):
                raise ExplainedError("host_is_network")
            return match[1]
    return text


def _ip_address(text: str) -> str | None:
    with suppress(ValueError):
        return str(ip_address(text))
    return None


def _plain_host(name: str) -> str:
    name = name.removesuffix(".")
    if (address := _ip_address(unquote(name) if "%25" in name else name)) is not None:
        return address
    try:
        name = name.encode("idna").decode()
    except UnicodeError as error:
        raise ExplainedError("invalid_host") from error
    # A resolver reads 192.168.1 or 192.168.001.010 as some other address.
    is_broken_address = name.rpartition(".")[2].isdigit()
    if is_broken_address or len(name) > 253 or not _HOST_NAME.fullmatch(name):
        raise ExplainedError("invalid_host")
    return name
