"""From a config entry's data to a unit on a line."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

from homeassistant.components.modbus import async_get_temporary_unit, async_get_unit
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from .const import CONF_BAUDRATE, CONF_PARITY, CONF_SHARED, CONF_STOPBITS, CONF_TRANSPORT, DOMAIN
from .equipment.detection import Found
from .link.direct import DirectTransport
from .link.echo import ECHO_TEST_UNIT
from .link.endpoint import Endpoint, Parity, SerialSettings, Wiring
from .link.errors import ConnectError
from .link.pool import LinePool
from .link.shared import SharedTransport, connection_params
from .link.unit import Unit, UnitRules

_FINDING_HOLDS_FOR = 60


def endpoint_from_data(data: Mapping[str, Any]) -> Endpoint:
    """Return the endpoint that an entry describes."""
    wiring = Wiring(data[CONF_TRANSPORT])
    if wiring is not Wiring.SERIAL:
        return Endpoint(wiring, data[CONF_HOST], data[CONF_PORT], shared=data[CONF_SHARED])
    serial = SerialSettings(int(data[CONF_BAUDRATE]), Parity(data[CONF_PARITY]), int(data[CONF_STOPBITS]))
    return Endpoint(wiring, data[CONF_DEVICE], serial=serial, shared=data[CONF_SHARED])


def data_from_endpoint(endpoint: Endpoint) -> dict[str, Any]:
    """Return an endpoint as it is stored in an entry."""
    data: dict[str, Any] = {CONF_TRANSPORT: endpoint.wiring.value, CONF_SHARED: endpoint.shared}
    if (serial := endpoint.serial) is None:
        return data | {CONF_HOST: endpoint.address, CONF_PORT: endpoint.port}
    return data | {
        CONF_DEVICE: endpoint.address,
        CONF_BAUDRATE: serial.baudrate,
        CONF_PARITY: serial.parity.value,
        CONF_STOPBITS: serial.stopbits,
    }


class Connections:
    """The lines of all entries and flows."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._pool = LinePool(lambda endpoint: (SharedTransport if endpoint.shared else DirectTransport)(endpoint))
        self.locator = self._pool.locator
        self._findings: dict[tuple[Endpoint, int], tuple[Found, float]] = {}

    @asynccontextmanager
    async def open_unit(
        self, endpoint: Endpoint, unit_id: int, rules: UnitRules, entry: ConfigEntry | None = None
    ) -> AsyncIterator[Unit]:
        async with AsyncExitStack() as borrowed, self._pool.unit(endpoint, unit_id, rules) as unit:
            if isinstance(transport := unit.line.transport, SharedTransport):
                # Core tells ports apart by name, so the line's first name for it counts.
                params = connection_params(unit.line.endpoint)
                try:
                    for number in (unit_id, ECHO_TEST_UNIT):
                        if entry is not None and number == unit_id:
                            transport.units[number] = async_get_unit(self._hass, entry, params, number)
                        else:
                            temporary = async_get_temporary_unit(self._hass, params, number)
                            transport.units[number] = await borrowed.enter_async_context(temporary)
                except HomeAssistantError as error:
                    raise ConnectError("settings_clash") from error
            yield unit

    def hand_over(self, found: Found, unit_id: int) -> None:
        """Keep what a flow found for the set-up that follows, which spares a slow device a question."""
        self._findings[found.endpoint, unit_id] = found, self._hass.loop.time() + _FINDING_HOLDS_FOR

    def take_over(self, endpoint: Endpoint, unit_id: int) -> Found | None:
        found, holds_until = self._findings.pop((endpoint, unit_id), (None, 0))
        return found if self._hass.loop.time() < holds_until else None


@callback
@singleton(HassKey[Connections](DOMAIN))
def async_get_connections(hass: HomeAssistant) -> Connections:
    """Return the one set of lines, which a flow may need before the integration is set up."""
    return Connections(hass)
