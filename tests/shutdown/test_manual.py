"""The staged shutdown in docs/shutdown.md, run as it is printed."""

import asyncio
import re
import shutil
from pathlib import Path

import pytest
import yaml
from pytest_homeassistant_custom_component.common import async_mock_service

from testbed.rig import until
from tests.helpers import both_upses

pytestmark = pytest.mark.enabled_entities_only

ROOT = Path(__file__).parents[2]
(EXAMPLE,) = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/shutdown.md").read_text(encoding="utf-8"), re.DOTALL)


@both_upses
@pytest.mark.parametrize("is_dropped", [False, True], ids=["mains back before the drop", "after it"])
async def test_the_stages_run_in_turn_and_the_host_is_woken(site, hass, tmp_path, is_dropped):
    hass.config.config_dir = str(tmp_path)
    await asyncio.to_thread(shutil.copytree, ROOT / "blueprints", tmp_path / "blueprints")
    await site.ups.set_options(status_period=5)
    example = EXAMPLE.replace("MY_UPS", f"'{site.ups.device.id}'")
    for key in ("mains", "battery_charge"):
        example = re.sub(rf"\w+\.my_ups_{key}", site.ups.entity_id(key), example)
    stops, halts = (async_mock_service(hass, "script", name) for name in ("stop_virtual_machines", "halt_host"))
    wakes = async_mock_service(hass, "wake_on_lan", "send_magic_packet")
    await site.load(yaml.safe_load(example))

    site.simulated.charge = 38
    site.simulated.set_mains(False)
    await until(lambda: stops, within=70)
    assert not halts
    site.simulated.charge = 21
    await until(lambda: halts, within=45)
    if is_dropped:
        site.simulated.charge = 0
        await until(lambda: site.ups["operating_mode"] == "off", within=7)

    site.simulated.charge = 49
    site.simulated.set_mains(True)
    assert await until(lambda: wakes, within=700) >= 600
    assert (len(stops), len(halts), len(wakes)) == (1, 1, 1)
