"""How a Home Assistant process fails and ends. Every other test here shows that it starts."""

import asyncio
import sys

import psutil
import pytest

from modbus_equipment_tools.instance import InstanceError, run_home_assistant

from .checks import has_exited, until

PARENT = """
import asyncio
from modbus_equipment_tools.instance import run_home_assistant

async def main():
    async with run_home_assistant() as instance:
        print(instance.pid, flush=True)
        await instance.wait()

asyncio.run(main())
"""


async def test_a_failed_start_names_its_cause_on_one_line():
    with pytest.raises(InstanceError, match="did not start") as failure:
        await run_home_assistant(configuration="unclosed: [").__aenter__()

    (line,) = str(failure.value).splitlines()
    assert "while parsing" in line


async def test_stops_when_its_parent_is_killed(monkeypatch, tmp_path):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    parent = await asyncio.create_subprocess_exec(sys.executable, "-c", PARENT, stdout=asyncio.subprocess.PIPE)
    home_assistant = psutil.Process(int(await parent.stdout.readline()))
    assert not has_exited(home_assistant)

    parent.kill()
    await parent.wait()

    await until(lambda: has_exited(home_assistant))
