"""The simulated East UPS against its manual."""

from datetime import datetime

import pytest

from modbus_equipment_tools.simulator import EastUps

from .harness import Clock, Master, read, write_many, write_one

NORMAL, BATTERY, TESTING, SHUTDOWN = 3, 4, 5, 9


class EastMaster(Master):
    def command(self, address, value=0xFFFF):
        assert self.send(write_one(address, value)) == write_one(address, value)

    def mode_after(self, seconds):
        self.clock.now += seconds
        return self.words(4, 45)[0]

    def alarms(self):
        reply = self.send(read(2, 0, 84))
        assert reply[:2] == bytes((2, 11))
        return {bit for bit in range(88) if reply[2 + bit // 8] >> bit % 8 & 1}


@pytest.fixture
def master():
    clock = Clock()
    return EastMaster(EastUps(clock), clock)


def test_at_rest(master):
    values = master.words(4, 0, 47)
    assert all(225 < volts < 235 for volts in values[1:4] + values[7:10])
    assert all(495 < decihertz < 505 for decihertz in values[4:7] + values[10:13] + values[19:22])
    assert all(2250 < decivolts < 2350 for decivolts in values[13:16])
    assert sum(values[22:25]) == 54
    assert (values[38], values[39], values[45], values[46]) == (100, 50, NORMAL, 2)
    assert len(set(values[:40] + values[44:45])) == 41
    assert master.alarms() == set()
    master.clock.now += 86400
    assert master.words(4, 0, 47) == values
    assert not master.device.violations


def test_the_output_follows_the_load(master):
    master.device.load_kw = 10.8
    values = master.words(4, 0, 47)
    assert (sum(values[22:25]), values[39]) == (108, 25)
    for phase in range(3):
        assert values[13 + phase] * values[16 + phase] / 10000 == pytest.approx(values[25 + phase], abs=1)


def test_an_outage_from_start_to_finish(master):
    master.device.set_mains(False)
    assert master.mode_after(25 * 60) == BATTERY
    assert master.words(4, 1, 12) == [0] * 12
    assert master.words(4, 38, 2) == [50, 25]
    assert master.alarms() == {58, 59}
    assert master.mode_after(16 * 60) == BATTERY
    assert master.alarms() == {58, 59, 60}
    assert master.mode_after(10 * 60) == SHUTDOWN
    assert master.words(4, 13, 18) == [0] * 18
    master.device.set_mains(True)
    assert master.mode_after(2 * 3600) == NORMAL
    assert master.device.charge == pytest.approx(50, abs=0.1)
    assert master.alarms() == set()


def test_alarms_can_be_set(master):
    master.device.set_alarm(83, True)
    master.device.set_fault(True)
    assert master.alarms() == {52, 83}
    master.device.set_fault(False)
    master.device.charge = 10
    assert master.alarms() == {60, 83}
    with pytest.raises(ValueError, match="84"):
        master.device.set_alarm(84, True)


@pytest.mark.parametrize(
    ("address", "value", "seconds"), [(1, 0xFFFF, 10), (6, 3, 180), (2, 0xFFFF, 2400), (6, 99, 2400)]
)
def test_a_battery_test_ends_on_time_or_at_a_low_battery(master, address, value, seconds):
    master.command(address, value)
    assert master.mode_after(seconds - 1) == TESTING
    assert master.device.charge < 100
    assert master.mode_after(2) == NORMAL


def test_a_test_can_be_cancelled(master):
    master.command(2)
    master.command(4)
    assert master.mode_after(0) == NORMAL


def test_an_outage_ends_a_test(master):
    master.command(2)
    master.device.set_mains(False)
    assert master.mode_after(1) == BATTERY
    master.device.set_mains(True)
    assert master.mode_after(1) == NORMAL


def test_a_shutdown_lasts_until_cancelled(master):
    master.command(7, 12)
    assert [master.mode_after(seconds) for seconds in (11, 1, 86400)] == [NORMAL, SHUTDOWN, SHUTDOWN]
    master.command(5)
    assert master.mode_after(0) == NORMAL


def test_the_output_stays_off_for_at_least_10_s(master):
    master.command(7, 12)
    master.clock.now += 13
    master.command(5)
    assert [master.mode_after(seconds) for seconds in (8, 1)] == [SHUTDOWN, NORMAL]


def test_a_pending_shutdown_can_be_cancelled(master):
    master.command(7, 600)
    master.command(5)
    assert master.mode_after(700) == NORMAL


def test_shutdown_with_restart(master):
    master.write(7, 30, 2)
    assert [master.mode_after(seconds) for seconds in (29, 2, 117, 3)] == [NORMAL, SHUTDOWN, SHUTDOWN, NORMAL]


def test_the_buzzer_toggles(master):
    master.command(3)
    assert not master.device.buzzer_on
    master.command(3)
    assert master.device.buzzer_on


def test_the_clock_runs_once_set(master):
    assert master.device.local_time is None
    master.write(9, 2028, 2, 29, 23, 59, 30)
    master.clock.now += 45.2
    assert master.device.local_time.replace(microsecond=0) == datetime.fromisoformat("2028-03-01 00:00:15")


@pytest.mark.parametrize(
    ("pdu", "code"),
    [
        (read(1, 0), 1),
        (read(3, 0x66, 2), 2),
        (read(3, 1), 2),
        (read(2, 0, 85), 2),
        (read(4, 0, 48), 2),
        (write_one(0, 0xFFFF), 2),
        (write_one(15, 0), 2),
        (write_one(1, 1), 3),
        (write_one(6, 100), 3),
        (write_one(7, 11), 3),
        (write_one(7, 601), 3),
        (write_one(8, 5), 2),
        (write_many(7, 12, 0), 3),
        (write_many(7, 12, 10000), 3),
        (write_one(9, 2027), 2),
        (write_many(9, 2011, 1, 1, 0, 0, 0), 3),
        (write_many(9, 2027, 2, 29, 0, 0, 0), 3),
    ],
)
def test_broken_rules(master, pdu, code):
    assert master.send(pdu) == bytes((pdu[0] | 0x80, code))
    assert len(master.device.violations) == 1
    assert not master.device.writes


def test_requests_need_100_ms_between_them(master):
    master.words(4, 0)
    master.clock.now += 0.099
    assert master.device.handle(read(4, 0))
    assert "pause is 0.1 s" in master.device.violations[0]
