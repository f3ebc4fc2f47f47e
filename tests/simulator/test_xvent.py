"""The simulated Xvent units against their manual."""

import pytest

from modbus_equipment_tools.simulator import Table, Xvent

from .harness import Clock, Master, read, write_many, write_one

PANEL, SETTINGS = 0x9C40, 0x9C50
POWER, AUTO, SUMMER, SUMMER_OVER, BOOST, LOCK = 1, 2, 4, 8, 16, 32
LEVEL_3 = 3 << 6


class XventMaster(Master):
    def input(self, address):
        return self.words(4, address)[0]

    def panel(self):
        return self.words(3, PANEL)[0]

    def fan_state(self):
        return self.input(0x7531) >> 8 & 15


def connect(*args, **kwargs):
    clock = Clock()
    return XventMaster(Xvent(*args, clock=clock, **kwargs), clock)


@pytest.fixture
def master():
    return connect()


@pytest.mark.parametrize(("model", "boost_voltage"), [("xhouse", 900), ("xflat", 800)])
def test_factory_settings(model, boost_voltage):
    master = connect(model, unit_id=9)
    assert master.words(3, 0x9C41, 2) == [800, 650]
    settings = master.words(3, SETTINGS, 8)
    assert settings[:4] + settings[5:] == [0x0960, 0, 28800, boost_voltage, 60, 0, 4400]


def test_all_34_inputs_read_and_stay_still(master):
    def inputs():
        return master.words(4, 0x7530, 13) + master.words(4, 0x753D, 13) + master.words(4, 0x754A, 8)

    before = inputs()
    assert before[0] >= 100
    master.clock.now += 600
    assert inputs() == before
    assert not master.device.violations


@pytest.mark.parametrize(
    ("model", "voltages"),
    [("xhouse", [0, 200, 300, 400, 500, 600, 700, 800]), ("xflat", [0, 200, 280, 370, 450, 530, 620, 700])],
)
def test_levels_give_the_voltages_of_the_manual(model, voltages):
    master = connect(model)
    for level, voltage in enumerate(voltages):
        master.write(PANEL, POWER | level << 6)
        assert master.input(0x753B) == voltage


def test_switching_off_remembers_the_previous_states(master):
    assert master.input(0x7531) & 0x0F0F == 0x040B
    master.write(PANEL, LEVEL_3)
    assert master.input(0x7531) == 0x40B0
    assert master.input(0x753F) == 0


def test_boost_counts_up_and_times_out(master):
    master.write(PANEL, POWER | BOOST | LEVEL_3)
    master.clock.now += 20
    assert (master.input(0x7549), master.fan_state(), master.input(0x753B)) == (20 << 1 | 1, 9, 900)
    master.write(PANEL, POWER | BOOST | LOCK | LEVEL_3)
    master.clock.now += 40
    assert (master.input(0x7549), master.fan_state(), master.panel()) == (0, 4, POWER | LOCK | LEVEL_3)


def test_level_8_hides_the_ordinary_level_during_boost():
    master = connect(level_8_in_boost=True)
    master.write(PANEL, POWER | BOOST | LEVEL_3)
    assert master.panel() == POWER | BOOST | 8 << 6
    master.clock.now += 60
    assert master.panel() == POWER | LEVEL_3


def test_summer_mode_times_out_and_says_so(master):
    master.write(PANEL, POWER | SUMMER | LEVEL_3)
    master.clock.now += 28799
    assert (master.input(0x7548), master.fan_state()) == (28799 << 1 | 1, 8)
    master.clock.now += 1
    assert master.panel() == POWER | SUMMER_OVER | LEVEL_3
    master.write(PANEL, POWER | SUMMER | SUMMER_OVER | LEVEL_3)
    assert master.panel() == POWER | SUMMER | LEVEL_3
    assert not master.device.violations


def test_a_time_out_between_read_and_write_breaks_no_rule(master):
    master.device.press_panel(summer=True)
    word = master.panel()
    master.clock.now += 28800
    master.write(PANEL, word | LOCK)
    assert not master.device.violations


@pytest.mark.parametrize("mode", [BOOST, SUMMER])
@pytest.mark.parametrize(("power", "declines"), [(0, False), (POWER, True)])
def test_modes_are_declined(mode, power, declines):
    master = connect(declines_modes=declines)
    master.write(PANEL, power | mode | LEVEL_3)
    assert master.panel() == power | LEVEL_3
    assert not master.device.violations


def test_a_person_changes_only_what_they_press(master):
    master.write(PANEL, POWER | LEVEL_3 | 9 << 10)
    master.device.press_panel(level=7, lock=True)
    assert master.panel() == POWER | LOCK | 7 << 6 | 9 << 10
    with pytest.raises(ValueError, match="0 to 7"):
        master.device.press_panel(level=8)


def test_auto_mode_follows_the_air(master):
    master.write(PANEL, POWER | AUTO)
    assert (master.fan_state(), master.input(0x7534)) == (6, 0)
    master.write(SETTINGS, 0x0170)
    assert master.input(0x753B) == 200
    master.device.co2 = 1200
    assert (master.fan_state(), master.input(0x7534)) == (4, 0b01100 | master.input(0x753B) << 6)
    master.device.humidity = 80
    assert master.input(0x7534) & 0b111111 == 0b11100


def test_sensors(master):
    master.device.co2, master.device.humidity, master.device.room_temperature = 980, 33.5, -2.0
    assert master.send(read(4, 0x753D, 2)) == bytes.fromhex("04 04 03D4 014F")
    master.write(0x9C51, 0x10000 - 15)
    assert master.input(0x7540) == 0x4000 - 35
    master.device.co2 = master.device.room_temperature = None
    assert (master.input(0x7534) & 3, master.input(0x7540) >> 14, master.input(0x7531) & 15) == (1, 1, 4)


def test_frost_starts_the_preheater(master):
    master.device.exhaust_temperature = -1
    assert (master.fan_state(), master.input(0x7532) & 15, master.input(0x7551)) == (5, 4, 1)


def test_the_filter_wears_while_the_fans_run(master):
    master.device.filter_hours = 4399
    assert not master.input(0x7533) & 1 << 6
    master.clock.now += 3600
    master.device.press_panel(power=False)
    master.clock.now += 36000
    assert master.input(0x754C) == 4400
    assert master.input(0x7533) & 1 << 6


def test_the_typical_fault_is_fan_1(master):
    master.device.set_fault(True)
    assert (master.input(0x7531) & 0x0F0F, master.input(0x7543) & 3) == (0x0202, 0)
    master.device.set_fault(False)
    assert master.fan_state() == 4


@pytest.mark.parametrize(
    ("model", "address", "lowest", "highest"),
    [
        ("xhouse", 0x9C41, 600, 1000),
        ("xhouse", 0x9C42, 500, 750),
        ("xhouse", 0x9C51, -100, 100),
        ("xhouse", 0x9C52, 3600, 32400),
        ("xhouse", 0x9C53, 600, 900),
        ("xflat", 0x9C53, 500, 800),
        ("xhouse", 0x9C55, 30, 3600),
        ("xhouse", 0x9C56, 0, 35),
        ("xhouse", 0x9C57, 2200, 8800),
    ],
)
def test_ranges(model, address, lowest, highest):
    master = connect(model)
    for inside, outside in ((lowest, lowest - 1), (highest, highest + 1)):
        master.write(address, inside & 0xFFFF)
        assert master.send(write_many(address, outside & 0xFFFF)) == b"\x90\x03"
        assert master.words(3, address) == [inside & 0xFFFF]
    assert len(master.device.violations) == 2


def test_the_unit_checks_the_boost_flow_itself(master):
    assert master.send(write_many(0x9C54, 60000)) == b"\x90\x03"
    assert not master.device.violations


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        (write_one(0x9C41, 700), 1),
        (read(4, 0x7530, 14), 3),
        (read(3, PANEL, 14), 3),
        (write_many(SETTINGS, *[0] * 12), 3),
        (read(3, PANEL, 4), 2),
        (read(3, 0x9C4F), 2),
        (read(4, 0x7551, 2), 2),
        (write_many(PANEL, POWER | 8 << 6), 3),
    ],
)
def test_refused_requests(master, pdu, code):
    assert master.send(pdu) == bytes((pdu[0] | 0x80, code))
    assert len(master.device.violations) == 1


@pytest.mark.parametrize(
    ("address", "word", "rule"), [(PANEL, POWER | SUMMER_OVER, "bit 3"), (SETTINGS, 0x0161, "0-2")]
)
def test_acknowledged_writes_that_break_a_rule(master, address, word, rule):
    master.write(address, word)
    [violation] = master.device.violations
    assert rule in violation


def test_pinned_bits_count_as_read(master):
    master.device.pin(Table.HOLDING, PANEL, POWER | SUMMER_OVER)
    master.write(PANEL, master.panel() | LOCK)
    assert not master.device.violations


@pytest.mark.parametrize("word", [0x0260, 0x0140, 0x01E0])
def test_new_line_settings_end_the_conversation(master, word):
    master.write(SETTINGS, word)
    assert master.send(read(3, PANEL)) is None
    assert len(master.device.violations) == 1
