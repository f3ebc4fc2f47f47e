"""When each tier is next read."""

import asyncio
import math
from collections.abc import Mapping
from contextlib import suppress

from .fields import Tier


class Schedule:
    """Keeps the slower tiers in step with the status, so that their reads can be merged."""

    def __init__(self, periods: Mapping[Tier, float]) -> None:
        self.periods = {**periods, Tier.ONCE: math.inf}
        self._loop = asyncio.get_running_loop()
        self._due = dict.fromkeys(Tier, 0.0)
        self._slack = {tier: min(self.periods[tier], self.periods[Tier.STATUS]) / 2 for tier in Tier} | {Tier.STATUS: 0}
        self._moved = asyncio.Event()
        self._held_until = 0.0

    @property
    def status_due_in(self) -> float:
        return self._due[Tier.STATUS] - self._loop.time()

    def is_due(self, tier: Tier) -> bool:
        return self._due[tier] - self._slack[tier] <= self._loop.time()

    def take_due(self) -> frozenset[Tier]:
        due = frozenset(filter(self.is_due, self._due))
        for tier in due:
            self._due[tier] = self._loop.time() + self.periods[tier]
        return due

    def bring_forward(self, *tiers: Tier, within: float = 0) -> None:
        """Have these tiers read soon. With `within`, they wait for the next tick after that time."""
        at = self._loop.time() + within
        for tier in tiers:
            self._due[tier] = min(self._due[tier], at if within else at - self._slack[tier])
        self._moved.set()

    def hold(self, seconds: float) -> None:
        """Have the next tick come after this time, and no sooner."""
        self._held_until = self._loop.time() + seconds
        self.bring_forward(Tier.STATUS)

    async def wait(self) -> None:
        """Return when a tier is due."""
        while (at := self._next_tick()) > self._loop.time():
            self._moved.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout_at(at):
                    await self._moved.wait()

    def _next_tick(self) -> float:
        return max(self._held_until, min(at + self._slack[tier] for tier, at in self._due.items()))
