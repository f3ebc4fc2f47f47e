"""From a mains loss to an automation, in the oldest and the newest Home Assistant, and again after a restart."""

import pytest

from modbus_equipment_tools.instance import VERSIONS, run_home_assistant
from modbus_equipment_tools.instance.equipment import serve
from modbus_equipment_tools.simulator import Bus, EastUps, SocomecUps

from .checks import PATIENCE, Added, complaints

COUNTERS = {"counter": {"socomec_ups": {"restore": False}, "east_ups": {"restore": False}}}


@pytest.mark.asyncio
@pytest.mark.parametrize("version", VERSIONS)
async def test_cutting_the_mains_runs_an_automation_once_in_each_run(version):
    upses = {"socomec_ups": SocomecUps(), "east_ups": EastUps()}
    async with (
        Bus(dict(enumerate(upses.values(), 1))) as bus,
        run_home_assistant(version, configuration=COUNTERS) as instance,
    ):
        client, connection, added = instance.client, await serve(bus, "tcp"), {}
        for unit_id, equipment in enumerate(upses, 1):
            added[equipment] = await Added.through_flow(client, equipment, "tcp", connection | {"unit_id": unit_id})
            target = {"entity_id": added[equipment].entity_ids["load"]}
            automation = {
                "alias": equipment,
                "triggers": [{"trigger": "modbus_equipment.shutdown_due", "target": target}],
                "conditions": [{"condition": "modbus_equipment.is_on_battery", "target": target}],
                "actions": [{"action": "counter.increment", "target": {"entity_id": f"counter.{equipment}"}}],
            }
            await client.request("POST", f"/api/config/automation/config/{equipment}", automation)
            await client.wait_for_state(f"automation.{equipment}", "on", PATIENCE)
            await added[equipment].shows(shutdown_due="off")

        for ups in upses.values():
            ups.charge = 18
            ups.set_mains(False)
        for is_first_run in (True, False):
            for equipment, ups in added.items():
                await client.wait_for_state(f"counter.{equipment}", "1", PATIENCE)
                sensor = await client.state(ups.entity_ids["shutdown_due"])
                assert (sensor["state"], sensor["attributes"]["reason"]) == ("on", "battery_low")
            if is_first_run:
                await instance.restart()
        assert not complaints(instance.log())
