"""A simulated bus: devices by unit id, the ports that reach them, and the faults in between."""

from collections import Counter
from pathlib import Path
from typing import Self

from .device import Device
from .faults import DEFAULT_DELAYS, LASTING, LINE_TROUBLES, Fault, FaultPlan, Injection, LineTrouble
from .framing import Framing, Mbap, Rtu
from .ports import Admission, Connection, Port, PtyPort, TcpPort
from .wire import Timing, Wire

LOOPBACK = "127.0.0.1"


class Bus:
    """Devices on one line. With a `baudrate`, frames take their time; without, none."""

    def __init__(
        self,
        devices: dict[int, Device],
        *,
        baudrate: int | None = None,
        bits_per_character: int = 10,
        response_time: float = 0.004,
        seed: int = 0,
    ) -> None:
        self.devices = devices
        self._plan = FaultPlan(seed)
        timing = Timing(baudrate, bits_per_character, response_time) if baudrate else None
        self._wire = Wire(lambda: self.devices, timing, self._plan)
        self._admission = Admission()
        self._ports: list[Port] = []

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.close()

    @property
    def wire_time(self) -> float:
        """Seconds for which the line has been busy; 0 without a baud rate."""
        return self._wire.busy_seconds

    @property
    def injected(self) -> Counter[LineTrouble]:
        """How often each fault has struck."""
        return self._plan.injected

    @property
    def held_replies(self) -> int:
        """Replies that `LATE_AMBUSH` is holding back."""
        return len(self._wire.held)

    @property
    def ambushes(self) -> int:
        """Held replies that have been passed off as another read's."""
        return self._wire.ambushes

    @property
    def open_connections(self) -> int:
        """Sockets that are open now, frozen ones included."""
        return len(self._sockets())

    @property
    def connections_made(self) -> int:
        """Sockets that clients have opened so far, refused ones included."""
        return self._admission.made

    @property
    def connections_refused(self) -> int:
        """Sockets that `single_socket` has turned away."""
        return self._admission.refused

    @property
    def single_socket(self) -> bool:
        """Whether a listener hangs up on a second client."""
        return self._admission.single_socket

    @single_socket.setter
    def single_socket(self, single: bool) -> None:
        self._admission.single_socket = single

    async def serve_tcp(self, port: int = 0, *, host: str = LOOPBACK) -> int:
        """Serve Modbus TCP, and return the port."""
        return self._listen(Mbap, host, port)

    async def serve_rtu_over_tcp(self, port: int = 0, *, host: str = LOOPBACK) -> int:
        """Serve RTU frames on a socket, and return the port."""
        return self._listen(Rtu, host, port)

    async def serve_pty(self, link: Path | None = None, *, baudrate: int | None = None) -> str:
        """Serve RTU on a pseudo-terminal, and return its path. With a `baudrate`, other speeds get silence."""
        pty = PtyPort(self._wire.submit, link, baudrate)
        pty.open()
        self._ports.append(pty)
        return pty.path

    def inject(
        self,
        fault: LineTrouble,
        *,
        count: int | None = None,
        every: int | None = None,
        rate: float | None = None,
        unit: int | None = None,
        function: int | None = None,
        address: int | None = None,
        delay: float | None = None,
    ) -> Injection:
        """Make a fault hit the next `count` requests, `every` nth, or a random `rate` of them.

        With none of the three it strikes once, or until healed if it is one of `LASTING`.
        `count` beside `every` or `rate` limits the total.
        """
        fault = LINE_TROUBLES.get(fault) or Fault(fault)
        if count is None and every is None and rate is None and fault not in LASTING:
            count = 1
        injection = Injection(
            fault=fault,
            remaining=count,
            every=every,
            rate=rate,
            unit=unit,
            function=function,
            address=address,
            delay=DEFAULT_DELAYS.get(fault, 0.0) if delay is None else delay,
        )
        self._plan.injections.append(injection)
        self._follow_reachability()
        return injection

    def heal(self, injection: Injection | None = None) -> None:
        """End one injection, or all of them and any held reply. A `LATE` reply under way still arrives."""
        if injection is None:
            self._plan.injections.clear()
            self._wire.held.clear()
        elif injection in self._plan.injections:
            self._plan.injections.remove(injection)
        self._follow_reachability()

    def freeze_connections(self) -> None:
        """Leave every open socket open but dead, as after a gateway's restart. New ones work."""
        for connection in self._sockets():
            connection.frozen = True

    async def power_off(self) -> None:
        """Cut the gateway's power, or unplug the adapter. The devices run on."""
        self._wire.reset()
        for port in self._ports:
            port.close()

    async def power_on(self) -> None:
        """Serve again on the same TCP ports, and on new pseudo-terminals behind the same links."""
        for port in self._ports:
            port.open()

    async def close(self) -> None:
        """Stop for good, leaving no timer, socket or link."""
        await self.power_off()
        self._ports.clear()

    def _follow_reachability(self) -> None:
        unreachable = any(each.fault is Fault.UNREACHABLE and each.is_constant for each in self._plan.injections)
        if unreachable != self._admission.unreachable:
            self._admission.unreachable = unreachable
            for port in self._ports:
                if isinstance(port, TcpPort):
                    port.listen_anew()

    def _listen(self, framing: type[Framing], host: str, port: int) -> int:
        listener = TcpPort(self._wire.submit, framing, self._admission, host, port)
        listener.open()
        self._ports.append(listener)
        return listener.port

    def _sockets(self) -> list[Connection]:
        return [connection for port in self._ports if isinstance(port, TcpPort) for connection in port.connections]
