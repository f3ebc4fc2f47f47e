"""A connection of our own, through pymodbus."""

import asyncio
import termios
from collections.abc import Awaitable
from typing import Any, cast, override

from pymodbus import FramerType, ModbusException
from pymodbus.client import AsyncModbusSerialClient, AsyncModbusTcpClient
from pymodbus.pdu import ModbusPDU
from pymodbus.pdu.diag_message import DiagnosticBase
from pymodbus.pdu.mei_message import ReadDeviceInformationResponse

from .endpoint import Endpoint
from .errors import ConnectError, EchoError, GarbledError, NoReplyError, RefusedError
from .requests import BIT_TABLES, ReadCounter, ReadIdentification, Request, Span, Table, Write
from .transport import CONNECT_TIMEOUT, Transport, quiet_libraries

type _Client = AsyncModbusSerialClient | AsyncModbusTcpClient

# pymodbus has one time-out for a client's life. Ours differs by request, and always ends first.
_LIBRARY_TIMEOUT = 600
_MBAP_BEFORE_UNIT = 6


class _AnyCounter(DiagnosticBase):
    """FC08 with any sub-function: pymodbus frames only those of the standard."""

    @classmethod
    @override
    def decode_sub_function_code(cls, data: bytes) -> int:
        return -1


class DirectTransport(Transport):
    """pymodbus takes any valid frame for the answer, so this shows it only the bytes that can be."""

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        self._client: _Client | None = None
        self._deadline: asyncio.Timeout | None = None
        self._headers: tuple[bytes, ...] = ()
        self._sent = b""
        self._heard = b""

    @property
    @override
    def connected(self) -> bool:
        return self._client is not None and self._client.connected

    @override
    async def connect(self) -> None:
        await self.disconnect()
        if self.endpoint.serial and "://" in self.endpoint.address:
            raise ConnectError("needs_shared")
        self._client = client = self._create_client()
        try:
            with quiet_libraries():
                async with asyncio.timeout(CONNECT_TIMEOUT):
                    await client.connect()
        except TimeoutError:
            pass
        except (termios.error, ValueError, OverflowError) as error:
            raise ConnectError("unsupported_settings") from error
        if not client.connected:
            raise await self._explain_failed_connect()

    @override
    async def disconnect(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    @override
    async def close(self) -> None:
        await self.disconnect()

    @override
    async def exchange(self, unit_id: int, request: Request, timeout: float) -> Any:
        byte_count = (request.data_bytes,) if isinstance(request, Span) else ()
        self._headers = bytes((unit_id, request.function, *byte_count)), bytes((unit_id, request.function | 0x80))
        self._heard = b""
        try:
            async with asyncio.timeout(timeout) as self._deadline:
                response = await self._send(unit_id, request)
        except TimeoutError:
            response = None
        finally:
            self._deadline = None

        is_own_answer = isinstance(request, ReadCounter) or (isinstance(request, Write) and request.reply_is_copy)
        if self.endpoint.is_rtu and not is_own_answer and self._heard and self._heard.startswith(self._sent):
            raise EchoError
        if response is None:
            raise GarbledError if self._heard else NoReplyError
        if self.endpoint.is_rtu and not self._heard.startswith(self._headers):
            self.strays += 1
        return _unpack(request, response)

    def _create_client(self) -> _Client:
        endpoint = self.endpoint
        common: dict[str, Any] = {
            "framer": FramerType.RTU if endpoint.is_rtu else FramerType.SOCKET,
            "timeout": _LIBRARY_TIMEOUT,
            "retries": 0,
            "reconnect_delay": 0,
            "trace_packet": self._screen,
            "trace_connect": self._connection_changed,
        }
        if (serial := endpoint.serial) is None:
            return AsyncModbusTcpClient(endpoint.address, port=endpoint.port, **common)
        return AsyncModbusSerialClient(
            endpoint.address, baudrate=serial.baudrate, parity=serial.parity.letter, stopbits=serial.stopbits, **common
        )

    async def _send(self, unit_id: int, request: Request) -> ModbusPDU | None:
        assert self._client is not None
        try:
            with quiet_libraries():
                return await _call(self._client, unit_id, request)
        except ModbusException as error:
            # pymodbus wraps a cancellation, which would swallow our time-out and an unload alike.
            if isinstance(error.__cause__, asyncio.CancelledError):
                raise error.__cause__ from None
            return None

    def _screen(self, sending: bool, data: bytes) -> bytes:
        """Note what goes out. Of all that came since, pass on what starts like the answer."""
        if sending:
            self._sent = data
            return data
        if self._deadline is None:
            self.strays += 1
            return b""
        self._heard = data
        if self.endpoint.is_rtu:
            starts = [start for header in self._headers if (start := data.find(header)) >= 0]
            return data[min(starts) :] if starts else b""
        # Some gateways answer with transaction 0. pymodbus would drop the socket on a frame it cannot decode.
        for start in range(len(data)):
            is_ours = data.startswith((self._sent[:4], bytes(4)), start)
            if is_ours and data.startswith(self._headers, start + _MBAP_BEFORE_UNIT):
                return data[start:]
        return b""

    def _connection_changed(self, connected: bool) -> None:
        if not connected and self._deadline is not None and not self._deadline.expired():
            self._deadline.reschedule(0)


def _call(client: _Client, unit_id: int, request: Request) -> Awaitable[ModbusPDU]:
    match request:
        case Span(table, address, length):
            read = {
                Table.COIL: client.read_coils,
                Table.DISCRETE: client.read_discrete_inputs,
                Table.HOLDING: client.read_holding_registers,
                Table.INPUT: client.read_input_registers,
            }[table]
            return read(address, count=length, device_id=unit_id)
        case Write(span, words) if span.table is Table.COIL:
            return client.write_coil(span.address, bool(words[0]), device_id=unit_id)
        case Write(span, words, single):
            if single:
                return client.write_register(span.address, words[0], device_id=unit_id)
            return client.write_registers(span.address, list(words), device_id=unit_id)
        case ReadCounter(sub_function):
            client.register(_AnyCounter)
            counter = _AnyCounter(dev_id=unit_id)
            counter.sub_function_code = sub_function
            return cast(Awaitable[ModbusPDU], client.execute(False, counter))
        case ReadIdentification():
            return client.read_device_information(read_code=1, object_id=0, device_id=unit_id)


def _unpack(request: Request, response: ModbusPDU) -> Any:
    if response.function_code == request.function | 0x80:
        raise RefusedError(response.exception_code)
    if response.function_code == request.function:
        match request, response:
            case Span(table, _, length), _ if table in BIT_TABLES and len(response.bits) == request.data_bytes * 8:
                return tuple(map(int, response.bits[:length]))
            case Span(table, _, length), _ if table not in BIT_TABLES and len(response.registers) == length:
                return tuple(response.registers)
            case Write() as write, _ if _acknowledges(write, response):
                return None
            case ReadCounter(asked), DiagnosticBase(message=int(count)) if response.sub_function_code == asked:
                return count
            case ReadIdentification(), ReadDeviceInformationResponse(information=objects):
                return {number: value for number, value in objects.items() if isinstance(value, bytes)}
    raise GarbledError


def _acknowledges(write: Write, response: ModbusPDU) -> bool:
    if response.address != write.span.address:
        return False
    if write.reply_is_copy:
        return tuple(response.bits[:1] or response.registers) == write.words
    return response.count == write.span.length
