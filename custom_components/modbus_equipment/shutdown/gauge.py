"""A battery's runtime or charge, and whether it has stayed low."""

from collections import deque

_HOLD = 15.0
_HISTORY = 4 * _HOLD


class Gauge:
    """Keeps the last minute of a value, so that it can be judged against any limit."""

    def __init__(self, loss_per_second: float = 0.0) -> None:
        self._loss_per_second = loss_per_second
        self._changes: deque[tuple[float, float | None]] = deque()
        self._last_read: float | None = None
        self._unread_since: float | None = None

    def read(self, now: float, value: float | None) -> None:
        self._last_read, self._unread_since = value, None
        self._note(now)

    def estimate(self, now: float, last_read_at: float) -> None:
        """Go on from the last reading, since there is no new one."""
        if self._unread_since is None:
            self._unread_since = last_read_at
        self._note(now)

    def value(self, now: float) -> float | None:
        if self._last_read is None or self._unread_since is None:
            return self._last_read
        return max(self._last_read - (now - self._unread_since) * self._loss_per_second, 0)

    def has_stayed_low(self, now: float, limit: float) -> bool:
        """Whether it is at or below the limit, and has been for 15 s. A short gap in between restarts no wait."""
        if self._last_read is None:
            return False
        until = now
        for since, value in reversed(self._changes):
            if until - since > _HOLD if value is None else value > limit:
                return False
            if value is not None and now - since >= _HOLD:
                return True
            until = since
        return False

    def _note(self, now: float) -> None:
        changes, value = self._changes, self.value(now)
        if not changes or changes[-1][1] != value:
            changes.append((now, value))
        while len(changes) > 1 and changes[1][0] < now - _HISTORY:
            changes.popleft()
