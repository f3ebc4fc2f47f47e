"""Which points flicker, and by how much. Both follow from what a point states."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..registers.fields import Drift, Field, Image, Tier
from ..registers.points import Measurement, Quantity

# Not charge, durations, counts and totals: each of their steps is real, and people act on them.
_ANALOG = frozenset(
    {
        Quantity.AIR_FLOW,
        Quantity.APPARENT_POWER,
        Quantity.CO2,
        Quantity.CURRENT,
        Quantity.FREQUENCY,
        Quantity.HUMIDITY,
        Quantity.MILLIVOLTS,
        Quantity.PERCENT,
        Quantity.POWER,
        Quantity.POWER_FACTOR,
        Quantity.REACTIVE_POWER,
        Quantity.TEMPERATURE,
        Quantity.TEMPERATURE_DELTA,
        Quantity.VOLTAGE,
        Quantity.WATER_FLOW,
    }
)
_TEMPERATURES = (Quantity.TEMPERATURE, Quantity.TEMPERATURE_DELTA)


def can_flicker(point: Measurement) -> bool:
    """Whether a point is an analog reading, and not a status, a rating or a setting."""
    return point.quantity in _ANALOG and point.tier < Tier.SETTINGS and bool(_moving_fields(point))


def zero_means_off(point: Measurement) -> bool:
    """Whether zero says that something has stopped, and is not just a mark on the scale."""
    return point.quantity not in _TEMPERATURES


def flicker_of(point: Measurement, image: Image) -> float:
    """Return the range that a value covers while each reading behind it is off by one count either way.

    That is two counts for a register or the highest of three phases, and six for their sum.
    """
    fields, values = _moving_fields(point), []
    words = {cell: image[cell] for field in point.fields for cell in field.cells if cell in image}
    for errors in _worst_errors(len(fields)):
        with suppress(KeyError):
            if point.source and (value := point.source.decode(_moved(words, fields, errors))) is not None:
                values.append(value)
    return max(values) - min(values) if values else 0.0


def _moving_fields(point: Measurement) -> list[Field]:
    return [field for field in dict.fromkeys(point.fields) if field.drift is not Drift.NONE]


def _worst_errors(count: int) -> Iterator[list[int]]:
    """None, then all one way as is worst for a sum, and each against the rest as is worst for a difference."""
    yield [0] * count
    for sign in (-1, 1):
        yield [sign] * count
        for odd in range(count if count > 1 else 0):
            yield [-sign if index == odd else sign for index in range(count)]


def _moved(words: Image, fields: Sequence[Field], errors: Sequence[int]) -> Image:
    moved = dict(words)
    for field, error in zip(fields, errors, strict=True):
        count = field.decode(words) + error
        old = tuple(moved[cell] for cell in field.cells)
        new = dict(zip(field.cells, field.encode(count).apply(old), strict=True))
        # A count at the end of its range must not wrap round.
        if field.decode(new) == count:
            moved |= new
    return moved
