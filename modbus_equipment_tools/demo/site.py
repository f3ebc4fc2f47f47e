"""A Home Assistant with every exhibit added, from start to stop."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

from aiohttp import ClientError

from ..instance import NEWEST_VERSION, Client, Instance, run_home_assistant
from ..instance.equipment import add_equipment, serve, set_options
from ..instance.process import available_port
from ..simulator import Bus
from ..simulator.bus import LOOPBACK
from .dashboards import add_dashboard, drill_button, remove_map, set_up_energy
from .exhibits import Exhibit, build_exhibits, build_spare
from .server_room import Group, add_group, add_report, add_stages, have_an_outage
from .switches import follow_switches, switch_configuration


@dataclass(frozen=True)
class Site:
    """The running demo."""

    instance: Instance
    exhibits: list[Exhibit]
    group: Group
    spare_port: int
    nut_port: int
    """Where the first exhibit serves NUT clients."""

    async def run(self) -> None:
        """Follow the switches until Home Assistant is shut down. Restart it when its menu asks for that."""
        troubles = [trouble for exhibit in self.exhibits for trouble in exhibit.troubles]
        while True:
            with suppress(ClientError):  # it is on its way down, and `wait` tells why
                await follow_switches(self.instance.client, troubles)
            if not await self.instance.wait():
                return
            await self.instance.restart()


@asynccontextmanager
async def open_site(port: int, version: str = NEWEST_VERSION) -> AsyncIterator[Site]:
    """Start the simulators and Home Assistant, and set everything up as an owner would."""
    exhibits = build_exhibits()
    group = Group(exhibits[:2])
    configuration = switch_configuration(trouble for exhibit in exhibits for trouble in exhibit.troubles)
    async with AsyncExitStack() as stack:
        # Entered first, so that Home Assistant never outlives the equipment.
        for exhibit in exhibits:
            await stack.enter_async_context(exhibit.bus)
        spare = await stack.enter_async_context(Bus({1: build_spare()}))
        instance = await stack.enter_async_context(run_home_assistant(version, port=port, configuration=configuration))
        client = instance.client
        # Not NUT's usual port, where a real client on this machine might hear of a simulated outage and shut down.
        nut_port = available_port(None)
        nut = {"nut_server": True, "nut_clients": [LOOPBACK], "nut_port": nut_port}
        added: dict[str, _Added] = {}
        for exhibit in exhibits:
            connection = await serve(exhibit.bus, exhibit.transport)
            entry_id = await add_equipment(client, exhibit.equipment, exhibit.transport, connection)
            added[exhibit.equipment] = device = await _Added.look_up(client, entry_id)
            await add_dashboard(client, exhibit, device.device_id)
            if options := {**exhibit.options, **(nut if exhibit is exhibits[0] else {})}:
                await set_options(client, entry_id, options)
        await _set_up_server_room(client, group, [added[ups.equipment] for ups in group.members])
        await set_up_energy(client, (device.entities for device in added.values()))
        await remove_map(client)
        yield Site(instance, exhibits, group, await spare.serve_tcp(), nut_port)


class _Added(NamedTuple):
    device_id: str
    entities: dict[str, str]

    @classmethod
    async def look_up(cls, client: Client, entry_id: str) -> Self:
        devices = await client.command("config/device_registry/list")
        (device,) = (each for each in devices if each["config_entry_id"] == entry_id and not each["via_device_id"])
        return cls(device["id"], await client.entity_ids(entry_id))


async def _set_up_server_room(client: Client, group: Group, members: list[_Added]) -> None:
    device_ids = [ups.device_id for ups in members]
    added = await _Added.look_up(client, await add_group(client, device_ids))
    await add_report(client, device_ids)
    await add_dashboard(client, group, added.device_id, drill_button(added.device_id, added.entities["protection"]))
    await have_an_outage(client, group, [each.entities["on_battery"] for each in (*members, added)])
    await add_stages(client, added.device_id)
