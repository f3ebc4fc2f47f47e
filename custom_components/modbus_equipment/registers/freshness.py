"""How old each word is."""

import asyncio
from collections.abc import Iterable, Mapping

from ..link.requests import Cell
from .fields import Tier

# One reply in ten lost can hold a status up for 10 s, and that must not make it flap.
_SHORTEST_LIFE = 15.0
_STATUS_PERIODS = 5
# The other tiers get only the time that the status leaves.
_SLOW_PERIODS = 15


class Freshness:
    """Finds the words that a struggling line keeps from being renewed, though no block fails for good."""

    def __init__(self, periods: Mapping[Tier, float]) -> None:
        self._lives = {
            tier: max(_SHORTEST_LIFE, period * (_STATUS_PERIODS if tier is Tier.STATUS else _SLOW_PERIODS))
            for tier, period in periods.items()
        }
        self._loop = asyncio.get_running_loop()
        self._read_at: dict[Cell, float] = {}

    def renew(self, cells: Iterable[Cell]) -> None:
        self._read_at.update(dict.fromkeys(cells, self._loop.time()))

    def outdated(self, tiers: Mapping[Cell, Tier]) -> list[Cell]:
        now = self._loop.time()
        return [cell for cell, tier in tiers.items() if now - self._read_at.get(cell, now) > self._lives[tier]]
