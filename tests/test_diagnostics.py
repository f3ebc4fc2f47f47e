"""The diagnostics download, and its replay."""

import asyncio
import json
import re
from datetime import datetime

import pytest
from homeassistant.helpers.json import json_dumps

from custom_components.modbus_equipment.diagnostics import async_get_config_entry_diagnostics
from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, Replay, SocomecUps, Table
from testbed.rig import EQUIPMENT
from tests.helpers import every_family, settle
from tests.nut.client import free_port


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


async def test_explains_values_impossible_readings_and_link_errors(rig):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    simulated.pin(Table.INPUT, 1, 5000)
    await asyncio.sleep(6)
    simulated.pin(Table.INPUT, 1, 231)
    simulated.set_fault(True)
    bus.inject(Fault.DROP_REPLY, function=2)
    await asyncio.sleep(10)
    data = await download(ups)

    assert data["values"].items() >= {"input_voltage_l1": 231, "operating_mode": "online", "fan_failure": True}.items()
    assert [alarm.rpartition(" ")[2] for alarm in data["values"]["active_alarms"]] == ["fan_failure"]
    where, limits = {"table": "input", "address": 1, "count": 1}, {"lowest": 0, "highest": 1000}
    assert data["impossible"] == [where | limits | {"value": 5000, "keys": ["input_voltage_l1"]}]
    (error,) = data["link_errors"]
    assert (error["error"], error["request"]["function"], error["request"]["table"]) == ("no_reply", 2, "discrete")
    assert datetime.fromisoformat(error["time"]).tzinfo


async def test_tells_the_state_of_the_rule_and_the_nut_server_also_of_a_group(rig):
    simulated = SocomecUps(serial="ZQZQZQZQ")
    ups, other = await rig.add(simulated), await rig.add(EastUps())
    group = await rig.add_group(ups, other, needed=2)
    for served in (ups, group):
        await served.set_options(nut_server=True, nut_clients=["127.0.0.1"], nut_port=free_port())
    simulated.set_mains(False)
    await asyncio.sleep(10)

    for served in (ups, group):
        data = await download(served)
        assert data["shutdown"].items() >= {"is_on_battery": True, "reason": None}.items()
        assert data["nut"]["variables"]["ups.status"].startswith("OB")
        assert not re.search(r"ZQ|127\.0", json.dumps(data))
    assert (await download(other))["nut"] is None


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
