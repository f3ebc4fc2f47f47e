"""Simulated devices on a bus, added to a Home Assistant in this process."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from homeassistant.config_entries import ConfigEntry, ConfigFlowResult
from homeassistant.core import Event, EventStateChangedData, HomeAssistant, State, callback
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.entity_component import async_update_entity
from homeassistant.helpers.event import async_track_state_change_event

from custom_components.modbus_equipment.const import DOMAIN
from modbus_equipment_tools.simulator import FAMILIES, Bus, Device

EQUIPMENT = {family.build: key for key, family in FAMILIES.items()}


async def until(condition: Callable[[], object], within: float, *, every: float = 0.05) -> float:
    """Wait for a condition, and return how long that took. Fail if it takes longer than `within`.

    A long wait whose end is not timed can look less often, with `every`.
    """
    loop = asyncio.get_running_loop()
    started, interval = loop.time(), min(every, within / 100)
    worth_a_look = asyncio.Event()
    timer: asyncio.TimerHandle

    # A timer costs half of what waking the task does. If the condition raises, it does so again in the task.
    def peek() -> None:
        nonlocal timer
        with suppress(Exception):
            if not condition() and loop.time() - started <= within:
                timer = loop.call_later(interval, peek)
                return
        worth_a_look.set()

    while not condition():
        if loop.time() - started > within:
            raise AssertionError(f"not true within {within} s")
        worth_a_look.clear()
        timer = loop.call_later(interval, peek)
        try:
            await worth_a_look.wait()
        finally:
            timer.cancel()
    return loop.time() - started


async def finish_progress(hass: HomeAssistant, result: ConfigFlowResult) -> ConfigFlowResult:
    """Follow a flow through its progress steps."""
    if result["type"] is not FlowResultType.SHOW_PROGRESS:
        return result
    flows, flow_id = hass.config_entries.flow, result["flow_id"]
    # Asking the flow any sooner would race with core, which moves it on when the search ends.
    await until(lambda: flows.async_get(flow_id)["step_id"] != result["step_id"], within=120)
    return await flows.async_configure(flow_id)


@dataclass
class Added:
    """A config entry, whose entities are named by the public key that ends their unique id."""

    hass: HomeAssistant
    entry: ConfigEntry

    @property
    def entities(self) -> dict[str, er.RegistryEntry]:
        prefix = f"{self.entry.unique_id or self.entry.entry_id}_"
        entries = er.async_entries_for_config_entry(er.async_get(self.hass), self.entry.entry_id)
        return {entity.unique_id.removeprefix(prefix): entity for entity in entries}

    @property
    def devices(self) -> dict[str, dr.DeviceEntry]:
        """The devices by name."""
        entries = dr.async_entries_for_config_entry(dr.async_get(self.hass), self.entry.entry_id)
        return {device.name or "": device for device in entries}

    @property
    def device(self) -> dr.DeviceEntry:
        return self.devices[self.entry.title]

    def entity_id(self, key: str) -> str:
        registry = er.async_get(self.hass)
        unique_id = f"{self.entry.unique_id or self.entry.entry_id}_{key}"
        for platform in ("sensor", "binary_sensor", "switch", "number", "select", "button", "event", "fan"):
            if entity_id := registry.async_get_entity_id(platform, DOMAIN, unique_id):
                return entity_id
        raise KeyError(key)

    def state(self, key: str) -> State:
        if (state := self.hass.states.get(self.entity_id(key))) is None:
            raise KeyError(f"{key} is disabled")
        return state

    def __getitem__(self, key: str) -> str:
        return self.state(key).state

    def states(self) -> dict[str, str]:
        """Return the state of each enabled entity."""
        found = {key: self.hass.states.get(entity.entity_id) for key, entity in self.entities.items()}
        return {key: state.state for key, state in found.items() if state is not None}

    def record(self, key: str) -> list[State]:
        """Return a list that gets each new state of an entity from now on."""
        states: list[State] = []

        @callback
        def note(event: Event[EventStateChangedData]) -> None:
            if (state := event.data["new_state"]) is not None:
                states.append(state)

        async_track_state_change_event(self.hass, self.entity_id(key), note)
        return states

    async def call(self, key: str, action: str, **data: Any) -> None:
        """Call an action of an entity's own platform."""
        entity_id = self.entity_id(key)
        await self.hass.services.async_call(entity_id.split(".")[0], action, {"entity_id": entity_id, **data}, True)

    async def act(self, action: str, *, response: bool = False, **data: Any) -> Any:
        """Call one of the integration's actions."""
        data["device_id"] = self.device.id
        return await self.hass.services.async_call(DOMAIN, action, data, True, return_response=response)

    async def update(self, key: str) -> None:
        """Ask for a fresh value, as `homeassistant.update_entity` does."""
        await async_update_entity(self.hass, self.entity_id(key))

    async def enable(self, *keys: str) -> None:
        """Enable these entities, or all, and reload."""
        registry = er.async_get(self.hass)
        for key, entity in self.entities.items():
            if entity.disabled and (not keys or key in keys):
                registry.async_update_entity(entity.entity_id, disabled_by=None)
        # Home Assistant reloads by itself after half a minute.
        await asyncio.sleep(31)
        await self.hass.async_block_till_done()

    async def keep_only(self, *keys: str) -> None:
        """Disable all other entities, and reload."""
        registry = er.async_get(self.hass)
        for key, entity in self.entities.items():
            if key not in keys and not entity.disabled:
                registry.async_update_entity(entity.entity_id, disabled_by=er.RegistryEntryDisabler.USER)
        await self.reload()

    async def reload(self) -> None:
        await self.hass.config_entries.async_reload(self.entry.entry_id)
        await self.hass.async_block_till_done()

    async def set_options(self, **options: Any) -> None:
        form = await self.hass.config_entries.options.async_init(self.entry.entry_id)
        await self.hass.config_entries.options.async_configure(form["flow_id"], {**self.entry.options, **options})
        await self.hass.async_block_till_done()


class Rig:
    """Serves buses and adds their devices through the config flow."""

    def __init__(
        self, hass: HomeAssistant, folder: Path, transport: str = "rtu_over_tcp", shared: bool = False
    ) -> None:
        self.hass = hass
        self.transport = transport
        self.shared = shared
        self._folder = folder
        self._stack = AsyncExitStack()
        self._connections: dict[Bus, dict[str, Any]] = {}

    async def serve(self, devices: Device | dict[int, Device], **settings: Any) -> Bus:
        """Start a bus. Wire time is modelled at 9600 baud unless `baudrate` says otherwise."""
        bus = Bus(devices if isinstance(devices, dict) else {1: devices}, **{"baudrate": 9600, **settings})
        await self._stack.enter_async_context(bus)
        if self.transport == "serial":
            # A pseudo-terminal may refuse parity.
            path = await bus.serve_pty(self._folder / f"port{len(self._connections)}")
            self._connections[bus] = {"device": path, "baudrate": 9600, "parity": "none"}
        else:
            port = await (bus.serve_tcp() if self.transport == "tcp" else bus.serve_rtu_over_tcp())
            self._connections[bus] = {"host": "127.0.0.1", "port": port}
        return bus

    def connection(self, bus: Bus) -> dict[str, Any]:
        """Return the answers to the connection step."""
        return {**self._connections[bus], "shared": self.shared}

    async def run_flow(
        self, equipment: str, answers: Mapping[str, Any], transport: str | None = None
    ) -> ConfigFlowResult:
        flows = self.hass.config_entries.flow
        form = await flows.async_init(DOMAIN, context={"source": "user"})
        await flows.async_configure(form["flow_id"], {"equipment": equipment, "transport": transport or self.transport})
        return await finish_progress(self.hass, await flows.async_configure(form["flow_id"], dict(answers)))

    async def add_unit(self, bus: Bus, unit_id: int = 1, equipment: str | None = None, **answers: Any) -> Added:
        equipment = equipment or EQUIPMENT[type(bus.devices[unit_id])]
        return await self._added(await self.run_flow(equipment, self.connection(bus) | {"unit_id": unit_id, **answers}))

    async def add(self, device: Device, **answers: Any) -> Added:
        """Add a device on a bus of its own."""
        return await self.add_unit(await self.serve(device), **answers)

    async def add_group(self, *members: Added, needed: int = 1, **answers: Any) -> Added:
        flows = self.hass.config_entries.flow
        flow_id = (await flows.async_init(DOMAIN, context={"source": "user"}))["flow_id"]
        await flows.async_configure(flow_id, {"equipment": "ups_group"})
        answers |= {"members": [member.device.id for member in members], "needed": needed}
        return await self._added(await flows.async_configure(flow_id, answers))

    async def _added(self, result: ConfigFlowResult) -> Added:
        if result["type"] is not FlowResultType.CREATE_ENTRY:
            raise AssertionError(f"the flow ended with {result.get('errors') or result.get('reason')}")
        await self.hass.async_block_till_done()
        return Added(self.hass, result["result"])

    async def close(self) -> None:
        for entry in self.hass.config_entries.async_entries(DOMAIN):
            if entry.state.recoverable:
                await self.hass.config_entries.async_unload(entry.entry_id)
        await self._stack.aclose()
        await asyncio.sleep(0.1)
