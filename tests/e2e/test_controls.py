"""Areas, voice and scenes in the newest Home Assistant. How a call reaches an entity is core's own affair."""

from contextlib import AsyncExitStack

import pytest

from modbus_equipment_tools.instance.equipment import serve
from modbus_equipment_tools.simulator import Bus, Ultraflex

from .checks import Added, until

pytestmark = pytest.mark.asyncio(loop_scope="session")

HEAT, POWER_SET_POINT = 0x1002, 0x3007


async def test_an_area_only_stops_the_heat_and_a_scene_starts_it_last(instance):
    simulated = Ultraflex()
    async with Bus({1: simulated}) as bus, AsyncExitStack() as stack:
        client = instance.client
        heater = await Added.through_flow(client, "ultraflex", "tcp", await serve(bus, "tcp"))
        stack.push_async_callback(heater.remove)
        await client.run_options_flow(heater.entry_id, {"allow_hazardous": True})
        await heater.reload()
        await heater.shows(heat="off")
        heat = heater.entity_ids["heat"]
        await client.command("config/area_registry/create", name="Workshop")
        await client.command("config/entity_registry/update", entity_id=heat, area_id="workshop")

        async def say(intent, **slots):
            answer = await client.request("POST", "/api/intent/handle", {"name": intent, "data": slots})
            assert answer["response_type"] == "action_done", answer

        await client.call_service("homeassistant", "turn_on", area_id="workshop")
        await client.call_service("switch", "toggle", area_id="workshop")
        await say("HassTurnOn", area="Workshop")
        await until(lambda: instance.log().count(f"{heat} was left alone") == 3)
        assert simulated.writes == []

        await client.call_service("scene", "apply", entities={heat: "on", heater.entity_ids["power_set_point"]: "10"})
        assert [write.address for write in simulated.writes] == [POWER_SET_POINT, HEAT]
        await say("HassTurnOff", area="Workshop")
        await heater.shows(heat="off")

        await say("HassTurnOn", name=heat)
        await heater.shows(heat="on")
        await client.call_service("homeassistant", "turn_off", area_id="workshop")
        assert not simulated.heating

        bus.devices.clear()
        await heater.shows(heat="unavailable")
        bus.devices[1], simulated.heating = simulated, True
        await heater.call("heat", "turn_off")
        assert not simulated.heating
