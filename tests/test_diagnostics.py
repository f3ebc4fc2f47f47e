"""The diagnostics download, and its replay."""

import json

import pytest
from homeassistant.helpers.json import json_dumps

from custom_components.modbus_equipment.diagnostics import async_get_config_entry_diagnostics
from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, Replay, SocomecUps, Table
from testbed.rig import EQUIPMENT
from tests.helpers import every_family, settle


async def download(device):
    return json.loads(json_dumps(await async_get_config_entry_diagnostics(device.hass, device.entry)))


async def test_holds_every_register_and_the_link_counters(rig):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.DROP_REPLY)
    data = await download(ups)

    assert data["registers"]["input"] == {f"0x{at:04X}": simulated.peek(Table.INPUT, at) for at in range(47)}
    assert (len(data["registers"]["discrete"]), set(data["registers"])) == (84, {"input", "discrete"})
    assert data["link"].items() >= {"timeouts": 1, "discarded_replies": 0, "connections": 1}.items()
    assert simulated.violations == []


@pytest.mark.parametrize("wiring", [("tcp", False), ("serial", False)])
@pytest.mark.parametrize(
    "make",
    [lambda: SocomecUps("gp", {1: [1], 2: [1]}, serial="ZQZQZQZQ"), lambda: Ensto(serial="ZQZQZQZQ")],
    ids=["socomec", "ensto"],
)
async def test_host_and_serial_numbers_are_blanked_in_the_words_too(rig, make):
    simulated = make()
    device = await rig.add(simulated)
    await settle(simulated)
    data = await download(device)

    text = json.dumps(data)
    assert "ZQ" not in text
    assert device.entry.data.get("host", device.entry.data.get("device")) not in text
    words = [word for table in data["registers"].values() for word in table.values()]
    assert int.from_bytes(b"ZQ") not in words
    assert data["blanked"]


async def test_works_for_a_device_that_has_not_answered_since_the_start(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await bus.power_off()
    await ups.reload()
    assert (await download(ups))["entry"].items() >= {"state": "loaded", "error": "cannot_connect"}.items()


@every_family
async def test_a_replayed_download_shows_the_same_states(rig, family, tmp_path):
    simulated = family()
    simulated.set_fault(True)
    original = await rig.add(simulated)
    await settle(simulated)
    file = tmp_path / "download.json"
    file.write_text(json.dumps({"data": await download(original)}))

    copy = await rig.add(Replay.from_file(file), equipment=EQUIPMENT[family])
    await settle(simulated)

    def readings(device):
        return {key: state for key, state in device.states().items() if key not in ("output_energy", "last_start")}

    assert readings(copy) == readings(original)
