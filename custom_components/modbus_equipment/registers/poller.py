"""Keeps an image of a device's wanted registers."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Iterable, Mapping
from typing import Protocol

from ..link.errors import EchoError, LinkError, RefusedError
from ..link.requests import Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .fields import Field, Image, Tier
from .inquiry import Block, Inquiry, PaddingRefusedError
from .plan import Demand, Plan
from .planner import Limits, Planner
from .schedule import Schedule
from .setbacks import Setbacks

RETRY_WITHIN = 1.0

_HOLE_RECHECK_PERIOD = 600.0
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

    def address_refused(self) -> None:
        """Take note that the device refuses something that it should have."""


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
        self._demands: list[Demand] = []
        self._plan = Plan(self.planner, ())
        self._backlog: dict[Span, Inquiry] = {}
        self._chores: deque[Callable[[], Awaitable[object]]] = deque()
        self._setbacks = Setbacks(unit.health)
        self._refused_once: set[Span] = set()
        self._merge_from = 0.0
        self._holes_checked_at = self._loop.time()
        self._has_stale_cuts = False
        self._slow_read_at_request = 0

    @property
    def has_backlog(self) -> bool:
        return bool(self._backlog)

    def is_behind_on(self, tier: Tier) -> bool:
        return self.schedule.is_due(tier) or any(
            tier in self._plan.tiers_of(inquiry.block.read) for inquiry in self._backlog.values()
        )

    def aim(self, demands: Iterable[Demand], limits: Limits | None = None) -> None:
        """Set what to keep fresh. With `limits`, the refused addresses are forgotten."""
        if limits is not None:
            self.planner = Planner(limits)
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

    async def poll(self) -> None:
        """Run one tick. Raise only if the whole device is out of reach."""
        self._recheck_holes()
        due = self.schedule.take_due()
        if self._loop.time() >= self._merge_from:
            status, slow = self._plan.tick(due)
        else:
            status, slow = self._plan.tick(due & {Tier.STATUS}).status, self._plan.tick(due - {Tier.STATUS}).slow
        for block in slow:
            if block.span not in self._backlog and not self._setbacks.is_resting(block.span):
                self._backlog[block.span] = Inquiry(self._unit, block, Priority.BACKGROUND)

        is_smooth = True
        for group in status:
            is_smooth &= await self._read_together(group)
        if self._is_time_for_slow_read(has_status=bool(status)):
            is_smooth &= await self._work_off_backlog()
        if is_smooth and status and self._has_stale_cuts and not self._backlog:
            self._has_stale_cuts = False
            self.planner.forget_cuts()
            self._replan()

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

    async def _read_together(self, group: list[Block]) -> bool:
        """Read blocks until they show one moment: when one has news, those before it are read again."""
        staged: dict[Block, Words] = {}
        todo = deque(block for block in group if not self._setbacks.is_resting(block.span))
        rereads_left = 2 * len(group)
        while todo:
            block = todo.popleft()
            known = staged.get(block) or block.known(self._believed)
            try:
                words = await Inquiry(self._unit, block, Priority.STATUS, attempts=1).finish(known)
            except LinkError as error:
                if not self._is_lost_after(block, error):
                    for abandoned in group:
                        self._retry(abandoned, RETRY_WITHIN if isinstance(error, RefusedError) else 0)
                    return False
                continue
            if staged and rereads_left > 0 and (known is None or block.flipped(known, words)):
                rereads_left -= 1
                todo.extend([earlier for earlier in staged if earlier is not block and earlier not in todo])
            staged[block] = words
        return self._store(staged)

    def _is_time_for_slow_read(self, *, has_status: bool) -> bool:
        if not self._unit.rules.is_slow or not (has_status or self._plan.tick(frozenset({Tier.STATUS})).status):
            return True
        return self._unit.health.counters.requests - self._slow_read_at_request >= _STATUS_READS_PER_SLOW_READ

    async def _work_off_backlog(self) -> bool:
        while self._chores or self._backlog:
            try:
                if self._chores:
                    await self._chores.popleft()()
                elif not await self._advance(next(iter(self._backlog.values()))):
                    return False
            finally:
                self._slow_read_at_request = self._unit.health.counters.requests
            if self._unit.rules.is_slow or self.schedule.status_due_in < _STATUS_HEADROOM:
                break
        return True

    async def _advance(self, inquiry: Inquiry) -> bool:
        block = inquiry.block
        try:
            words = await inquiry.step(block.known(self._believed))
        except LinkError as error:
            self._backlog.pop(block.span, None)
            if not self._is_lost_after(block, error) and not _is_refusal(error):
                self._backlog[block.span] = Inquiry(self._unit, block, Priority.BACKGROUND)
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
        if is_lost := self._setbacks.is_lost_after_failure(block.span):
            self._forget(block.cells)
        return is_lost

    def _learn_from_refusal(self, block: Block, error: LinkError) -> None:
        # An exception reply can be a stray like any other, so it has to come twice.
        self.schedule.bring_forward(*self._plan.tiers_of(block.read))
        if isinstance(error, PaddingRefusedError):
            self.planner.stop_padding(block.read)
        elif block.span not in self._refused_once:
            self._refused_once.add(block.span)
            return
        else:
            holes = len(self.planner.holes)
            self.planner.refused(block.read)
            self._observer.address_refused()
            if len(self.planner.holes) > holes:
                self._has_stale_cuts = True
                self._forget(block.cells)
        self._replan()

    def _recheck_holes(self) -> None:
        if self._loop.time() - self._holes_checked_at >= _HOLE_RECHECK_PERIOD:
            self._holes_checked_at = self._loop.time()
            if self.planner.has_learned:
                self.aim(self._demands, self.planner.limits)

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
            return False
        cells: list[Cell] = []
        changed: list[Cell] = []
        for block, words in replies.items():
            self._setbacks.succeeded(block.span)
            self._refused_once.discard(block.span)
            cells += block.cells
            if words != block.known(self.image):
                for cell, word in zip(block.cells, words, strict=True):
                    if self.image.get(cell) != word and self._plan.wants(cell):
                        self.image[cell] = self._believed[cell] = word
                        changed.append(cell)
        self._observer.words_read(cells, changed)
        return True

    def _forget(self, cells: Iterable[Cell]) -> None:
        self._observer.words_read((), [cell for cell in cells if self.image.pop(cell, None) is not None])


def _is_refusal(error: LinkError) -> bool:
    return isinstance(error, RefusedError) and error.is_final
