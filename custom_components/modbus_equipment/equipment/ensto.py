"""Ensto PB50A-3P-200ADV phase balancer. It takes one request every eight seconds."""

import asyncio
import logging
from datetime import UTC, datetime
from functools import partial
from statistics import fmean
from typing import Any, override

from ..link.endpoint import SerialSettings
from ..link.errors import GarbledError
from ..link.requests import Span, Table
from ..link.unit import UnitRules
from ..registers.fields import ALL_ONES, Derived, Field, Flag, Tier, register, to_bytes, to_text
from ..registers.listing import Listing, Member, Notice, Notices
from ..registers.planner import Limits
from ..registers.points import Bounds, Button, Command, Events, Indicator, Measurement, NameList, Point, Role
from ..registers.points import Quantity as Q
from ..registers.reader import Reader
from ..registers.sentinel import FilledError
from ..registers.session import Session, WriteRules
from .alarms import ALARM_EVENTS, AlarmWatch, alarm, alarm_summary, single_alarms
from .causes import AlarmOrder
from .family import Family, Identity, Layout, OldFirmwareError, WrongDeviceError
from .tracker import Event, Host, Kept, OnChange, Tracker
from .view import ActiveAlarms, Gauge, Graph, Labelled, Phases, Readings, Rows, Section, Tile, View

_LOGGER = logging.getLogger(__name__)

word = partial(register, Table.INPUT)

_NAMEPLATE = Span(Table.INPUT, 0x14, 10)
_SERIAL_NUMBER = Span(Table.INPUT, 0x16, 8)
_LOG = Span(Table.INPUT, 0x20, 45)
_LIMITS = Limits((Span(Table.INPUT, 0x00, 0x13), _NAMEPLATE, _LOG), {Table.INPUT: 15})
_TIME_OFFSET = 0x2C4
_OLDEST_FIRMWARE = (1, 5)
_PLAUSIBLE_MAJOR_VERSIONS = range(1, 10)

_FAULT_TYPES = ("network", "contactor", "gateway", "temperature", "internal", "critical_internal")
# Below this, the device had no offset and counted from some power-up.
_DATES = range(10**9, 0xFFFFFFFF)
_CLOCK_TOLERANCE = 10
_READING_TOLERANCE = 3
_OFFSET_RETRY = 300
_RECORDS_REMEMBERED = 60
# With the minutes that reading it takes, a record is found within the hour.
_LOG_PERIOD = 45 * 60
_TIME_FOR_FAULT_WORDS = 90


def _later(address: int) -> Field:
    """These fault words do not fit into the read that has the voltages."""
    return word(address).every(Tier.MEASUREMENTS).never_filled_with(ALL_ONES)


def _fault_bits(field: Field, other: str, *keys: str) -> list[Member]:
    code = f"0x{field.span.address:02X}"
    named = [alarm(key, f"{code}.{bit}", field.bit(bit)) for bit, key in enumerate(keys)]
    return [*named, alarm(other, code, Flag(field.bits(len(keys), 15)))]


# This comes with the voltages, and so tells of a critical fault before its own word has had a slot.
_IS_STOPPED = Derived(lambda has_fault, is_closed: has_fault and not is_closed, Flag(word(0x07)), Flag(word(0x04)))
_ALARMS = Notices([
    alarm("stopped_by_fault", "0x07", _IS_STOPPED),
    alarm("neutral_current_fault", "0x0A", Flag(word(0x0A))),
    alarm("phase_fault_l1", "0x0B", Flag(word(0x0B))),
    alarm("phase_fault_l2", "0x0C", Flag(word(0x0C))),
    alarm("phase_fault_l3", "0x0D", Flag(word(0x0D))),
    *_fault_bits(
        word(0x0E), "other_contactor_fault",
        "contactor_stuck_closed", "contactor_stuck_open", "phase_voltage_missing", "balancing_error",
    ),
    *_fault_bits(
        _later(0x0F), "other_communication_fault",
        "gateway_supply_stuck_on", "supply_protection_error", "transmit_error", "receive_error",
    ),
    *_fault_bits(
        _later(0x10), "other_temperature_fault",
        "transformer_overtemperature", "transformer_sensor_error", "transformer_temperature_warning",
        "transformer_temperature_alarm", "control_board_overtemperature", "internal_overtemperature",
    ),
    alarm("internal_error", "0x11", Flag(_later(0x11))),
    alarm("critical_internal_error", "0x12", Flag(_later(0x12))),
])  # fmt: skip


def _fault_types(mask: int) -> tuple[Notice, ...]:
    keys = dict(enumerate(_FAULT_TYPES))
    return tuple(
        Notice(keys.get(bit, "unlisted"), f"0x{1 << bit:02X}", named_by="first_critical_fault")
        for bit in range(16)
        if mask >> bit & 1
    )


def _date(timestamp: int) -> datetime | None:
    return datetime.fromtimestamp(timestamp, UTC) if timestamp in _DATES else None


def _unbalance(*voltages: float) -> float | None:
    """The largest deviation from the mean voltage, in percent of that mean."""
    mean = fmean(voltages)
    return round(100 * max(abs(voltage - mean) for voltage in voltages) / mean, 1) if mean else None


def _pairs(*numbers: int) -> list[list[int]]:
    """Pair up fault mask and timestamp, and leave out the empty records."""
    return [[mask, time] for mask, time in zip(numbers[::2], numbers[1::2], strict=True) if mask not in (0, 0xFFFF)]


def _present(mask: int, timestamp: int) -> dict[str, Any]:
    date = _date(timestamp)
    return {
        "code": f"0x{mask:02X}",
        "faults": [notice.key for notice in _fault_types(mask)],
        "time": date.isoformat() if date else None,
        "seconds_after_power_up": timestamp if timestamp < _DATES.start else None,
    }


# With the neutral lost, a phase can rise to the 400 V between two.
_VOLTAGES = [word(address).analog().within(0, 600) for address in range(3)]
# The balancer is rated for 50 A, on a line of 200 A.
_NEUTRAL_CURRENT = word(0x03).restless().analog().within(0, 2000)
# The high word counts 18 hours, so this is some 20 years.
_UPTIME = Derived(lambda high, low: high << 16 | low, word(0x05).analog().within(0, 10_000), word(0x06).restless())
_RECORDS = Derived(_pairs, *(field for at in range(_LOG.address, _LOG.end, 3) for field in (word(at), word(at + 1, 2))))
_LOG_EVENTS = Events("fault_log", event_types=("recorded",))

_POINTS: list[Point] = [
    *(Measurement(f"voltage_l{n}", source, Q.VOLTAGE, tier=Tier.STATUS) for n, source in enumerate(_VOLTAGES, 1)),
    Measurement("voltage_unbalance", Derived(_unbalance, *_VOLTAGES), Q.PERCENT, decimals=1, tier=Tier.STATUS),
    Measurement("neutral_current", _NEUTRAL_CURRENT, Q.CURRENT, tier=Tier.STATUS),
    Indicator("contactor_closed", Derived({0: False, 1: True}.get, word(0x04))),
    NameList("first_critical_fault", Derived(lambda mask: Listing(_fault_types(mask)), word(0x07))),
    Measurement(
        "first_critical_fault_time",
        Derived(lambda mask, timestamp: _date(timestamp) if mask else None, word(0x07), word(0x08, 2)),
        Q.TIMESTAMP,
        tier=Tier.STATUS,
    ),
    *alarm_summary(_ALARMS),
    ALARM_EVENTS,
    _LOG_EVENTS,
    *single_alarms(_ALARMS.members),
]


class _Clock(Tracker[float]):
    """The device stamps faults with offset plus uptime, so the right offset is the time of its last start."""

    sees_every_read = True

    def __init__(self, host: Host) -> None:
        super().__init__(_UPTIME, Tier.STATUS)
        self._host = host
        self._start: int | None = None
        self._start_before_gap: int | None = None
        self._latest: int | None = None
        self._written: int | None = None
        self._next_try = 0.0
        self._has_complained = False

    def last_start(self) -> datetime | None:
        return None if self._start is None else _date(self._start)

    @override
    def observe(self, value: float | None) -> None:
        if value is None:
            self._start_before_gap = self._start or self._start_before_gap
            self._start = self._latest = None
            return
        earlier, self._latest = self._latest, round(self._host.now().timestamp() - value)
        # One reading is not enough to move the start: a late reply has an old uptime.
        is_steady = _is_near(earlier, self._latest, _READING_TOLERANCE)
        if self._start is None and _is_near(self._start_before_gap, self._latest):
            self._start, self._next_try = self._start_before_gap, 0
        if self._start is None or (is_steady and not _is_near(self._start, self._latest)):
            self._start, self._next_try = self._latest, 0
        now = asyncio.get_running_loop().time()
        if self._start not in _DATES:
            self._complain()
        elif not _is_near(self._written, self._start) and now >= self._next_try:
            self._next_try = now + _OFFSET_RETRY
            self._host.add_job(self._keep_right)

    def _complain(self) -> None:
        if not self._has_complained:
            self._has_complained = True
            _LOGGER.warning("The time here, %s, cannot be right, so the balancer is not set by it", self._host.now())

    async def write_offset(self, session: Session) -> None:
        if (start := self._start) is None:
            if (uptime := await session.read(_UPTIME)) is None:
                raise GarbledError
            start = round(self._host.now().timestamp() - uptime)
        Bounds(_DATES.start, _DATES.stop - 1).check(start)
        await session.send(_TIME_OFFSET, start >> 16, start & 0xFFFF)
        self._written = start

    async def _keep_right(self, session: Session) -> None:
        if self._start is not None and not _is_near(self._written, self._start):
            await self.write_offset(session)


def _is_near(one: int | None, other: int, tolerance: int = _CLOCK_TOLERANCE) -> bool:
    return one is not None and abs(one - other) <= tolerance


class _LogWatch(Tracker[list[list[int]]]):
    """The log's order is not documented, so a record is new when its content is."""

    def __init__(self, host: Host) -> None:
        super().__init__(_RECORDS, Tier.ONCE)
        self._host = host

    @override
    def observe(self, value: list[list[int]] | None) -> None:
        if value is None:
            return
        seen = list(self._host.memory.values.get("fault_log", value))
        for record in sorted(value, key=lambda record: record[1]):
            if record not in seen:
                seen.append(record)
                self._host.fire(Event(_LOG_EVENTS.id, "recorded", _present(*record), _fault_types(record[0])))
        gone = [record for record in seen if record not in value]
        self._host.memory.keep("fault_log", gone[-_RECORDS_REMEMBERED:] + sorted(value))


class _LogRereader(Tracker[int]):
    """Has the log read when asked, and every so often: a fault can come and go between two of our reads."""

    sees_every_read = True

    def __init__(self, host: Host) -> None:
        super().__init__(word(0x07), Tier.STATUS)
        self._host = host
        self._due: float | None = None

    def reread(self) -> None:
        self._due = None
        self._host.reread(Tier.ONCE)

    def reread_after_fault_words(self) -> None:
        """They name the cause, and would wait minutes behind the log."""
        self._host.reread(Tier.MEASUREMENTS)
        soon = asyncio.get_running_loop().time() + _TIME_FOR_FAULT_WORDS
        self._due = min(self._due or soon, soon)

    @override
    def observe(self, value: int | None) -> None:
        now = asyncio.get_running_loop().time()
        if self._due is not None and now >= self._due:
            self.reread()
        self._due = self._due or now + _LOG_PERIOD


def _fault_log(records: list[list[int]]) -> dict[str, Any]:
    return {"records": [_present(*record) for record in sorted(records, key=lambda record: -record[1])]}


async def _identify(reader: Reader) -> Identity:
    """An East UPS answers at these addresses too, but with nothing like a version and a text."""
    # A nameplate is never flat, so no slot need be spent on the sentinel.
    major, minor, *serial_words = nameplate = await reader.with_sentinel(None).read_once(_NAMEPLATE)
    if len(set(nameplate)) == 1:
        raise FilledError(major)
    serial_bytes = to_bytes(tuple(serial_words))
    serial_number = to_text(serial_bytes)
    if serial_bytes.strip(b"\0\xff "):
        is_balancer = major <= 99 and serial_number is not None and serial_words[0] >= 0x2000
    else:
        is_balancer = major in _PLAUSIBLE_MAJOR_VERSIONS
    if not is_balancer or minor > 99:
        raise WrongDeviceError
    if (major, minor) < _OLDEST_FIRMWARE:
        raise OldFirmwareError(f"{major}.{minor}", "{}.{}".format(*_OLDEST_FIRMWARE))
    return Identity(serial_number=serial_number, firmware=f"{major}.{minor}")


async def _describe(reader: Reader, host: Host) -> Layout:
    clock = _Clock(host)
    log = _LogRereader(host)
    first_words = Derived(lambda *words: words, word(0x07), word(0x08, 2), *map(word, range(0x0A, 0x0F)))
    later_words = Derived(lambda *words: words, *map(word, range(0x0F, 0x13)))
    return Layout(
        _LIMITS,
        [
            *_POINTS,
            Measurement("last_start", Kept(clock.last_start, needs_link=True), Q.START_TIME, role=Role.DIAGNOSTIC),
            Button("set_clock", command=Command(clock.write_offset), role=Role.CONFIG),
        ],
        [
            clock,
            AlarmWatch(host, _ALARMS),
            _LogWatch(host),
            log,
            OnChange(first_words, Tier.STATUS, log.reread_after_fault_words),
            OnChange(later_words, Tier.MEASUREMENTS, log.reread),
        ],
        queries={"get_fault_log": Derived(_fault_log, _RECORDS)},
        write_rules=WriteRules(has_fc06=False),
        private=(_SERIAL_NUMBER,),
    )


_PHASES = Phases("voltage", "voltage")

_VIEW = View("mdi:scale-balance", [
    Section("status", "mdi:list-status", [
        Tile("contactor_closed", color="green", wide=True),
        Tile("problem", color="red", wide=True),
        ActiveAlarms(),
        Tile("first_critical_fault", wide=True),
        Tile(Labelled("last_start", "running_for"), wide=True),
        Rows(Labelled("fault_log", "last_fault")),
    ]),
    Section("voltages", "mdi:sine-wave", [
        Readings(_PHASES),
        Graph(_PHASES),
    ]),
    Section("balance", "mdi:scale-balance", [
        Gauge(Labelled("voltage_unbalance", "unbalance"), highest=10),
        Gauge(Labelled("neutral_current", "neutral"), highest=50),
        Graph("neutral_current"),
    ]),
])  # fmt: skip

FAMILY = Family(
    key="ensto",
    manufacturer="Ensto",
    model="PB50A-3P-200ADV",
    rules=UnitRules(SerialSettings(9600), timeout=0.5, pause=8.2, attempts=1, status_share=3),
    periods={Tier.STATUS: 8, Tier.MEASUREMENTS: 30, Tier.SETTINGS: 60},
    identify=_identify,
    describe=_describe,
    alarms=_ALARMS.keys_and_codes,
    alarm_order=AlarmOrder(
        causes=("phase_voltage_missing",),
        consequences=("stopped_by_fault",),
        cause_within=_TIME_FOR_FAULT_WORDS,
        kind_of_cause="first_critical_fault",
    ),
    view=_VIEW,
    # The balancer lives on the voltages that it measures, and its uptime never rests.
    sentinel=Span(Table.INPUT, 0x00, 7),
    status_periods=Bounds(8, 300),
    highest_unit_id=240,
)
