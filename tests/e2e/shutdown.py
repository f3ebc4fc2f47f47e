"""From a mains loss to an automation, and again after a restart."""

from contextlib import asynccontextmanager

from modbus_equipment_tools.instance.equipment import serve
from modbus_equipment_tools.simulator import Bus, EastUps, SocomecUps

from .checks import PATIENCE, Added

COUNTERS = {"counter": {"socomec_ups": {"restore": False}, "east_ups": {"restore": False}}}
AUTOMATIONS = "/api/config/automation/config"


@asynccontextmanager
async def an_outage_runs_an_automation_once_in_each_run(client):
    """Restart within this. The instance needs `COUNTERS`."""
    upses, added = {"socomec_ups": SocomecUps(serial="P1111"), "east_ups": EastUps()}, {}

    async def each_has_run_once():
        for equipment, ups in added.items():
            await client.wait_for_state(f"counter.{equipment}", "1", PATIENCE)
            sensor = await client.state(ups.entity_ids["shutdown_due"])
            assert (sensor["state"], sensor["attributes"]["reason"]) == ("on", "battery_low")

    async with Bus(dict(enumerate(upses.values(), 1))) as bus:
        connection = await serve(bus, "tcp")
        for unit_id, equipment in enumerate(upses, 1):
            added[equipment] = await Added.through_flow(client, equipment, "tcp", connection | {"unit_id": unit_id})
            target = {"entity_id": added[equipment].entity_ids["load"]}
            automation = {
                "alias": equipment,
                "triggers": [{"trigger": "modbus_equipment.shutdown_due", "target": target}],
                "conditions": [{"condition": "modbus_equipment.is_on_battery", "target": target}],
                "actions": [{"action": "counter.increment", "target": {"entity_id": f"counter.{equipment}"}}],
            }
            await client.request("POST", f"{AUTOMATIONS}/{equipment}", automation)
            await client.wait_for_state(f"automation.{equipment}", "on", PATIENCE)
            await added[equipment].shows(shutdown_due="off")

        for ups in upses.values():
            ups.charge = 18
            ups.set_mains(False)
        await each_has_run_once()
        yield
        await each_has_run_once()

        for equipment, ups in added.items():
            await client.request("DELETE", f"{AUTOMATIONS}/{equipment}")
            await ups.remove()
