"""Which status reads a tick makes, when its period is too short for all of them."""

import asyncio
import math
from collections.abc import Callable

from ..link.requests import Cell
from .block import Block

type Group = list[Block]

_LONGEST_WAIT = 1.0
_FEWEST_TURNS = 2


class Rota:
    """The most urgent group is read in every tick. The rest take turns, so that each is read every second."""

    def __init__(self, period: float) -> None:
        self._share = period / _LONGEST_WAIT
        self._loop = asyncio.get_running_loop()
        self._taken_at: dict[tuple[Cell, ...], float] = {}

    def take(self, groups: list[Group], may_wait: Callable[[Block], bool]) -> list[Group]:
        others = len(groups) - 1
        turns = max(math.ceil(others * self._share), _FEWEST_TURNS)
        if others <= turns:
            return groups
        now = self._loop.time()
        waiting = [
            group
            for group in sorted(groups[1:], key=self._last_turn)[turns:]
            if now - self._last_turn(group) < _LONGEST_WAIT and all(map(may_wait, group))
        ]
        taken = [group for group in groups if group not in waiting]
        self._taken_at.update({group[0].cells: now for group in taken})
        return taken

    def _last_turn(self, group: Group) -> float:
        return self._taken_at.get(group[0].cells, -math.inf)
