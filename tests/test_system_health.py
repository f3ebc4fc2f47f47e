"""The system information page."""

import json
from pathlib import Path

from homeassistant.components.system_health import get_info
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.setup import async_setup_component

from custom_components import modbus_equipment
from modbus_equipment_tools.simulator import EastUps, Fault
from testbed.rig import until

ENGLISH = json.loads((Path(modbus_equipment.__file__).parent / "translations" / "en.json").read_bytes())


async def test_it_counts_the_devices_that_answer_and_names_none(rig, hass):
    assert await async_setup_component(hass, "system_health", {})
    bus = await rig.serve({1: EastUps(), 2: EastUps()})
    silent, retrying = await rig.add_unit(bus, 1), await rig.add_unit(bus, 2)
    _, disabled = await rig.add(EastUps()), await rig.add(EastUps())
    await hass.config_entries.async_set_disabled_by(disabled.entry.entry_id, ConfigEntryDisabler.USER)
    before = (await get_info(hass))["modbus_equipment"]
    assert (before["devices"], before["devices_answering"], before["timeouts"]) == (3, 3, 0)

    bus.inject(Fault.SILENT)
    await retrying.reload()
    await until(lambda: silent["problem"] == "unavailable", within=20)

    info = (await get_info(hass))["modbus_equipment"]
    assert (info["devices"], info["devices_answering"], info["devices_on_noisy_lines"]) == (3, 1, 0)
    assert 0 < info["timeouts"] < info["requests"]
    assert info.keys() == ENGLISH["system_health"]["info"].keys()
    assert [key for key, value in info.items() if not isinstance(value, int)] == ["pymodbus_version"]
