"""A connection of our own, through pymodbus."""

import asyncio
import termios
import traceback
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any, cast, override

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.pdu.diag_message import DiagnosticBase

from .endpoint import Endpoint
from .errors import ConnectError, EchoError, GarbledError, NoReplyError
from .replies import Located, ReplyFinder, RtuFinder, TcpFinder, is_filler
from .requests import ReadCounter, ReadIdentification, Request, Span, Table, Write
from .transport import CONNECT_TIMEOUT, Transport, quiet_libraries

type _Client = AsyncModbusSerialClient | AsyncModbusTcpClient

# pymodbus has one time-out for a client's life. It applies only to connecting, where ours ends first.
_LIBRARY_TIMEOUT = 600
_MOST_HEARD = 2048
_MOST_FINDERS = 512


class DirectTransport(Transport):
    """pymodbus connects and sends, but is never left waiting for a reply.

    Its time-out cannot differ by request, and from 3.16 on a wait that we cancel holds back the unit's next request.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        self._is_rtu = endpoint.is_rtu
        self._client: _Client | None = None
        self._has_opened = False
        self._finders: dict[tuple[int, Span], ReplyFinder] = {}
        self._awaited: tuple[ReplyFinder, asyncio.Future[Located | None]] | None = None
        self._sent = b""
        self._heard = b""
        self._library_buffer = b""

    @property
    @override
    def connected(self) -> bool:
        return self._client is not None and self._client.connected

    @override
    async def connect(self, timeout: float = CONNECT_TIMEOUT) -> None:
        await self.disconnect()
        if self.endpoint.serial and "://" in self.endpoint.address:
            raise ConnectError("needs_shared")
        self._has_opened = False
        addresses = await self.find_hosts() if self.find_hosts else [self.endpoint.address]
        for address in addresses:
            self._client = client = self._create_client(address)
            try:
                with quiet_libraries(), suppress(TimeoutError):
                    async with asyncio.timeout(timeout / len(addresses)):
                        await client.connect()
            except (termios.error, ValueError, OverflowError) as error:
                # These frames alone hold the half-opened port, which would stay locked while the error is kept.
                traceback.clear_frames(error.__traceback__)
                raise ConnectError("unsupported_settings") from error
            # That it was open and is closed again is for the line to explain.
            if self._has_opened or client.connected:
                return
            await self.disconnect()
        raise await self._explain_failed_connect()

    @override
    async def disconnect(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None
        self._stop_waiting()

    @override
    async def close(self) -> None:
        await self.disconnect()

    @override
    async def exchange(self, unit_id: int, request: Request, timeout: float) -> Any:
        if self._client is None:
            raise NoReplyError
        loop = asyncio.get_running_loop()
        finder, reply = self._awaited = self._finder(unit_id, request), loop.create_future()
        self._heard = b""
        deadline = loop.call_later(timeout, self._stop_waiting)
        try:
            with quiet_libraries():
                await _send(self._client, unit_id, request)
            located = await reply
        except ModbusException, OSError:
            located = None
        finally:
            deadline.cancel()
            self._awaited = None

        heard = self._heard
        if self._is_rtu and _starts_with(heard, self._sent) and not _is_copied(request):
            raise EchoError
        if located is None:
            raise NoReplyError if is_filler(heard) else GarbledError
        if self._is_rtu and located.start and not is_filler(heard[: located.start]):
            self.strays += 1
        return finder.read(located.pdu)

    def _finder(self, unit_id: int, request: Request) -> ReplyFinder:
        kind = RtuFinder if self._is_rtu else TcpFinder
        if not isinstance(request, Span):
            return kind(request, unit_id)
        if (finder := self._finders.get((unit_id, request))) is None:
            if len(self._finders) >= _MOST_FINDERS:
                self._finders.clear()
            finder = self._finders[unit_id, request] = kind(request, unit_id)
        return finder

    def _create_client(self, address: str) -> _Client:
        endpoint = self.endpoint
        common: dict[str, Any] = {
            "framer": FramerType.RTU if endpoint.is_rtu else FramerType.SOCKET,
            "timeout": _LIBRARY_TIMEOUT,
            "retries": 0,
            "reconnect_delay": 0,
            "trace_packet": self._trace,
            "trace_connect": self._connection_changed,
        }
        if (serial := endpoint.serial) is None:
            return AsyncModbusTcpClient(address, port=endpoint.port, **common)
        return AsyncModbusSerialClient(
            address, baudrate=serial.baudrate, parity=serial.parity.letter, stopbits=serial.stopbits, **common
        )

    def _trace(self, sending: bool, data: bytes) -> bytes:
        """Note what goes out, and take what comes in."""
        if sending:
            self._sent, self._library_buffer = data, b""
            return data
        # pymodbus shows all that came since the request, unless that grew too long for it.
        before, self._library_buffer = self._library_buffer, data
        self._receive(data.removeprefix(before) or data)
        return b""

    def _receive(self, data: bytes) -> None:
        if self._awaited is None or self._awaited[1].done():
            self.strays += not is_filler(data)
            return
        finder, reply = self._awaited
        self._heard = (self._heard + data)[-_MOST_HEARD:]
        if (located := finder.find(self._heard, self._sent)) is not None:
            reply.set_result(located)

    def _stop_waiting(self) -> None:
        if self._awaited is not None and not self._awaited[1].done():
            self._awaited[1].set_result(None)

    def _connection_changed(self, connected: bool) -> None:
        self._has_opened |= connected
        if not connected:
            self._stop_waiting()


def _starts_with(heard: bytes, sent: bytes) -> bool:
    at = heard.find(sent) if sent else -1
    return at >= 0 and is_filler(heard[:at])


def _is_copied(request: Request) -> bool:
    """Return whether the true reply may repeat the request."""
    return isinstance(request, ReadCounter) or (isinstance(request, Write) and request.reply_is_copy)


def _send(client: _Client, unit_id: int, request: Request) -> Awaitable[object]:
    to: dict[str, Any] = {"device_id": unit_id, "no_response_expected": True}
    match request:
        case Span(Table.HOLDING, address, length):
            return client.read_holding_registers(address, count=length, **to)
        case Span(Table.INPUT, address, length):
            return client.read_input_registers(address, count=length, **to)
        case Span(table, address, length):
            read = client.read_coils if table is Table.COIL else client.read_discrete_inputs
            return read(address, count=length, **to)
        case Write(span, words) if span.table is Table.COIL:
            return client.write_coil(span.address, bool(words[0]), **to)
        case Write(span, words, single):
            if single:
                return client.write_register(span.address, words[0], **to)
            return client.write_registers(span.address, list(words), **to)
        case ReadCounter(sub_function):
            # pymodbus has calls only for the sub-functions of the standard.
            counter = DiagnosticBase(dev_id=unit_id)
            counter.sub_function_code = sub_function
            return cast(Awaitable[object], client.execute(True, counter))
        case ReadIdentification():
            return client.read_device_information(read_code=1, object_id=0, **to)
