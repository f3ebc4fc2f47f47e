"""Fixtures: Home Assistant on virtual time, wired to the simulator through real sockets."""

import asyncio
import gc
import logging
from unittest.mock import patch

import pytest
from hypothesis import settings

from testbed.rig import Rig
from testbed.virtual_time import virtual_time

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# These log a line for each entity and platform.
for name in ("helpers.entity_registry", "helpers.entity_platform", "loader", "setup", "components"):
    logging.getLogger(f"homeassistant.{name}").setLevel(logging.WARNING)
# With caplog these would log each frame and event. Our own debug lines are still formatted.
for name in ("homeassistant", "pymodbus", "tmodbus", "modbus_connection", "serialx"):
    logging.getLogger(name).setLevel(logging.INFO)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol():
    """Collect garbage between tests alone: each builds a Home Assistant, which would be walked over and over."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.collect(0)


@pytest.fixture
async def fast_clock():
    # asyncio's debug mode records a stack for every timer, which takes most of a test's time.
    asyncio.get_running_loop().set_debug(False)
    with virtual_time():
        yield


@pytest.fixture
def wiring():
    """The transport, and whether it is core's shared connection. Tests override this to run on others."""
    return "rtu_over_tcp", False


@pytest.fixture
async def rig(fast_clock, hass, enable_custom_integrations, socket_enabled, tmp_path, wiring):
    await hass.config.async_set_time_zone("Europe/Prague")
    rig = Rig(hass, tmp_path, *wiring)
    yield rig
    await rig.close()


@pytest.fixture
def all_entities():
    """Have every entity start enabled."""
    enabled = "homeassistant.helpers.entity.Entity.entity_registry_enabled_default"
    with patch(enabled, property(lambda entity: True)):
        yield
