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
        self._doubles: set[Line] = set()
        # These outlive the lines: a device's pause also spans a reload, and the step from flow to set-up.
        self._paces: defaultdict[tuple[object, int], Pace] = defaultdict(Pace)

    @asynccontextmanager
    async def unit(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AsyncIterator[Unit]:
        real_port = (await self.locator.places([endpoint]))[0] if endpoint.wiring is Wiring.SERIAL else None
        line = await self._find(endpoint) or Line(self._create_transport(endpoint))
        if not line.endpoint.is_driven_like(endpoint):
            raise ConnectError("settings_clash")
        if not endpoint.serial:
            line.transport.find_hosts = partial(self.locator.hosts_to_try, line.endpoint)
        self._users[line] += 1
        unit = Unit(line, unit_id, self._paces[real_port or str(line.endpoint), unit_id], rules)
        if endpoint.address != line.endpoint.address:
            unit.check_alias = partial(self._check_alias, unit, endpoint)
        elif endpoint.wiring is not Wiring.SERIAL:
            unit.check_alias = partial(self._check_for_double, unit)
        try:
            yield unit
        finally:
            unit.close()
            self._users[line] -= 1
            if not self._users[line]:
                del self._users[line]
                self._doubles.discard(line)
                await line.close()

    async def _find(self, endpoint: Endpoint, apart_from: Line | None = None) -> Line | None:
        checked: set[Endpoint] = set()
        aliases: set[Endpoint] = set()
        # Lines may open while we look. No lock is held, so that a slow name server holds up no other line.
        while unchecked := {line.endpoint for line in self._users if line.endpoint.port == endpoint.port} - checked:
            aliases |= await self.locator.aliases(endpoint, unchecked)
            checked |= unchecked
        lines = [line for line in self._users if line.endpoint in aliases] if aliases else []
        lines = [line for line in lines if line is not apart_from and line not in self._doubles]
        if alike := [line for line in lines if line.endpoint.is_driven_like(endpoint)]:
            return alike[0]
        # The form refuses such a pair. One that is there already keeps its two sockets, and so goes on working.
        return next((line for line in lines if endpoint.serial or line.endpoint.address == endpoint.address), None)

    async def _check_for_double(self, unit: Unit) -> None:
        """Raise if the line is about to connect to a gateway that has one already, as a late name server can cause."""
        line = unit.line
        other = None if line.is_connected else await self._find(line.endpoint, apart_from=line)
        if other is not None and other.endpoint.is_driven_like(line.endpoint):
            self._doubles.add(line)
        if line in self._doubles:
            unit.on_moved()
            raise ConnectError("cannot_connect")

    async def _check_alias(self, unit: Unit, alias: Endpoint) -> None:
        """Raise if the unit's own name no longer leads to the line, which goes by another."""
        own, of_line = await self.locator.places([alias, unit.line.endpoint])
        if not own & of_line:
            if own:
                unit.on_moved()
            raise ConnectError("port_missing" if alias.wiring is Wiring.SERIAL else "cannot_connect")
