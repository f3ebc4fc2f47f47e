"""The actions with which an owner checks a UPS or a group. They work while it does not answer."""

from collections.abc import Callable
from ipaddress import ip_address
from typing import Any

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.service import async_register_admin_service

from ..const import DOMAIN
from ..link.errors import ExplainedError
from ..nut.options import NutSettings, parse_clients
from ..registers.points import Bounds, RejectedError
from ..running.errors import translated_as
from ..shutdown.check import async_check
from ..shutdown.watch import Watch, async_get_watch
from .actions import device_schema

_DRILL_MINUTES = Bounds(0.1, 60)
_DRILL_FIELDS = {
    vol.Optional("minutes", default=3): vol.Coerce(float),
    vol.Optional("clients"): vol.All(cv.ensure_list, [cv.string]),
}
_QUERIES: dict[str, Callable[[Watch], Any]] = {
    "check_shutdown": async_check,
    "get_power_log": lambda watch: {"records": watch.log.newest()},
}
CHECKING_ACTIONS = (*_QUERIES, "start_drill", "stop_drill")


@callback
def async_setup_checking(hass: HomeAssistant) -> None:
    """Register them."""
    schema = device_schema(())
    for name in _QUERIES:
        hass.services.async_register(DOMAIN, name, _async_query, schema, SupportsResponse.ONLY)
    async_register_admin_service(hass, DOMAIN, "start_drill", _async_start_drill, schema.extend(_DRILL_FIELDS))
    async_register_admin_service(hass, DOMAIN, "stop_drill", _async_stop_drill, schema)


async def _async_query(call: ServiceCall) -> ServiceResponse:
    with translated_as():
        response: ServiceResponse = _QUERIES[call.service](watch_of(call))
    return response


async def _async_start_drill(call: ServiceCall) -> None:
    with translated_as():
        watch = watch_of(call)
        _DRILL_MINUTES.check(call.data["minutes"])
        only_for = _picker_of(watch, call.data["clients"]) if "clients" in call.data else None
        watch.async_start_drill(call.data["minutes"], only_for)


async def _async_stop_drill(call: ServiceCall) -> None:
    with translated_as():
        watch_of(call).async_stop_drill()


def watch_of(call: ServiceCall) -> Watch:
    """Return the watch that a call names. Core's helper refuses an entry in mid-reload, when a drill must still end."""
    device = dr.async_get(call.hass).async_get(call.data[ATTR_DEVICE_ID][0])
    if device is None or (watch := async_get_watch(call.hass, device.config_entry_id)) is None:
        raise RejectedError("no_watched_ups")
    return watch


def _picker_of(watch: Watch, typed: list[str]) -> Callable[[str], bool]:
    """An empty list must not pass for a drill of everything."""
    try:
        networks = parse_clients(typed)
    except ExplainedError:
        networks = ()
    if not networks:
        raise RejectedError("invalid_drill_clients", clients=", ".join(typed))
    settings = NutSettings.from_options(watch.entry.options)
    for network in networks:
        if not settings or not any(
            each.version == network.version and each.overlaps(network) for each in settings.clients
        ):
            raise RejectedError("drill_client_not_served", client=str(network).removesuffix("/32"))
    return lambda address: any(ip_address(address) in network for network in networks)
