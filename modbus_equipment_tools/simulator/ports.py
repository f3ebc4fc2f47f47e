"""Where clients reach a bus: TCP listeners and pseudo-terminals.

They use the loop's readers and no asyncio transports, so that closing is immediate and leaves no task.
"""

import asyncio
import os
import socket
import termios
import tty
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import override

from .framing import Frame, Framing, Rtu

type Receiver = Callable[[Connection, Frame], None]


class Connection:
    """One client's byte stream. It owns its descriptor."""

    def __init__(self, port: Port, descriptor: int, framing: Framing) -> None:
        self.framing = framing
        self.is_rtu = isinstance(framing, Rtu)
        self.is_open = True
        self.frozen = False
        self._port = port
        self._descriptor = descriptor
        self._loop = asyncio.get_running_loop()
        self.opened_at = self._loop.time()
        os.set_blocking(descriptor, False)
        self._loop.add_reader(descriptor, self.receive)
        port.connections.append(self)

    def receive(self) -> None:
        """Take in what the client has sent, or notice that it has gone."""
        try:
            data = os.read(self._descriptor, 4096)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self.close()
        elif not self.frozen and self._port.understands_client():
            for frame in self.framing.feed(data, self._loop.time()):
                self._port.receiver(self, frame)

    def send(self, data: bytes) -> None:
        """Send to the client. A transparent gateway knows no sessions: RTU goes to whoever is there by now."""
        candidates = (self, *reversed(self._port.connections)) if self.is_rtu else (self,)
        for connection in candidates:
            if connection.is_open and not connection.frozen:
                with suppress(OSError):  # a client that has gone, or does not read, loses the bytes
                    os.write(connection._descriptor, data)
                return

    def hang_up(self) -> None:
        """Close a socket that is still open. A serial port has no such thing."""
        self.frozen = False
        if self.is_open and isinstance(self._port, TcpPort):
            self.close()

    def close(self) -> None:
        """Close the descriptor."""
        self.is_open = False
        self._port.connections.remove(self)
        self._loop.remove_reader(self._descriptor)
        os.close(self._descriptor)


class Port(ABC):
    """A way in that can be closed and opened again under the same name."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.connections: list[Connection] = []

    @abstractmethod
    def open(self) -> None:
        """Start serving, unless it already does."""

    def close(self) -> None:
        """Stop serving and hang up on every client."""
        while self.connections:
            self.connections[-1].close()

    def understands_client(self) -> bool:
        """Tell whether the client's line settings make its bytes readable."""
        return True


@dataclass
class Admission:
    """How a bus's listeners treat new sockets, and how many they have seen."""

    single_socket: bool = False
    unreachable: bool = False
    made: int = 0
    refused: int = 0


class TcpPort(Port):
    """A gateway or network card."""

    def __init__(self, receiver: Receiver, framing: type[Framing], admission: Admission, host: str, port: int) -> None:
        super().__init__(receiver)
        self.port = port
        self._host = host
        self._framing = framing
        self._admission = admission
        self._listener: socket.socket | None = None
        self._plug: socket.socket | None = None
        self._loop = asyncio.get_running_loop()

    @override
    def open(self) -> None:
        if self._listener:
            return
        family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
        backlog = 0 if self._admission.unreachable else None
        self._listener = socket.create_server((self._host, self.port), family=family, backlog=backlog)
        self._listener.setblocking(False)
        self.port = self._listener.getsockname()[1]
        if self._admission.unreachable:
            # Once a listener's backlog is full, Linux neither accepts nor refuses.
            self._plug = socket.socket(family)
            self._plug.connect(self._listener.getsockname())
        else:
            self._loop.add_reader(self._listener, self._accept, self._listener)

    @override
    def close(self) -> None:
        self._stop_listening()
        super().close()

    def listen_anew(self) -> None:
        """Follow a change of admission. Open sockets stay, and a port without power stays closed."""
        if self._listener:
            self._stop_listening()
            self.open()

    def _stop_listening(self) -> None:
        if self._listener:
            self._loop.remove_reader(self._listener)
            self._listener.close()
            self._listener = None
        if self._plug:
            self._plug.close()
            self._plug = None

    def _accept(self, listener: socket.socket) -> None:
        try:
            client, _ = listener.accept()
        except OSError:
            return
        self._admission.made += 1
        if self._admission.single_socket and self._is_taken():
            self._admission.refused += 1
            client.close()
            return
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        Connection(self, client.detach(), self._framing())

    def _is_taken(self) -> bool:
        # A client that hangs up and redials at once must not find its own old socket in the way.
        for connection in tuple(self.connections):
            connection.receive()
        return any(not connection.frozen for connection in self.connections)


class PtyPort(Port):
    """A USB serial adapter. Its link stays the same over a replug, like a by-id path."""

    def __init__(self, receiver: Receiver, link: Path | None, baudrate: int | None) -> None:
        super().__init__(receiver)
        if baudrate is not None and not hasattr(termios, f"B{baudrate}"):
            raise ValueError(f"a pseudo-terminal cannot run at {baudrate} baud")
        self.path = ""
        self._link = link
        self._speed: int | None = None if baudrate is None else getattr(termios, f"B{baudrate}")
        # Held open so that the line survives between clients.
        self._client_side: int | None = None

    @override
    def open(self) -> None:
        if self._client_side is not None:
            return
        # Looked at first: a new pseudo-terminal may take the name that a leftover link points to.
        if self._link and self._link.is_symlink() and not self._link.exists():
            self._link.unlink()
        our_side, client_side = os.openpty()
        name = os.ttyname(client_side)
        try:
            if self._link:
                self._link.symlink_to(name)
        except OSError:
            os.close(our_side)
            os.close(client_side)
            raise
        tty.setraw(client_side)
        self._client_side = client_side
        self.path = str(self._link or name)
        Connection(self, our_side, Rtu())

    @override
    def close(self) -> None:
        super().close()
        if self._client_side is not None:
            os.close(self._client_side)
            self._client_side = None
            if self._link:
                self._link.unlink(missing_ok=True)

    @override
    def understands_client(self) -> bool:
        if self._speed is None or self._client_side is None:
            return True
        return bool(termios.tcgetattr(self._client_side)[tty.OSPEED] == self._speed)
