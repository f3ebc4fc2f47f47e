"""A lone Socomec UPS with the older JBUS tables."""

from collections.abc import Iterable, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple, override

from .device import Clock
from .family import Family, switches
from .lone_ups import LoneUps, Path
from .protocol import EXCEPTION_FLAG, Code, RefusedError, Request, Table, text_words

NO_VALUE = 0xFFFF
OVERTEMPERATURE, IMMINENT_STOP = 7, 31

_POWER_FACTOR = 0.9
_LAST_CHARGE = 3


class Offset(IntEnum):
    """Where each table starts, from the base."""

    IDENTIFICATION = 0x00
    STATUS = 0x20
    ALARMS = 0x40
    MEASUREMENTS = 0x60
    CONFIGURATION = 0xE0


class Model(NamedTuple):
    """One product range. Only the codes of the ITYS and the Delphys are known: the others are made up."""

    code: int
    rated_kva: float
    base: int
    blocks: int
    """Batteries of 12 V in a string."""
    measurements: frozenset[int]
    status_words: int = 4

    @property
    def phases(self) -> int:
        return 3 if 1 in self.measurements else 1


_SMALL = frozenset({0, 3, 4, 6, 9, 15, 18, 19, 20, 22, 23, 33})
_DELPHYS = frozenset({*range(12), *range(15, 25), 28, 29, *range(33, 40)})
MODELS = {
    "itys": Model(30, 2, 0x1000, 6, _SMALL - {23}),
    "netys": Model(27, 3, 0x1000, 6, _SMALL),
    "masterys": Model(260, 40, 0x0000, 20, _DELPHYS | {12, 13, 14, 25, 26, 27, 40, 41, 42, 43}),
    "delphys": Model(515, 250, 0x1000, 40, _DELPHYS, status_words=6),
}


class SocomecJbusUps(LoneUps):
    """One of the `MODELS`. It takes no commands. A Net Vision card allows parts of a table, and has shorter ones."""

    limits: Mapping[int, int] = {3: 125}
    analog: Mapping[Table, frozenset[int]] = {
        Table.HOLDING: frozenset(
            base + Offset.MEASUREMENTS + number for base in (0, 0x1000) for number in {*range(48)} - {4, 5, 23}
        )
    }
    alarm_bits = range(64)
    typical_fault = OVERTEMPERATURE

    def __init__(
        self,
        model: str = "itys",
        *,
        base: int | None = None,
        net_vision: bool = False,
        parallel: bool = False,
        refuses_in_silence: bool = False,
        code: int | None = None,
        serial: str = "3K18B00412",
        clock: Clock | None = None,
    ) -> None:
        if model not in MODELS:
            raise ValueError(f"unknown model {model!r}; choose from {', '.join(MODELS)}")
        self._model = product = MODELS[model]
        super().__init__(product.rated_kva, clock)
        self.base = (0x1000 if net_vision else product.base) if base is None else base
        self.net_vision = net_vision
        self.refuses_in_silence = refuses_in_silence
        """Whether a read of the wrong length gets no reply, and not an exception. No source says which."""
        self._is_delphys, self._is_small = model == "delphys", product.phases == 1
        self._forced_status = {30: True, 33: True} if parallel else {}
        self._lengths = dict(zip(Offset, (12, product.status_words, 4, 48, 32), strict=True))
        if net_vision:
            self._lengths |= {Offset.STATUS: 4, Offset.CONFIGURATION: 16}
        low_byte_first = (word >> 8 | word << 8 for word in text_words(serial, 5))
        nameplate = (product.code if code is None else code, round(10 * product.rated_kva), 1)
        self._store(Offset.IDENTIFICATION, (*nameplate, *low_byte_first, 0, 0, 0, 0))
        settings = {0: 230, 1: 230, 2: 50, 3: 50, 4: 104, 8: 90, 9: 6 * product.blocks, 13: 0b10}
        settings |= {26: 1, 27: 230, 28: 0} if model == "itys" else {}
        self._store(Offset.CONFIGURATION, [settings.get(offset, NO_VALUE) for offset in range(32)])
        self.refresh()

    def set_status(self, bit: int, active: bool | None) -> None:
        """Force Sn, or with None hand it back to the behaviour."""
        if active is None:
            self._forced_status.pop(bit, None)
        else:
            self._forced_status[bit] = active

    @override
    def refresh(self) -> None:
        status = self._status() | self._forced_status
        self._store(Offset.STATUS, _words(bit for bit, is_set in status.items() if is_set))
        self._store(Offset.ALARMS, _words(self._active_alarms()))
        values, has = self._measurements(), self._model.measurements
        self._store(Offset.MEASUREMENTS, [round(values[n]) if n in has else NO_VALUE for n in range(48)])

    def _store(self, table: Offset, words: Sequence[int]) -> None:
        self.store(Table.HOLDING, self.base + table, *words[: self._lengths[table]])

    def _status(self) -> dict[int, bool]:
        mains, on_inverter, path = self._mains, self._is_on_inverter, self._path
        status = {0: mains, 1: on_inverter, 2: mains and on_inverter, 3: on_inverter, 4: self._is_on_bypass}
        status |= {5: self._is_discharging, 7: path is Path.ECO, 8: path is Path.STANDBY and not self._is_delphys}
        status |= {10: bool(self._test_left), 13: True, 14: self.test_passed is False, 15: self._is_low}
        status |= {16: self._charge <= 0, 17: True, 23: mains and on_inverter, 26: mains, 27: self._is_charging}
        if self._is_delphys:
            status |= {66: on_inverter, 67: True, 68: path is Path.MAINTENANCE_BYPASS, 70: True}
            status |= {73: self._has_output, 76: path is not Path.ECO}
        return status

    def _active_alarms(self) -> set[int]:
        follows = {5: not self._mains, 6: not self._mains}
        if not self._is_small:
            follows |= {8: self._path is Path.MAINTENANCE_BYPASS, 49: self._charge <= 0}
            follows[IMMINENT_STOP] = self._is_discharging and self._charge <= _LAST_CHARGE
        active = self._alarms | {bit for bit, is_set in follows.items() if is_set}
        return active | {0} if active and not self._is_small else active

    def _measurements(self) -> dict[int, float]:
        mains, output, phases = self._mains, self._has_output, self._model.phases
        kva, volts = self._output_kw / _POWER_FACTOR, self._model.blocks * self._volts_per_block
        load, input_kw = 100 * kva / self.rated_kva, 0 if self._is_discharging else 1.05 * self._output_kw
        values = {3: load, 4: self._charge, 5: 0.9 * self._charge, 18: 499 * mains, 19: 500 * output, 22: 27}
        values |= {20: 10 * volts, 21: 10 * volts - 4, 23: self._minutes_left, 24: 10 * self._battery_amps(volts)}
        values |= {28: 401, 29: 399, 36: 10 * self._output_kw, 43: 501 * mains}
        for phase, share in enumerate((0.37, 0.33, 0.30) if phases == 3 else (1,)):
            amps = 1000 * share * kva / 230
            per_phase = {0: load * share * phases, 6: (232 + phase) * mains, 9: (230 - phase) * output}
            per_phase |= {12: 1000 * share * input_kw / 230, 15: 10 * amps, 25: 10.2 * amps * self._is_on_inverter}
            per_phase |= {33: (227 - phase) * mains, 37: 10 * share * kva, 40: 10 * share * input_kw}
            values |= {first + phase: value for first, value in per_phase.items()}
        if self._is_delphys:
            values |= {21: 0, 29: 0} | ({} if self._is_discharging else {23: NO_VALUE})
        return values

    def _table_at(self, address: int) -> Offset | None:
        return next((offset for offset in Offset if 0 <= address - self.base - offset < self._lengths[offset]), None)

    @override
    def answer(self, request: Request, pdu: bytes) -> bytes | None:
        reply = super().answer(request, pdu)
        is_wrong_length = reply and reply[0] == 3 | EXCEPTION_FLAG and self._table_at(request.address) is not None
        return None if is_wrong_length and self.refuses_in_silence else reply

    @override
    def check_read(self, table: Table, address: int, count: int) -> None:
        start, offset = address - self.base, self._table_at(address)
        if offset is None:
            # Whoever looks for the base has to ask at the other one.
            raise RefusedError(Code.ILLEGAL_ADDRESS)
        length = self._lengths[offset]
        if start + count > offset + length:
            # Nor can the length of a table be known without asking.
            rule = None if start == offset else f"a read of {count} words at 0x{address:04X} leaves its table"
            raise RefusedError(Code.ILLEGAL_ADDRESS, rule)
        if count != length and offset is not Offset.MEASUREMENTS and not self.net_vision:
            is_other_length = start == offset and (offset, count) in ((Offset.STATUS, 4), (Offset.CONFIGURATION, 16))
            rule = None if is_other_length else f"{count} words at 0x{address:04X} are only a part of their table"
            raise RefusedError(Code.ILLEGAL_VALUE, rule)


def _words(bits: Iterable[int]) -> list[int]:
    number = sum(1 << bit for bit in bits)
    return [number >> 16 * index & 0xFFFF for index in range(6)]


FAMILY = Family(
    "socomec_jbus_ups",
    "Socomec JBUS UPS",
    SocomecJbusUps,
    tuple(MODELS),
    switches("net_vision", "parallel", "refuses_in_silence") | {"base_0": {"base": 0}},
    example={"model": "masterys", "base": 0x1000},
)
