"""Home Assistant's own `modbus` integration, configured as in YAML to read a specimen's points.

Its entities show raw words, with no unit, scale or template. Adding those would only cost core more.
"""

import logging
from collections.abc import Sequence
from enum import StrEnum
from typing import Any

from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.setup import async_setup_component

from modbus_equipment_tools.simulator import Table
from modbus_equipment_tools.simulator.protocol import BIT_TABLES

from .specimens import Extent, Specimen

_INPUT_TYPES = {Table.COIL: "coil", Table.DISCRETE: "discrete_input", Table.INPUT: "input", Table.HOLDING: "holding"}


class Style(StrEnum):
    """The ways to write the YAML."""

    PER_POINT = "core per point"
    TUNED = "core tuned"


async def set_up_core(hass: HomeAssistant, specimen: Specimen, ports: Sequence[int], style: Style, period: int) -> None:
    """Add a hub for each port, with such a device as its unit 1."""
    # It warns of every short period, and of each request that a shutdown cuts off.
    logging.getLogger("homeassistant.components.modbus").setLevel(logging.CRITICAL)
    reads = specimen.fewest_reads() if style is Style.TUNED else specimen.points
    pause = specimen.build("").pause
    hubs = [
        {
            "name": f"hub {port}",
            "type": "rtuovertcp",
            "host": "127.0.0.1",
            "port": port,
            "message_wait_milliseconds": round(1000 * pause),
            "sensors": [_entity(port, read, style, period) for read in reads if read.table not in BIT_TABLES],
            "binary_sensors": [_entity(port, read, style, period) for read in reads if read.table in BIT_TABLES],
        }
        for port in ports
    ]
    if not await async_setup_component(hass, "modbus", {"modbus": hubs}):
        raise RuntimeError("core refused the configuration")
    await hass.async_block_till_done()
    if style is Style.TUNED:
        _disable_fillers(hass, specimen, ports)
        await hass.async_block_till_done()


def _name(port: int, read: Extent) -> str:
    return f"{port}_{read.table}_{read.address}"


def _entity(port: int, read: Extent, style: Style, period: int) -> dict[str, Any]:
    entity: dict[str, Any] = {
        "name": _name(port, read),
        "unique_id": _name(port, read),
        "input_type": _INPUT_TYPES[read.table],
        "address": read.address,
        "scan_interval": period,
    }
    if read.length == 1:
        return entity
    if style is Style.TUNED:
        return entity | {"virtual_count": read.length - 1}
    if read.length == 2:
        return entity | {"data_type": "uint32"}
    # Only the first word is shown, because not every table is text, and a state has at most 255 characters.
    return entity | {"data_type": "custom", "count": read.length, "structure": f">H{2 * read.length - 2}x"}


def _disable_fillers(hass: HomeAssistant, specimen: Specimen, ports: Sequence[int]) -> None:
    """`virtual_count` makes entities of reserved addresses too, which core must not be charged for."""
    wanted = {(point.table, at) for point in specimen.points for at in range(point.address, point.end)}
    fillers = {
        f"{_name(port, read)}_{index}"
        for port in ports
        for read in specimen.fewest_reads()
        for index in range(read.length)
        if (read.table, read.address + index) not in wanted
    }
    registry = er.async_get(hass)
    for entity in list(registry.entities.values()):
        if entity.unique_id in fillers:
            registry.async_update_entity(entity.entity_id, disabled_by=er.RegistryEntryDisabler.USER)
