"""Keeps an image of a device's wanted registers."""

import asyncio
import logging
import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Protocol

from ..link.errors import EchoError, ExplainedError, LinkError, NoReplyError, RefusedError
from ..link.requests import Cell, Span, Words
from ..link.turns import Priority
from ..link.unit import Unit
from .backlog import Backlog, Job
from .block import Block
from .breaker import CircuitBreaker
from .confirmation import ConfirmedRead
from .fields import Field, Image, Tier
from .freshness import Freshness
from .holes import HoleSearch, Lesson
from .image import ProcessImage
from .plan import Demand, Plan
from .planner import Limits, Planner
from .rota import Rota
from .schedule import Schedule
from .sentinel import FilledError, Sentinel

_LOGGER = logging.getLogger(__name__)

RETRY_WITHIN = 1.0

_MERGE_PAUSE = 60.0
_OUT_OF_STEP = 0.75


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

    def __init__(
        self, unit: Unit, periods: Mapping[Tier, float], observer: Observer, sentinel: Span | None = None
    ) -> None:
        self.sentinel = Sentinel(unit, sentinel)
        self.schedule = Schedule(periods)
        self.planner = Planner(Limits((), {}))
        self._unit = unit
        self._observer = observer
        self._loop = asyncio.get_running_loop()
        self._demands: list[Demand] = []
        self._plan = Plan(self.planner, ())
        self._freshness = Freshness(self.schedule.periods, unit.rules.pause)
        self._image = ProcessImage(self._freshness)
        self._with_old_measurements: set[tuple[Cell, ...]] = set()
        self._backlog = Backlog(unit, self.schedule, self._image)
        self._breaker = CircuitBreaker(unit.health)
        self._rota = Rota(periods[Tier.STATUS])
        self._holes = HoleSearch(unit.health.counters, unit.rules.pause)
        self._merge_from = 0.0
        self._has_status_changed = False
        self.believed_at = -math.inf
        """The loop time of the last reply that was data, and not an exception or filler."""
        self.empty_answer: LinkError | None = None
        """The last exception or filler."""

    @property
    def image(self) -> dict[Cell, int]:
        return self._image.words

    @property
    def has_backlog(self) -> bool:
        return bool(self._backlog.reads)

    def is_overdue(self, fields: Iterable[Field], tier: Tier) -> bool:
        return self._freshness.is_overdue((cell for field in fields for cell in field.cells), tier)

    def is_behind_on(self, tier: Tier) -> bool:
        return self.schedule.is_due(tier) or any(
            tier in self._plan.tiers_of(read.block.read) for read in self._backlog.reads.values()
        )

    def aim(self, demands: Iterable[Demand], limits: Limits | None = None) -> None:
        """Set what to keep fresh. With `limits`, all that was learned beyond the image is forgotten."""
        if limits is not None:
            self.planner = Planner(limits)
            self._image.forget_the_past()
            self.sentinel.start_over()
        self._demands = list(demands)
        self._replan()
        self.schedule.bring_forward(
            *{
                field.tier or tier
                for source, tier in self._demands
                for field in source.fields
                if field.cells[0] not in self.image
            }
        )

    def add_job(self, job: Job) -> None:
        """Run something of one request in the place of the next slow read."""
        self._backlog.jobs.append(job)

    def start_over(self) -> None:
        """Drop every word, after a lost link."""
        self._backlog.reads.clear()
        self._breaker.clear()
        self.schedule.bring_forward(*Tier)
        self._forget(list(self.image))

    def drop_outdated(self) -> None:
        self._forget(self._freshness.outdated())

    async def read_status(self) -> None:
        """Begin a tick. This and `read_backlog` raise only if the whole device is out of reach."""
        self._recheck_holes()
        due = self.schedule.take_due()
        if self._loop.time() >= self._merge_from and not self.schedule.is_follow_up:
            status, slow = self._plan.tick(due)
        else:
            status, slow = self._plan.tick(due & {Tier.STATUS}).status, self._plan.tick(due - {Tier.STATUS}).slow
        for block in slow:
            if block.span not in self._backlog.reads and not self._breaker.is_resting(block):
                self._enqueue(block)
        self._has_status_changed = False
        for group in self._rota.take(status, self._may_wait):
            await self._read_together(group)
        if self._has_status_changed:
            self.schedule.status_changed()

    async def read_backlog(self) -> None:
        """End a tick with the slower tiers, for as long as they leave the next status on time."""
        if self.schedule.needs_follow_up:
            return
        is_first = True
        while self._observer.is_trusted() and (work := self._backlog.take_turn(self._plan, is_first=is_first)):
            is_first = False
            if not isinstance(work, ConfirmedRead):
                await work()
            elif not await self._advance(work):
                return

    async def read_now(self, fields: Collection[Field], priority: Priority, *, twice: bool = True) -> Image:
        """Read for a command. With `twice`, even words that look unchanged are voted on."""
        fresh: dict[Cell, int] = {}
        reads = self.planner.plan(field.span for field in fields)
        if {span for read in reads for span in read.wanted} != {field.span for field in fields}:
            raise RefusedError(0x02)
        for read in reads:
            block = self._plan.block(read.without_padding(), frozenset(fields))
            known = None if twice else self._image.last_believed(block)
            words = await ConfirmedRead(self._unit, block, priority, 3, self.sentinel).finish(known)
            fresh.update(zip(block.cells, words, strict=True))
            self._store({block: words})
        return fresh

    async def _read_together(self, group: list[Block]) -> None:
        """Read blocks until they show one moment: when one has news, those before it are read again."""
        staged: dict[Block, Words] = {}
        shown: dict[Block, Words | None] = {}
        todo = deque(block for block in group if not self._breaker.is_resting(block))
        rereads_left = 2 * len(group)
        while todo:
            block = todo.popleft()
            known = staged.get(block) or self._image.last_believed(block)
            try:
                read = self._begin(block, Priority.STATUS)
                while (words := await self._step(read, known)) is None:
                    pass
            except LinkError as error:
                if not self._is_lost_after(block, error):
                    for abandoned in group:
                        self._retry(abandoned, RETRY_WITHIN if isinstance(error, RefusedError | FilledError) else 0)
                    return
                continue
            has_flipped = known is not None and words != known and bool(block.flipped(known, words))
            self._has_status_changed |= has_flipped
            if has_flipped and known is not None and block.is_upheaval(known, words):
                self._image.expect(block, words)
                self._observer.doubt_identity()
            if staged and rereads_left > 0 and (known is None or has_flipped):
                rereads_left -= 1
                todo.extend([earlier for earlier in staged if earlier is not block and earlier not in todo])
            staged[block], shown[block] = words, self._image.shown(block)
        # A command may have read these words since, and then ours are the older.
        if any(self._image.shown(block) != words for block, words in shown.items()):
            self.schedule.bring_forward(*(tier for block in group for tier in self._plan.tiers_of(block.read)))
        else:
            self._store(staged)

    def _may_wait(self, block: Block) -> bool:
        return self._plan.tiers_of(block.read) == {Tier.STATUS} and self._image.shown(block) is not None

    def _enqueue(self, block: Block) -> None:
        self._backlog.reads[block.span] = self._begin(block, Priority.BACKGROUND)

    def _begin(self, block: Block, priority: Priority) -> ConfirmedRead:
        attempts = 1 if self._breaker.is_failing(block) else self._unit.rules.attempts
        # Padding that reaches into a lost block would fail too, and the time-outs could add up to a lost link.
        may_widen = (wider := block.read.wider) is None or not self._breaker.has_lost_part_of(wider)
        is_twin = self._plan.is_twin(block)
        return ConfirmedRead(self._unit, block, priority, attempts, self.sentinel, is_twin=is_twin, may_widen=may_widen)

    async def _step(self, read: ConfirmedRead, known: Words | None) -> Words | None:
        block = read.block
        # A status that keeps changing must not keep the measurements old.
        is_behind = bool(self._with_old_measurements) and block.cells in self._with_old_measurements
        words = await read.step(known, None if is_behind else self._image.shown(block))
        if words is None and self._unit.health.has_failed_lately:
            self.drop_outdated()
        if read.tally and words is not None and not block.news(known, words):
            # A value that changes in step with the polling would be outvoted every time.
            for tier in self._plan.tiers_of(block.read):
                self.schedule.bring_forward(tier, within=_OUT_OF_STEP * self.schedule.periods[tier])
        if read.has_old_measurements:
            self._with_old_measurements.add(block.cells)
            self._retry(block, 0)
        elif is_behind and words is not None:
            self._with_old_measurements.discard(block.cells)
        return words

    async def _advance(self, read: ConfirmedRead) -> bool:
        block = read.block
        try:
            words = await self._step(read, self._image.last_believed(block))
        except LinkError as error:
            self._backlog.reads.pop(block.span, None)
            if not self._is_lost_after(block, error) and not _is_refusal(error):
                self._enqueue(block)
                self.schedule.bring_forward(Tier.STATUS, within=RETRY_WITHIN)
            elif Tier.ONCE in self._plan.tiers_of(block.read):
                self.schedule.bring_forward(Tier.ONCE, within=self.schedule.periods[Tier.SETTINGS])
            return False
        if words is None:
            return True
        self._backlog.reads.pop(block.span, None)
        return self._store({block: words})

    def _is_lost_after(self, block: Block, error: LinkError) -> bool:
        """Draw the consequences of a failed read."""
        if self._unit.health.is_down or isinstance(error, EchoError):
            raise error
        if _is_refusal(error):
            self._learn_from_refusal(block, error)
            return False
        if is_empty_answer(error):
            self.empty_answer = error.with_traceback(None)
            self._unit.health.hindered()
            if self._breaker.is_device_lost_after_empty_answer():
                raise error
        self.drop_outdated()
        tiers = self._plan.tiers_of(block.read)
        if Tier.STATUS in tiers and len(tiers) > 1:
            # Whatever ails the slower words must not cost us the status.
            self._merge_from = self._loop.time() + _MERGE_PAUSE
            return False
        if is_lost := self._breaker.is_lost_after_failure(block):
            self._forget(block.cells)
            if isinstance(error, NoReplyError):
                self.sentinel.note_silence_of(block.span)
        return is_lost

    def _learn_from_refusal(self, block: Block, error: LinkError) -> None:
        self._retry(block, 0)
        lesson = self._holes.refused(self.planner, block, error)
        if lesson is Lesson.HOLE and Tier.STATUS in self._plan.tiers_of(block.read):
            was_served = self._image.last_believed(block) is not None
            if was_served and not self._holes.has_lost_status:
                unit, code = self._unit, error.placeholders["code"]
                _LOGGER.warning(
                    "Unit %s on %s refuses its status: exception %s", unit.unit_id, unit.line.endpoint, code
                )
            self._holes.found_in_status(block.span, was_served=was_served)
        if lesson in (Lesson.SMALLER_READS, Lesson.HOLE):
            self._observer.doubt_identity()
            # The search can take minutes, and the words must not grow that old.
            self._unit.health.hindered()
            self._forget(block.cells if lesson is Lesson.HOLE else self._freshness.outdated())
        if lesson is not Lesson.NOTHING:
            self._replan()

    def _recheck_holes(self) -> None:
        if not self._backlog.reads and self._holes.has_settled and self.planner.drop_spare_cuts():
            self._replan()
        if not self._backlog.jobs and (holes := self._holes.take_recheck(self.planner)):
            self._backlog.jobs.extend(partial(self._probe, hole) for hole in holes)

    async def _probe(self, hole: Span) -> None:
        with suppress(LinkError):
            await self._unit.read(hole, Priority.BACKGROUND)
            had_lost_status = self._holes.has_lost_status
            self._holes.closed(hole)
            if had_lost_status and not self._holes.has_lost_status:
                _LOGGER.info("Unit %s on %s serves its status again", self._unit.unit_id, self._unit.line.endpoint)
            self.planner.reopen(hole)
            self.aim(self._demands)

    def _replan(self) -> None:
        for read in self._backlog.reads.values():
            self._retry(read.block, 0)
        self._backlog.reads.clear()
        self._holes.plan_changed()
        self._plan = Plan(self.planner, self._demands)
        self._image.keep_only(self._plan.cell_tiers)

    def _retry(self, block: Block, within: float) -> None:
        self.schedule.bring_forward(*self._plan.tiers_of(block.read), within=within)

    def _store(self, replies: Mapping[Block, Words]) -> bool:
        if not self._observer.is_trusted():
            for block in replies:
                self._retry(block, 0)
            self.drop_outdated()
            return False
        if replies:
            self.believed_at = self._loop.time()
        cells: frozenset[Cell] = frozenset()
        changed: list[Cell] = []
        for block, words in replies.items():
            self._breaker.succeeded(block)
            self._holes.answered(block)
            cells = cells | block.cell_set if cells else block.cell_set
            changed += self._image.store(block, words)
        if self._unit.health.has_failed_lately:
            changed += self._image.drop(self._freshness.outdated())
        self._observer.words_read(cells, changed)
        return True

    def _forget(self, cells: Iterable[Cell]) -> None:
        if dropped := self._image.drop(cells):
            self._observer.words_read((), dropped)


def _is_refusal(error: LinkError) -> bool:
    return isinstance(error, RefusedError) and error.is_final


def is_empty_answer(error: ExplainedError) -> bool:
    """Whether the device answered, so that the link's health is no judge, but gave no data."""
    return isinstance(error, FilledError) or (isinstance(error, RefusedError) and not error.from_gateway)
