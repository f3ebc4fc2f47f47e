"""From the command line to a line that only reads."""

import argparse
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager
from dataclasses import replace
from typing import Any, override

from custom_components.modbus_equipment.adding.hosts import DEFAULT_PORT, parse_host
from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.detection import line_settings_to_try
from custom_components.modbus_equipment.equipment.family import HIGHEST_UNIT_ID, Family
from custom_components.modbus_equipment.link.direct import DirectTransport
from custom_components.modbus_equipment.link.endpoint import TCP_ONLY_UNIT_IDS, Endpoint, Parity, Wiring
from custom_components.modbus_equipment.link.errors import ConnectError, ExplainedError
from custom_components.modbus_equipment.link.line import Delays
from custom_components.modbus_equipment.link.pool import LinePool
from custom_components.modbus_equipment.link.requests import Request, Write
from custom_components.modbus_equipment.link.unit import Unit, UnitRules

from ..cli import CommandError
from .wording import explain

_TIMEOUTS = (0.05, 10)


class _ReadOnlyTransport(DirectTransport):
    """Whatever the code above may come to do, no write gets past here."""

    @override
    async def exchange(self, unit_id: int, request: Request, timeout: float) -> Any:
        if isinstance(request, Write):
            raise CommandError("a write was held back: this command only reads")
        return await super().exchange(unit_id, request, timeout)


class _ReadOnlyLines(LinePool):
    def __init__(self, delays: Delays) -> None:
        super().__init__(_ReadOnlyTransport)
        self._delays = delays

    @override
    @asynccontextmanager
    async def unit(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AsyncIterator[Unit]:
        async with super().unit(endpoint, unit_id, replace(rules, delays=self._delays)) as unit:
            yield unit


def read_only_lines(delays: Delays | None = None) -> LinePool:
    """Return a pool whose lines send no writes, and keep these delays."""
    return _ReadOnlyLines(delays or Delays())


def delays_of(args: argparse.Namespace) -> Delays:
    """Return the delays that the options ask for."""
    return Delays(args.connect_delay, args.frame_pause)


def parse_unit_id(text: str) -> int:
    """Read a device's address, or that of a Modbus TCP card itself."""
    return int(text) if text.strip() in map(str, TCP_ONLY_UNIT_IDS) else within(int, 1, HIGHEST_UNIT_ID)(text)


@contextmanager
def explained() -> Iterator[None]:
    """End the command with the integration's own message for its errors."""
    try:
        yield
    except ExplainedError as error:
        raise CommandError(explain(error)) from error


def within[T: (int, float)](kind: type[T], lowest: float, highest: float) -> Callable[[str], T]:
    """Return an argparse type for a number in a range."""

    def parse(text: str) -> T:
        try:
            if lowest <= (number := kind(text)) <= highest:
                return number
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from {lowest} to {highest}")

    return parse


def add_connection_arguments(parser: argparse.ArgumentParser, default_timeout: str) -> None:
    """Describe the options that say where the equipment is."""
    add = parser.add_argument
    add("address", metavar="ADDRESS", help="HOST or HOST:PORT of a gateway, or the path of a serial port")
    add("--transport", choices=list(map(str, Wiring)), help="default: serial for a path, else tcp")
    add("--port", type=within(int, 1, 0xFFFF), help=f"the gateway's port (default: {DEFAULT_PORT})")
    add("--timeout", type=within(float, *_TIMEOUTS), metavar="SECONDS", help=f"for a reply ({default_timeout})")
    add("--connect-delay", type=within(float, 0, 10), default=0.0, metavar="SECONDS", help="wait after connecting")
    add("--frame-pause", type=within(float, 0, 2), default=0.0, metavar="SECONDS", help="wait between frames")
    add = parser.add_argument_group("line settings of a serial port (default: the equipment's own)").add_argument
    add("--baudrate", type=within(int, 300, 921600))
    add("--parity", choices=list(map(str, Parity)))
    add("--stopbits", type=int, choices=(1, 2))


def endpoints_to_try(args: argparse.Namespace, family: Family | None = None) -> list[Endpoint]:
    """Return the gateway, or the serial port with each line setting that the options leave open."""
    address: str = args.address.strip()
    given = {"baudrate": args.baudrate, "parity": args.parity and Parity(args.parity), "stopbits": args.stopbits}
    given = {name: value for name, value in given.items() if value}
    wiring = Wiring(args.transport) if args.transport else _usual_wiring(address)
    if wiring is not Wiring.SERIAL:
        if given:
            raise CommandError("--baudrate, --parity and --stopbits are for a serial port; a gateway has its own")
        return [Endpoint(wiring, *parse_host(address, args.port or DEFAULT_PORT))]
    if args.port or "://" in address:
        raise CommandError("a serial port is given by its path alone, without --port or a scheme")
    if not address.isprintable():
        raise ConnectError("port_missing")
    first = Endpoint(wiring, address, serial=(family or next(iter(FAMILIES.values()))).rules.serial)
    presets = (endpoint.serial for endpoint in ([first] if family else line_settings_to_try(first)))
    return list(dict.fromkeys(replace(first, serial=replace(preset, **given)) for preset in presets if preset))


def _usual_wiring(address: str) -> Wiring:
    if address.startswith(("/", "./", "../")):
        return Wiring.SERIAL
    return Wiring.RTU_OVER_TCP if address.lower().startswith("socket://") else Wiring.TCP


def wrong_framing(gateway: Endpoint) -> ExplainedError:
    """Return the error for a gateway that answers only the other way."""
    return ExplainedError("answers_tcp" if gateway.is_rtu else "answers_rtu_over_tcp")
