"""What `scan` and `read` show besides their results. It goes to standard error."""

import asyncio
import sys

from rich.console import Console

from ..cli import printable


def side_console() -> Console:
    """Return the console for progress."""
    return Console(stderr=True, markup=False, emoji=False, highlight=False)


def note(line: str) -> None:
    """Say something on one line."""
    print(printable(line), file=sys.stderr, flush=True)


async def wait_out_pause(seconds: float) -> None:
    """Stay until a slow device takes requests again, because the next command cannot know of its pause."""
    if seconds > 0:
        with side_console().status("Waiting out the pause that the device needs after a request"):
            await asyncio.sleep(seconds)
