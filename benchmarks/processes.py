"""Runs a measurement in a new process, which has no garbage or warm cache from the one before."""

import asyncio
import multiprocessing
from collections.abc import Callable, Coroutine
from concurrent.futures import ProcessPoolExecutor
from typing import Any


async def in_new_process[T, *Ts](function: Callable[[*Ts], Coroutine[Any, Any, T]], *arguments: *Ts) -> T:
    """Return the result of a coroutine function. It, its arguments and its result must pickle."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return await asyncio.wrap_future(pool.submit(_run, function, arguments))


def _run[T](function: Callable[..., Coroutine[Any, Any, T]], arguments: tuple[Any, ...]) -> T:
    return asyncio.run(function(*arguments))
