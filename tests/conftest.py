"""Fixtures: Home Assistant on virtual time, wired to the simulator through real sockets."""

from unittest.mock import patch

import pytest
from hypothesis import settings

from testbed.rig import Rig
from testbed.virtual_time import virtual_time

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.savings"]


@pytest.fixture
async def fast_clock():
    with virtual_time():
        yield


@pytest.fixture
def wiring():
    """The transport, and whether it is core's shared connection. Tests override this to run on others."""
    return "rtu_over_tcp", False


@pytest.fixture
async def rig(fast_clock, hass, known_manifests, enable_custom_integrations, socket_enabled, tmp_path, wiring):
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
