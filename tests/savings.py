"""Spares each test the work of Home Assistant and its harness that the test does not look at.

Busy classes are patched once, and not for each test: each change throws away what Python has cached and specialised
for a class, and after 1,000 changes it gives up on that class.
"""

import asyncio
import gc
import logging
from functools import cache
from itertools import count
from unittest.mock import patch

import pytest
import slugify
from homeassistant import loader
from homeassistant.components.http import HomeAssistantHTTP
from homeassistant.helpers import service
from homeassistant.helpers.entity_platform import EntityPlatform
from homeassistant.helpers.entity_registry import EntityRegistry
from pytest_homeassistant_custom_component import common

from custom_components import modbus_equipment
from testbed.rig import Added

# These log a line for each entity and platform.
for name in ("helpers.entity_registry", "helpers.entity_platform", "loader", "setup", "components"):
    logging.getLogger(f"homeassistant.{name}").setLevel(logging.WARNING)
logging.getLogger("sqlalchemy.engine").setLevel(logging.WARNING)  # the harness has it log each statement
# With caplog these would log each frame and event. Our own debug lines are still formatted.
for name in ("homeassistant", "pymodbus", "tmodbus", "modbus_connection", "serialx"):
    logging.getLogger(name).setLevel(logging.INFO)

_manifests = {}
_folder_numbers = count()
_loop_failures = []
_is_registry_partial = False


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    gc.disable()
    return (yield)


def pytest_unconfigure():
    gc.freeze()  # taking every module apart would add a second to the exit


def pytest_collection_modifyitems(items):
    """The benchmarks' tests wait in real time, so they go first, while the end-to-end tests can use their core."""
    items.sort(key=lambda item: item.path.name not in ("test_benchmarks.py", "test_soak.py"))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    global _is_registry_partial  # noqa: PLW0603
    marker = item.get_closest_marker
    _is_registry_partial = bool(marker("enabled_entities_only") and not marker("whole_registry"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item):
    """Collect garbage after each test alone: each builds a Home Assistant, which would be walked over and over."""
    yield
    item.funcargs.clear()
    # A task whose failure nobody saw is reported only when it is collected.
    _loop_failures.clear()
    gc.collect(0)
    assert not _loop_failures


@pytest.fixture(autouse=True, scope="session")
def noted_loop_failures():
    handle = asyncio.BaseEventLoop.call_exception_handler

    def note(loop, context):
        _loop_failures.append(repr(context))
        handle(loop, context)

    patch.object(asyncio.BaseEventLoop, "call_exception_handler", note).start()


@pytest.fixture(autouse=True, scope="session")
def plain_patches():
    """The harness wraps its stand-ins for storage in mocks, which take longer to build than to use."""

    def plain(target, *args, **options):
        if options.keys() == {"side_effect", "autospec"} and ".storage.Store." in target:
            return patch(target, options["side_effect"])
        if options == {"return_value": None}:
            return patch(target, lambda *_: None)
        return patch(target, *args, **options)

    plain.object = patch.object
    with patch.object(common, "patch", plain):
        yield


@pytest.fixture(autouse=True, scope="session")
def disable_http_server():
    """Takes the place of the harness's fixture, which builds the same mocks for each test."""
    with patch.object(HomeAssistantHTTP, "async_bind"), patch.object(HomeAssistantHTTP, "start"):
        yield


@pytest.fixture(autouse=True, scope="session")
def remembered_results():
    """Each test has core work out the same entity ids, and the same schemas for its own actions."""
    build, schemas = service._validate_entity_service_schema, {}

    def build_once(schema, action):
        if action not in schemas:
            schemas[action] = build(schema, action)
        return schemas[action]

    with (
        patch.object(slugify, "slugify", cache(slugify.slugify)),
        patch.object(service, "_validate_entity_service_schema", build_once),
    ):
        yield


@pytest.fixture
def tmp_path(tmp_path_factory):
    """Takes the place of pytest's fixture, which lists every earlier test's folder to number the next."""
    return tmp_path_factory.mktemp(f"test{next(_folder_numbers)}", numbered=False)


@pytest.fixture(autouse=True)
def no_blueprints(request, monkeypatch):
    """They would land in the harness's own configuration folder, which all tests share."""
    if not request.node.get_closest_marker("installs_blueprints"):
        monkeypatch.setattr(modbus_equipment, "async_install_blueprints", lambda hass: None)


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


@pytest.fixture(autouse=True, scope="session")
def partial_registry():
    """Three in four entities start disabled, and registering them takes longer than most tests."""
    add, save, enable = EntityPlatform.async_add_entities, EntityRegistry.async_schedule_save, Added.enable

    def add_wanted(platform, entities, *args, **kwargs):
        if _is_registry_partial:
            entities = [each for each in entities if each.entity_registry_enabled_default]
        return add(platform, entities, *args, **kwargs)

    def save_if_whole(registry):
        if not _is_registry_partial:
            save(registry)

    def enable_or_refuse(added, *keys):
        assert not _is_registry_partial, "To enable an entity, mark the test with whole_registry."
        return enable(added, *keys)

    with (
        patch.object(EntityPlatform, "async_add_entities", add_wanted),
        patch.object(EntityRegistry, "async_schedule_save", save_if_whole),
        patch.object(Added, "enable", enable_or_refuse),
    ):
        yield
