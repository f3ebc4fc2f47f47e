"""A start of Home Assistant costs more than most of these tests, so the modules that never restart it share one."""

import pytest
import pytest_asyncio

from modbus_equipment_tools.instance import run_home_assistant

from .checks import complaints

pytest.register_assert_rewrite("tests.e2e.shutdown")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.xdist_group("instance" if "instance" in item.fixturenames else item.path.stem))


@pytest_asyncio.fixture(scope="session", loop_scope="session")
async def instance():
    """The newest Home Assistant. A test removes the entries that it adds."""
    async with run_home_assistant() as running:
        assert not complaints(running.log())
        yield running
