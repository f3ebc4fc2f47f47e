"""One TCP port: who may connect, and what a connection may cost."""

import asyncio
import logging
import socket
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from ipaddress import ip_address

from .conversation import Conversation
from .pacing import Turns
from .ups import Address, Network, Ups

DEFAULT_PORT = 3493

LONGEST_LINE = 1024
MOST_CONNECTIONS = 256
MOST_CONNECTIONS_PER_ADDRESS = 128
LONGEST_IDLE = 600.0
LONGEST_IDLE_AFTER_REFUSED_LIST = 5.0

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
        self._turns = Turns()
        self._refused: set[Address] = set()

    async def serve(self, upses: Sequence[Ups]) -> None:
        """Serve these from now on; with none, stop. A client whom the change does not concern keeps its connection.

        Raises OSError if an address cannot be had. What can be served is served all the same, and a later call
        tries again.
        """
        before, self._upses = self._upses, upses
        unwelcome = {each: task for each, task in self._connections.items() if not each.is_welcome}
        for conversation, task in unwelcome.items():
            conversation.end()
            task.cancel()
        try:
            await self._listen(hosts_for(network for ups in upses for network in ups.clients))
        finally:
            await asyncio.gather(*unwelcome.values(), return_exceptions=True)
            for ups in before:
                ups.flush_logins()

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
            self._connections.pop(conversation, None)
            conversation.end()
            # A graceful close would wait for a client that never reads.
            writer.transport.abort()

        task = asyncio.create_task(_converse(conversation, self._turns, reader, writer))
        self._connections[conversation] = task
        task.add_done_callback(hang_up)

    def _admits(self, conversation: Conversation) -> bool:
        address = conversation.address
        if not conversation.is_welcome:
            cause = "it is not among the NUT clients in the options"
        elif not self._make_room(address):
            cause = "there are too many connections"
        else:
            return True
        # A client tries again every few seconds, and a scan comes from any number of addresses.
        if address not in self._refused and len(self._refused) < _MOST_REFUSALS_LOGGED:
            self._refused.add(address)
            _LOGGER.warning("Refused %s on port %d: %s", address, self.port, cause)
        return False

    def _make_room(self, address: Address) -> bool:
        """On a full port, the address with the most connections gives one up to an address that has fewer."""
        held = Counter(conversation.address for conversation in self._connections)
        if held[address] >= MOST_CONNECTIONS_PER_ADDRESS:
            return False
        if held.total() < MOST_CONNECTIONS:
            return True
        ((greediest, most),) = held.most_common(1)
        if most <= held[address] + 1:
            return False
        newest_first = (each for each in reversed(self._connections) if each.address == greediest)
        # An upsmon that loses its connection on battery may halt.
        self._connections.pop(min(newest_first, key=lambda each: each.is_logged_in)).cancel()
        return True


async def _converse(
    conversation: Conversation, turns: Turns, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
) -> None:
    try:
        _keep_alive(writer.get_extra_info("socket"))
        # With no slack, `drain` returns only when the kernel has the whole answer.
        writer.transport.set_write_buffer_limits(0)
        while not conversation.has_logged_out:
            # Telegraf, which never logs in, overlooks the error and waits for the list until the connection ends.
            may_hang = conversation.owes_end_of_list and not conversation.is_logged_in
            async with asyncio.timeout(LONGEST_IDLE_AFTER_REFUSED_LIST if may_hang else LONGEST_IDLE):
                request = await reader.readuntil()
            await turns.take(conversation.address)
            writer.write(conversation.answer(request))
            async with asyncio.timeout(LONGEST_IDLE):
                await writer.drain()
    except (OSError, asyncio.IncompleteReadError, asyncio.LimitOverrunError) as error:
        _LOGGER.debug("Closing on %s: %s", conversation.address, type(error).__name__)


def _keep_alive(connection: socket.socket) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, True)
    for name, value in _KEEPALIVE.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
