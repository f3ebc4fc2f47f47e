"""One Line for each endpoint, however it is named and whoever asks."""

from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from functools import partial

from .direct import DirectTransport
from .endpoint import Endpoint, Wiring
from .errors import ConnectError
from .line import Line
from .places import Locator
from .transport import Transport
from .turns import Pace
from .unit import Unit, UnitRules


class LinePool:
    """Opens a line for its first user and closes it after its last."""

    def __init__(self, create_transport: Callable[[Endpoint], Transport] = DirectTransport) -> None:
        self.locator = Locator()
        self._create_transport = create_transport
        self._users: Counter[Line] = Counter()
        # These outlive the lines: a device's pause also spans a reload, and the step from flow to set-up.
        self._paces: defaultdict[tuple[object, int], Pace] = defaultdict(Pace)

    @asynccontextmanager
    async def unit(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AsyncIterator[Unit]:
        real_port = (await self.locator.places([endpoint]))[0] if endpoint.wiring is Wiring.SERIAL else None
        line = await self._find(endpoint) or Line(self._create_transport(endpoint))
        if not line.endpoint.is_driven_like(endpoint):
            raise ConnectError("settings_clash")
        self._users[line] += 1
        unit = Unit(line, unit_id, self._paces[real_port or str(line.endpoint), unit_id], rules)
        if endpoint.address != line.endpoint.address:
            unit.check_alias = partial(self._check_alias, unit, endpoint)
        try:
            yield unit
        finally:
            unit.close()
            self._users[line] -= 1
            if not self._users[line]:
                del self._users[line]
                await line.close()

    async def _find(self, endpoint: Endpoint) -> Line | None:
        checked: set[Endpoint] = set()
        aliases: set[Endpoint] = set()
        # Lines may open while we look. No lock is held, so that a slow name server holds up no other line.
        while unchecked := {line.endpoint for line in self._users if line.endpoint.port == endpoint.port} - checked:
            aliases |= await self.locator.aliases(endpoint, unchecked)
            checked |= unchecked
        return next((line for line in self._users if line.endpoint in aliases), None) if aliases else None

    async def _check_alias(self, unit: Unit, alias: Endpoint) -> None:
        """Raise if the unit's own name no longer leads to the line, which goes by another."""
        own, of_line = await self.locator.places([alias, unit.line.endpoint])
        if not own & of_line:
            if own:
                unit.on_moved()
            raise ConnectError("port_missing" if alias.wiring is Wiring.SERIAL else "cannot_connect")
