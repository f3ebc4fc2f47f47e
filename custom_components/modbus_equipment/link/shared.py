"""The connection of Home Assistant's Modbus integration, which other integrations may use too."""

import asyncio
import termios
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, override

from modbus_connection import (
    ModbusConnectionError,
    ModbusError,
    ModbusExceptionError,
    ModbusSerialParams,
    ModbusTcpParams,
    ModbusUnit,
)

from .echo import ECHO_TEST_UNIT
from .endpoint import Endpoint, Wiring
from .errors import ConnectError, GarbledError, NoReplyError, RefusedError
from .requests import ReadCounter, ReadIdentification, Request, Span, Table, Write
from .transport import CONNECT_TIMEOUT, Transport, quiet_libraries

# What core itself puts in for a socket, so that our parameters equal those of its other users.
_SOCKET_BAUDRATE = 115200
_RESEND_AFTER_BUSY = 1.0
# The longest default time-out, with the wire time of a write at 2400 baud.
_LONGEST_USUAL_TIMEOUT = 1.2


def connection_params(endpoint: Endpoint) -> ModbusTcpParams | ModbusSerialParams:
    """Describe an endpoint in core's terms."""
    if endpoint.wiring is Wiring.TCP:
        return ModbusTcpParams(host=endpoint.address, port=endpoint.port)
    if (serial := endpoint.serial) is None:
        return ModbusSerialParams(device=f"socket://{endpoint}", baudrate=_SOCKET_BAUDRATE)
    character: dict[str, Any] = {"parity": serial.parity.letter, "stopbits": serial.stopbits}
    return ModbusSerialParams(device=endpoint.address, baudrate=serial.baudrate, **character)


class SharedTransport(Transport):
    """Sends through units borrowed from core.

    It keeps its own deadline. Asking core for a short time-out would impose it on the other
    integrations, and would not end the library's minute of retries on "busy". Until our deadline,
    the library sends any request again that was answered so, the first time after a second.
    """

    notices_echoes = False

    def __init__(self, endpoint: Endpoint) -> None:
        super().__init__(endpoint)
        self.units: dict[int, ModbusUnit] = {}
        """Filled by whoever borrows the connection. ECHO_TEST_UNIT is always among them."""
        self._stop_watching: Callable[[], None] | None = None
        self._opening: asyncio.Task[ModbusError | None] | None = None
        self._deadline: asyncio.Timeout | None = None

    @property
    @override
    def connected(self) -> bool:
        return self._stop_watching is not None and self.units[ECHO_TEST_UNIT].connected

    @override
    async def connect(self, timeout: float = CONNECT_TIMEOUT) -> None:
        self._forget_connection()
        unit = self.units[ECHO_TEST_UNIT]
        self._stop_watching = unit.on_connection_lost(self._forget_connection)
        if unit.connected:
            return
        # An attempt is never cancelled: it would go on, and log its failure as an error.
        if self._opening is None or self._opening.done():
            self._opening = asyncio.create_task(_try_to_connect(unit))
        done, _ = await asyncio.wait([self._opening], timeout=timeout)
        error = self._opening.result() if done else None
        # That it was open and is closed again is for the line to explain.
        if (done and error is None) or self._stop_watching is None:
            return
        self._forget_connection()
        if _was_caused_by(error, termios.error):
            raise ConnectError("unsupported_settings") from error
        raise await self._explain_failed_connect() from error

    @override
    async def disconnect(self) -> None:
        self._forget_connection()
        with quiet_libraries(), suppress(ModbusError):
            await self.units[ECHO_TEST_UNIT].disconnect()

    @override
    async def close(self) -> None:
        self._forget_connection()
        if self._deadline is not None and not self._deadline.expired():
            self._deadline.reschedule(0)

    def _forget_connection(self) -> None:
        if self._stop_watching is not None:
            self._stop_watching()
            self._stop_watching = None

    @override
    async def exchange(self, unit_id: int, request: Request, timeout: float) -> Any:
        # Core would connect by itself, with no delay and no word to the line.
        if not self.connected:
            raise NoReplyError
        # "Busy" may be an earlier request's reply, so a write ends before its resend, unless the gateway needs longer.
        if isinstance(request, Write) and timeout <= _LONGEST_USUAL_TIMEOUT:
            timeout = min(timeout, _RESEND_AFTER_BUSY)
        try:
            with quiet_libraries():
                async with asyncio.timeout(timeout) as self._deadline:
                    return _unpack(request, await _call(self.units[unit_id], request))
        except ModbusExceptionError as error:
            raise RefusedError(int(error.exception_code or 0)) from error
        # An OSError is our deadline, or a port that has just broken and still counts as open.
        except (ModbusConnectionError, OSError) as error:
            raise NoReplyError from error
        except ModbusError as error:
            raise GarbledError from error
        finally:
            self._deadline = None


async def _try_to_connect(unit: ModbusUnit) -> ModbusError | None:
    # Core connects only for a request. It rejects a read of no registers after connecting, and before sending.
    try:
        with quiet_libraries(), suppress(ValueError):
            await unit.read_holding_registers(0, 0)
    except ModbusError as error:
        return error
    return None


def _call(unit: ModbusUnit, request: Request) -> Awaitable[Any]:
    match request:
        case Span(table, address, length):
            read = {
                Table.COIL: unit.read_coils,
                Table.DISCRETE: unit.read_discrete_inputs,
                Table.HOLDING: unit.read_holding_registers,
                Table.INPUT: unit.read_input_registers,
            }[table]
            return read(address, length)
        case Write(span, words) if span.table is Table.COIL:
            return unit.write_coil(span.address, bool(words[0]))
        case Write(span, words, single):
            if single:
                return unit.write_register(span.address, words[0])
            return unit.write_registers(span.address, list(words))
        case ReadCounter(sub_function):
            return unit.diagnostics(sub_function)
        case ReadIdentification():
            return unit.read_device_identification()


def _unpack(request: Request, reply: Any) -> Any:
    # tmodbus has checked function, length and acknowledgement.
    return tuple(map(int, reply)) if isinstance(request, Span) else reply


def _was_caused_by(error: BaseException | None, kind: type[BaseException]) -> bool:
    return error is not None and (isinstance(error, kind) or _was_caused_by(error.__cause__, kind))
