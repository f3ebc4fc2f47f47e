"""A clock that jumps ahead whenever the event loop has nothing to do.

Sockets stay real. What is sent on loopback can be read at once, so an idle loop has only timers left
to wait for, and an hour of polling takes as long as its work does.
"""

import asyncio
import math
import os
import select
import selectors
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import partial
from typing import Any
from unittest.mock import patch

import time_machine

START = datetime(2026, 12, 20, 12, tzinfo=UTC)

# A busy kernel can be late with loopback packets. Only a jump that could be a time-out waits for them,
# and only if a socket has been written to, opened or closed since the last that came.
_LONG_JUMP = 0.2
_GRACE = 0.0002
_PASSES_FOR_A_PACKET = 3


@contextmanager
def virtual_time(start: datetime = START, *, counts_cpu: bool = False) -> Iterator[None]:
    """Run the current loop, and the wall clock with it, on virtual time.

    With `counts_cpu`, computing takes as long as it would with a core to itself. No two runs are then alike.
    """
    loop = asyncio.get_running_loop()
    # Debug mode records a stack for every timer, which would take most of the time.
    loop.set_debug(False)
    selector: selectors.EpollSelector = loop._selector  # type: ignore[attr-defined]
    real_select, real_run_in_executor = selector.select, loop.run_in_executor
    real_make_transport = loop._make_socket_transport  # type: ignore[attr-defined]
    # Ticks keep to a grid of the loop's clock, so a run is repeatable only from the same place on it.
    now = 60.0 * math.ceil(loop.time() / 60)
    jobs: set[asyncio.Future[Any]] = set()
    terminals: list[int] | None = None
    expects_packets = False
    busy_passes = 0
    cpu_time = time.thread_time()

    def run_in_executor(executor: Any, function: Callable[..., Any], *arguments: Any) -> asyncio.Future[Any]:
        job = real_run_in_executor(executor, function, *arguments)
        jobs.add(job)
        job.add_done_callback(jobs.discard)
        return job

    def make_transport(*arguments: Any, **options: Any) -> Any:
        transport = real_make_transport(*arguments, **options)
        transport.write = partial(write, transport.write)
        return transport

    def write(real_write: Callable[[bytes], None], data: bytes) -> None:
        nonlocal expects_packets
        expects_packets = True
        real_write(data)

    def noting_change(change: Callable[..., selectors.SelectorKey]) -> Callable[..., selectors.SelectorKey]:
        def note(*arguments: Any) -> selectors.SelectorKey:
            nonlocal terminals, expects_packets
            terminals, expects_packets = None, True
            return change(*arguments)

        return note

    def has_late_news(timeout: float) -> bool:
        nonlocal terminals, expects_packets
        grace = 0.0
        if expects_packets and timeout >= _LONG_JUMP:
            grace, expects_packets = _GRACE, False
        if terminals is None:
            terminals = [key.fd for key in selector.get_map().values() if os.isatty(key.fd)]
        # Asking a terminal makes the kernel deliver what is on its way through it.
        return bool((grace or terminals) and select.select([selector.fileno(), *terminals], [], [], grace)[0])

    def select_or_jump(timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        nonlocal now, expects_packets, busy_passes
        # A packet takes longer than a few callbacks, so a busy loop need not ask for one in every pass.
        busy_passes = busy_passes + 1 if timeout == 0 else 0
        if busy_passes % _PASSES_FOR_A_PACKET:
            return []
        if ready := real_select(0):
            expects_packets = False
        if ready or timeout == 0:
            return ready
        if jobs or timeout is None:
            return real_select(0.05)
        if not (has_late_news(timeout) and (ready := real_select(0))):
            now += timeout + 1e-9
            wall_clock.shift(timeout + 1e-9)
        return ready

    def select_after_cpu_time(timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        nonlocal now, cpu_time
        spent = time.thread_time() - cpu_time
        cpu_time += spent
        now += spent
        wall_clock.shift(spent)
        return select_or_jump(timeout and max(0, timeout - spent))

    with ExitStack() as stack:
        wall_clock = stack.enter_context(time_machine.travel(start.timestamp(), tick=False))
        stack.enter_context(patch.object(loop, "time", lambda: now))
        stack.enter_context(patch.object(loop, "run_in_executor", run_in_executor))
        stack.enter_context(patch.object(loop, "_make_socket_transport", make_transport))
        stack.enter_context(patch.object(selector, "register", noting_change(selector.register)))
        stack.enter_context(patch.object(selector, "unregister", noting_change(selector.unregister)))
        stack.enter_context(patch.object(selector, "select", select_after_cpu_time if counts_cpu else select_or_jump))
        yield
