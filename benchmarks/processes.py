"""Runs measurements in new processes, which have no garbage or warm cache from the ones before."""

import asyncio
import multiprocessing
import os
import threading
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from typing import Any

type Job[T] = Callable[[], Coroutine[Any, Any, T]]

_SPAWN = multiprocessing.get_context("spawn")
# If one process fails, the others must not wait for it for ever.
_LONGEST_WAIT = 180


@dataclass(frozen=True)
class Peers:
    """Keeps measurements in step, so that all meet the same load on the machine. By default there is only one."""

    barrier: threading.Barrier = field(default_factory=lambda: threading.Barrier(1))
    lock: threading.Lock = field(default_factory=threading.Lock)

    async def meet(self) -> None:
        await asyncio.to_thread(self.barrier.wait, _LONGEST_WAIT)

    @asynccontextmanager
    async def take_turns(self) -> AsyncIterator[None]:
        """Run this part while all the others wait, before and after their own."""
        await self.meet()
        await asyncio.to_thread(self.lock.acquire)
        try:
            yield
        finally:
            self.lock.release()
        await self.meet()


@contextmanager
def peers_of(count: int) -> Iterator[Peers]:
    """Yield what to hand to each of that many processes."""
    with _SPAWN.Manager() as manager:
        yield Peers(manager.Barrier(count), manager.Lock())


async def in_new_process[T, *Ts](function: Callable[[*Ts], Coroutine[Any, Any, T]], *arguments: *Ts) -> T:
    """Return the result of a coroutine function. It, its arguments and its result must pickle."""
    with ProcessPoolExecutor(1, _SPAWN) as pool:
        return await asyncio.wrap_future(pool.submit(_run, function, arguments))


async def on_all_cores[K, T](jobs: Mapping[K, Job[T]]) -> dict[K, T]:
    """Return the result of each job, for those on virtual time, which no load disturbs. They start in order."""
    with ProcessPoolExecutor(min(len(jobs), os.process_cpu_count() or 1), _SPAWN) as pool:
        results = await asyncio.gather(*(asyncio.wrap_future(pool.submit(_run, job, ())) for job in jobs.values()))
    return dict(zip(jobs, results, strict=True))


def _run[T](function: Callable[..., Coroutine[Any, Any, T]], arguments: tuple[Any, ...]) -> T:
    return asyncio.run(function(*arguments))
