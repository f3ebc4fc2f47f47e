"""What rests on core's internals fails to the safe side if core changes. docs/architecture.md has the list."""

import asyncio
import re
from pathlib import Path
from unittest.mock import patch

import pytest
import yaml
from homeassistant.helpers.entity_platform import EntityPlatform

from custom_components.modbus_equipment.entities import lasting
from custom_components.modbus_equipment.running import recorded_totals, storage
from modbus_equipment_tools.simulator import EastUps, Ultraflex
from testbed.rig import until
from tests.helpers import restart

pytestmark = pytest.mark.enabled_entities_only

ROOT = Path(__file__).parent.parent


@pytest.fixture
def changed_platforms():
    """Core builds its own platforms as ever, and ours no longer fits."""

    def build(platform, *arguments):
        EntityPlatform.__init__(platform, hass=None, a_new_argument=None)

    with patch.object(lasting._LastingPlatform, "__init__", build):
        yield


@pytest.mark.usefixtures("changed_platforms")
async def test_without_a_platform_of_our_own_the_stops_still_stop(rig, caplog):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    await heater.reload()
    for stop in (("stop_heating", "press"), ("heat", "turn_off")):
        simulated.heating = True
        await heater.call(*stop)
        assert not simulated.heating
    assert "outlasts a reload" in caplog.text


@pytest.mark.usefixtures("changed_platforms")
async def test_without_a_platform_of_our_own_a_shutdown_still_falls_due(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(longest_outage=1)
    simulated.set_mains(False)
    await until(lambda: ups["shutdown_due"] == "on", within=65)


async def test_if_core_no_longer_tells_of_its_writes_the_totals_are_still_kept(rig, monkeypatch):
    monkeypatch.delattr(storage._MemoryFile, "_async_write_data")
    ups = await rig.add(EastUps())
    await asyncio.sleep(70)
    before = float(ups["output_energy"])
    await restart(ups)
    assert float(ups["output_energy"]) >= before > 0


async def test_a_recorder_that_cannot_be_asked_keeps_no_ups_from_being_watched(rig, caplog):
    ups = await rig.add(EastUps())
    rig.hass.config.components.add("recorder")
    with patch.object(recorded_totals, "get_instance", side_effect=AttributeError("moved")):
        await restart(ups)
    assert (ups["operating_mode"], "Cannot compare the totals" in caplog.text) == ("online", True)


def test_the_weekly_workflow_runs_the_tests_of_every_listed_internal():
    table = (ROOT / "docs/architecture.md").read_text().partition("## Core's internals")[2].partition("\n## ")[0]
    listed = set(re.findall(r"`(tests/[\w/.]+)`", table))
    jobs = yaml.safe_load((ROOT / ".github/workflows/weekly.yml").read_text())["jobs"]
    run = tuple(re.findall(r"tests/[\w/.]+", str([jobs["home-assistant"], jobs["internals"]])))

    assert listed
    assert [path for path in listed if not (path.startswith(run) and (ROOT / path).exists())] == []
    assert [path for path in run if not (ROOT / path).exists()] == []
