"""When each tier is next read."""

import asyncio
import math
from collections.abc import Mapping
from operator import add

from .fields import Tier

_MOST_CREEP_SECONDS = 0.2
_MOST_CREEP_SHARE = 0.1


class Schedule:
    """Keeps the slower tiers in step with the status, so that their reads can be merged."""

    def __init__(self, periods: Mapping[Tier, float]) -> None:
        self.periods = {**periods, Tier.ONCE: math.inf}
        self._loop = asyncio.get_running_loop()
        self._due = dict.fromkeys(Tier, 0.0)
        self._slack = {tier: min(self.periods[tier], self.periods[Tier.STATUS]) / 2 for tier in Tier} | {Tier.STATUS: 0}
        self._sleepers: set[asyncio.Future[None]] = set()
        self._held_until = 0.0
        self.needs_follow_up = self.is_follow_up = False

    @property
    def status_due_in(self) -> float:
        return self._due[Tier.STATUS] - self._loop.time()

    def is_due(self, tier: Tier) -> bool:
        return self._due[tier] - self._slack[tier] <= self._loop.time()

    def status_changed(self) -> None:
        """Let nothing go before the next status, if that is due already: the rest of the news is likely in it."""
        self.needs_follow_up = self.status_due_in <= 0 and not self.is_follow_up

    def take_due(self) -> frozenset[Tier]:
        now = self._loop.time()
        due = frozenset([tier for tier, at in self._due.items() if at - self._slack[tier] <= now])
        self.is_follow_up, self.needs_follow_up = self.needs_follow_up, False
        for tier in due:
            self._due[tier] = now + self.periods[tier]
        if Tier.STATUS in due:
            # A wake-up costs more than a read, so the ticks of all devices creep onto one grid of the clock.
            period = self.periods[Tier.STATUS]
            self._due[Tier.STATUS] -= min(
                self._due[Tier.STATUS] % period, period * _MOST_CREEP_SHARE, _MOST_CREEP_SECONDS
            )
        return due

    def bring_forward(self, *tiers: Tier, within: float = 0) -> None:
        """Have these tiers read soon. With `within`, they wait for the next tick after that time."""
        at = self._loop.time() + within
        for tier in tiers:
            self._due[tier] = min(self._due[tier], at if within else at - self._slack[tier])
        for sleeper in self._sleepers:
            _wake(sleeper)

    def hold(self, seconds: float) -> None:
        """Have the next tick come after this time, and no sooner."""
        self._held_until = self._loop.time() + seconds
        self.bring_forward(Tier.STATUS)

    async def wait(self) -> None:
        """Return when a tier is due."""
        while (at := self._next_tick()) > self._loop.time():
            sleeper = self._loop.create_future()
            timer = self._loop.call_at(at, _wake, sleeper)
            self._sleepers.add(sleeper)
            try:
                await sleeper
            finally:
                self._sleepers.remove(sleeper)
                timer.cancel()

    def _next_tick(self) -> float:
        return max(self._held_until, min(map(add, self._due.values(), self._slack.values(), strict=True)))


def _wake(sleeper: asyncio.Future[None]) -> None:
    if not sleeper.done():
        sleeper.set_result(None)
