"""One Line for each endpoint, however it is named and whoever asks."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from .direct import DirectTransport
from .endpoint import Endpoint
from .errors import ConnectError
from .line import Line
from .transport import Transport
from .turns import Pace
from .unit import Unit, UnitRules


class LinePool:
    """Opens a line for its first user and closes it after its last."""

    def __init__(self, create_transport: Callable[[Endpoint], Transport] = DirectTransport) -> None:
        self._create_transport = create_transport
        self._users: Counter[Line] = Counter()
        self._opening = asyncio.Lock()
        # These outlive the lines: a device's pause also spans a reload, and the step from flow to set-up.
        self._paces: defaultdict[tuple[str, int], Pace] = defaultdict(Pace)

    @asynccontextmanager
    async def unit(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AsyncIterator[Unit]:
        async with self._opening:
            place, line = await self._find(endpoint)
            if line is None or line.is_closed:
                line = Line(self._create_transport(endpoint))
            elif not line.endpoint.is_driven_like(endpoint):
                raise ConnectError("settings_clash")
            self._users[line] += 1
        unit = Unit(line, unit_id, self._paces[place, unit_id], rules)
        try:
            yield unit
        finally:
            unit.close()
            self._users[line] -= 1
            if not self._users[line]:
                del self._users[line]
                await line.close()

    async def _find(self, endpoint: Endpoint) -> tuple[str, Line | None]:
        # Located afresh each time, because a replugged adapter's stable name leads somewhere new.
        lines = list(self._users)
        place, *places = await locate(endpoint, *(line.endpoint for line in lines))
        return place, dict(zip(places, lines, strict=True)).get(place)


async def locate(*endpoints: Endpoint) -> list[str]:
    """Return for each endpoint a name that all names of its port have in common."""
    return await asyncio.to_thread(lambda: [endpoint.locate() for endpoint in endpoints])
