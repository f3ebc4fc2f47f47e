"""Tells whether two names lead to one port or gateway."""

import asyncio
import os
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from ipaddress import IPv6Address, ip_address

from .endpoint import Endpoint, Wiring

type Place = frozenset[str]
"""A port's real path, or a gateway's addresses. Empty if the name leads nowhere just now."""

_LOOKUP_HOLDS_FOR = 10.0
_LONGEST_LOOKUP = 2.0


class Locator:
    """Follows links and looks up names, afresh: adapters are replugged, and gateways get new addresses."""

    def __init__(self) -> None:
        self._addresses: dict[str, Place] = {}
        self._unresolved: set[str] = set()
        self._lookups: dict[str, tuple[float, asyncio.Task[None]]] = {}

    async def aliases(self, endpoint: Endpoint, others: Iterable[Endpoint]) -> set[Endpoint]:
        """Return those of the others that are the same port or gateway."""
        alike = {other for other in others if other.port == endpoint.port}
        found = {other for other in alike if other.address == endpoint.address}
        if unsure := list(alike - found):
            place, *places = await self.places([endpoint, *unsure])
            found.update(other for other, its_place in zip(unsure, places, strict=True) if place & its_place)
        return found

    async def places(self, endpoints: Sequence[Endpoint]) -> list[Place]:
        """Return where each leads. They are all serial ports, or all gateways."""
        names = [endpoint.address for endpoint in endpoints]
        if endpoints[0].wiring is Wiring.SERIAL:
            return await asyncio.to_thread(lambda: [_real_port(name) for name in names])
        if lookups := {lookup for name in names if (lookup := self._lookup(name)) and not lookup.done()}:
            await asyncio.wait(lookups)
        return [self._addresses.get(name, frozenset()) for name in names]

    async def hosts_to_try(self, gateway: Endpoint) -> list[str]:
        """Return the gateway's name, or its last addresses while the name server is down, as it may be in an outage."""
        (place,) = await self.places([gateway])
        return sorted(place) if place and gateway.address in self._unresolved else [gateway.address]

    def _lookup(self, host: str) -> asyncio.Task[None] | None:
        if host not in self._lookups:
            if host not in self._addresses:
                with suppress(ValueError):
                    self._addresses[host] = frozenset({_plain(host)})
            if host in self._addresses:
                return None
        now = asyncio.get_running_loop().time()
        if host not in self._lookups or now >= self._lookups[host][0]:
            self._lookups[host] = now + _LOOKUP_HOLDS_FOR, asyncio.create_task(self._resolve(host))
        return self._lookups[host][1]

    async def _resolve(self, host: str) -> None:
        self._unresolved.add(host)
        with suppress(OSError, ValueError):
            async with asyncio.timeout(_LONGEST_LOOKUP):
                answers = await asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
            self._addresses[host] = frozenset(_plain(str(address[0])) for *_, address in answers)
            self._unresolved.discard(host)
        if host not in self._addresses:
            # A connection would look it up afresh, and might then find what we do not know to be the same gateway.
            self._lookups[host] = 0.0, self._lookups[host][1]


async def locate(*endpoints: Endpoint) -> list[str]:
    """Return for each endpoint a name that all names of its port have in common."""
    ports = await asyncio.to_thread(lambda: [_real_port(each.address) if each.serial else () for each in endpoints])
    return [min(port, default=str(endpoint)) for endpoint, port in zip(endpoints, ports, strict=True)]


def _plain(text: str) -> str:
    address = ip_address(text)
    return str((address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address)


def _real_port(name: str) -> Place:
    if "://" in name:
        return frozenset({name})
    try:
        return frozenset({os.path.realpath(name, strict=True)})
    except OSError:
        return frozenset()
