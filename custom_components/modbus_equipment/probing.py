"""What the config flow does between the connection form and the entry."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from homeassistant.components.usb import get_serial_by_id
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_DEVICE, CONF_HOST, CONF_PORT
from homeassistant.core import HomeAssistant

from .connection import async_get_connections, endpoint_from_data
from .const import CONF_SHARED
from .equipment.detection import Found, answers_in_other_framing, detect, line_settings_to_try, probe
from .equipment.family import Family
from .link.endpoint import Endpoint, Wiring
from .link.errors import ConnectError, ExplainedError, GarbledError, NoReplyError
from .link.hosts import parse_host


async def async_endpoint_from_form(hass: HomeAssistant, data: Mapping[str, Any]) -> Endpoint:
    """Return the one clean form of what the user typed."""
    if CONF_HOST in data:
        host, port = parse_host(data[CONF_HOST], data[CONF_PORT])
        return endpoint_from_data({**data, CONF_HOST: host, CONF_PORT: port})
    device = data[CONF_DEVICE].strip()
    if device.lower().startswith("socket://"):
        return Endpoint(Wiring.RTU_OVER_TCP, *parse_host(device), shared=data[CONF_SHARED])
    if not device or not device.isprintable():
        raise ConnectError("port_missing")
    if "://" not in device:
        device = await hass.async_add_executor_job(_stable_path, device)
    return endpoint_from_data({**data, CONF_DEVICE: device})


def _stable_path(path: str) -> str:
    """Return the by-id name of a port, which survives replugging. Without one, the user's own link may too."""
    target = os.path.realpath(path)
    by_id = get_serial_by_id(target)
    return path if by_id == target else by_id


async def async_entries_at(hass: HomeAssistant, endpoint: Endpoint, entries: list[ConfigEntry]) -> list[ConfigEntry]:
    """Return the entries that use the same port or gateway, under whatever name."""
    endpoints = [endpoint_from_data(entry.data) for entry in entries]
    aliases = await async_get_connections(hass).locator.aliases(endpoint, endpoints)
    return [entry for entry, other in zip(entries, endpoints, strict=True) if other in aliases]


async def async_find(
    hass: HomeAssistant,
    endpoint: Endpoint,
    unit_id: int,
    family: Family | None,
    neighbours: list[ConfigEntry],
    report_progress: Callable[[float], None],
) -> Found:
    """Talk to the device. Without a family, find out which it is."""
    open_unit = async_get_connections(hass).open_unit
    in_use = next((endpoint_from_data(entry.data) for entry in neighbours if not entry.disabled_by), None)
    if in_use is not None and family is None:
        endpoint = replace(endpoint, serial=in_use.serial)
    if in_use is not None and not in_use.is_driven_like(endpoint):
        raise ConnectError("settings_clash")
    try:
        if family is not None:
            return await probe(open_unit, endpoint, unit_id, family)
        return await detect(
            open_unit, [endpoint] if in_use else line_settings_to_try(endpoint), unit_id, report_progress
        )
    except (NoReplyError, GarbledError) as error:
        is_free_gateway = endpoint.wiring is not Wiring.SERIAL and in_use is None
        if is_free_gateway and await answers_in_other_framing(open_unit, endpoint, unit_id, family):
            raise ExplainedError("answers_tcp" if endpoint.is_rtu else "answers_rtu_over_tcp") from error
        raise
