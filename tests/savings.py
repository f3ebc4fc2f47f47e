"""Spares each test the work of Home Assistant and its harness that the test does not look at."""

import asyncio
import gc
import logging
from unittest.mock import patch

import pytest
from homeassistant import loader
from homeassistant.helpers.entity_platform import EntityPlatform
from pytest_homeassistant_custom_component import common

from testbed.rig import Added

# These log a line for each entity and platform.
for name in ("helpers.entity_registry", "helpers.entity_platform", "loader", "setup", "components"):
    logging.getLogger(f"homeassistant.{name}").setLevel(logging.WARNING)
# With caplog these would log each frame and event. Our own debug lines are still formatted.
for name in ("homeassistant", "pymodbus", "tmodbus", "modbus_connection", "serialx"):
    logging.getLogger(name).setLevel(logging.INFO)

_manifests = {}


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    gc.disable()
    return (yield)


def pytest_collection_modifyitems(items):
    """The benchmarks' tests wait in real time, so they go first, while the end-to-end tests can use their core."""
    items.sort(key=lambda item: item.path.name not in ("test_benchmarks.py", "test_soak.py"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item):
    """Collect garbage after each test alone: each builds a Home Assistant, which would be walked over and over."""
    yield
    item.funcargs.clear()
    # A task whose failure nobody saw is reported only when it is collected.
    unseen = []
    with patch.object(asyncio.BaseEventLoop, "call_exception_handler", lambda _, context: unseen.append(context)):
        gc.collect(0)
    assert not unseen


@pytest.fixture(autouse=True, scope="session")
def plain_patches():
    """The harness wraps its stand-ins for storage in mocks, which take longer to build than to use."""

    def plain(target, *args, **options):
        if options.keys() == {"side_effect", "autospec"} and ".storage.Store." in target:
            return patch(target, options["side_effect"])
        return patch(target, *args, **options)

    plain.object = patch.object
    with patch.object(common, "patch", plain):
        yield


@pytest.fixture
def known_manifests(hass):
    """Hand core the manifests of its own integrations that earlier tests have read."""
    integrations = hass.data[loader.DATA_INTEGRATIONS]
    for domain, parts in _manifests.items():
        integrations.setdefault(domain, loader.Integration(hass, *parts))
    yield
    for domain, each in integrations.items():
        if isinstance(each, loader.Integration) and each.is_built_in and each.file_path:
            _manifests[domain] = each.pkg_path, each.file_path, each.manifest, each._top_level_files


@pytest.fixture(autouse=True)
def enabled_entities_only(request):
    """Three in four entities start disabled, and registering them takes longer than most tests."""
    marker = request.node.get_closest_marker
    if marker("whole_registry") or not marker("enabled_entities_only"):
        yield
        return
    add = EntityPlatform.async_add_entities

    def add_enabled(platform, entities, *args, **kwargs):
        return add(platform, [each for each in entities if each.entity_registry_enabled_default], *args, **kwargs)

    def refuse(*args):
        pytest.fail("To enable an entity, mark the test with whole_registry.")

    with patch.object(EntityPlatform, "async_add_entities", add_enabled), patch.object(Added, "enable", refuse):
        yield
