"""A mains loss that a visitor has the patience for."""

import asyncio
from typing import Protocol, runtime_checkable

_PERCENT_A_SECOND = 2
_LOW, _FULL = 20, 100


@runtime_checkable
class Ups(Protocol):
    """The simulator of any UPS."""

    charge: float

    def set_mains(self, present: bool) -> None: ...


class QuickOutage:
    """Hurries the battery down to low when the mains is cut, and back to full when it returns."""

    def __init__(self, ups: Ups) -> None:
        self._ups = ups
        self._next_step: asyncio.TimerHandle | None = None

    def set_active(self, active: bool) -> None:
        self._ups.set_mains(not active)
        if self._next_step:
            self._next_step.cancel()
        self._step(is_draining=active)

    def _step(self, is_draining: bool) -> None:
        distance = self._ups.charge - _LOW if is_draining else _FULL - self._ups.charge
        if distance > 0:
            self._ups.charge += min(distance, _PERCENT_A_SECOND) * (-1 if is_draining else 1)
        if distance > _PERCENT_A_SECOND:
            self._next_step = asyncio.get_running_loop().call_later(1, self._step, is_draining)
