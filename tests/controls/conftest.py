"""A heater that may heat, and core's own actions."""

import pytest
from homeassistant.setup import async_setup_component

from modbus_equipment_tools.simulator import Ultraflex


@pytest.fixture
def simulated():
    return Ultraflex(keeps_request=True)


@pytest.fixture
async def bus(rig, simulated):
    return await rig.serve(simulated)


@pytest.fixture
async def heater(rig, bus):
    """Without any option."""
    return await rig.add_unit(bus)


@pytest.fixture
async def armed(heater):
    await heater.set_options(allow_hazardous=True)
    return heater


@pytest.fixture
async def call(rig, hass):
    """Return a function that calls any action, and waits for it."""
    assert await async_setup_component(hass, "homeassistant", {})

    async def call(action, **data):
        await hass.services.async_call(*action.split("."), data, blocking=True)

    return call


@pytest.fixture
def scripts(hass):
    """Return a function that defines scripts. A step may be given as an action and its entity."""

    async def define(**sequences):
        config = {name: {"sequence": list(map(step, steps))} for name, steps in sequences.items()}
        assert await async_setup_component(hass, "script", {"script": config})
        await hass.async_block_till_done()

    return define


def step(given):
    return {"action": given[0], "target": {"entity_id": given[1]}} if isinstance(given, tuple) else given
