"""A Home Assistant with every exhibit added, from start to stop."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from aiohttp import ClientError

from ..instance import BLUEPRINTS, Instance, run_home_assistant
from ..instance.equipment import add_equipment, serve, set_options
from ..simulator import Bus
from .dashboards import add_dashboard, remove_map, set_up_energy
from .exhibits import Exhibit, build_exhibits, build_spare
from .switches import follow_switches, switch_configuration


@dataclass(frozen=True)
class Site:
    """The running demo."""

    instance: Instance
    exhibits: list[Exhibit]
    spare_port: int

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
async def open_site(port: int) -> AsyncIterator[Site]:
    """Start the simulators and Home Assistant, and set everything up as an owner would."""
    exhibits = build_exhibits()
    configuration = switch_configuration(trouble for exhibit in exhibits for trouble in exhibit.troubles)
    async with AsyncExitStack() as stack:
        # Entered first, so that Home Assistant never outlives the equipment.
        buses = [await stack.enter_async_context(Bus({1: exhibit.device})) for exhibit in exhibits]
        spare = await stack.enter_async_context(Bus({1: build_spare()}))
        instance = await stack.enter_async_context(
            run_home_assistant(port=port, configuration=configuration, files={"blueprints": BLUEPRINTS})
        )
        client = instance.client
        devices = []
        for exhibit, bus in zip(exhibits, buses, strict=True):
            connection = await serve(bus, exhibit.transport)
            entry_id = await add_equipment(client, exhibit.equipment, exhibit.transport, connection)
            devices.append(await client.entity_ids(entry_id))
            if exhibit.options:
                await set_options(client, entry_id, exhibit.options)
            await add_dashboard(client, exhibit)
        await set_up_energy(client, devices)
        await remove_map(client)
        yield Site(instance, exhibits, await spare.serve_tcp())
