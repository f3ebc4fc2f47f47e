"""`modbus-equipment read`."""

import json
import re

import pytest

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, Replay, SocomecUps, Table, Ultraflex, Xvent
from modbus_equipment_tools.simulator.protocol import text_words
from testbed.rig import EQUIPMENT
from tests.helpers import every_family


def rows(table):
    """Return a table's (name, value) by key."""
    cells = (re.split(r"\s{2,}", line.strip()) for line in table.splitlines())
    return {row[2]: (row[0], row[1]) for row in cells if len(row) == 3}


@every_family
@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp", "serial"])
async def test_reads_everything_and_writes_nothing(serve, run, family, transport):
    _, where = await serve(device := family(), transport)
    outcome = await run(f"read {where} --json --all" + " --parity none" * (transport == "serial"))
    result = json.loads(outcome.out)
    assert (result["equipment"], result["unread"]) == (EQUIPMENT[family], [])
    assert result["values"]["problem"] == {"name": "Problem", "value": False, "unit": None}
    assert not device.writes


@every_family
async def test_named_equipment_is_asked_only_its_own_questions(serve, run, family):
    _, where = await serve({9: (device := family())})
    outcome = await run(f"read {where} --unit 9 --equipment {EQUIPMENT[family]}")
    assert rows(outcome.out)["active_alarms"] == ("Active alarms", "none")
    assert not device.violations
    assert not device.writes


async def test_table_has_names_units_and_states(serve, run):
    _, where = await serve(ups := EastUps())
    ups.set_mains(False)
    ups.pin(Table.INPUT, 39, 0xFFFF)
    outcome = await run(f"read {where}")
    table = rows(outcome.out)
    assert outcome.out.startswith("Unit 1: East EA990 II (east_ups), firmware 1.4\n")
    assert table["operating_mode"] == ("Operating mode", "On battery")
    assert table["output_voltage_l1"] == ("Output voltage L1", "230.1 V")
    assert table["battery_runtime"] == ("Battery runtime", "unknown")
    assert table["active_alarms"][1] == "Mains abnormal, Bypass supply abnormal"
    assert table["fan_failure"][1] == "off"
    assert table.keys().isdisjoint({"output_energy", "outage_count", "timeouts", "alarm", "set_clock"})


async def test_table_shows_controls(serve, run):
    _, where = await serve({1: Xvent(), 2: Ultraflex()})
    table = rows((await run(f"read {where}")).out)
    assert (table["fan"], table["co2_threshold"][1]) == (("Fan", "on, level 3"), "800 ppm")
    table = rows((await run(f"read {where} --unit 2")).out)
    assert (table["amplifier_2"][0], table["analog_input_signal"][1]) == ("Amplifier 2", "0-10 V")


async def test_json_has_keys_and_numbers(serve, run):
    _, where = await serve(unit := Xvent())
    unit.filter_hours = 5000
    values = json.loads((await run(f"read {where} --json")).out)["values"]
    assert values["room_temperature"] == {"name": "Room temperature", "value": 21.5, "unit": "°C"}
    assert values["fan_state"]["value"] == "running"
    assert values["fan"]["value"] == {"is_on": True, "level": 3, "preset": None}
    assert [(alarm["code"], alarm["key"]) for alarm in values["active_alarms"]["value"]] == [("filter", "filter_due")]


async def test_largest_socomec_is_read_in_full(serve, run):
    _, where = await serve(SocomecUps("xm", dict.fromkeys((1, 2, 3), range(1, 11))))
    result = json.loads((await run(f"read {where} --json")).out)
    assert not result["unread"]
    assert result["values"]["unit_3_module_10_load"]["name"] == "Unit 3 module 10: Load"


@pytest.mark.parametrize("trouble", ["refuse", "mute"])
async def test_address_that_fails_costs_only_its_own_values(serve, run, trouble):
    _, where = await serve(unit := Xvent())
    getattr(unit, trouble)(Table.HOLDING, 0x9C52)
    outcome = await run(f"read {where}")
    table = rows(outcome.out)
    assert (table["summer_mode_duration"][1], table["room_temperature"][1]) == ("not read", "21.5 °C")
    assert re.fullmatch(r"\d+ of \d+ values could not be read\.\n", outcome.err)


async def test_lossy_line_is_read_in_full(serve, run):
    bus, where = await serve(SocomecUps())
    bus.inject(Fault.DROP_REPLY, every=7)
    assert json.loads((await run(f"read {where} --json")).out)["unread"] == []


async def test_device_that_falls_silent_is_an_error(serve, run):
    bus, where = await serve(EastUps())
    bus.inject(Fault.SILENT, function=2)
    bus.inject(Fault.DROP_REPLY, every=1, function=4, address=45)
    outcome = await run(f"read {where} --equipment east_ups")
    assert outcome.error.startswith("Connected, but the device does not answer.")
    assert not outcome.out


async def test_ensto_gives_every_value_in_half_a_minute_and_says_what_is_left(serve, run):
    _, where = await serve(balancer := Ensto())
    balancer.raise_fault("l2")
    outcome = await run(f"read {where} --json")
    result = json.loads(outcome.out)
    assert balancer.requests[-1].time - balancer.requests[0].time < 35
    assert (result["unread"], result["values"]["problem"]["value"]) == ([], True)
    assert result["values"]["last_start"]["value"].startswith("2026-12-17T0")
    assert "fault_log" not in result
    assert "half a minute" in outcome.err
    assert "Add --all" in outcome.err


async def test_all_adds_the_enstos_fault_log(serve, run):
    _, where = await serve(balancer := Ensto())
    balancer.add_record(0x08, 1_700_000_000)
    outcome = await run(f"read {where} --all")
    assert "code: 0x08; faults: temperature; time: 2023-11-14T22:13:20+00:00" in outcome.out
    assert outcome.seconds < 95
    assert "Add --all" not in outcome.err
    assert not balancer.writes


async def test_ensto_log_that_is_refused_spares_the_values(serve, run):
    _, where = await serve(balancer := Ensto())
    balancer.refuse(Table.INPUT, 0x20)
    result = json.loads((await run(f"read {where} --all --json")).out)
    assert (result["fault_log"], result["values"]["voltage_l1"]["value"]) == (None, 231)


async def test_enstos_pause_holds_from_one_command_to_the_next(serve, run):
    _, where = await serve(balancer := Ensto())
    for command in (f"scan {where} --units 1", f"read {where}", f"read {where} --equipment ensto"):
        assert (await run(command)).error is None
    assert not balancer.violations


async def test_text_from_a_device_stays_text(serve, run, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    _, where = await serve(ups := SocomecUps(serial="[/b]:smile:"))
    ups.pin(Table.HOLDING, 0x24, *text_words("[red]A[/red]", 6))
    ups.pin(Table.HOLDING, 0x2A, *text_words("\x1b[2JHall", 6))
    for command in (f"scan {where} --units 1", f"read {where}"):
        output = (await run(command)).out
        assert "serial number [/b]:smile:" in output
    assert "[red]A[/red]" in output
    assert "\x1b[2J" not in output


async def test_wrong_equipment_and_wrong_framing_are_explained(serve, run):
    _, where = await serve(EastUps())
    assert "not this kind of equipment" in (await run(f"read {where} --equipment xvent")).error
    assert (await run(f"read {where} --transport tcp")).error.endswith("(--transport rtu_over_tcp).")
    assert (await run(f"read {where} --unit 2")).error.startswith("Connected, but the device does not answer.")


@pytest.mark.parametrize("equipment", ["auto", "ultraflex"])
async def test_serial_port_takes_the_familys_line_settings(serve, run, equipment):
    _, port = await serve(Ultraflex(), "serial", 38400)
    outcome = await run(f"read {port} --equipment {equipment} --parity none")
    assert outcome.out.splitlines()[0].endswith("at 38400 8N1")


@pytest.mark.parametrize("equipment", ["auto", "east_ups"])
async def test_longer_timeout_reads_a_slow_gateway(serve, run, equipment):
    bus, where = await serve(EastUps(), "tcp")
    bus.inject(Fault.LATE, every=1, delay=2)
    assert json.loads((await run(f"read {where} --equipment {equipment} --timeout 3 --json")).out)["unread"] == []


@pytest.mark.parametrize(("family", "key", "value"), [(SocomecUps, "on_battery", False), (Ensto, "voltage_l1", 231)])
async def test_a_dump_is_private_and_replays(serve, run, tmp_path, family, key, value):
    simulated = family(serial="ZQZQZQZQ")
    _, where = await serve(simulated)
    assert (await run(f"read {where} --dump {tmp_path}/dump.json")).out == ""
    text = (tmp_path / "dump.json").read_text()
    assert ("ZQ" in text, str(int.from_bytes(b"ZQ")) in text) == (False, False)
    assert not [rule for rule in simulated.violations if "pause" in rule]

    _, replayed = await serve(Replay.from_file(tmp_path / "dump.json"))
    first, second = json.loads(text), json.loads((await run(f"read {replayed} --dump")).out)
    assert (second["registers"], second["values"][key]) == (first["registers"], value)


async def test_a_refused_device_is_dumped_too(serve, run, tmp_path):
    _, where = await serve(Ensto(firmware=(1, 4)))
    outcome = await run(f"read {where} --dump")
    assert outcome.error.startswith("The device has firmware 1.4")
    (tmp_path / "dump.json").write_text(outcome.out)
    _, replayed = await serve(Replay.from_file(tmp_path / "dump.json"))
    assert (await run(f"read {replayed}")).error == outcome.error
    assert (await run(f"read {replayed} --dump {tmp_path}")).error == f"cannot write {tmp_path}: Is a directory"


async def test_unit_0_is_for_modbus_tcp_only(serve, run):
    _, where = await serve({0: EastUps()}, "tcp")
    assert "Unit 0: East" in (await run(f"read {where} --unit 0")).out
    assert "broadcast" in (await run(f"read {where} --unit 0 --transport rtu_over_tcp")).error
