"""From a config entry's data to a unit on a line."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from homeassistant.components.modbus import async_get_temporary_unit, async_get_unit
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_TIMEOUT
from homeassistant.core import HomeAssistant, callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ..const import (
    CONF_BAUDRATE,
    CONF_CONNECT_DELAY,
    CONF_EQUIPMENT,
    CONF_FRAME_PAUSE,
    CONF_PARITY,
    CONF_SHARED,
    CONF_STOPBITS,
    CONF_TRANSPORT,
    DOMAIN,
    UPS_GROUP,
)
from ..equipment import FAMILIES
from ..equipment.detection import Found
from ..equipment.family import Family
from ..link.direct import DirectTransport
from ..link.echo import ECHO_TEST_UNIT
from ..link.endpoint import Endpoint, Parity, SerialSettings, Wiring
from ..link.errors import ConnectError
from ..link.line import Delays, Line
from ..link.pool import LinePool
from ..link.shared import SharedTransport, connection_params
from ..link.turns import Pace
from ..link.unit import Unit, UnitRules
from .ports import async_ensure_pyserial

_FINDING_HOLDS_FOR = 60
_LONGEST_CLOSE = 0.05


def family_of(entry: ConfigEntry) -> Family:
    """Return the family of an entry's device."""
    return FAMILIES[entry.data[CONF_EQUIPMENT]]


def is_group(entry: ConfigEntry) -> bool:
    """Return whether it is a UPS group, which has no family, no connection and no coordinator."""
    return bool(entry.data[CONF_EQUIPMENT] == UPS_GROUP)


def is_ups_or_group(entry: ConfigEntry) -> bool:
    """Return whether it can make a shutdown due."""
    return is_group(entry) or family_of(entry).is_ups


def tuned(rules: UnitRules, options: Mapping[str, Any]) -> UnitRules:
    """Return a family's rules with the owner's time-out and delays."""
    delays = Delays(options.get(CONF_CONNECT_DELAY, 0), options.get(CONF_FRAME_PAUSE, 0))
    return replace(rules, timeout=options.get(CONF_TIMEOUT, rules.timeout), delays=delays)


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


def closed_unit(endpoint: Endpoint, unit_id: int, rules: UnitRules) -> Unit:
    """Return a unit that fails each request, for a line that cannot be opened."""
    unit = Unit(Line(DirectTransport(endpoint)), unit_id, Pace(), rules)
    unit.close()
    return unit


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
        if endpoint.serial and not endpoint.shared:
            await async_ensure_pyserial(self._hass)
        async with AsyncExitStack() as after_line, self._pool.unit(endpoint, unit_id, rules) as unit:
            if isinstance(transport := unit.line.transport, SharedTransport):
                borrowed = AsyncExitStack()
                give_back = partial(self._async_give_back, borrowed)
                # An entry's unload hooks run last in, first out, so core's own hold is gone by then.
                (after_line.push_async_callback if entry is None else entry.async_on_unload)(give_back)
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

    async def _async_give_back(self, borrowed: AsyncExitStack) -> None:
        # Behind its last user, core waits out an attempt to connect, which takes 10 s if nothing answers.
        closing = self._hass.async_create_background_task(borrowed.aclose(), f"{DOMAIN} closing")
        if not closing.done():
            await asyncio.wait([closing], timeout=_LONGEST_CLOSE)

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
