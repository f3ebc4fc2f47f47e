"""How a UPS's battery tests end, also those that it began itself."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from ..equipment.tracker import Memory
from .power_log import BATTERY_TEST, COMPLETED, FAILED, INTERRUPTED, PASSED, PowerLog, Record

POINTS = ("battery_test_passed", "battery_test_failed", "battery_test_interrupted")

# They stand beside the log, which a hundred outages would push them out of.
_LAST, _RESULT, _HAS_FAILED = "last_battery_test", "battery_test_result", "has_failed_battery_test"
# The UPS's word may come a read or two after its mode.
_RESULT_WITHIN = 2.0


class BatteryTests:
    """A test has `passed` or `failed` only on the UPS's own word."""

    def __init__(self, memory: Memory, log: PowerLog, now: Callable[[], datetime]) -> None:
        self._memory = memory
        self._log = log
        self._now = now
        self._ended: Record | None = None
        self._ended_at = 0.0
        self._was_cut_short = False

    @property
    def last(self) -> datetime | None:
        """When the last test was first seen."""
        last = self._memory.values.get(_LAST)
        return datetime.fromisoformat(last) if last else None

    @property
    def result(self) -> str | None:
        return self._memory.values.get(_RESULT)

    @property
    def has_failed(self) -> bool:
        """Whether the last test that ran to its end failed."""
        return bool(self._memory.values.get(_HAS_FAILED))

    @property
    def is_busy(self) -> bool:
        """Whether a test runs, or waits for its result."""
        return self._log.is_open(BATTERY_TEST) or self._ended is not None

    def cancelled(self) -> None:
        self._was_cut_short = True

    def forget(self) -> None:
        """Another UPS has taken the place of the one that was tested."""
        for key in (_LAST, _RESULT, _HAS_FAILED):
            self._memory.values.pop(key, None)
        self._memory.save()

    def observe(self, now: float, values: Mapping[str, Any], *, is_on_mains: bool) -> Record | None:
        """Return the record of a test, once it has its result."""
        mode, was_running = values.get("operating_mode"), self._log.is_open(BATTERY_TEST)
        is_running = None if mode is None else mode == "battery_test"
        finished = None
        if self._ended is not None and mode is not None and (is_running or now - self._ended_at >= _RESULT_WITHIN):
            finished, self._ended = self._ended, None
            self._conclude(finished, values)
        if ended := self._log.follow(BATTERY_TEST, is_running):
            self._ended, self._ended_at = ended, now
            self._was_cut_short |= not is_on_mains
        elif is_running and not was_running:
            self._was_cut_short = False
            self._memory.keep(_LAST, self._now().isoformat(timespec="seconds"))
            self._memory.keep(_RESULT, None)
        return finished

    def _conclude(self, record: Record, values: Mapping[str, Any]) -> None:
        results = {
            FAILED: values.get("battery_test_failed"),
            INTERRUPTED: values.get("battery_test_interrupted") or self._was_cut_short,
            PASSED: values.get("battery_test_passed"),
            COMPLETED: not record["has_gaps"],
        }
        result = record["result"] = next((result for result, holds in results.items() if holds), None)
        self._memory.keep(_RESULT, result)
        if result in (FAILED, PASSED, COMPLETED):
            self._memory.keep(_HAS_FAILED, result == FAILED)
        self._memory.save()
