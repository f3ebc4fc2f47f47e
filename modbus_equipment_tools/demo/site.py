"""A Home Assistant with every exhibit added, from start to stop."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from aiohttp import ClientError

from ..instance import BLUEPRINTS, NEWEST_VERSION, Instance, run_home_assistant
from ..instance.equipment import add_equipment, serve, set_options
from ..instance.process import available_port
from ..simulator import Bus
from ..simulator.bus import LOOPBACK
from .dashboards import add_dashboard, remove_map, set_up_energy
from .exhibits import Exhibit, build_exhibits, build_spare
from .switches import follow_switches, switch_configuration


@dataclass(frozen=True)
class Site:
    """The running demo."""

    instance: Instance
    exhibits: list[Exhibit]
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
    configuration = switch_configuration(trouble for exhibit in exhibits for trouble in exhibit.troubles)
    async with AsyncExitStack() as stack:
        # Entered first, so that Home Assistant never outlives the equipment.
        for exhibit in exhibits:
            await stack.enter_async_context(exhibit.bus)
        spare = await stack.enter_async_context(Bus({1: build_spare()}))
        instance = await stack.enter_async_context(
            run_home_assistant(version, port=port, configuration=configuration, files={"blueprints": BLUEPRINTS})
        )
        client = instance.client
        # Not NUT's usual port, where a real client on this machine might hear of a simulated outage and shut down.
        nut_port = available_port(None)
        nut = {"nut_server": True, "nut_clients": [LOOPBACK], "nut_port": nut_port}
        devices = []
        for exhibit in exhibits:
            connection = await serve(exhibit.bus, exhibit.transport)
            entry_id = await add_equipment(client, exhibit.equipment, exhibit.transport, connection)
            devices.append(await client.entity_ids(entry_id))
            if options := {**exhibit.options, **(nut if exhibit is exhibits[0] else {})}:
                await set_options(client, entry_id, options)
            await add_dashboard(client, exhibit, entry_id)
        await set_up_energy(client, devices)
        await remove_map(client)
        yield Site(instance, exhibits, await spare.serve_tcp(), nut_port)
