"""Troubles on a timetable, as `--fault NAME[:OPTION=VALUE,...]` spells them."""

import asyncio
import math
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from .bus import Bus
from .catalog import build_device
from .device import Device
from .faults import DEFAULT_DELAYS, LINE_TROUBLES
from .protocol import Code, Table
from .xvent import Xvent

_TIMETABLE = ("after", "for")
_LINE_OPTIONS = ("count", "every", "rate", "unit", "function", "address")
TROUBLES: Mapping[str, tuple[str, ...]] = {
    **{
        name: (*_LINE_OPTIONS, *(["delay"] if kind in DEFAULT_DELAYS else []), *_TIMETABLE)
        for name, kind in LINE_TROUBLES.items()
    },
    "power_loss": _TIMETABLE,
    "freeze": ("after",),
    "swap": ("with", "unit", *_TIMETABLE),
    "refuse": ("table", "address", "unit", *_TIMETABLE),
    "mute": ("table", "address", "unit", *_TIMETABLE),
    "write_delay": ("delay", "unit", *_TIMETABLE),
    "ignore_writes": ("unit", *_TIMETABLE),
    "random_words": ("unit", *_TIMETABLE),
    "fill": ("word", "unit", *_TIMETABLE),
    "stuck": ("table", "address", "word", "unit", *_TIMETABLE),
    "exception": ("code", "unit", *_TIMETABLE),
    "jitter": ("unit", *_TIMETABLE),
    "alarm": ("unit", *_TIMETABLE),
    "mains_loss": ("unit", *_TIMETABLE),
    "panel": ("level", "unit", "after"),
}
"""Every trouble, with the options it takes."""
_REQUIRED = {
    "swap": ("with",),
    "refuse": ("table", "address"),
    "mute": ("table", "address"),
    "stuck": ("table", "address", "word"),
    "panel": ("level",),
}
_DEFAULT_WRITE_DELAY = 2.0


@runtime_checkable
class _Ups(Protocol):
    def set_mains(self, present: bool) -> None: ...


def parse_whole(text: str, lowest: int, highest: int) -> int:
    """Read a decimal or 0x number within limits."""
    try:
        number = int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        number = lowest - 1
    if not lowest <= number <= highest:
        raise ValueError(f"'{text}' is not a whole number from {lowest} to {highest}")
    return number


def _parse_real(text: str, highest: float, meaning: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not (math.isfinite(number) and 0 <= number <= highest):
        raise ValueError(f"'{text}' is not {meaning}")
    return number


def _parse_seconds(text: str) -> float:
    return _parse_real(text, math.inf, "a number of seconds")


def _parse_table(text: str) -> Table:
    if text not in Table:
        raise ValueError(f"'{text}' is not one of {', '.join(Table)}")
    return Table(text)


def _parse_equipment(text: str) -> str:
    build_device(text, 1)
    return text


_PARSERS: Mapping[str, Callable[[str], object]] = {
    "after": _parse_seconds,
    "for": _parse_seconds,
    "delay": _parse_seconds,
    "rate": lambda text: _parse_real(text, 1, "a share from 0 to 1"),
    "count": lambda text: parse_whole(text, 1, 10**9),
    "every": lambda text: parse_whole(text, 1, 10**9),
    "unit": lambda text: parse_whole(text, 0, 255),
    "function": lambda text: parse_whole(text, 1, 127),
    "address": lambda text: parse_whole(text, 0, 0xFFFF),
    "word": lambda text: parse_whole(text, 0, 0xFFFF),
    "code": lambda text: parse_whole(text, 1, 0xFF),
    "level": lambda text: parse_whole(text, 0, 7),
    "table": _parse_table,
    "with": _parse_equipment,
}


@dataclass(frozen=True)
class Trouble:
    """Something that goes wrong `after` some seconds, `for` some seconds or for good."""

    name: str
    options: Mapping[str, Any]

    @classmethod
    def parse(cls, spec: str) -> Trouble:
        """Read `NAME[:OPTION=VALUE,...]`, or raise `ValueError` with the reason."""
        name, _, settings = spec.partition(":")
        name = name.strip().lower().replace("-", "_")
        if name not in TROUBLES:
            raise ValueError(f"unknown fault '{name}': choose from {', '.join(TROUBLES)}")
        options = {}
        for setting in filter(None, settings.split(",")):
            key, _, text = (part.strip() for part in setting.partition("="))
            if key not in TROUBLES[name]:
                raise ValueError(f"{name} has no option '{key}': it takes {', '.join(TROUBLES[name])}")
            try:
                options[key] = _PARSERS[key](text)
            except ValueError as error:
                raise ValueError(f"{name}, option {key}: {error}") from None
        if missing := [key for key in _REQUIRED.get(name, ()) if key not in options]:
            raise ValueError(f"{name} needs {' and '.join(f'{key}=' for key in missing)}")
        if "every" in options and "rate" in options:
            raise ValueError(f"{name} takes every or rate, not both")
        return cls(name, options)

    def check(self, bus: Bus) -> None:
        """Raise `ValueError` if no device on the bus can have this trouble. A line fault needs none."""
        if self.name not in LINE_TROUBLES and not self._units(bus):
            where = f"at unit {self.options['unit']}" if "unit" in self.options else "on this bus"
            raise ValueError(f"{self.name} fits no equipment {where}")

    async def play(self, bus: Bus, report: Callable[[str], None]) -> None:
        """Wait for the trouble's time, cause it, and end it if it has an end."""
        if after := self.options.get("after"):
            await asyncio.sleep(after)
        undo = ExitStack()
        if self.name == "power_loss":
            await bus.power_off()
        elif self.name == "freeze":
            bus.freeze_connections()
        elif self.name in LINE_TROUBLES:
            settings = {key: value for key, value in self.options.items() if key not in _TIMETABLE}
            if "for" in self.options and not settings.keys() & {"count", "every", "rate"}:
                settings["every"] = 1
            undo.callback(bus.heal, bus.inject(LINE_TROUBLES[self.name], **settings))
        else:
            for unit in self._units(bus):
                self._afflict(bus, unit, undo)
        report(f"Fault {self.name} begins")
        if "for" in self.options:
            await asyncio.sleep(self.options["for"])
            undo.close()
            if self.name == "power_loss":
                await bus.power_on()
            report(f"Fault {self.name} ends")

    def _units(self, bus: Bus) -> list[int]:
        kind: type = {"mains_loss": _Ups, "panel": Xvent}.get(self.name, Device)
        return [
            unit
            for unit, device in bus.devices.items()
            if self.options.get("unit", unit) == unit and isinstance(device, kind)
        ]

    def _afflict(self, bus: Bus, unit: int, undo: ExitStack) -> None:
        device, options = bus.devices[unit], self.options
        match self.name:
            case "swap":
                bus.devices[unit] = build_device(options["with"], unit)
                undo.callback(bus.devices.update, {unit: device})
            case "refuse":
                device.refuse(options["table"], options["address"])
                undo.callback(device.accept, options["table"], options["address"])
            case "mute":
                device.mute(options["table"], options["address"])
                undo.callback(device.unmute, options["table"], options["address"])
            case "write_delay":
                device.write_delay = options.get("delay", _DEFAULT_WRITE_DELAY)
                undo.callback(setattr, device, "write_delay", 0.0)
            case "ignore_writes" | "random_words" | "jitter":
                setattr(device, self.name, True)
                undo.callback(setattr, device, self.name, False)
            case "fill":
                device.fill(options.get("word", 0xFFFF))
                undo.callback(device.fill, None)
            case "stuck":
                device.pin(options["table"], options["address"], options["word"])
                undo.callback(device.unpin, options["table"], options["address"])
            case "exception":
                device.read_exception = options.get("code", Code.DEVICE_FAILURE)
                undo.callback(setattr, device, "read_exception", None)
            case "alarm":
                device.set_fault(True)
                undo.callback(device.set_fault, False)
            case "mains_loss" if isinstance(device, _Ups):
                device.set_mains(False)
                undo.callback(device.set_mains, True)
            case "panel" if isinstance(device, Xvent):
                device.press_panel(level=options["level"])
