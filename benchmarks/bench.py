"""What the measures have in common: a rig on virtual time, and ways to add a device to it."""

from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, nullcontext
from pathlib import Path
from unittest.mock import patch

from homeassistant.const import STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers.entity import Entity

from custom_components.modbus_equipment.const import DOMAIN
from modbus_equipment_tools.simulator import Bus, Device
from testbed.rig import EQUIPMENT, Added, Rig, finish_progress
from testbed.virtual_time import virtual_time

from .home_assistant import home_assistant
from .specimens import Specimen


@asynccontextmanager
async def virtual_rig(*, counts_cpu: bool = False) -> AsyncIterator[Rig]:
    """Yield a new Home Assistant in which idle time is free."""
    with virtual_time(counts_cpu=counts_cpu):
        async with home_assistant() as hass:
            rig = Rig(hass, Path(hass.config.config_dir))
            try:
                yield rig
            finally:
                await rig.close()


@contextmanager
def every_entity_enabled() -> Iterator[None]:
    """Have the entities that are registered meanwhile start enabled."""
    with patch.object(Entity, "entity_registry_enabled_default", True):
        yield


async def serve(rig: Rig, specimen: Specimen) -> tuple[Device, Bus]:
    """Put a specimen on a bus of its own, at its family's speed."""
    device = specimen.build("BENCH00001")
    return device, await rig.serve(device, baudrate=specimen.baudrate, bits_per_character=specimen.bits_per_character)


async def add(rig: Rig, bus: Bus, unit_id: int = 1, *, all_entities: bool) -> Added:
    """Add a device through the config flow."""
    with every_entity_enabled() if all_entities else nullcontext():
        return await rig.add_unit(bus, unit_id)


def raise_if_rules_broken(*devices: Device) -> None:
    """A figure that was won by breaking a vendor's rule is worth nothing."""
    if violations := [violation for device in devices for violation in device.violations]:
        raise RuntimeError(f"{len(violations)} broken rules, the first: {violations[0]}")


async def add_remote(hass: HomeAssistant, specimen: Specimen, port: int) -> Added:
    """Add a device that another process serves, through the config flow."""
    flows = hass.config_entries.flow
    flow_id = (await flows.async_init(DOMAIN, context={"source": "user"}))["flow_id"]
    equipment = EQUIPMENT[type(specimen.build(""))]
    await flows.async_configure(flow_id, {"equipment": equipment, "transport": "rtu_over_tcp"})
    result = await flows.async_configure(flow_id, {"host": "127.0.0.1", "port": port})
    result = await finish_progress(hass, result)
    if result["type"] is not FlowResultType.CREATE_ENTRY:
        raise RuntimeError(f"the flow ended with {result.get('errors') or result.get('reason')}")
    return Added(hass, result["result"])


def raise_if_unavailable(hass: HomeAssistant) -> None:
    """A device that is not being read costs nothing, which would flatter the figures."""
    if lost := [state.entity_id for state in hass.states.async_all() if state.state == STATE_UNAVAILABLE]:
        raise RuntimeError(f"{len(lost)} entities are unavailable, the first: {lost[0]}")
