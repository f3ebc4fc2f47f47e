"""The simulated Ultraflex heater against its manual."""

import pytest

from modbus_equipment_tools.simulator.ultraflex import Ultraflex
from tests.simulator.raw_master import RawMaster

ON = 0xFF00


@pytest.fixture
def master():
    return RawMaster(Ultraflex)


def heat(master):
    assert master.ask(5, 0x1002, ON) == bytes.fromhex("05 1002 FF00")
    return master.bits(1, 0x1002) == [1]


def test_every_address_is_served_and_steady(master):
    def everything():
        return (
            master.words(4, 0x2000, 26) + master.words(4, 0x201A, 4),
            master.words(3, 0x3000, 16) + master.words(3, 0x3010, 7),
            master.bits(1, 0x1000, 5) + master.bits(1, 0x1005, 4),
            master.bits(2, 0, 11) + master.bits(2, 11, 5),
        )

    inputs, holding, coils, discrete = before = everything()
    assert inputs[:6] == holding[:6]
    assert inputs[0x19] == holding[0x0F]
    assert inputs[0x09:0x0B] == holding[0x06:0x08]
    assert coils == [0, 1, 0, 0, 0, 0, 0, 0, 1]
    assert discrete == [0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 0, 1, 0]
    master.words(4, 0x2000)
    master.now += 86400
    assert everything() == before
    assert master.device.violations == []


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        ("01 1000 0006", 3),
        ("02 0000 000C", 3),
        ("03 3000 0011", 3),
        ("04 2000 001B", 3),
        ("0F 1000 0006 01 00", 3),
        ("10 3000 0011 22" + " 0000" * 17, 3),
        ("01 1008 0002", 2),
        ("02 000F 0002", 2),
        ("03 3016 0002", 2),
        ("04 201D 0002", 2),
        ("05 1002 0001", 3),
        ("06 2006 0001", 2),
        ("06 3000 0001", 3),
        ("06 3002 0002", 3),
        ("06 3004 0100", 3),
        ("06 3007 2711", 3),
        ("06 300E FFFE", 3),
        ("10 3008 0002 04 0001 FFFB", 3),
        ("08 0003 0000", 1),
        ("08 000B 0001", 3),
        ("08 00", 3),
        ("2B 0E 02 00", 3),
        ("2B 0E 01 04", 2),
        ("2B 0D 01 00", 1),
        ("11", 1),
    ],
)
def test_what_the_manual_does_not_allow(master, pdu, code):
    assert master.send(pdu) == bytes((int(pdu[:2], 16) | 0x80, code))
    assert len(master.device.violations) == 1


def test_identification():
    master = RawMaster(Ultraflex, product_code="5537")
    objects = b"\x00\x0fUltraflex Power\x01\x045537\x02\x041.00"
    assert master.send("2B 0E 01 00") == bytes.fromhex("2B 0E 01 01 00 00 03") + objects
    assert master.send("2B 0E 01 02") == bytes.fromhex("2B 0E 01 01 00 00 01") + b"\x02\x041.00"


def test_function_2_spoils_one_read_of_input_registers(master):
    sound = master.words(4, 0x2000, 8)
    master.bits(2, 0)
    master.now += 600
    assert master.words(3, 0x3000, 6) == sound[:6]
    assert master.words(4, 0x2000, 8) == [sound[0], 1, *sound[2:4], 0, 0, 0, sound[7]] != sound
    assert master.words(4, 0x2000, 8) == sound


def test_heat_gives_power_and_warms_the_water(master):
    master.ask(6, 0x3007, 5000)
    cold = master.words(4, 0x200B, 2)
    assert heat(master)
    assert master.words(4, 0x2010, 2) == [0x10, master.words(4, 0x2006)[0] // 2]
    master.now += 300
    assert master.words(4, 0x200B, 2) == [cold[0], cold[1] + 75]
    master.ask(6, 0x3006, 5000)
    assert master.words(4, 0x2010) == [0x02]
    master.ask(5, 0x1002, 0)
    master.now += 300
    assert master.words(4, 0x2010, 6) == [0] * 6
    assert master.words(4, 0x200B, 2) == cold


@pytest.mark.parametrize(("assignment", "set_points"), [(0, [10000, 2500]), (1, [2500, 4000])])
def test_the_analog_input_replaces_a_set_point(master, assignment, set_points):
    master.ask(6, 0x3002, assignment)
    master.ask(5, 0x1004, ON)
    assert master.words(4, 0x2009, 2) == set_points


@pytest.mark.parametrize(
    ("attribute", "value", "address"),
    [
        ("configuration_mode", True, 0x00),
        ("enabled", False, 0x01),
        ("ready", False, 0x05),
        ("initializing", True, 0x08),
        ("amplifiers_ready", False, 0x09),
        ("change_over_ready", False, 0x0B),
    ],
)
def test_each_cause_stops_and_inhibits_heat(master, attribute, value, address):
    master.device.change_over_enabled = True
    assert heat(master)
    setattr(master.device, attribute, value)
    assert master.bits(2, address) == [value]
    assert master.bits(2, 0x02) == [0]
    assert not heat(master)
    setattr(master.device, attribute, not value)
    assert not master.device.heating
    assert heat(master)


def test_a_fault_and_a_reset_are_cleared_by_writing_zero(master):
    master.device.set_fault(True)
    master.device.restart()
    assert master.words(4, 0x2000, 2) == [0x001D, 0x0002]
    assert master.bits(2, 0x06, 5) == [1, 0, 0, 1, 1]
    assert not heat(master)
    master.write(0x3000, 0, 0)
    assert master.bits(2, 0x06, 5) == [0, 0, 0, 1, 0]
    assert heat(master)


def test_the_timer_ends_the_heat(master):
    assert master.words(4, 0x2018) == [0xFFFF]
    master.ask(6, 0x300E, 125)
    heat(master)
    master.now += 10
    assert master.words(4, 0x2018) == [25]
    master.now += 3
    assert master.words(4, 0x2018) == [0]
    assert not master.device.heating
    heat(master)
    assert master.words(4, 0x2018) == [125]


def test_the_change_over_switch_takes_time_and_only_moves_when_enabled(master):
    master.ask(5, 0x1008, 0)
    master.now += 5
    assert master.bits(2, 0x0B, 4) == [0, 1, 0, 0]
    master.ask(5, 0x1006, ON)
    assert master.bits(2, 0x0B, 4) == [0, 0, 0, 0]
    assert not heat(master)
    master.now += 5
    assert master.bits(2, 0x0B, 4) == [1, 0, 1, 0]
    assert heat(master)


def test_configuration_changes_are_counted_modulo_256(master):
    (start,) = master.words(4, 0x201A)
    heat(master)
    master.ask(6, 0x300B, 900)
    master.ask(6, 0x300B, 900)
    master.send("0F 1003 0001 01 01")
    master.device.change_at_panel(0x300D, -1)
    assert master.words(3, 0x300D) == [0xFFFF]
    assert master.words(4, 0x201A) == [start + 3]
    for ratio in range(256 - start - 3):
        master.device.change_at_panel(0x300B, ratio)
    assert master.words(4, 0x201A) == [0]


@pytest.mark.parametrize("address", [0x3008, 0x3012])
def test_capacitance_and_exponent_belong_together(master, address):
    master.write(address, 470, -7)
    assert master.words(3, address, 2) == [470, 0xFFF9]
    assert master.device.violations == []
    master.write(address, 330)
    master.write(address + 1, -8)
    assert len(master.device.violations) == 2


@pytest.mark.parametrize(
    ("standard", "sub_functions"),
    [(True, (0x0B, 0x0C, 0x0D, 0x0E, 0x10, 0x11, 0x12)), (False, (0x11, 0x12, 0x13, 0x14, 0x16, 0x17, 0x19))],
)
def test_counters_in_either_numbering(standard, sub_functions):
    master = RawMaster(Ultraflex, standard_counters=standard)
    master.device.port.counters.update(bus_messages=0xFFFF, crc_errors=7, exceptions=0, own_messages=20)
    master.device.port.counters.update(naks=0, busy=9, overruns=6)
    counts = [int.from_bytes(master.ask(8, sub_function, 0)[3:]) for sub_function in sub_functions]
    assert counts == [0xFFFF, 7, 0, 24, 0, 9, 6]
    assert master.send("08 0002 0000") == bytes.fromhex("08 0002 0003")
    assert master.send("08 0000 A537 0102") == bytes.fromhex("08 0000 A537 0102")
    assert master.device.violations == []


def test_probing_the_numbering_is_allowed():
    master = RawMaster(Ultraflex, standard_counters=False)
    before = master.device.port.counters["exceptions"]
    assert master.ask(8, 0x0B, 0) == b"\x88\x01"
    assert master.device.port.counters["exceptions"] == before + 1
    assert master.device.violations == []


@pytest.mark.parametrize(("standard", "pdu"), [(True, "08 000A 0000"), (False, "08 0010 0000"), (True, "08 0001 FF00")])
def test_clearing_the_counters_is_a_violation(standard, pdu):
    master = RawMaster(Ultraflex, standard_counters=standard)
    assert master.send(pdu) == bytes.fromhex(pdu)
    assert master.send("08 0002 0000") == bytes.fromhex("08 0002 0000")
    assert len(master.device.violations) == 1


def test_listen_only_mode_locks_the_controls_off(master):
    heat(master)
    assert master.ask(8, 0x04, 0) is None
    master.now += 9
    assert master.ask(5, 0x1002, 0) is None
    assert master.device.heating
    master.now += 1
    assert master.ask(8, 0x01, 0) is None
    assert master.bits(1, 0x1001, 2) == [0, 0]
    assert len(master.device.violations) == 2


@pytest.mark.parametrize("watchdog", [True, False])
def test_the_watchdog_on_a_silent_master(watchdog):
    master = RawMaster(Ultraflex, watchdog=watchdog, gap=9)
    assert heat(master)
    master.now += 60
    assert master.device.heating is not watchdog
    assert len(master.device.violations) == watchdog
