"""`modbus-equipment scan`."""

import termios
from unittest.mock import patch

import pytest
import serial

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent

FRAMINGS = {"tcp": "rtu_over_tcp", "rtu_over_tcp": "tcp"}


@pytest.mark.parametrize("transport", ["tcp", "rtu_over_tcp", "serial"])
async def test_finds_every_family_without_a_write_or_a_broken_pause(serve, run, transport):
    devices = {1: EastUps(), 2: Ensto(), 7: Xvent(unit_id=7), 11: SocomecUps(), 20: Ultraflex()}
    _, where = await serve(devices, transport)
    outcome = await run(f"scan {where} --units 1-20" + " --parity none" * (transport == "serial"))
    assert [line.removesuffix(", at 9600 8N1") for line in outcome.out.splitlines()] == [
        "Unit 1: East EA990 II (east_ups), firmware 1.4",
        "Unit 2: Ensto PB50A-3P-200ADV (ensto), serial number PB50A21410073826, firmware 1.5",
        "Unit 7: Xvent Xhouse or Xflat (xvent), firmware 104",
        "Unit 11: Socomec Modulys GP 2.0 (socomec_ups), serial number P241703581",
        "Unit 20: Ultraflex Gen 2.0 (ultraflex), firmware 1.00",
    ]
    assert outcome.err == "5 of 20 units answered.\n"
    assert not any(device.writes for device in devices.values())
    assert not devices[2].violations
    assert not [rule for device in devices.values() for rule in device.violations if "pause" in rule]


async def test_all_247_units_take_under_three_minutes(serve, run):
    _, where = await serve({1: EastUps(), 247: Xvent()})
    outcome = await run(f"scan {where}")
    assert "Unit 247: Xvent" in outcome.out
    assert outcome.seconds < 180


async def test_only_the_units_given_are_asked(serve, run):
    bus, where = await serve({unit_id: EastUps() for unit_id in range(1, 7)})
    await run(f"scan {where} --units 5,2-3")
    assert [unit_id for unit_id, device in bus.devices.items() if device.requests] == [2, 3, 5]


@pytest.mark.parametrize("units", ["0", "248", "5-3", "1-", "a", "", "1-2-3"])
async def test_bad_range_is_refused(run, capsys, units):
    with pytest.raises(SystemExit):
        await run(f"scan 127.0.0.1 --units '{units}'")
    assert "argument --units" in capsys.readouterr().err


@pytest.mark.parametrize("transport", FRAMINGS)
@pytest.mark.parametrize(("unit_id", "seconds"), [(1, 20), (30, 210)])
async def test_silent_gateway_is_tried_in_the_other_framing(serve, run, transport, unit_id, seconds):
    bus, where = await serve({unit_id: Ensto()}, transport)
    outcome = await run(f"scan {where} --transport {FRAMINGS[transport]}")
    assert "but it does answer" in outcome.error
    assert outcome.error.endswith(f"(--transport {transport}).")
    assert outcome.seconds < seconds
    assert not bus.devices[unit_id].violations


async def test_gateway_that_is_silent_both_ways_says_so(serve, run):
    _, where = await serve({})
    outcome = await run(f"scan {where}")
    assert outcome.error.endswith("Neither Modbus TCP nor RTU over TCP gets an answer.")
    assert outcome.seconds < 360


async def test_gateway_that_answers_for_absent_units_lists_none(serve, run):
    bus, where = await serve({1: EastUps(), 2: EastUps()}, "tcp")
    bus.inject(Fault.NO_PATH, every=1)
    outcome = await run(f"scan {where} --units 1-2")
    assert not outcome.out
    assert outcome.error.startswith("The gateway answers, but cannot reach the device (exception 0A)")


@pytest.mark.parametrize(("family", "baudrate"), [(Xvent, 19200), (Ultraflex, 38400)])
async def test_serial_port_is_tried_at_each_familys_speed(serve, run, family, baudrate):
    _, port = await serve(family(), "serial", baudrate)
    assert (await run(f"scan {port} --units 1-2 --parity none")).out.endswith(f"at {baudrate} 8N1\n")
    assert "does not answer" in (await run(f"scan {port} --units 1-2 --parity none --baudrate 9600")).error


async def test_setting_that_the_port_refuses_is_skipped(serve, run):
    _, port = await serve(Ultraflex(), "serial", 38400)
    configure = serial.Serial._reconfigure_port

    def refuse_parity(self, *arguments, **keywords):
        if self.parity != "N":
            raise termios.error(22, "Invalid argument")
        configure(self, *arguments, **keywords)

    with patch.object(serial.Serial, "_reconfigure_port", refuse_parity):
        outcome = await run(f"scan {port} --units 1-2")
        assert "Unit 1: Ultraflex" in outcome.out
        assert outcome.err.startswith("19200 8E1 was not tried. The serial port refuses")
        assert (await run(f"scan {port} --units 1-2 --parity odd")).error.startswith("The serial port refuses")


async def test_foreign_and_outdated_devices_are_listed(serve, run):
    stranger, old = EastUps(), Ensto(firmware=(1, 2))
    stranger.pin(Table.INPUT, 45, 77)
    _, where = await serve({1: stranger, 2: old})
    first, second = (await run(f"scan {where} --units 1-2")).out.splitlines()
    assert first == "Unit 1: A device answers, but it is none of the supported kinds."
    assert second.startswith("Unit 2: The device has firmware 1.2.")
    assert not old.violations


async def test_one_bad_reply_does_not_hide_a_device(serve, run):
    bus, where = await serve({1: Ensto(), 2: Ultraflex()})
    bus.inject(Fault.BAD_CRC, unit=1)
    bus.inject(Fault.DROP_REPLY, unit=2, function=43)
    outcome = await run(f"scan {where} --units 1-2")
    assert "Unit 1: Ensto" in outcome.out
    assert "Unit 2: Ultraflex" in outcome.out
    assert not bus.devices[1].violations


async def test_unit_that_is_always_garbled_is_reported(serve, run):
    bus, where = await serve({1: EastUps(), 2: EastUps()})
    bus.inject(Fault.BAD_CRC, every=1)
    outcome = await run(f"scan {where} --units 1-2")
    assert outcome.err.startswith("Unit 1, 2: The replies are garbled")
    assert outcome.error == "No unit gave a usable reply."


async def test_echo_ends_the_scan(serve, run):
    bus, where = await serve(EastUps())
    bus.inject(Fault.ECHO)
    assert (await run(f"scan {where}")).error.startswith("The adapter echoes")


async def test_longer_timeout_finds_a_slow_unit(serve, run):
    bus, where = await serve(Ensto(), "tcp")
    bus.inject(Fault.LATE, every=1, delay=2)
    assert "Unit 1: Ensto" in (await run(f"scan {where} --units 1 --timeout 3")).out


async def test_terminal_gets_a_progress_bar(serve, run, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    _, where = await serve(EastUps())
    outcome = await run(f"scan {where} --units 1-3")
    assert "Asking in RTU over TCP" in outcome.err
    assert "3/3" in outcome.err
    assert outcome.out == "Unit 1: East EA990 II (east_ups), firmware 1.4\n"
