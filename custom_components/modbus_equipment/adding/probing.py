"""What the config flow does between the connection form and the entry."""

import asyncio
import math
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from homeassistant.components.usb import get_serial_by_id
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT, CONF_TIMEOUT
from homeassistant.core import HomeAssistant

from ..const import CONF_SHARED, CONF_UNIT_ID
from ..equipment.detection import (
    Found,
    OpenUnit,
    answers_in_other_framing,
    detect,
    line_settings_to_try,
    probe,
    response_time,
)
from ..equipment.family import Family, WrongDeviceError
from ..link.endpoint import Endpoint, Wiring
from ..link.errors import ConnectError, ExplainedError, GarbledError, NoReplyError
from ..link.unit import Unit, UnitRules
from ..running.connection import async_get_connections, endpoint_from_data, family_of, is_group, tuned
from ..running.devices import name_of
from ..running.issues import AMBIGUOUS_PORT, async_set_issue
from ..running.ports import stable_name
from .hosts import as_seen, parse_host

_PATIENT_TIMEOUT = 5.0
_LATE_REPLIES_PASS_IN = 2.0


async def async_endpoint_from_form(hass: HomeAssistant, data: Mapping[str, Any]) -> Endpoint:
    """Return the one clean form of what the user typed."""
    if CONF_HOST in data:
        host, port = parse_host(data[CONF_HOST], data[CONF_PORT])
        return endpoint_from_data({**data, CONF_HOST: host, CONF_PORT: port})
    device = as_seen(data[CONF_DEVICE])
    if device.lower().startswith("socket://"):
        return Endpoint(Wiring.RTU_OVER_TCP, *parse_host(device), shared=data[CONF_SHARED])
    if not device or not device.isprintable():
        raise ConnectError("port_missing")
    if "://" not in device:
        device = await hass.async_add_executor_job(_stable_path, device)
    return endpoint_from_data({**data, CONF_DEVICE: device})


async def async_check_port_name(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Raise a repair if the entry's by-id name has come to fit two adapters. We cannot tell which one it meant."""
    path = entry.data.get(CONF_DEVICE, "")
    is_ambiguous = bool(path) and await hass.async_add_executor_job(_is_ambiguous, path)
    async_set_issue(hass, entry, AMBIGUOUS_PORT, is_raised=is_ambiguous)


def _is_ambiguous(path: str) -> bool:
    return Path(path).is_symlink() and _stable_path(path) != path


def _stable_path(path: str) -> str:
    target = os.path.realpath(path)
    by_id = get_serial_by_id(target)
    return stable_name(path, None if by_id == target else by_id)


async def async_entries_at(hass: HomeAssistant, endpoint: Endpoint, entries: list[ConfigEntry]) -> list[ConfigEntry]:
    """Return the entries that use the same port or gateway, under whatever name."""
    entries = [entry for entry in entries if not is_group(entry)]
    endpoints = [endpoint_from_data(entry.data) for entry in entries]
    aliases = await async_get_connections(hass).locator.aliases(endpoint, endpoints)
    return [entry for entry, other in zip(entries, endpoints, strict=True) if other in aliases]


class _Search:
    """Opens units with the owner's time-out and delays, and finds the cause when that goes badly."""

    def __init__(self, open_unit: OpenUnit, unit_id: int, timing: Mapping[str, float]) -> None:
        self.units: list[Unit] = []
        self._open_unit = open_unit
        self._unit_id = unit_id
        self._timing = timing

    @asynccontextmanager
    async def open_unit(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AsyncIterator[Unit]:
        async with self._open_unit(endpoint, unit_id, tuned(rules, self._timing)) as unit:
            self.units.append(unit)
            yield unit

    async def raise_if_too_slow(self, endpoint: Endpoint, family: Family | None) -> None:
        """Ask once with patience. Late replies look like silence, or like another device, or even seem to do."""
        if not any(unit.health.counters.timeouts for unit in self.units):
            return
        timeout = self.units[0].rules.timeout
        if timeout >= _PATIENT_TIMEOUT:
            return
        await asyncio.sleep(_LATE_REPLIES_PASS_IN)
        timing, self._timing = self._timing, {**self._timing, CONF_TIMEOUT: _PATIENT_TIMEOUT}
        took = await response_time(self.open_unit, endpoint, self._unit_id, family)
        self._timing = timing
        if took is not None and took > timeout:
            raise ExplainedError("answers_slowly", seconds=f"{took:.1f}", needed=_ample_timeout(took))

    async def raise_if_gateway_differs(self, endpoint: Endpoint, family: Family | None) -> None:
        if await answers_in_other_framing(self.open_unit, endpoint, self._unit_id, family):
            raise ExplainedError("answers_tcp" if endpoint.is_rtu else "answers_rtu_over_tcp")
        # Core's library wants the header to the letter.
        if endpoint.shared and not endpoint.is_rtu:
            unshared = replace(endpoint, shared=False)
            if await response_time(self.open_unit, unshared, self._unit_id, family) is not None:
                raise ExplainedError("answers_unshared")


def first_in_use(neighbours: list[ConfigEntry]) -> ConfigEntry | None:
    """Return the entry whose transport and settings a line has."""
    return next((entry for entry in neighbours if not entry.disabled_by), None)


def _raise_if_driven_otherwise(endpoint: Endpoint, theirs: Endpoint, name: str) -> None:
    if theirs.wiring is not endpoint.wiring:
        raise ExplainedError("line_has_rtu_over_tcp" if theirs.is_rtu else "line_has_tcp", other=name)
    if theirs.serial != endpoint.serial:
        raise ExplainedError("line_has_settings", other=name, theirs=theirs.serial, yours=endpoint.serial)
    if theirs.shared != endpoint.shared:
        raise ExplainedError("line_is_shared" if theirs.shared else "line_is_not_shared", other=name)


def _ample_timeout(response_time: float) -> int:
    return math.ceil(1.5 * response_time)


async def async_find(
    hass: HomeAssistant,
    endpoint: Endpoint,
    unit_id: int,
    family: Family | None,
    neighbours: list[ConfigEntry],
    report_progress: Callable[[float], None],
    timing: dict[str, float] | None = None,
    open_unit: OpenUnit | None = None,
) -> Found:
    """Talk to the device. Without a family, find out which it is.

    `timing` holds the time-out and delays as options. It gets a time-out if the family found needs more than its own.
    """
    timing = {} if timing is None else timing
    search = _Search(open_unit or async_get_connections(hass).open_unit, unit_id, timing)
    if (in_use := first_in_use(neighbours)) is not None:
        if family is None:
            endpoint = replace(endpoint, serial=endpoint_from_data(in_use.data).serial)
        _raise_if_driven_otherwise(endpoint, endpoint_from_data(in_use.data), name_of(hass, in_use))
    # What finds the cause of a failure takes long, and would hold up the devices that are on the line already.
    is_free_gateway = endpoint.wiring is not Wiring.SERIAL and in_use is None
    try:
        if family is not None:
            found = await probe(search.open_unit, endpoint, unit_id, family)
        else:
            endpoints = [endpoint] if in_use else line_settings_to_try(endpoint)
            found = await detect(search.open_unit, endpoints, unit_id, report_progress)
    except (NoReplyError, GarbledError, WrongDeviceError) as error:
        if in_use is None:
            await search.raise_if_too_slow(endpoint, family)
        if is_free_gateway and not isinstance(error, WrongDeviceError):
            await search.raise_if_gateway_differs(endpoint, family)
        raise
    search.units = search.units[-1:]
    unit = search.units[0]
    await search.raise_if_too_slow(found.endpoint, found.family)
    if family is None and (unit.health.counters.response_time or 0) > found.family.rules.timeout / 2:
        timing.setdefault(CONF_TIMEOUT, unit.rules.timeout)
    return found


async def async_find_successor(hass: HomeAssistant, entry: ConfigEntry) -> Found:
    """Return the device at an entry's address, if it could take the entry over."""
    family, unit_id, endpoint = family_of(entry), entry.data[CONF_UNIT_ID], endpoint_from_data(entry.data)
    search = _Search(async_get_connections(hass).open_unit, unit_id, entry.options)

    async def find(candidate: Family | None) -> Found:
        if candidate is None:
            return await detect(search.open_unit, [endpoint], unit_id)
        return await probe(search.open_unit, endpoint, unit_id, candidate)

    return await async_find_for(family, find)


async def async_find_for(family: Family, find: Callable[[Family | None], Awaitable[Found]]) -> Found:
    """Return a device that an entry of this family could have: any UPS can follow a UPS."""
    try:
        # The device was vetted when it was added. Readings that are odd now may well be true.
        return await find(replace(family, vet=None))
    except WrongDeviceError:
        if family.is_ups and (found := await find(None)).family.is_ups:
            return found
        raise
