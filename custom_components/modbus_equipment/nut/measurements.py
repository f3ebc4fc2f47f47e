"""Which of NUT's standard variables comes from which of the points that all UPS families share."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

from ..equipment.ups import BATTERY_VOLTAGES
from .protocol.ups import Variable

_KILO = 1000


class Row(NamedTuple):
    """A variable that is the sum of some points, times a factor."""

    name: str
    points: tuple[str, ...]
    description: str
    factor: float = 1


def _row(name: str, point: str, description: str, factor: float = 1) -> Row:
    return Row(name, (point,), description, factor)


_TOTALS = (
    _row("battery.charge", "battery_charge", "Battery charge (%)"),
    _row("battery.temperature", "battery_temperature", "Battery temperature (degrees C)"),
    _row("battery.voltage", "battery_voltage", "Battery voltage (V)"),
    _row("ups.load", "load", "Load (% of the rating)"),
    _row("ups.realpower", "output_power", "Real power (W)", _KILO),
    _row("ups.realpower.nominal", "rated_power", "Rated real power (W)", _KILO),
    _row("ups.power", "output_apparent_power", "Apparent power (VA)", _KILO),
    _row("ups.power.nominal", "rated_apparent_power", "Rated apparent power (VA)", _KILO),
    _row("ups.temperature", "module_temperature", "Temperature of the power module (degrees C)"),
    _row("ups.temperature", "inverter_temperature", "Temperature of the inverter (degrees C)"),
    _row("ups.temperature", "internal_temperature", "Temperature inside the UPS (degrees C)"),
    _row("ambient.temperature", "ambient_temperature", "Ambient temperature (degrees C)"),
    _row("input.frequency", "input_frequency", "Input frequency (Hz)"),
    _row("input.bypass.frequency", "bypass_frequency", "Bypass frequency (Hz)"),
    _row("output.frequency", "output_frequency", "Output frequency (Hz)"),
    # Clients that know nothing of phases show these, and make up a voltage if there is none.
    _row("input.voltage", "input_voltage_l1", "Input voltage of L1 (V)"),
    _row("input.bypass.voltage", "bypass_voltage_l1", "Bypass voltage of L1 (V)"),
    _row("output.voltage", "output_voltage_l1", "Output voltage of L1 (V)"),
)
_BY_PHASE = (
    _row("input.L{}-N.voltage", "input_voltage_l{}", "Input voltage of L{} (V)"),
    _row("input.L{}.current", "input_current_l{}", "Input current of L{} (A)"),
    _row("input.bypass.L{}-N.voltage", "bypass_voltage_l{}", "Bypass voltage of L{} (V)"),
    _row("output.L{}-N.voltage", "output_voltage_l{}", "Output voltage of L{} (V)"),
    _row("output.L{}.current", "output_current_l{}", "Output current of L{} (A)"),
    _row("output.L{}.realpower", "output_power_l{}", "Real power of L{} (W)", _KILO),
    _row("output.L{}.power", "output_apparent_power_l{}", "Apparent power of L{} (VA)", _KILO),
    _row("output.L{}.power.percent", "load_l{}", "Load of L{} (% of the rating)"),
)
_ONE_PHASE = (
    _row("input.current", "input_current_l1", "Input current (A)"),
    _row("output.current", "output_current_l1", "Output current (A)"),
)
_SIDES = ("input", "output")


def _in_phase(row: Row, phase: int) -> Row:
    return _row(row.name.format(phase), row.points[0].format(phase), row.description.format(phase), row.factor)


def _side(row: Row) -> str:
    return row.name.partition(".")[0]


_PHASE_ROWS = tuple(_in_phase(row, phase) for row in _BY_PHASE for phase in (1, 2, 3))

MEASURED_POINTS = frozenset({*BATTERY_VOLTAGES, *(point for row in (*_TOTALS, *_PHASE_ROWS) for point in row.points)})


class Measurements:
    """The rows that fit one UPS."""

    def __init__(self, points: Collection[str]) -> None:
        self._three_phase_sides = [side for side in _SIDES if f"{side}_voltage_l2" in points]
        self._rows = [
            *_TOTALS,
            *(row for row in _PHASE_ROWS if _side(row) in self._three_phase_sides),
            *(row for row in _ONE_PHASE if _side(row) not in self._three_phase_sides),
        ]
        if strings := tuple(key for key in BATTERY_VOLTAGES if key in points):
            self._rows.append(Row("battery.voltage", strings, "Battery voltage, from end to end (V)"))

    def variables(self, values: Mapping[str, Any]) -> Iterator[tuple[str, Variable]]:
        """Leave out what is not known: a client would act on a 0."""
        for side in self._three_phase_sides:
            yield f"{side}.phases", Variable(3, f"Number of {side} phases")
        for name, points, description, factor in self._rows:
            terms = [values.get(point) for point in points]
            if None not in terms:
                yield name, Variable(sum(filter(None, terms)) * factor, description)
