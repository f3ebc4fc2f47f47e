"""Output energy, integrated from active power."""

import asyncio
import math
from typing import override

from ..registers.fields import Source, Tier
from ..registers.points import Measurement, Quantity
from .tracker import Host, Kept, Tracker

_KEY = "output_energy"
_EXACT_KEY = "output_energy_exact"
# The total is saved whenever it is shown, so a crash cannot make it fall. This spares the disk and the recorder.
_SHOW_EVERY = 300.0
_FIRST_SHOWING_WITHIN = 60.0
_LATENESS = 2.0
_LONGEST_RETRYING = 10.0


class EnergyMeter(Tracker[float]):
    """Adds up kW between neighbouring readings. A gap adds nothing, and an impossible reading is one."""

    sees_every_read = True

    def __init__(self, host: Host, power: Source[float]) -> None:
        super().__init__(power, Tier.MEASUREMENTS, serves=(_KEY,))
        self._host, self._memory = host, host.memory
        self._longest_step = 2 * host.periods[Tier.MEASUREMENTS] + _LONGEST_RETRYING
        self._show_at = 0.0
        self.point = Measurement(_KEY, Kept(self._shown), Quantity.ENERGY, decimals=2)

    def _total(self) -> float:
        # Each of the two stands in for the other, if the file had lost it.
        values = self._memory.values
        return float(max(values.get(_KEY, 0), values.get(_EXACT_KEY, 0)))

    def _shown(self) -> float:
        return float(self._memory.values[_KEY]) if _KEY in self._memory.values else _rounded_down(self._total())

    @override
    def observe(self, value: float | None) -> None:
        now = asyncio.get_running_loop().time()
        total = self._total()
        # A Socomec gets a new meter with each new layout, which must go on from the last reading.
        if value is not None and (last := self._memory.passing.get(_KEY)) is not None:
            then, earlier = last
            if now - then <= self._longest_step:
                total += (earlier + value) / 2 * (now - then) / 3600
                self._memory.values[_EXACT_KEY] = total
        self._memory.passing[_KEY] = None if value is None else (now, value)
        # When the power ends, or is no longer known, there is nothing to wait for.
        if now >= self._show_at or not value:
            self._show_at = now + min(self._until_next_showing(), math.inf if self._show_at else _FIRST_SHOWING_WITHIN)
            self._memory.keep(_KEY, max(_rounded_down(total), self._shown()))

    def _until_next_showing(self) -> float:
        """That is just before the clock's next five minutes, so that the statistics book the energy in its own hour."""
        lead = self._host.periods[Tier.MEASUREMENTS] + _LATENESS
        return _SHOW_EVERY - (self._host.now().timestamp() + lead) % _SHOW_EVERY


def _rounded_down(total: float) -> float:
    return math.floor(total * 1000) / 1000
