"""What any UPS can measure. The ranges leave room for overloads, faults and struggling generators."""

from dataclasses import dataclass
from typing import override

from ..registers.fields import Field, Image, Scaled
from ..registers.points import Quantity

POSSIBLE = {
    Quantity.AMP_HOURS: (0, 3000),
    Quantity.CHARGE: (0, 100),
    Quantity.FREQUENCY: (0, 100),
    Quantity.MINUTES: (0, 7 * 24 * 60),
    Quantity.PERCENT: (0, 1000),
    Quantity.TEMPERATURE: (-50, 150),
    Quantity.VOLTAGE: (0, 1000),
}

PROMINENT = {
    "battery_charge",
    "battery_runtime",
    "load",
    "output_power",
    "input_frequency",
    "output_frequency",
    *(f"{side}_voltage_l{phase}" for side in ("input", "output") for phase in (1, 2, 3)),
}
"""The measurements that an owner looks at."""

# 0xFFFF is no reading, and its neighbours are no battery.
_NEXT_TO_NO_READING = range(-3, 0)


@dataclass(frozen=True)
class _Magnitude(Scaled):
    @override
    def decode(self, image: Image) -> float | None:
        value = super().decode(image)
        return value and abs(value)


def negative_string(word: Field, scale: float, highest: float) -> Scaled:
    """Return a value of the negative battery string. Some UPSes give it a sign, and it is shown without."""
    return _Magnitude(word.signed().analog().field, scale, 0, _NEXT_TO_NO_READING).within(-highest, highest)
