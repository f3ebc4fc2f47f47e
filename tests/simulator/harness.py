"""A hand-driven clock and the plainest possible Modbus master."""

import asyncio
import socket
import struct

from pymodbus.framer import FramerRTU

from modbus_equipment_tools.simulator import Device, Table


class Clock:
    """Time that moves only when a test says so."""

    def __init__(self):
        self.now = 1000.0

    def __call__(self):
        return self.now


class Timeline(Clock):
    """Takes over the running loop's time, so that timers fire without real waiting."""

    def __init__(self, monkeypatch):
        super().__init__()
        loop = asyncio.get_running_loop()
        loop.set_debug(False)  # it would report each jump as a slow callback
        self.timers = []
        call_at = loop.call_at

        def recording_call_at(*args, **kwargs):
            self.timers.append(call_at(*args, **kwargs))
            return self.timers[-1]

        monkeypatch.setattr(loop, "time", self)
        monkeypatch.setattr(loop, "call_at", recording_call_at)

    @property
    def pending(self):
        return sorted(timer.when() for timer in self.timers if not timer.cancelled() and timer.when() > self.now)

    async def run(self, seconds=0.0, watch=lambda: None):
        end = self.now + seconds
        while True:
            for _ in range(6):  # enough turns of the loop to accept, read and answer
                await asyncio.sleep(0)
            watch()
            if self.now >= end:
                return
            self.now = min([*self.pending, end])


class Client:
    """A socket that keeps apart what arrived at different moments."""

    def __init__(self, port, timeline):
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.setblocking(False)
        self.hung_up = False
        self._timeline = timeline

    async def ask(self, data, wait=0.5):
        self.socket.send(data)
        return await self.listen(wait)

    async def listen(self, wait=0.5):
        chunks = []

        def collect():
            try:
                data = self.socket.recv(4096)
            except BlockingIOError:
                return
            except ConnectionResetError:
                data = b""
            if data:
                chunks.append(data)
            else:
                self.hung_up = True

        await self._timeline.run(wait, collect)
        return chunks


class Master:
    """Talks PDUs to one device, and keeps its pause."""

    def __init__(self, device, clock):
        self.device = device
        self.clock = clock

    def send(self, pdu):
        self.clock.now += self.device.pause
        return self.device.handle(pdu)

    def words(self, function, address, count=1):
        reply = self.send(read(function, address, count))
        assert reply[:2] == bytes((function, 2 * count))
        return list(struct.unpack(f">{count}H", reply[2:]))

    def write(self, address, *values):
        assert self.send(write_many(address, *values)) == struct.pack(">BHH", 16, address, len(values))


class Plain(Device):
    """Sixteen of everything; word n holds 100 + n."""

    analog = {Table.INPUT: range(4)}  # noqa: RUF012

    def __init__(self, clock=None):
        super().__init__(clock)
        for table in (Table.INPUT, Table.HOLDING):
            self.store(table, 0, *range(100, 116))
        for table in (Table.COIL, Table.DISCRETE):
            self.store(table, 0, *[1, 0, 0, 1] * 4)

    def set_fault(self, active):
        self.store(Table.DISCRETE, 1, active)


def read(function, address, count=1):
    return struct.pack(">BHH", function, address, count)


def write_one(address, value):
    return struct.pack(">BHH", 6, address, value)


def write_many(address, *values):
    return struct.pack(f">BHHB{len(values)}H", 16, address, len(values), 2 * len(values), *values)


def words(function, *values):
    return struct.pack(f">BB{len(values)}H", function, 2 * len(values), *values)


def rtu(pdu, unit=1):
    body = bytes((unit,)) + pdu
    return body + FramerRTU.compute_CRC(body).to_bytes(2, "big")


def is_sound(frame):
    return frame == rtu(frame[1:-2], frame[0])


def mbap(pdu, unit=1, transaction=7):
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu
