"""How a gateway with quirks takes requests and passes replies on."""

import asyncio
from collections.abc import Generator

from .faults import FaultPlan, Injection, Quirk
from .framing import Frame, crc16
from .ports import Connection

_PADDING = bytes(3)
_HEARTBEAT = b"gateway-0001\r\n"
_GATEWAYS_UNIT = 255
_CRC_BYTES = 2


class Gateway:
    """Sits between the wire and a client. With no quirk in force, it changes nothing."""

    def __init__(self, plan: FaultPlan) -> None:
        self._plan = plan
        self._replied_at = float("-inf")
        self._replied_unit: int | None = None

    def misses(self, client: Connection, request: Frame) -> bool:
        """Tell whether a request comes too soon to be heard."""
        if not self._plan.injections:
            return False
        now = asyncio.get_running_loop().time()
        waits = {Quirk.SLOW_START: client.opened_at, Quirk.SLOW_TURNAROUND: self._replied_at}
        if request.unit != self._replied_unit:
            waits[Quirk.DEAF_AFTER_NEIGHBOUR] = self._replied_at
        for quirk, since in waits.items():
            injection = self._draw(quirk, client, request)
            if injection is not None and now - since < injection.delay:
                return True
        return False

    def pass_on(self, client: Connection, request: Frame, reply: Frame) -> Generator[float]:
        """Send a reply, and yield the seconds that it takes."""
        data = self._framed(client, request, reply)
        if self._draw(Quirk.LEADING_ZERO, client, request):
            data = b"\0" + data
        if padding := self._draw(Quirk.PADDING, client, request):
            if padding.delay:
                client.send(data)
                data = b""
                yield padding.delay
            data += _PADDING
        if trickle := self._draw(Quirk.TRICKLE, client, request):
            while len(data) > 1:
                client.send(data[:1])
                data = data[1:]
                yield trickle.delay
        client.send(data)
        self._replied_at, self._replied_unit = asyncio.get_running_loop().time(), reply.unit
        if heartbeat := self._draw(Quirk.HEARTBEAT, client, request):
            yield heartbeat.delay
            client.send(_HEARTBEAT)
        if hang_up := self._draw(Quirk.HANG_UP, client, request):
            client.frozen = True
            yield hang_up.delay
            client.hang_up()

    def _framed(self, client: Connection, request: Frame, reply: Frame) -> bytes:
        if self._draw(Quirk.ZERO_TRANSACTION, client, request):
            reply = reply._replace(transaction=0)
        if self._draw(Quirk.OWN_UNIT_ID, client, request):
            reply = reply._replace(unit=_GATEWAYS_UNIT)
        if self._draw(Quirk.KEPT_CRC, client, request):
            crc = crc16(bytes((reply.unit,)) + reply.pdu)
            reply = reply._replace(pdu=reply.pdu + crc.to_bytes(_CRC_BYTES, "little"))
        data = client.framing.encode(reply)
        if self._draw(Quirk.WRONG_LENGTH, client, request):
            return data[:4] + len(reply.pdu).to_bytes(2) + data[6:]
        return data

    def _draw(self, quirk: Quirk, client: Connection, request: Frame) -> Injection | None:
        return self._plan.draw((quirk,), request, client.is_rtu)
