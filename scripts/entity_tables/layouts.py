"""The points of each family's models, with every optional feature, and without a device to ask."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, override

from custom_components.modbus_equipment.equipment.family import Family, Layout
from custom_components.modbus_equipment.equipment.link_points import link_points
from custom_components.modbus_equipment.equipment.socomec import FAMILY as SOCOMEC
from custom_components.modbus_equipment.equipment.socomec.pages import CONFIGURATION, SYSTEM
from custom_components.modbus_equipment.equipment.tracker import Event, Memory
from custom_components.modbus_equipment.link.errors import RefusedError
from custom_components.modbus_equipment.link.health import Counters
from custom_components.modbus_equipment.link.requests import Span, Words
from custom_components.modbus_equipment.nut.sensor import NUT_CLIENTS
from custom_components.modbus_equipment.registers.fields import Tier
from custom_components.modbus_equipment.registers.points import Point
from custom_components.modbus_equipment.registers.reader import Reader
from custom_components.modbus_equipment.registers.session import Session
from custom_components.modbus_equipment.shutdown.entities import OF_A_UPS
from modbus_equipment_tools.simulator import FAMILIES as SIMULATED
from modbus_equipment_tools.simulator import Device
from modbus_equipment_tools.simulator import Table as SimulatedTable
from modbus_equipment_tools.simulator.protocol import Code

# The installation code (T000) and the device code (T014) by which each range is known.
SOCOMEC_RANGES = {
    "XS": (0, 0x8180),
    "GP": (0, 0x8001),
    "XM": (0, 0x8140),
    "XM 650": (0x8100, 0x8140),
    "BC+": (0, 0x8200),
    "GP4": (0, 0x8300),
    "ITYS PRO": (0, 0x8100),
    "other": (0, 0),
}


class _IdleHost:
    """Enough of a device to be described. Nothing is ever polled."""

    is_stop_overdue = False

    def __init__(self, family: Family, options: Mapping[str, Any]) -> None:
        self.options, self.periods, self.memory = options, family.periods, Memory()

    def now(self) -> datetime:
        return datetime.now(UTC)

    def fire(self, event: Event) -> None: ...

    def reread(self, *tiers: Tier) -> None: ...

    def decode_again(self) -> None: ...

    def identify_again(self) -> None: ...

    def follow_up(self, work: object) -> None: ...

    def add_job(self, job: Callable[[Session], Awaitable[None]]) -> None: ...


class _Simulated(Reader):
    """Looks into a simulated device, with no line between."""

    def __init__(self, device: Device) -> None:
        self.seen = {}
        self._device = device

    @override
    def with_sentinel(self, span: Span | None) -> Reader:
        return self

    @override
    async def read_once(self, span: Span) -> Words:
        return await self.read(span)

    @override
    async def read(self, span: Span) -> Words:
        try:
            words = tuple(self._device.peek(SimulatedTable(table.value), address) for table, address in span.cells)
        except KeyError:
            raise RefusedError(Code.ILLEGAL_ADDRESS) from None
        return self._keep(span, words)


class _FullestUps(Reader):
    """Answers as a Socomec UPS that has every unit, module, measurement and permission, as no simulated one does."""

    def __init__(self, installation: int = 0, code: int = 0) -> None:
        self.seen = {}
        every_position, three_phases, every_function, with_bypass, with_battery = 0xFFFF, 0x0303, 0xFFFF, 0, 1
        words = {2: every_position, 6: three_phases, 7: every_function, 8: with_bypass, 9: with_battery}
        words |= {0: installation, 14: code}
        self._configuration = tuple(words.get(index, 0) for index in range(CONFIGURATION.length))

    @override
    async def read(self, span: Span) -> Words:
        return self._configuration if span == SYSTEM.span(CONFIGURATION) else (0xFFFF,) * span.length


async def layouts_by_model(family: Family) -> dict[str, Layout]:
    """Return all that each model can have."""

    async def describe(reader: Reader, **options: str) -> Layout:
        layout = await family.describe(reader, _IdleHost(family, options))
        return replace(layout, points=[*layout.points, *link_points(Counters())])

    if family is SOCOMEC:
        return {name: await describe(_FullestUps(*codes)) for name, codes in SOCOMEC_RANGES.items()}
    simulated = SIMULATED[family.key]

    def example(**model: str) -> Reader:
        return _Simulated(simulated.build(**{**simulated.example, **model}))

    names = {model: family.models.get(model, model) for model in simulated.models}
    layouts = {name: await describe(example(model=model), model=model) for model, name in names.items()}
    return layouts or {family.model: await describe(example())}


async def points_by_model(family: Family) -> dict[str, list[Point]]:
    """Return the points of those layouts, and those of a UPS that are in no layout."""
    of_the_watch = [*OF_A_UPS, NUT_CLIENTS] if family.is_ups else []
    return {name: [*layout.points, *of_the_watch] for name, layout in (await layouts_by_model(family)).items()}
