"""How each measurement's word is read, and what it can be on this UPS."""

from dataclasses import KW_ONLY, dataclass
from typing import override

from ...registers.fields import NO_READING, NO_SIGNED_READING, Field, Image, Scaled
from ...registers.points import Measurement, Quantity
from ..ups_values import POSSIBLE, negative_string
from .pages import CONFIGURATION, MEASUREMENTS, Page
from .survey import Build, Survey
from .tables import SIGNED_MEASUREMENTS, Scale, Value

_LARGEST_RATING = 3000
"""In kVA. The largest parallel system has about 2000."""
# The bypass carries overloads that the modules cannot, and the rating counts only the modules that are fitted.
_TIMES_RATING = 3
_ALWAYS_POSSIBLE_COUNTS = 500
_AMPS_PER_KILOWATT = 5
_NEGATIVE_STRING_VOLTAGE = 17
_OUTPUT_FREQUENCY = 13


@dataclass(frozen=True)
class _Signed(Scaled):
    """All ones are -1 here, unless a word that cannot hold them has them too."""

    _: KW_ONLY
    witness: Field

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return self.field, self.witness

    @override
    def decode(self, image: Image) -> float | None:
        is_filled = image[self.field.cells[0]] == image.get(self.witness.cells[0]) == 0xFFFF
        return None if is_filled else super().decode(image)


def rating(found: Survey, page: Page, index: int) -> Scaled:
    """Return T004 or T005."""
    return page.word(CONFIGURATION, index).number(found.scale, unknown=NO_READING).within(0, _LARGEST_RATING)


def measurement(build: Build, page: Page, value: Value) -> Measurement:
    """Return the point for one row of the table."""
    word = page.word(MEASUREMENTS, value.number)
    scale = {Scale.WHOLE: 1, Scale.TENTHS: 0.1, Scale.BY_T013: build.scale}[value.scale]
    lowest, highest = _possible(build, value.quantity)
    if value.number == _NEGATIVE_STRING_VOLTAGE:
        source = negative_string(word, scale, highest)
    elif value.number in SIGNED_MEASUREMENTS:
        witness = page.word(MEASUREMENTS, _OUTPUT_FREQUENCY).analog().field
        signed = _Signed(word.signed().analog().field, scale, 0, NO_SIGNED_READING, witness=witness)
        source = signed.within(lowest or -highest, highest)
    else:
        source = word.analog(scale).within(lowest, highest)
    return Measurement(value.key, source, value.quantity)


def _possible(build: Build, quantity: Quantity) -> tuple[float, float]:
    if quantity in POSSIBLE:
        return POSSIBLE[quantity]
    if quantity is Quantity.SECONDS:
        return 0, 0xFFFF
    rated = build.rated_kva
    kilowatts = min(max(_TIMES_RATING * rated, _ALWAYS_POSSIBLE_COUNTS * build.scale), 2 * _LARGEST_RATING)
    if not 0 < rated <= _LARGEST_RATING:
        kilowatts = _LARGEST_RATING
    return 0, min(kilowatts * _AMPS_PER_KILOWATT, _LARGEST_RATING * 2) if quantity is Quantity.CURRENT else kilowatts
