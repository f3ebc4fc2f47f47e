"""The longest time for which the event loop did not look at its sockets and timers."""

import asyncio
import gc
import selectors
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch


@dataclass
class Stall:
    """The longest passes of the loop, in seconds."""

    real: float = 0.0
    cpu: float = 0.0
    """In CPU time, which other processes hardly affect."""
    cpu_without_gc: float = 0.0
    """A full garbage collection walks all of Home Assistant, whoever set it off."""
    passes: int = 0
    """How many have ended."""


@contextmanager
def longest_stall() -> Iterator[Stall]:
    """Yield a record that always holds the longest passes so far."""
    selector: selectors.BaseSelector = asyncio.get_running_loop()._selector  # type: ignore[attr-defined]
    real_select = selector.select
    longest = Stall()
    began, cpu_began, collecting, collection_began = time.perf_counter(), time.thread_time(), 0.0, 0.0

    def note_collection(phase: str, info: dict[str, int]) -> None:
        nonlocal collecting, collection_began
        if phase == "start":
            collection_began = time.thread_time()
        else:
            collecting += time.thread_time() - collection_began

    def end_pass() -> None:
        longest.passes += 1
        longest.real = max(longest.real, time.perf_counter() - began)
        cpu = time.thread_time() - cpu_began
        longest.cpu = max(longest.cpu, cpu)
        longest.cpu_without_gc = max(longest.cpu_without_gc, cpu - collecting)

    def select(timeout: float | None = None) -> Any:
        nonlocal began, cpu_began, collecting
        end_pass()
        ready = real_select(timeout)
        began, cpu_began, collecting = time.perf_counter(), time.thread_time(), 0.0
        return ready

    gc.callbacks.append(note_collection)
    try:
        with patch.object(selector, "select", select):
            yield longest
        end_pass()
    finally:
        gc.callbacks.remove(note_collection)
