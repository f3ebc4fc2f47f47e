"""The simulated Ensto phase balancer against its manual."""

import pytest

from modbus_equipment_tools.simulator.ensto import Ensto
from modbus_equipment_tools.simulator.framing import Rtu
from tests.simulator.raw_master import RawMaster


def balancer(**options):
    return RawMaster(Ensto, gap=8, **options)


def exchange(master, request):
    """Send a whole RTU frame and return the whole reply."""
    rtu = Rtu()
    (frame,) = rtu.feed(bytes.fromhex(request), master.now)
    return rtu.encode(frame._replace(pdu=master.send(frame.pdu)))


def example_balancer():
    master = balancer(serial="abcdefgh12345678")
    master.device.voltages = (231, 232, 233)
    master.device.neutral_current = 230
    return master


@pytest.mark.parametrize(
    ("request_frame", "reply"),
    [
        ("01 04 00 00 00 05 30 09", "01 04 0A 00 E7 00 E8 00 E9 00 E6 00 01 2B 67"),
        ("01 04 00 16 00 08 10 08", "01 04 10 61 62 63 64 65 66 67 68 31 32 33 34 35 36 37 38 3E 65"),
    ],
)
def test_sound_example_exchanges(request_frame, reply):
    assert exchange(example_balancer(), request_frame) == bytes.fromhex(reply)


@pytest.mark.parametrize(
    ("request_frame", "reply"),
    [
        ("01 04 00 00 00 01 31 CA", "01 04 02 00 E7"),
        ("01 04 00 20 00 0F B1 C4", "01 04 1E" + " 00" * 30),
        ("01 04 00 14 00 02 31 CF", "01 04 04 00 01 00 05"),
        ("01 10 02 C4 00 02 04 06 AE 28 CA 18 52", "01 10 02 C4 00 02"),
    ],
)
def test_example_requests_without_a_sound_printed_reply(request_frame, reply):
    master = example_balancer()
    assert exchange(master, request_frame)[:-2] == bytes.fromhex(reply)
    assert master.device.violations == []


def test_an_early_request_is_dropped_in_silence():
    master = RawMaster(Ensto)
    assert master.words(4, 0) == [231]
    master.now += 7.9
    assert master.write(0x2C4, 1, 2) is None
    assert master.device.offset == 0
    assert len(master.device.violations) == 1
    master.now += 8
    assert master.words(4, 0) == [231]


@pytest.mark.parametrize(
    ("pdu", "reply"),
    [
        ("04 0000 0010", "84 03"),
        ("04 0012 0002", "84 02"),
        ("04 001D 0002", "84 02"),
        ("04 001F 0001", "84 02"),
        ("04 004C 0002", "84 02"),
        ("04 02C4 0002", "84 02"),
        ("03 02C4 0002", "83 01"),
        ("06 02C4 0001", "86 01"),
        ("10 02C5 0001 02 0001", "90 02"),
        ("10 0000 0002 04 0001 0002", "90 02"),
    ],
)
def test_what_the_manual_does_not_allow(pdu, reply):
    master = balancer()
    assert master.send(pdu) == bytes.fromhex(reply)
    assert len(master.device.violations) == 1


def test_busy_is_exception_5():
    assert Ensto().busy_code == 5


def test_firmware_and_uptime():
    master = balancer(firmware=(1, 4), uptime=0x12340)
    assert master.words(4, 0x05, 2) == [0x0001, 0x2348]
    assert master.words(4, 0x14, 10)[:2] == [1, 4]


@pytest.mark.parametrize(
    ("name", "address", "mask", "fault_type", "critical"),
    [
        ("neutral_current", 0x0A, 0x01, 0x01, True),
        ("l3", 0x0D, 0x01, 0x01, True),
        ("balancing", 0x0E, 0x08, 0x02, True),
        ("transmit", 0x0F, 0x04, 0x04, False),
        ("internal_overtemperature", 0x10, 0x20, 0x08, True),
        ("internal", 0x11, 0x01, 0x10, False),
        ("critical_internal", 0x12, 0x01, 0x20, True),
    ],
)
def test_a_fault_shows_in_its_word_and_in_the_log(name, address, mask, fault_type, critical):
    master = balancer(uptime=500)
    master.device.raise_fault(name)
    assert master.words(4, 0x0A, 9) == [mask if at == address else 0 for at in range(0x0A, 0x13)]
    assert master.words(4, 0x07, 3) == ([fault_type, 0, 500] if critical else [0, 0, 0])
    assert master.words(4, 0x04) == [0 if critical else 1]
    assert master.words(4, 0x20, 3) == [fault_type, 0, 500]


def test_the_first_critical_fault_stays_until_recovery():
    master = balancer(uptime=500)
    master.device.set_fault(True)
    master.device.set_fault(True)
    master.now += 60
    master.device.raise_fault("l1")
    assert master.words(4, 0x07, 3) == [0x08, 0, 500]
    master.device.set_fault(False)
    assert master.words(4, 0x07, 12) == [0] * 12
    assert master.words(4, 0x20, 9) == [0x01, 0, 560, 0x08, 0, 500, 0, 0, 0]


def test_timestamps_are_offset_plus_uptime_until_a_restart():
    master = balancer(uptime=2)
    master.write(0x2C4, 0x06AE, 0x28CA)
    assert master.device.offset == 112077002
    master.device.raise_fault("l1")
    master.device.restart()
    master.now += 3
    master.device.raise_fault("l2")
    assert master.words(4, 0x05, 2) == [0, 11]
    assert master.words(4, 0x20, 6) == [1, 0, 3, 1, 0x06AE, 0x28CA + 10]


@pytest.mark.parametrize(
    ("newest_first", "timestamps"), [(True, list(range(17, 2, -1))), (False, [16, 17, *range(3, 16)])]
)
def test_a_full_log_drops_its_oldest_records(newest_first, timestamps):
    master = balancer(newest_first=newest_first)
    for timestamp in range(1, 18):
        master.device.add_record(0x02, timestamp)
    log = [word for address in (0x20, 0x2F, 0x3E) for word in master.words(4, address, 15)]
    assert log == [word for timestamp in timestamps for word in (0x02, 0, timestamp)]
