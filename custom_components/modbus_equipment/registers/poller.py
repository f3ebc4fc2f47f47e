"""Keeps an image of a device's wanted registers."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Protocol

from ..link.errors import EchoError, LinkError, RefusedError
from ..link.requests import Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .block import Block
from .fields import Field, Image, Tier
from .freshness import Freshness
from .inquiry import Inquiry, PaddingRefusedError
from .plan import Demand, Plan
from .planner import Limits, Planner
from .schedule import Schedule
from .setbacks import Setbacks

RETRY_WITHIN = 1.0

_HOLE_RECHECK_PERIOD = 600.0
_REQUESTS_TO_SETTLE = 20
_MERGE_PAUSE = 60.0
# The wire time of a long read at 9600 baud. None is begun this close to the next status.
_STATUS_HEADROOM = 0.25
_STATUS_READS_PER_SLOW_READ = 3


class Observer(Protocol):
    """Whoever the image is kept for."""

    def is_trusted(self) -> bool:
        """Whether the device at the far end is known to be the right one."""

    def words_read(self, cells: Collection[Cell], changed: Collection[Cell]) -> None:
        """Take note of fresh words. A word that was dropped from the image counts as changed."""

    def doubt_identity(self) -> None:
        """Take note that the device does not behave like the one it was."""


class Poller:
    """Each tick reads the status if it is due, and then as much of the slower tiers as fits before the next."""

    def __init__(self, unit: Unit, periods: Mapping[Tier, float], observer: Observer) -> None:
        self.image: dict[Cell, int] = {}
        self.schedule = Schedule(periods)
        self.planner = Planner(Limits((), {}))
        self._unit = unit
        self._observer = observer
        self._loop = asyncio.get_running_loop()
        # Outlives an outage: a reply that agrees with it needs no second read.
        self._believed: dict[Cell, int] = {}
        self._freshness = Freshness(self.schedule.periods)
        self._demands: list[Demand] = []
        self._plan = Plan(self.planner, ())
        self._backlog: dict[Span, Inquiry] = {}
        self._chores: deque[Callable[[], Awaitable[object]]] = deque()
        self._setbacks = Setbacks(unit.health)
        self._refused_once: set[Span] = set()
        self._was_once_last = False
        self._merge_from = 0.0
        self._holes_checked_at = self._loop.time()
        # These two are in requests, and not in seconds.
        self._slow_read_at = 0
        self._refused_at = 0

    @property
    def has_backlog(self) -> bool:
        return bool(self._backlog)

    def is_behind_on(self, tier: Tier) -> bool:
        return self.schedule.is_due(tier) or any(
            tier in self._plan.tiers_of(inquiry.block.read) for inquiry in self._backlog.values()
        )

    def aim(self, demands: Iterable[Demand], limits: Limits | None = None) -> None:
        """Set what to keep fresh. With `limits`, all that was learned beyond the image is forgotten."""
        if limits is not None:
            self.planner = Planner(limits)
            self._believed = dict(self.image)
        self._demands = list(demands)
        self._replan()
        self._believed = {cell: word for cell, word in self._believed.items() if self._plan.wants(cell)}
        self.image = {cell: word for cell, word in self.image.items() if self._plan.wants(cell)}
        self.schedule.bring_forward(
            *{
                field.tier or tier
                for source, tier in self._demands
                for field in source.fields
                if field.cells[0] not in self.image
            }
        )

    def add_chore(self, chore: Callable[[], Awaitable[object]]) -> None:
        """Run something of one request in the place of the next slow read."""
        self._chores.append(chore)

    def start_over(self) -> None:
        """Drop every word, after a lost link."""
        self._backlog.clear()
        self._setbacks.clear()
        self.schedule.bring_forward(*Tier)
        self._forget(list(self.image))

    async def read_status(self) -> None:
        """Begin a tick. This and `read_backlog` raise only if the whole device is out of reach."""
        self._recheck_holes()
        due = self.schedule.take_due()
        if self._loop.time() >= self._merge_from:
            status, slow = self._plan.tick(due)
        else:
            status, slow = self._plan.tick(due & {Tier.STATUS}).status, self._plan.tick(due - {Tier.STATUS}).slow
        for block in slow:
            if block.span not in self._backlog and not self._setbacks.is_resting(block):
                self._enqueue(block)
        for group in status:
            await self._read_together(group)

    async def read_backlog(self) -> None:
        """End a tick with the slower tiers, for as long as they leave the next status on time."""
        is_first = True
        while (self._chores or self._backlog) and self._observer.is_trusted() and self._has_time(is_first=is_first):
            is_first = False
            self._slow_read_at = self._unit.health.counters.requests + 1
            if self._chores:
                await self._chores.popleft()()
            elif not await self._advance(self._next_in_backlog()):
                return

    async def read_now(self, fields: Collection[Field], priority: Priority, *, twice: bool) -> Image:
        """Read for a command. With `twice`, even words that look unchanged are confirmed."""
        fresh: dict[Cell, int] = {}
        reads = self.planner.plan(field.span for field in fields)
        if {span for read in reads for span in read.wanted} != {field.span for field in fields}:
            raise RefusedError(0x02)
        for read in reads:
            block = self._plan.block(read._replace(wider=None), fields)
            inquiry = Inquiry(self._unit, block, priority, attempts=3)
            words = await inquiry.finish(None if twice else block.known(self._believed))
            fresh.update(zip(block.cells, words, strict=True))
            self._store({block: words})
        return fresh

    async def _read_together(self, group: list[Block]) -> None:
        """Read blocks until they show one moment: when one has news, those before it are read again."""
        staged: dict[Block, Words] = {}
        shown: dict[Block, Words | None] = {}
        todo = deque(block for block in group if not self._setbacks.is_resting(block))
        rereads_left = 2 * len(group)
        while todo:
            block = todo.popleft()
            known = staged.get(block) or block.known(self._believed)
            try:
                words = await Inquiry(self._unit, block, Priority.STATUS, self._attempts_for(block)).finish(known)
            except LinkError as error:
                if not self._is_lost_after(block, error):
                    for abandoned in group:
                        self._retry(abandoned, RETRY_WITHIN if isinstance(error, RefusedError) else 0)
                    return
                continue
            if known is not None and block.is_upheaval(known, words):
                self._believed.update(zip(block.cells, words, strict=True))
                self._observer.doubt_identity()
            if staged and rereads_left > 0 and (known is None or block.flipped(known, words)):
                rereads_left -= 1
                todo.extend([earlier for earlier in staged if earlier is not block and earlier not in todo])
            staged[block], shown[block] = words, block.known(self.image)
        # A command may have read these words since, and then ours are the older.
        if any(block.known(self.image) != words for block, words in shown.items()):
            self.schedule.bring_forward(*(tier for block in group for tier in self._plan.tiers_of(block.read)))
        else:
            self._store(staged)

    def _has_time(self, *, is_first: bool) -> bool:
        """Whether a slow read may go now. One for each tick always may, or on a slow device one slot in four."""
        rules, time_left = self._unit.rules, self.schedule.status_due_in
        if not rules.is_slow:
            return is_first or time_left >= _STATUS_HEADROOM
        status_reads = self._unit.health.counters.requests - self._slow_read_at
        return status_reads >= _STATUS_READS_PER_SLOW_READ or time_left >= 2 * rules.pause

    def _next_in_backlog(self) -> Inquiry:
        """Return the oldest, but give the ONCE tier only every other turn: on a slow device it takes minutes."""
        waiting = self._backlog.values()
        others = (inquiry for inquiry in waiting if Tier.ONCE not in self._plan.tiers_of(inquiry.block.read))
        oldest = next(iter(waiting))
        chosen = next(others, oldest) if self._was_once_last else oldest
        self._was_once_last = Tier.ONCE in self._plan.tiers_of(chosen.block.read)
        return chosen

    def _enqueue(self, block: Block) -> None:
        self._backlog[block.span] = Inquiry(self._unit, block, Priority.BACKGROUND, self._attempts_for(block))

    def _attempts_for(self, block: Block) -> int:
        """Ask again at once, unless that would cost a slow device a slot or the block is known to fail."""
        return 1 if self._unit.rules.is_slow or self._setbacks.is_failing(block) else 2

    async def _advance(self, inquiry: Inquiry) -> bool:
        block = inquiry.block
        try:
            words = await inquiry.step(block.known(self._believed))
        except LinkError as error:
            self._backlog.pop(block.span, None)
            if not self._is_lost_after(block, error) and not _is_refusal(error):
                self._enqueue(block)
                self.schedule.bring_forward(Tier.STATUS, within=RETRY_WITHIN)
            elif Tier.ONCE in self._plan.tiers_of(block.read):
                self.schedule.bring_forward(Tier.ONCE, within=self.schedule.periods[Tier.SETTINGS])
            return False
        if words is None:
            return True
        self._backlog.pop(block.span, None)
        return self._store({block: words})

    def _is_lost_after(self, block: Block, error: LinkError) -> bool:
        """Draw the consequences of a failed read."""
        if self._unit.health.is_down or isinstance(error, EchoError):
            raise error
        if _is_refusal(error):
            self._learn_from_refusal(block, error)
            return False
        tiers = self._plan.tiers_of(block.read)
        if Tier.STATUS in tiers and len(tiers) > 1:
            # Whatever ails the slower words must not cost us the status.
            self._merge_from = self._loop.time() + _MERGE_PAUSE
            return False
        if is_lost := self._setbacks.is_lost_after_failure(block):
            self._forget(block.cells)
        return is_lost

    def _learn_from_refusal(self, block: Block, error: LinkError) -> None:
        self._retry(block, 0)
        if isinstance(error, PaddingRefusedError):
            self.planner.stop_padding(block.read)
        elif block.span not in self._refused_once:
            # An exception reply can be a stray like any other, so it has to come twice.
            self._refused_once.add(block.span)
            return
        else:
            is_hole = self.planner.refused(block.read)
            self._observer.doubt_identity()
            # On a slow device the search takes minutes, and the words must not grow that old.
            if is_hole or self._unit.rules.is_slow:
                self._forget(block.cells)
        self._refused_at = self._unit.health.counters.requests
        self._replan()

    def _recheck_holes(self) -> None:
        requests = self._unit.health.counters.requests
        if not self._backlog and requests - self._refused_at > _REQUESTS_TO_SETTLE and self.planner.drop_spare_cuts():
            self._replan()
        if self._loop.time() - self._holes_checked_at >= _HOLE_RECHECK_PERIOD and not self._chores:
            self._holes_checked_at = self._loop.time()
            self._chores.extend(partial(self._probe, hole) for hole in self.planner.holes)

    async def _probe(self, hole: Span) -> None:
        with suppress(LinkError):
            await self._unit.read(hole, Priority.BACKGROUND)
            self.planner.holes.discard(hole)
            self.aim(self._demands)

    def _replan(self) -> None:
        for inquiry in self._backlog.values():
            self._retry(inquiry.block, 0)
        self._backlog.clear()
        self._refused_once.clear()
        self._plan = Plan(self.planner, self._demands)

    def _retry(self, block: Block, within: float) -> None:
        self.schedule.bring_forward(*self._plan.tiers_of(block.read), within=within)

    def _store(self, replies: Mapping[Block, Words]) -> bool:
        if not self._observer.is_trusted():
            for block in replies:
                self._retry(block, 0)
            self._forget(self._outdated())
            return False
        cells: list[Cell] = []
        changed: list[Cell] = []
        for block, words in replies.items():
            self._setbacks.succeeded(block)
            self._refused_once.discard(block.span)
            cells += block.cells
            if words != block.known(self.image):
                for cell, word in zip(block.cells, words, strict=True):
                    if self.image.get(cell) != word and self._plan.wants(cell):
                        self.image[cell] = self._believed[cell] = word
                        changed.append(cell)
        self._freshness.renew(cells)
        if self._unit.health.has_failed_lately:
            changed += self._drop(self._outdated())
        self._observer.words_read(cells, changed)
        return True

    def _forget(self, cells: Iterable[Cell]) -> None:
        self._observer.words_read((), self._drop(cells))

    def _outdated(self) -> list[Cell]:
        return [] if self._unit.rules.is_slow else self._freshness.outdated(self._plan.cell_tiers)

    def _drop(self, cells: Iterable[Cell]) -> list[Cell]:
        return [cell for cell in cells if self.image.pop(cell, None) is not None]


def _is_refusal(error: LinkError) -> bool:
    return isinstance(error, RefusedError) and error.is_final
