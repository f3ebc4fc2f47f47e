"""Decides which readings of one value are shown."""

import math
from collections.abc import Callable

RENEWAL = 600.0
"""The longest that a wavering value goes without being shown as it is, in seconds."""

STILLNESS = 60.0
"""A value is still when it has not changed for this long, and for several readings."""

_STILL_READINGS = 6
# Far below any resolution, and far above the error of a float.
_ROUNDING = 1e-6


class Deadband:
    """Holds small changes back, but only while the value goes back and forth. A lone step or a trend is no flicker."""

    def __init__(self, flicker: Callable[[], float], *, period: float, zero_means_off: bool) -> None:
        """`flicker` returns the width of the band, which may depend on where the value is."""
        self.shown: float | None = None
        self._flicker = flicker
        self._stillness = max(STILLNESS, _STILL_READINGS * period)
        self._zero_means_off = zero_means_off
        self._band = 0.0
        self._reading: float | None = None
        self._changed_at = self._shown_at = self._band_found_at = -math.inf
        self._is_rising: bool | None = None
        self._is_wavering = False

    @property
    def due(self) -> float | None:
        """When the reading that is held back, if any, has to be offered again."""
        if self._reading == self.shown:
            return None
        return min(self._changed_at + self._stillness, self._shown_at + RENEWAL)

    def offer(self, reading: float | None, now: float) -> bool:
        """Take the latest reading, or None if there is none. Return whether it is to be shown now."""
        previous, shown = self._reading, self.shown
        if reading is None or previous is None or shown is None:
            self._is_rising, self._is_wavering = None, False
            self.show(reading, now)
            return True

        if now >= self._changed_at + self._stillness:
            self._is_rising, self._is_wavering = None, False
        if previous == shown and now >= self._shown_at + RENEWAL:
            # It was right when its renewal fell due, which needs no row.
            self._shown_at = now
        if now >= self._band_found_at + STILLNESS:
            self._band, self._band_found_at = self._flicker() + _ROUNDING, now
        is_jump = abs(reading - previous) > self._band
        if reading != previous:
            is_rising = reading > previous
            self._is_wavering |= not is_jump and self._is_rising == (not is_rising)
            self._is_rising = None if is_jump else is_rising
            self._reading, self._changed_at = reading, now

        if reading == shown:
            return False
        is_flicker = self._is_wavering and not is_jump and abs(reading - shown) <= self._band
        if is_flicker and now < self._shown_at + RENEWAL and not (self._zero_means_off and 0 in (reading, shown)):
            return False
        self.show(reading, now)
        return True

    def show(self, reading: float | None, now: float) -> None:
        """Show a reading as it is, whatever came before."""
        self.shown = self._reading = reading
        self._shown_at = now
