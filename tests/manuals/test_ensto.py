"""The Ensto phase balancer against a second reading of its manual."""

import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime

import pytest
from homeassistant.util import dt as dt_util

from custom_components.modbus_equipment.link import requests
from custom_components.modbus_equipment.link.endpoint import Endpoint, SerialSettings, Wiring
from custom_components.modbus_equipment.link.errors import RefusedError
from custom_components.modbus_equipment.link.pool import LinePool
from custom_components.modbus_equipment.link.turns import Priority
from custom_components.modbus_equipment.link.unit import UnitRules
from modbus_equipment_tools.simulator import Ensto, Table

from . import ensto_manual as manual
from .comparing import Amount, alarm_names, binary_patterns, differences, names_of, on_off, sent_by

VOLTAGES_READ, EVERYTHING_READ = 40, 360
SOME_TIME = 1_790_000_000


@pytest.fixture
async def sim(rig):
    sim = Ensto()
    yield sim
    assert sim.violations == []


@pytest.fixture
async def balancer(rig, all_entities, sim):
    balancer = await rig.add(sim)
    await asyncio.sleep(EVERYTHING_READ)
    return balancer


def two_words(number):
    return divmod(number, 0x10000)


def as_date(timestamp):
    return datetime.fromtimestamp(timestamp, UTC).isoformat()


async def test_measurements_and_contactor(sim, balancer):
    for words in ((231, 232, 233, 230, 1), (207, 230, 244, 0x0181, 0)):
        sim.pin(Table.INPUT, 0, *words)
        await asyncio.sleep(VOLTAGES_READ)
        mean = sum(words[:3]) / 3
        expected = {key: scale.of(words[address]) for address, (key, scale) in manual.MEASUREMENTS.items()}
        expected["contactor_closed"] = on_off(words[manual.CONTACTOR])
        assert differences(balancer, expected) == {}
        unbalance = 100 * max(abs(volts - mean) for volts in words[:3]) / mean
        assert float(balancer["voltage_unbalance"]) == pytest.approx(unbalance, abs=0.05)
    sim.pin(Table.INPUT, 0, 0, 0, 0, 0)
    await asyncio.sleep(VOLTAGES_READ)
    assert differences(balancer, {"voltage_l1": Amount(0, "V", "voltage"), "voltage_unbalance": "unknown"}) == {}


async def test_firmware_and_serial_number(rig, sim):
    sim.pin(Table.INPUT, manual.FIRMWARE, 2, 13)
    sim.pin(Table.INPUT, manual.SERIAL_NUMBER, *manual.EXAMPLE_REPLIES[manual.SERIAL_NUMBER, 8][1])
    balancer = await rig.add(sim)
    await asyncio.sleep(60)
    assert (balancer.device.sw_version, balancer.device.serial_number) == ("2.13", manual.EXAMPLE_SERIAL_NUMBER)


async def test_last_start_and_time_offset_are_now_minus_uptime(sim, balancer):
    uptime = sim.peek(Table.INPUT, manual.UPTIME) << 16 | sim.peek(Table.INPUT, manual.UPTIME + 1)
    assert uptime > 0x10000
    started = pytest.approx(dt_util.utcnow().timestamp() - uptime, abs=2)
    assert datetime.fromisoformat(balancer["last_start"]).timestamp() == started
    [unasked] = sim.writes
    [asked] = await sent_by(sim, balancer.call("set_clock", "press"))
    for function, address, (high, low) in (asked, (unasked.function, unasked.address, unasked.values)):
        assert (function, address, high << 16 | low) == (16, manual.TIME_OFFSET, started)


async def test_each_fault_has_its_own_entity_and_name(sim, balancer):
    assert (balancer["problem"], balancer["active_alarms"]) == ("off", "none")
    for turn, raised in enumerate(binary_patterns(manual.FAULTS)):
        words = dict.fromkeys(range(0x0A, 0x13), 0)
        for key in raised:
            address, mask = manual.FAULTS[key]
            bits = [1 << bit for bit in range(16) if mask >> bit & 1]
            words[address] |= bits[-(turn % 2)]  # the lowest or the highest bit of the mask
        sim.pin(Table.INPUT, 0x0A, *words.values())
        await asyncio.sleep(EVERYTHING_READ)
        assert differences(balancer, {key: on_off(key in raised) for key in manual.FAULTS} | {"problem": "on"}) == {}
        assert sorted(alarm_names(balancer)) == names_of(balancer, raised)


async def test_first_critical_fault_and_its_time(sim, balancer):
    assert differences(balancer, {"first_critical_fault": "none", "first_critical_fault_time": "unknown"}) == {}
    for code, (_, name) in (*manual.FAULT_TYPES.items(), (0x40, ("unlisted", "Unlisted fault"))):
        sim.pin(Table.INPUT, manual.FIRST_FAULT, code, *two_words(SOME_TIME + code))
        await asyncio.sleep(VOLTAGES_READ)
        expected = {"first_critical_fault": name, "first_critical_fault_time": as_date(SOME_TIME + code)}
        assert differences(balancer, expected) == {}

    sim.pin(Table.INPUT, manual.FIRST_FAULT, 0x01 | 0x08, *two_words(SOME_TIME))
    await asyncio.sleep(VOLTAGES_READ)
    assert alarm_names(balancer, "first_critical_fault") == ["Network", "Temperature"]

    sim.pin(Table.INPUT, manual.FIRST_FAULT_TIME, *two_words(10**9 - 1))
    await asyncio.sleep(VOLTAGES_READ)
    assert balancer["first_critical_fault_time"] == "unknown"


async def test_every_log_record_is_read_from_its_address(rig, sim):
    codes = list(manual.FAULT_TYPES)
    records = [(codes[n % 6], SOME_TIME + n * 0x10001) for n in range(15)]
    for address, (code, timestamp) in zip(manual.LOG_RECORDS, records, strict=True):
        sim.pin(Table.INPUT, address, code, *two_words(timestamp))
    balancer = await rig.add(sim)
    await asyncio.sleep(EVERYTHING_READ)
    log = await balancer.act("get_fault_log", response=True)
    shown = [(record["code"], record["faults"], record["time"]) for record in log["records"]]
    assert shown == [(f"0x{code:02X}", [manual.FAULT_TYPES[code][0]], as_date(time)) for code, time in records[::-1]]


@asynccontextmanager
async def scripted_unit(reply):
    """Yield a unit on a line whose far end gives one reply to everything, and the bytes that end received."""
    received = bytearray()

    async def answer(reader, writer):
        while frame := await reader.read(256):
            received.extend(frame)
            writer.write(reply)
        writer.close()

    async with await asyncio.start_server(answer, "127.0.0.1", 0) as server:
        endpoint = Endpoint(Wiring.RTU_OVER_TCP, "127.0.0.1", server.sockets[0].getsockname()[1])
        async with LinePool().unit(endpoint, 1, UnitRules(SerialSettings(9600), timeout=2)) as unit:
            yield unit, received


@pytest.mark.parametrize(("address", "count", "frame"), manual.EXAMPLE_READS)
async def test_example_reads_byte_for_byte(fast_clock, socket_enabled, address, count, frame):
    # Where the manual has no sound reply, the answer is exception 02.
    reply, expected = manual.EXAMPLE_REPLIES.get((address, count), ("01 84 02 C2 C1", None))
    words = None
    async with scripted_unit(bytes.fromhex(reply)) as (unit, received):
        with suppress(RefusedError):
            words = await unit.read(requests.Span(requests.Table.INPUT, address, count), Priority.STATUS)
    assert received == bytes.fromhex(frame)
    assert words == expected


async def test_example_write_byte_for_byte(fast_clock, socket_enabled):
    offset, frame = manual.EXAMPLE_WRITE
    span = requests.Span(requests.Table.HOLDING, manual.TIME_OFFSET, 2)
    # The manual's acknowledgement, with its CRC put right.
    async with scripted_unit(bytes.fromhex("01 10 02 C4 00 02 01 8D")) as (unit, received):
        await unit.write(requests.Write(span, two_words(offset), single=False), Priority.COMMAND, lambda: None)
    assert received == bytes.fromhex(frame)
