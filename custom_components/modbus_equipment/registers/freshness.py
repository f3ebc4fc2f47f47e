"""How old each word is."""

import asyncio
from collections.abc import Iterable, Mapping

from ..link.requests import Cell
from .fields import Tier

# One reply in ten lost can hold a status up for ten periods, and that must not make it flap.
_MOST_PERIODS = 15
_SHORTEST_LIFE = 15.0


class Freshness:
    """Finds the words that a struggling line keeps from being renewed, though no block fails for good."""

    def __init__(self, periods: Mapping[Tier, float]) -> None:
        self._lives = {tier: max(_SHORTEST_LIFE, _MOST_PERIODS * period) for tier, period in periods.items()}
        self._loop = asyncio.get_running_loop()
        self._read_at: dict[Cell, float] = {}

    def renew(self, cells: Iterable[Cell]) -> None:
        self._read_at.update(dict.fromkeys(cells, self._loop.time()))

    def outdated(self, tiers: Mapping[Cell, Tier]) -> list[Cell]:
        now = self._loop.time()
        return [cell for cell, tier in tiers.items() if now - self._read_at.get(cell, now) > self._lives[tier]]
