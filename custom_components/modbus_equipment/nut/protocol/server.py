"""One TCP port: who may connect, and what a connection may cost."""

import asyncio
import logging
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from ipaddress import ip_address

from .conversation import Conversation
from .ups import Address, Network, Ups

DEFAULT_PORT = 3493

LONGEST_LINE = 1024
MOST_CONNECTIONS = 256
MOST_CONNECTIONS_PER_ADDRESS = 128
LONGEST_IDLE = 600.0
MOST_REQUESTS_PER_SECOND = 200

_LOGGER = logging.getLogger(__name__)

_LOOPBACK = {4: "127.0.0.1", 6: "::1"}
_EVERYWHERE = {4: "0.0.0.0", 6: "::"}
# A host that has lost its power closes nothing. With these, the kernel notices within a minute.
_KEEPALIVE = {"TCP_KEEPIDLE": 30, "TCP_KEEPINTVL": 10, "TCP_KEEPCNT": 3, "TCP_USER_TIMEOUT": 60_000}
_MOST_REFUSALS_LOGGED = 16


def hosts_for(clients: Iterable[Network]) -> dict[int, str]:
    """Return the narrowest address to listen on, for each IP version that a client has."""
    hosts: dict[int, str] = {}
    for network in clients:
        if network.is_loopback:
            hosts.setdefault(network.version, _LOOPBACK[network.version])
        else:
            hosts[network.version] = _EVERYWHERE[network.version]
    return hosts


class Server:
    """Serves any number of UPSes on one port."""

    def __init__(self, port: int) -> None:
        self.port = port
        self._upses: Sequence[Ups] = ()
        self._listeners: dict[str, asyncio.Server] = {}
        self._connections: dict[Conversation, asyncio.Task[None]] = {}
        self._refused: set[Address] = set()

    async def serve(self, upses: Sequence[Ups]) -> None:
        """Serve these from now on; with none, stop. A client whom the change does not concern keeps its connection.

        Raises OSError if an address cannot be had. What can be served is served all the same, and a later call
        tries again.
        """
        self._upses = upses
        unwelcome = [task for conversation, task in self._connections.items() if not conversation.is_welcome]
        for task in unwelcome:
            task.cancel()
        try:
            await self._listen(hosts_for(network for ups in upses for network in ups.clients))
        finally:
            await asyncio.gather(*unwelcome, return_exceptions=True)

    async def _listen(self, hosts: dict[int, str]) -> None:
        for host in self._listeners.keys() - hosts.values():
            self._listeners.pop(host).close()
        failures = []
        for version, host in hosts.items():
            try:
                await self._bind(host)
            except OSError as error:
                failures.append(error)
                # Another program may hold the port on one interface only, which need not cost local clients theirs.
                with suppress(OSError):
                    await self._bind(_LOOPBACK[version])
        if failures:
            raise failures[0]

    async def _bind(self, host: str) -> None:
        if host not in self._listeners:
            self._listeners[host] = await asyncio.start_server(self._accept, host, self.port, limit=LONGEST_LINE)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        peer = writer.get_extra_info("peername")
        conversation = Conversation(ip_address(peer[0]), lambda: self._upses) if peer else None
        if conversation is None or not self._admits(conversation):
            writer.transport.abort()
            return

        def hang_up(task: asyncio.Task[None]) -> None:
            del self._connections[conversation]
            conversation.end()
            # A graceful close would wait for a client that never reads.
            writer.transport.abort()

        task = self._connections[conversation] = asyncio.create_task(_converse(conversation, reader, writer))
        task.add_done_callback(hang_up)

    def _admits(self, conversation: Conversation) -> bool:
        address = conversation.address
        own_connections = sum(other.address == address for other in self._connections)
        if not conversation.is_welcome:
            cause = "it is not among the NUT clients in the options"
        elif len(self._connections) >= MOST_CONNECTIONS or own_connections >= MOST_CONNECTIONS_PER_ADDRESS:
            cause = "there are too many connections"
        else:
            return True
        # A client tries again every few seconds, and a scan comes from any number of addresses.
        if address not in self._refused and len(self._refused) < _MOST_REFUSALS_LOGGED:
            self._refused.add(address)
            _LOGGER.warning("Refused %s on port %d: %s", address, self.port, cause)
        return False


async def _converse(conversation: Conversation, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    loop = asyncio.get_running_loop()
    second_ends, requests = 0.0, 0
    try:
        _keep_alive(writer.get_extra_info("socket"))
        # With no slack, `drain` returns only when the kernel has the whole answer.
        writer.transport.set_write_buffer_limits(0)
        while not conversation.has_logged_out:
            async with asyncio.timeout(LONGEST_IDLE):
                writer.write(conversation.answer(await reader.readuntil()))
                await writer.drain()
            if loop.time() >= second_ends:
                second_ends, requests = loop.time() + 1, 0
            requests += 1
            # Requests that are already buffered would never let the loop run anything else.
            await asyncio.sleep(second_ends - loop.time() if requests >= MOST_REQUESTS_PER_SECOND else 0)
    except (OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError) as error:
        _LOGGER.debug("Closing on %s: %s", conversation.address, type(error).__name__)


def _keep_alive(connection: socket.socket) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
