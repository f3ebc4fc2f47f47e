"""A clock that jumps ahead whenever the event loop has nothing to do.

Sockets stay real. What is sent on loopback can be read at once, so an idle loop has only timers left
to wait for, and an hour of polling takes as long as its work does.
"""

import asyncio
import math
import os
import select
import selectors
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from typing import Any
from unittest.mock import patch

import time_machine

START = datetime(2026, 12, 20, 12, tzinfo=UTC)

# A busy kernel can be late with loopback bytes. Only a jump that could be a time-out waits for them.
_LONG_JUMP = 0.2
_GRACE = 0.0002


@contextmanager
def virtual_time(start: datetime = START) -> Iterator[None]:
    """Run the current loop, and the wall clock with it, on virtual time."""
    loop = asyncio.get_running_loop()
    selector: selectors.EpollSelector = loop._selector  # type: ignore[attr-defined]
    real_select, real_run_in_executor = selector.select, loop.run_in_executor
    # Ticks keep to a grid of the loop's clock, so a run is repeatable only from the same place on it.
    origin = now = 60.0 * math.ceil(loop.time() / 60)
    epoch = start.timestamp()
    descriptors: Iterable[Any] = selector.get_map()
    jobs: set[asyncio.Future[Any]] = set()

    def run_in_executor(executor: Any, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        job = real_run_in_executor(executor, function, *arguments)
        jobs.add(job)
        job.add_done_callback(jobs.discard)
        return job

    def has_news_within(seconds: float) -> bool:
        # Asking a terminal makes the kernel deliver what is on its way through it.
        terminals = list(filter(os.isatty, descriptors))
        return bool((seconds or terminals) and select.select([selector.fileno(), *terminals], [], [], seconds)[0])

    def select_or_jump(timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        nonlocal now
        if (ready := real_select(0)) or timeout == 0:
            return ready
        if jobs or timeout is None:
            return real_select(0.05)
        if not (has_news_within(_GRACE if timeout >= _LONG_JUMP else 0) and (ready := real_select(0))):
            now += timeout + 1e-9
            wall_clock.move_to(epoch + now - origin)
        return ready

    with ExitStack() as stack:
        wall_clock = stack.enter_context(time_machine.travel(epoch, tick=False))
        stack.enter_context(patch.object(loop, "time", lambda: now))
        stack.enter_context(patch.object(loop, "run_in_executor", run_in_executor))
        stack.enter_context(patch.object(selector, "select", select_or_jump))
        yield
