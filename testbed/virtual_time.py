"""A clock that jumps ahead whenever the event loop has nothing to do.

Sockets stay real. What is sent on loopback can be read at once, so an idle loop has only timers left
to wait for, and an hour of polling takes as long as its work does.
"""

import asyncio
import os
import select
import selectors
from collections.abc import Callable, Iterator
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
    origin = now = loop.time()
    jobs: set[asyncio.Future[Any]] = set()

    def run_in_executor(executor: Any, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        job = real_run_in_executor(executor, function, *arguments)
        jobs.add(job)
        job.add_done_callback(jobs.discard)
        return job

    def select_or_jump(timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        nonlocal now
        if (ready := real_select(0)) or timeout == 0:
            return ready
        if jobs or timeout is None:
            return real_select(0.05)
        # Asking a terminal makes the kernel deliver what is on its way through it.
        terminals = [fd for fd in selector.get_map() if isinstance(fd, int) and os.isatty(fd)]
        select.select([selector.fileno(), *terminals], [], [], _GRACE if timeout >= _LONG_JUMP else 0)
        if not (ready := real_select(0)):
            now += timeout + 1e-9
            wall_clock.move_to(start.timestamp() + now - origin)
        return ready

    with ExitStack() as stack:
        wall_clock = stack.enter_context(time_machine.travel(start.timestamp(), tick=False))
        stack.enter_context(patch.object(loop, "time", lambda: now))
        stack.enter_context(patch.object(loop, "run_in_executor", run_in_executor))
        stack.enter_context(patch.object(selector, "select", select_or_jump))
        yield
