"""The NUT server's options: their fields, what they mean, and what can be wrong with them."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from ipaddress import IPv4Network, IPv6Network, ip_interface, ip_network
from typing import Any, Self

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant
from homeassistant.helpers.selector import (
    BooleanSelector,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
    TextSelector,
    TextSelectorConfig,
)

from ..const import DOMAIN
from ..link.errors import ExplainedError
from .protocol.server import DEFAULT_PORT
from .protocol.ups import Network

CONF_NUT_CLIENTS = "nut_clients"
CONF_NUT_EXPECTED_CLIENTS = "nut_expected_clients"
CONF_NUT_NAME = "nut_name"
CONF_NUT_PORT = "nut_port"
CONF_NUT_SERVER = "nut_server"

DEFAULT_NAME = "ups"

NUT_FIELDS: dict[Any, Any] = {
    vol.Required(CONF_NUT_SERVER, default=False): BooleanSelector(),
    vol.Optional(CONF_NUT_CLIENTS): TextSelector(TextSelectorConfig(multiple=True)),
    vol.Optional(CONF_NUT_EXPECTED_CLIENTS): NumberSelector(
        NumberSelectorConfig(min=0, max=100, mode=NumberSelectorMode.BOX)
    ),
    vol.Required(CONF_NUT_PORT, default=DEFAULT_PORT): vol.All(
        NumberSelector(NumberSelectorConfig(min=1, max=65535, mode=NumberSelectorMode.BOX)), vol.Coerce(int)
    ),
    vol.Required(CONF_NUT_NAME, default=DEFAULT_NAME): TextSelector(),
}

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,31}")
_SLASH = re.compile(r"\s*(?:/|\b(?:net)?mask\b)\s*", re.IGNORECASE)
_MASKS = {
    str(mask) for size in (IPv4Network((0, bits)) for bits in range(8, 33)) for mask in (size.netmask, size.hostmask)
} - {"0.0.0.0"}
# Where masks lie, and no host does.
_NO_CLIENTS = (IPv4Network("0.0.0.0/8"), IPv4Network("255.0.0.0/8"))


@dataclass(frozen=True)
class NutSettings:
    """How one entry is served."""

    port: int
    names: tuple[str, ...]
    clients: tuple[Network, ...]

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self | None:
        """Return None while the server is off."""
        if not options.get(CONF_NUT_SERVER):
            return None
        stored = map(_stored_network, _words(options.get(CONF_NUT_CLIENTS, ())))
        return cls(_port(options), _names(options), tuple(filter(None, stored)))


def nut_errors(hass: HomeAssistant, entry: ConfigEntry, options: Mapping[str, Any]) -> dict[str, ExplainedError]:
    """Return what is wrong with options that were typed for an entry, by field."""
    errors = {}
    for field, parse in ((CONF_NUT_CLIENTS, _clients), (CONF_NUT_NAME, _names)):
        try:
            parse(options)
        except ExplainedError as error:
            errors[field] = error
    if errors or (settings := NutSettings.from_options(options)) is None:
        return errors
    # A disabled entry counts too, since enabling it shows no form.
    for other in hass.config_entries.async_entries(DOMAIN):
        theirs = NutSettings.from_options(other.options)
        if other is not entry and theirs is not None and theirs.port == settings.port:
            for name in settings.names:
                if name.lower() in map(str.lower, theirs.names):
                    return {CONF_NUT_NAME: ExplainedError("nut_name_taken", name=name)}
    return {}


def _port(options: Mapping[str, Any]) -> int:
    return int(options.get(CONF_NUT_PORT, DEFAULT_PORT))


def _names(options: Mapping[str, Any]) -> tuple[str, ...]:
    names = [name.strip() for name in options.get(CONF_NUT_NAME, DEFAULT_NAME).split(",") if name.strip()]
    if not names or not all(map(_NAME.fullmatch, names)):
        raise ExplainedError("invalid_nut_name")
    return tuple({name.lower(): name for name in names}.values())


def _clients(options: Mapping[str, Any]) -> tuple[Network, ...]:
    clients = parse_clients(options.get(CONF_NUT_CLIENTS, ()))
    if not clients and options.get(CONF_NUT_SERVER):
        raise ExplainedError("no_nut_clients")
    return clients


def parse_clients(rows: Iterable[str]) -> tuple[Network, ...]:
    """Return the addresses and networks in what was typed. Raises ExplainedError."""
    return tuple(map(_network, _words(rows)))


def _words(rows: Iterable[str]) -> list[str]:
    """A pasted list lands in one row, and a mask belongs to the address before it, whatever stands between them."""
    words: list[str] = []
    for word in re.findall(r"[^\s,;]+", _SLASH.sub("/", " ".join(rows))):
        if word in _MASKS and words and "/" not in words[-1]:
            words[-1] += f"/{word}"
        else:
            words.append(word)
    return words


def _stored_network(text: str) -> Network | None:
    """An older form let a host with its mask pass, and a stray mask. Neither may cost a client its server."""
    for reading in (text, text.partition("/")[0]):
        with suppress(ExplainedError):
            return _network(reading)
    return None


def _network(text: str) -> Network:
    try:
        interface = ip_interface(text)
    except ValueError as error:
        raise ExplainedError("invalid_nut_client", client=text) from error
    network = interface.network
    is_a_mask = isinstance(network, IPv4Network) and any(map(network.subnet_of, _NO_CLIENTS))
    if is_a_mask or network.is_multicast or network.is_unspecified:
        raise ExplainedError("invalid_nut_client", client=text)
    # The list is the only guard, so it must not admit a whole network where one host may have been meant.
    if int(interface.ip) != int(network.network_address):
        raise ExplainedError("ambiguous_nut_client", address=interface.ip, network=network)
    # Clients on IPv4 arrive under their plain address.
    if isinstance(network, IPv6Network) and (mapped := network.network_address.ipv4_mapped):
        return ip_network((mapped, network.prefixlen - 96))
    return network
