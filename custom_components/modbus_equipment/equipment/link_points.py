"""The points that tell how well a device answers."""

from ..link.health import Counters
from ..registers.points import Measurement, Point, Quantity, Role
from .tracker import Kept


def link_points(counters: Counters) -> list[Point]:
    """Return the diagnostics that every device has."""

    def milliseconds() -> int | None:
        return None if counters.response_time is None else round(counters.response_time * 1000)

    rows = {
        "timeouts": (Kept(lambda: counters.timeouts), Quantity.COUNT),
        "discarded_replies": (Kept(lambda: counters.discarded_replies), Quantity.COUNT),
        "response_time": (Kept(milliseconds), Quantity.MILLISECONDS),
    }
    return [Measurement(key, *row, enabled=False, role=Role.DIAGNOSTIC) for key, row in rows.items()]
