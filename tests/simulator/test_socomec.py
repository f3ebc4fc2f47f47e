"""The simulated Socomec UPS against its manual."""

import pytest

from modbus_equipment_tools.simulator import Table
from modbus_equipment_tools.simulator.socomec import BYPASS, SocomecUps
from tests.simulator.raw_master import RawMaster

ROWS = {0x01: 15, 0x10: 10, 0x1A: 10, 0x24: 6, 0x2A: 6, 0x30: 8, 0x38: 8, 0x40: 80, 0xC0: 7, 0xC7: 2, 0xCB: 4}
ABSENT = b"\x83\x02"
PARALLEL = {1: [1, 2, 4], 3: [2, 3]}


def ups(*args, **options):
    return RawMaster(SocomecUps, *args, **options)


def codes(master, address, count=6):
    words = master.words(3, address, count)
    return {16 * index + bit for index, word in enumerate(words) for bit in range(16) if word >> bit & 1}


def measurement(master, number, page=0):
    return master.words(3, page << 8 | 0x40 + number)[0]


@pytest.mark.parametrize(
    ("model", "installation", "phases", "code"),
    [
        ("xs", 0x0801, 0x0101, 0x8180),
        ("gp", 0x0801, 0x0303, 0x8001),
        ("xm", 0x0801, 0x0303, 0x8140),
        ("xm650", 0x8101, 0x0303, 0x8140),
        ("bc", 0x0101, 0x0303, 0x8200),
        ("gp4", 0x0101, 0x0303, 0x8300),
        ("itys", 0x0101, 0x0101, 0x8100),
    ],
)
def test_each_range_names_itself_and_is_steady(model, installation, phases, code):
    master = ups(model)
    table = master.words(3, 0x01, 15)
    assert table[:4] == [installation, 1, 1, 1]
    assert (table[6], table[9], table[13], table[14]) == (phases, 1, 1, code)
    page = 0x0100 if model == "xm650" else 0
    before = [master.words(3, page + row, count) for row, count in ROWS.items() if row != 0xCB]
    master.now += 86400
    assert [master.words(3, page + row, count) for row, count in ROWS.items() if row != 0xCB] == before
    assert {0, 32, 48, 52} <= codes(master, page + 0x30)
    assert codes(master, page + 0x38, 8) == set()
    assert master.device.violations == []


def test_serial_and_code_can_be_chosen():
    master = ups(serial="AB1", code=0x8188)
    assert master.words(3, 0x10, 3) == [0x4142, 0x3100, 0]
    assert master.device.peek(Table.HOLDING, 0x0F) == 0x8188


@pytest.mark.parametrize(
    ("model", "units"), [("gp", {4: [1]}), ("gp", {1: [9]}), ("bc", {1: [1]}), ("xs", {}), ("other", None)]
)
def test_a_layout_that_does_not_exist(model, units):
    with pytest.raises(ValueError, match=r"has no|needs a unit|unknown model"):
        SocomecUps(model, units)


@pytest.mark.parametrize(("row", "count"), ROWS.items())
def test_a_read_stays_inside_its_row(row, count):
    master = ups()
    assert master.ask(3, row, count + 1) == ABSENT
    assert len(master.device.violations) == 1


@pytest.mark.parametrize(
    ("pdu", "reply"),
    [
        ("03 00C9 0001", "83 01"),
        ("03 00CA 0001", "83 01"),
        ("03 0090 0001", "83 01"),
        ("03 11CB 0004", "83 02"),
        ("04 0030 0001", "84 01"),
        ("06 0030 0001", "86 01"),
        ("06 00CA 1001", "86 01"),
        ("06 00CA 0000", "86 01"),
        ("06 00C9 0001", "86 01"),
        ("06 10CA 1000", "86 01"),
        ("10 00CA 0001 02 1000", "90 01"),
        ("06 00CB 0000", "86 02"),
        ("10 00CB 0004 08 0000 1E00 0201 001B", "90 03"),
        ("10 00CB 0004 08 0000 0100 0100 001B", "90 03"),
    ],
)
def test_what_the_manual_does_not_allow(pdu, reply):
    master = ups()
    assert master.send(pdu) == bytes.fromhex(reply)
    assert len(master.device.violations) == 1


@pytest.mark.parametrize(
    ("model", "units", "pages"),
    [
        ("gp", PARALLEL, {0x00, 0x10, 0x11, 0x12, 0x14, 0x1D, 0x30, 0x32, 0x33, 0x3D}),
        ("xm", {1: [1, 10]}, {0x00, 0x10, 0x11, 0x1A}),
        ("xm650", None, {0x01}),
        ("xs", None, {0x00, 0x10}),
        ("gp4", {1: [], 8: []}, {0x00, 0x10, 0x80}),
    ],
)
def test_pages(model, units, pages):
    master = ups(model, units)
    for row in (0x30, 0x38, 0x40, 0xC0):
        assert {page for page in range(256) if master.ask(3, page << 8 | row, 6) != ABSENT} == pages
    assert master.device.violations == []


def test_a_lone_unit_is_its_system():
    master = ups()
    assert master.words(3, 0x0002, 2) == [1, 0b0001]
    assert master.words(3, 0x1002, 2) == [3, 0b1011]
    for row, count in list(ROWS.items())[1:]:
        assert master.words(3, row, count) == master.words(3, 0x1000 + row, count)


@pytest.mark.parametrize(
    ("model", "units", "address", "words"),
    [
        ("gp", PARALLEL, 0x0036, [0b101, 0b101]),
        ("gp", PARALLEL, 0x3036, [0x2006, 0x2006]),
        ("xs", {1: [1, 6]}, 0x1036, [0b100001, 0]),
        ("xm650", {1: [1, 13]}, 0x0136, [0x3001, 0x3001]),
        ("bc", {1: [], 8: []}, 0x0036, [0x81, 0x81]),
        ("bc", None, 0x0036, [1, 1]),
    ],
)
def test_status_summaries(model, units, address, words):
    assert ups(model, units).words(3, address, 2) == words


def test_plugging_and_unplugging():
    master = ups()
    master.device.set_alarm(40, True, 1, 2)
    master.device.unplug(1, 2)
    master.device.unplug(1, BYPASS)
    master.device.plug(1, 8)
    assert master.ask(3, 0x1230, 6) == master.ask(3, 0x1D30, 6) == ABSENT
    assert master.words(3, 0x1002, 2) == [3, 0b10001001]
    assert master.words(3, 0x0009) == [0x40]
    assert codes(master, 0x38, 8) == set()
    master.device.plug(2)
    assert master.words(3, 0x0002, 2) == [2, 0b11]
    master.device.unplug(2)
    assert master.ask(3, 0x2030, 6) == ABSENT


def test_a_module_alarm_climbs_to_the_system_until_it_is_reset():
    master = ups("gp", PARALLEL)
    master.device.set_alarm(0, True, 3, 2)
    assert codes(master, 0x3238, 8) == {0, 15}
    assert codes(master, 0x3038, 8) == {15, 97, 113}
    assert codes(master, 0x0038, 8) == {15, 98}
    assert codes(master, 0x1038, 8) == codes(master, 0x3338, 8) == set()
    assert 31 in codes(master, 0x30)
    master.ask(6, 0xCA, 0x8000)
    assert codes(master, 0x0038, 8) == set()
    assert 31 not in codes(master, 0x30)


def test_the_bypass_module_is_bit_13_of_the_summary():
    master = ups()
    master.device.set_alarm(48, True, 1, 0xD)
    assert codes(master, 0x1D38) == {15, 48}
    assert codes(master, 0x1038, 8) == {15, 109}


def test_the_typical_fault():
    master = ups("bc")
    master.device.set_fault(True)
    assert codes(master, 0x38, 8) == {15, 54, 96}
    master.device.set_fault(False)
    assert codes(master, 0x38, 8) == set()


def test_a_forced_status_shows_in_the_summary():
    master = ups()
    master.device.set_status(11, False, 1, 2)
    assert master.words(3, 0x1036, 2) == [0x2009, 0x200B]
    master.device.set_status(11, True, 1, 2)
    assert master.words(3, 0x1036, 2) == [0x200B, 0x200B]


@pytest.mark.parametrize(
    ("model", "page", "mask"),
    [
        ("gp", 0x00, [0xBDFF, 0x0FCF, 0x3FFF, 0x01FF, 0x0FFF, 0, 0]),
        ("gp", 0x11, [0x3DFF, 0x0000, 0x007F, 0x01FF, 0x003F, 0, 0]),
        ("bc", 0x00, [0xBDFF, 0x07CF, 0x3FFF, 0x01FF, 0x003F, 0, 0]),
        ("xs", 0x00, [0xA463, 0x0141, 0x078F, 0x0001, 0x0007, 0, 0]),
    ],
)
def test_measurement_masks(model, page, mask):
    master = ups(model)
    master.device.input_phases = 3
    assert master.words(3, page << 8 | 0xC0, 7) == mask
    master.device.unmanage(10)
    assert 10 not in codes(master, page << 8 | 0xC0)
    assert measurement(master, 10, page) == 0


@pytest.mark.parametrize(("tenths", "rating", "power", "battery"), [(True, 750, 300, 2724), (False, 75, 30, 272)])
def test_the_scale_factor(tenths, rating, power, battery):
    master = ups(tenths=tenths)
    master.device.load_kw = 30
    assert master.words(3, 0x05, 2) == [rating, rating]
    assert master.words(3, 0x0E) == [tenths]
    assert [measurement(master, number) for number in (5, 16)] == [power, battery]
    assert [measurement(master, number) for number in (0, 10, 13, 15, 22)] == [40, 230, 500, 234, 100]


def test_pages_share_the_load_unevenly():
    master = ups("gp", PARALLEL)
    modules = [measurement(master, 5, page) for page in (0x11, 0x12, 0x14, 0x32, 0x33)]
    assert len(set(modules)) == 5
    assert sum(modules[:3]) == pytest.approx(measurement(master, 5, 0x10), abs=2)
    assert sum(modules) == pytest.approx(measurement(master, 5), abs=3)


def test_net_vision_is_read_only_and_lacks_rows():
    master = ups(net_vision=True)
    assert {row for row, count in ROWS.items() if master.ask(3, row, count) == ABSENT} == {0x24, 0x2A, 0xC0, 0xC7, 0xCB}
    assert master.device.violations == []
    assert master.ask(6, 0xCA, 0x1000) == b"\x86\x01"
    assert len(master.device.violations) == 1


def test_six_words():
    master = ups(six_words=True)
    assert master.ask(3, 0x30, 8) == master.ask(3, 0x3E, 1) == ABSENT
    assert 0 in codes(master, 0x30)
    assert master.device.violations == []


def test_a_mains_loss_runs_the_battery_down():
    master = ups(runtime_unknown_on_mains=True)
    assert measurement(master, 24) == 0xFFFF
    master.device.set_mains(False)
    assert codes(master, 0x38) == {15, 19, 35, 50}
    assert not {48, 56} & codes(master, 0x30)
    assert (measurement(master, 24), measurement(master, 32)) == (36, 0)
    assert measurement(master, 18) > 0x8000
    master.now += 30 * 60
    assert [measurement(master, number) for number in (22, 24, 25)] == [17, 6, 1800]
    assert codes(master, 0x38) == {15, 17, 19, 35, 50}
    master.now += 5 * 60
    assert codes(master, 0x38) == {0, 15, 17, 19, 35, 50}
    master.now += 2 * 60
    assert codes(master, 0x30) & {0, 4} == {4}
    assert measurement(master, 10) == 0
    master.device.set_mains(True)
    assert codes(master, 0x30) & {0, 4, 33, 36} == {0, 36}
    master.now += 5 * 3600
    assert master.device.charge == 100
    assert codes(master, 0x38) == set()


def test_charge_and_load_set_the_runtime():
    master = ups()
    master.device.charge = 50
    master.device.load_kw *= 3
    assert measurement(master, 24) == 6
    assert codes(master, 0x38) == {1, 15}


def test_a_battery_test_is_no_outage():
    master = ups()
    assert master.ask(6, 0xCA, 0x1000) == bytes.fromhex("06 00CA 1000")
    assert {0, 34, 48} <= codes(master, 0x30)
    assert codes(master, 0x38, 8) == {19}
    master.now += 31
    assert codes(master, 0x30) & {34, 36, 37} == {36}
    assert codes(master, 0x38) == set()
    master.ask(6, 0xCA, 0x1000)
    master.device.set_mains(False)
    assert codes(master, 0x30) & {34, 36, 37} == {37}


def test_eco_mode():
    master = ups()
    master.ask(6, 0xCA, 0x0001)
    assert codes(master, 0x30) & {0, 2, 6} == {2, 6}
    assert measurement(master, 73) > measurement(master, 67) == 0
    master.ask(6, 0xCA, 0x0002)
    assert codes(master, 0x30) & {0, 2, 6} == {0}


@pytest.mark.parametrize(
    ("remote_control", "denied", "permissions"), [(False, set(), [0, 0x9003]), (True, {28}, [1, 0x8003])]
)
def test_a_command_needs_both_permissions(remote_control, denied, permissions):
    master = ups(remote_control=remote_control)
    master.device.denied = denied
    assert master.words(3, 0xC7, 2) == permissions
    assert master.ask(6, 0xCA, 0x1000) == b"\x86\x01"
    assert 34 not in codes(master, 0x30)
    assert len(master.device.violations) == 1


def test_the_clock_runs_on_from_where_it_was_set():
    master = ups()
    assert master.write(0xCB, 59 << 8 | 50, 31 << 8 | 23, 12 << 8 | 4, 26) == bytes.fromhex("10 00CB 0004")
    master.now += 75
    assert master.words(3, 0xCB, 4) == [1 << 8 | 5, 1 << 8 | 0, 1 << 8 | 5, 27]
    assert master.device.date_time.isoformat() == "2027-01-01T00:01:05"
