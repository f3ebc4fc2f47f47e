"""Simulated equipment, added to an instance through the integration's config flow."""

import asyncio
from collections.abc import Mapping

from ..simulator import Bus
from ..simulator.bus import LOOPBACK
from .client import Client, Json
from .errors import InstanceError
from .sources import INTEGRATION

DOMAIN = INTEGRATION.name

_RELOADING = ("unload_in_progress", "not_loaded", "setup_in_progress")


async def serve(bus: Bus, transport: str) -> Json:
    """Serve a bus, and return the answers to the flow's connection step."""
    if transport == "serial":
        return {"device": await bus.serve_pty(), "parity": "none"}  # a pseudo-terminal may refuse parity
    port = await (bus.serve_tcp() if transport == "tcp" else bus.serve_rtu_over_tcp())
    return {"host": LOOPBACK, "port": port}


async def add_equipment(client: Client, equipment: str, transport: str, connection: Json) -> str:
    """Add a device, and return the id of its config entry, which has been set up by then."""
    step = await client.run_flow(DOMAIN, {"equipment": equipment, "transport": transport}, connection)
    if step["type"] != "create_entry":
        raise InstanceError(f"cannot add {equipment}: {step.get('errors') or step.get('reason')}")
    if (entry := step["result"])["state"] != "loaded":
        raise InstanceError(f"cannot set up {equipment}: {entry['reason'] or entry['state']}")
    return str(entry["entry_id"])


async def set_options(client: Client, entry_id: str, options: Mapping[str, object]) -> None:
    """Change options, and wait for the reload that follows."""
    await client.run_options_flow(entry_id, options)
    while True:
        entry = (await client.command("config_entries/get_single", entry_id=entry_id))["config_entry"]
        if entry["state"] not in _RELOADING:
            return
        await asyncio.sleep(0.1)
