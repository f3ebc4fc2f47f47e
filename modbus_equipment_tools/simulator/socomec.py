"""A Socomec UPS: one unit or a parallel system, with or without power modules."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from enum import IntEnum
from typing import override

from .device import Clock, Code, Device, RefusedError, Request, Table
from .family import Family, switches
from .protocol import text_words
from .socomec_measurements import L2_AND_L3_INPUTS, RUNTIME, STEADY, UNKNOWN, Part, measurement_words
from .socomec_power import LOGGED_WARNING_ON_MAINS, Alarm
from .socomec_ranges import RANGES, bits
from .socomec_system import BYPASS, BYPASS_PAGE, SYSTEM, Place, System

__all__ = ["BYPASS", "Command", "SocomecUps"]


class Row(IntEnum):
    """The rows of the generic table, by the low byte of their first address."""

    CONFIGURATION = 0x01
    SERIAL = 0x10
    REFERENCE = 0x1A
    USER_REFERENCE = 0x24
    USER_LOCATION = 0x2A
    STATUS = 0x30
    ALARMS = 0x38
    MEASUREMENTS = 0x40
    MANAGED = 0xC0
    PERMISSIONS = 0xC7
    COMMANDS = 0xC9
    CLOCK = 0xCB


class Command(IntEnum):
    """The commands; each has the permission of the same number."""

    ECO_ON = 16
    ECO_OFF = 17
    BATTERY_TEST = 28
    RESET_ALARM = 31


_LENGTHS = dict(zip(Row, (15, 10, 10, 6, 6, 8, 8, 80, 7, 2, 2, 4), strict=True))
_ROW_AT = {row + index: row for row, length in _LENGTHS.items() for index in range(length)}
_LIVE_ROWS = (Row.STATUS, Row.ALARMS, Row.MEASUREMENTS, Row.MANAGED)
_SYSTEM_ROWS = (Row.PERMISSIONS, Row.CLOCK)
_NET_VISION_ROWS = (Row.CONFIGURATION, Row.SERIAL, Row.REFERENCE, Row.STATUS, Row.ALARMS, Row.MEASUREMENTS)
_FLICKERING = frozenset(
    page << 8 | Row.MEASUREMENTS + number for page in range(0x81) for number in range(80) if number not in STEADY
)
_REMOTE_CONTROL = 0
_ECO_MODE_ENABLED = 1 << 0
_WITHOUT_BYPASS = 1 << 6
_BATTERY_PRESENT = 1 << 0
_DEVICE_TYPE = 0x01


class SocomecUps(Device):
    """A UPS of one of the `RANGES`. `units` maps unit numbers to their module numbers.

    Where a method takes `unit` and `module`, neither means the system, a module alone means one of
    the first unit, and `BYPASS` is the bypass module.
    """

    limits: Mapping[int, int] = {3: 125, 6: 1, 16: 123}
    analog: Mapping[Table, frozenset[int]] = {Table.HOLDING: _FLICKERING}

    def __init__(
        self,
        model: str = "gp",
        units: Mapping[int, Iterable[int]] | None = None,
        *,
        tenths: bool = True,
        net_vision: bool = False,
        six_words: bool = False,
        serial: str = "P241703581",
        code: int | None = None,
        remote_control: bool = True,
        runtime_unknown_on_mains: bool = False,
        clock: Clock | None = None,
        as_logged: bool = False,
    ) -> None:
        super().__init__(clock)
        if model not in RANGES:
            raise ValueError(f"unknown model {model!r}; choose from {', '.join(RANGES)}")
        self._range = RANGES[model]
        self._system = System(self._range, {1: self._range.default_modules} if units is None else units)
        self._power = self._system.power
        self._power.as_logged = as_logged
        self.tenths = tenths
        self.net_vision = net_vision
        self.six_words = six_words
        self.serial = serial
        self.code = self._range.code if code is None else code
        self.remote_control = remote_control
        self.runtime_unknown_on_mains = runtime_unknown_on_mains
        self.withholds_with: int | None = Code.ILLEGAL_ADDRESS
        """The exception with which a Net Vision card withholds a row, or None for silence."""
        self.denied: set[int] = set()
        self.input_phases = self._range.phases
        self._unmanaged = 0
        self._function = 0
        self._date_time = datetime(2026, 3, 17, 9, 41, 25)  # noqa: DTZ001 - the UPS keeps local time

    @property
    def load_kw(self) -> float:
        return self._power.load_kw

    @load_kw.setter
    def load_kw(self, kilowatts: float) -> None:
        self.catch_up()
        self._power.load_kw = kilowatts

    @property
    def charge(self) -> float:
        """The battery's charge in percent."""
        self.catch_up()
        return self._power.charge

    @charge.setter
    def charge(self, percent: float) -> None:
        self.catch_up()
        self._power.charge = percent

    @property
    def date_time(self) -> datetime:
        """What the UPS's own clock shows."""
        self.catch_up()
        return self._date_time

    def set_mains(self, present: bool) -> None:
        self.catch_up()
        self._power.set_mains(present)

    def stop_in(self, seconds: float = LOGGED_WARNING_ON_MAINS) -> None:
        """Raise the imminent stop now and drop the load later, even on good mains. `math.inf` undoes both."""
        self.catch_up()
        self._power.stops_in = seconds

    def plug(self, unit: int, module: int | None = None) -> None:
        """Add a module, or a unit with the range's default modules."""
        if module is not None:
            self._system.plug(unit, [self._position(module)])
        elif unit not in self._system.units:
            self._system.plug(unit, self._range.default_modules)

    def unplug(self, unit: int, module: int | None = None) -> None:
        self._system.unplug(self._place(unit, module))

    def set_alarm(self, code_number: int, active: bool, unit: int | None = None, module: int | None = None) -> None:
        """Raise An until it is cleared or reset. The general alarms and summaries above it follow."""
        self.catch_up()
        self._system.set_alarm(self._place(unit, module), code_number, active)

    def set_status(self, code_number: int, active: bool, unit: int | None = None, module: int | None = None) -> None:
        """Force Sn. The summary above it follows."""
        self.catch_up()
        self._system.set_status(self._place(unit, module), code_number, active)

    def unmanage(self, measurement_number: int) -> None:
        """Take Mn out of every page's mask."""
        self._unmanaged |= 1 << measurement_number

    @override
    def set_fault(self, active: bool) -> None:
        self.set_alarm(Alarm.FAN_FAILURE, active)

    @override
    def advance(self, seconds: float) -> None:
        self._power.advance(seconds)
        self._date_time += timedelta(seconds=seconds)

    @override
    def answer(self, request: Request, pdu: bytes) -> bytes | None:
        self._function = request.function
        if self.withholds_with is None and request.function == 3 and self._withholds(request.address):
            return None
        return super().answer(request, pdu)

    @override
    def peek(self, table: Table, address: int) -> int:
        self.catch_up()
        self._store_row(address)
        return super().peek(table, address)

    @override
    def check_read(self, table: Table, address: int, count: int) -> None:
        page, first = divmod(address, 0x100)
        place = self._system.at_page(page)
        if place is None:
            raise RefusedError(Code.ILLEGAL_ADDRESS)
        row = _ROW_AT.get(first)
        if row is None or row is Row.COMMANDS:
            raise RefusedError(Code.ILLEGAL_FUNCTION, f"0x{address:04X} is reserved or write-only, and was read")
        end = first + count - row
        if end > _LENGTHS[row]:
            raise RefusedError(Code.ILLEGAL_ADDRESS, f"a read of {count} words at 0x{address:04X} leaves its row")
        if row in _SYSTEM_ROWS and place != self._system.at_page(0):
            raise RefusedError(Code.ILLEGAL_ADDRESS, f"0x{address:04X} was read; only the system has that row")
        if self._withholds(address):
            raise RefusedError(Code(self.withholds_with or Code.ILLEGAL_ADDRESS))
        if (self.six_words and row in (Row.STATUS, Row.ALARMS) and end > 6) or (
            page == 0 and row in _LIVE_ROWS and self._range.first_unit_page != 0x10
        ):
            raise RefusedError(Code.ILLEGAL_ADDRESS)

    @override
    def read(self, table: Table, address: int, count: int) -> list[int]:
        self._store_row(address)
        return super().read(table, address, count)

    @override
    def check_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        row = _ROW_AT.get(address)
        if self.net_vision:
            raise RefusedError(Code.ILLEGAL_FUNCTION, "a write went to a Net Vision card, which is read-only")
        if row is Row.COMMANDS:
            self._check_command(address, values[0])
        elif row is not Row.CLOCK:
            raise RefusedError(Code.ILLEGAL_FUNCTION, f"0x{address:04X} cannot be written")
        elif (address, len(values)) != (Row.CLOCK, _LENGTHS[Row.CLOCK]):
            raise RefusedError(Code.ILLEGAL_ADDRESS, "the clock must be set by one write of its four words")
        else:
            _parse_clock(values)

    @override
    def write(self, table: Table, address: int, values: Sequence[int]) -> None:
        if address == Row.CLOCK:
            self._date_time = _parse_clock(values)
            return
        match _command_number(address, values[0]):
            case Command.BATTERY_TEST:
                self._power.start_test()
            case Command.RESET_ALARM:
                self._system.reset_alarms()
            case command:
                self._power.eco = command == Command.ECO_ON

    def _withholds(self, address: int) -> bool:
        return self.net_vision and _ROW_AT.get(address & 0xFF) not in _NET_VISION_ROWS

    def _check_command(self, address: int, word: int) -> None:
        if self._function != 6:
            raise RefusedError(Code.ILLEGAL_FUNCTION, "a command must be sent with function 6")
        if word.bit_count() != 1:
            raise RefusedError(Code.ILLEGAL_FUNCTION, f"command word 0x{word:04X} must have exactly one bit set")
        number = _command_number(address, word)
        if number not in Command:
            raise RefusedError(Code.ILLEGAL_FUNCTION, f"command C{number:03} is reserved")
        if bits(_REMOTE_CONTROL, number) & ~self._permissions():
            raise RefusedError(Code.ILLEGAL_FUNCTION, f"command C{number:03} was sent without permission")

    def _permissions(self) -> int:
        # The other bits stay set without P000, so that a client has to look at both.
        granted = bits(*Command) | self.remote_control << _REMOTE_CONTROL
        return granted & ~bits(*self.denied) & ~((not self._power.mains) << Command.BATTERY_TEST)

    def _position(self, module: int) -> int:
        return BYPASS if module == BYPASS_PAGE and self._range.bypass_page else module

    def _place(self, unit: int | None, module: int | None) -> Place:
        if unit is None and module is None and not self._system.lone:
            return SYSTEM
        place = Place(min(self._system.units) if unit is None else unit, self._position(module or 0))
        if not self._system.has(place):
            raise ValueError(f"nothing is plugged in at unit {place.unit}, module {place.module}")
        return place

    def _store_row(self, address: int) -> None:
        """Work out only the row that is asked for: a large system has over thirty pages."""
        page, first = divmod(address, 0x100)
        place, row = self._system.at_page(page), _ROW_AT.get(first)
        if place is not None and row is not None:
            self.store(Table.HOLDING, page << 8 | row, *self._row_words(page, place, row))

    def _row_words(self, page: int, place: Place, row: Row) -> Sequence[int]:
        match row:
            case Row.CONFIGURATION:
                return self._configuration(page, place)
            case Row.SERIAL:
                return text_words(self._serial_of(place), _LENGTHS[row])
            case Row.REFERENCE:
                return text_words(self._range.reference, _LENGTHS[row])
            case Row.USER_REFERENCE:
                return text_words("UPS-A", _LENGTHS[row])
            case Row.USER_LOCATION:
                return text_words("Server room", _LENGTHS[row])
            case Row.STATUS:
                return _bit_words(self._system.status(place), row)
            case Row.ALARMS:
                return _bit_words(self._system.alarms(place), row)
            case Row.MEASUREMENTS:
                return self._measurements(place)
            case Row.MANAGED:
                return _bit_words(self._managed(place), row)
            case Row.PERMISSIONS:
                return _bit_words(self._permissions(), row)
            case Row.COMMANDS:
                return (0, 0)
            case Row.CLOCK:
                return _clock_words(self._date_time)

    def _configuration(self, page: int, place: Place) -> Sequence[int]:
        system, product = self._system, self._range
        members = system.positions(place if page else SYSTEM)
        kilowatts = system.rated_kw(place) * (10 if self.tenths else 1)
        units = [place.unit] if place.unit else system.units
        bypass_missing = product.bypass_module and not any(BYPASS in system.units[unit] for unit in units)
        return (
            (product.installation if system.lone else product.parallel_installation) << 8 | _DEVICE_TYPE,
            len(members),
            bits(*members) >> 1,
            page % 16 if place.module else max(place.unit, 1),
            round(kilowatts / product.power_factor),
            round(kilowatts),
            self.input_phases << 8 | product.phases,
            _ECO_MODE_ENABLED,
            _WITHOUT_BYPASS if bypass_missing else 0,
            _BATTERY_PRESENT,
            *(0, 0, 0),
            int(self.tenths),
            self.code,
        )

    def _serial_of(self, place: Place) -> str:
        if place.module:
            return f"{self.serial[:14]}-{place.unit}-{place.module}"
        return self.serial if place == self._system.at_page(0) else f"{self.serial[:14]}-{place.unit}"

    def _managed(self, place: Place) -> int:
        absent_phases = L2_AND_L3_INPUTS if self.input_phases == 1 else 0
        return self._system.column(place).measurements & ~self._unmanaged & ~absent_phases

    def _measurements(self, place: Place) -> Sequence[int]:
        system, managed = self._system, self._managed(place)
        skew = 0 if place == system.at_page(0) else (place.unit + place.module - 1) % 10 + 1
        part = Part(system.share(place), system.rated_kw(place), skew, self.input_phases, self._range.phases)
        words = measurement_words(self._power, part, managed, self.tenths)
        if self.runtime_unknown_on_mains and self._power.mains and managed >> RUNTIME & 1:
            words[RUNTIME] = UNKNOWN
        return words


def _bit_words(codes: int, row: Row) -> list[int]:
    return [codes >> 16 * index & 0xFFFF for index in range(_LENGTHS[row])]


def _command_number(address: int, word: int) -> int:
    return 16 * (address - Row.COMMANDS) + word.bit_length() - 1


def _clock_words(now: datetime) -> tuple[int, ...]:
    return now.minute << 8 | now.second, now.day << 8 | now.hour, now.month << 8 | now.isoweekday(), now.year - 2000


def _parse_clock(words: Sequence[int]) -> datetime:
    (minute, second), (day, hour), (month, weekday) = (divmod(word, 0x100) for word in words[:3])
    try:
        moment = datetime(2000 + words[3], month, day, hour, minute, second)  # noqa: DTZ001 - local time
    except ValueError as error:
        raise RefusedError(Code.ILLEGAL_VALUE, f"the clock was set to an impossible time: {error}") from error
    if words[3] > 99 or weekday != moment.isoweekday():
        raise RefusedError(Code.ILLEGAL_VALUE, f"the clock was set to {moment:%Y-%m-%d} with weekday {weekday}")
    return moment


FAMILY = Family(
    "socomec_ups",
    "Socomec UPS",
    SocomecUps,
    tuple(RANGES),
    switches("net_vision", "six_words", "runtime_unknown_on_mains", "as_logged")
    | {"whole_units": {"tenths": False}, "local_control": {"remote_control": False}},
    example={"units": {1: (1, 2, 3)}},
)
