"""What the end-to-end tests wait for and look at."""

import asyncio
import re
from dataclasses import dataclass

import psutil

from modbus_equipment_tools.instance import Client
from modbus_equipment_tools.instance.equipment import add_equipment

PATIENCE = 90

_NOT_OURS = (
    "Skipping pip installation",
    "We found a custom integration modbus_equipment",
    "zlib_ng and isal are not available",
)


async def until(condition):
    async with asyncio.timeout(PATIENCE):
        while not condition():  # noqa: ASYNC110 - a simulator has no event to wait on
            await asyncio.sleep(0.1)


def complaints(log):
    """Return the log's warnings and errors, but for those that any test instance gives."""
    lines = re.findall(r"^\S+ \S+ ((?:WARNING|ERROR|CRITICAL) .*)", log, re.MULTILINE)
    return [line for line in lines if not any(text in line for text in _NOT_OURS)]


def has_exited(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@dataclass
class Added:
    """A config entry, whose entities are named by the key that ends their unique id."""

    client: Client
    entry_id: str
    entity_ids: dict[str, str]

    @classmethod
    async def through_flow(cls, client, equipment, transport, connection):
        entry_id = await add_equipment(client, equipment, transport, connection)
        return cls(client, entry_id, await client.entity_ids(entry_id))

    async def state(self, key):
        return (await self.client.state(self.entity_ids[key]))["state"]

    async def device_id(self):
        entity_id = next(iter(self.entity_ids.values()))
        return (await self.client.command("config/entity_registry/get", entity_id=entity_id))["device_id"]

    async def shows(self, **states):
        """Wait until each entity has its state, or one that satisfies a function."""
        for key, wanted in states.items():
            await self.client.wait_for_state(self.entity_ids[key], wanted, PATIENCE)

    async def call(self, key, action, **data):
        entity_id = self.entity_ids[key]
        await self.client.call_service(entity_id.partition(".")[0], action, entity_id=entity_id, **data)

    async def diagnostics(self):
        return await self.client.request("GET", f"/api/diagnostics/config_entry/{self.entry_id}")

    async def reload(self):
        await self.client.request("POST", f"/api/config/config_entries/entry/{self.entry_id}/reload")

    async def remove(self):
        await self.client.request("DELETE", f"/api/config/config_entries/entry/{self.entry_id}")
