"""Actions: commands that take parameters, and queries that return data."""

from typing import Any

import voluptuous as vol
from homeassistant.const import ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, ServiceResponse, SupportsResponse, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers.service import async_get_device_and_config_entry, async_register_admin_service

from ..const import DOMAIN
from ..registers.points import RejectedError
from ..running.connection import is_group
from ..running.coordinator import EquipmentCoordinator
from ..running.errors import translated_as

# The ranges are the families' to check, which gives a translated error.
_COMMANDS = {
    "timed_battery_test": ("minutes",),
    "shutdown": ("delay",),
    "shutdown_and_restart": ("delay", "restart_after"),
    "schedule_speed": ("speed",),
}
_OPTIONAL_FIELDS = {"schedule_speed": {vol.Optional("period"): vol.Any(None, cv.string)}}
_PROCEDURES = {"run_heat_cycle": ("power", "seconds")}
_QUERIES = ("get_fault_log",)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    """Register the actions of all families."""
    for name, fields in _COMMANDS.items():
        schema = device_schema(fields).extend(_OPTIONAL_FIELDS.get(name, {}))
        async_register_admin_service(hass, DOMAIN, name, _async_act, schema)
    for name, fields in _PROCEDURES.items():
        async_register_admin_service(hass, DOMAIN, name, _async_act, device_schema(fields), SupportsResponse.OPTIONAL)
    for name in _QUERIES:
        hass.services.async_register(DOMAIN, name, _async_query, device_schema(()), SupportsResponse.ONLY)


def device_schema(fields: tuple[str, ...]) -> Any:
    """Return the schema for one device, and these numbers."""
    one_device = vol.All(cv.ensure_list, vol.Length(min=1, max=1), [cv.string])
    return vol.Schema(
        {vol.Required(ATTR_DEVICE_ID): one_device} | {vol.Required(field): vol.Coerce(float) for field in fields}
    )


def _coordinator_of(call: ServiceCall) -> EquipmentCoordinator:
    _, entry = async_get_device_and_config_entry(call.hass, DOMAIN, call.data[ATTR_DEVICE_ID][0])
    if is_group(entry):
        raise RejectedError("not_for_a_group")
    coordinator: EquipmentCoordinator = entry.runtime_data
    return coordinator


async def _async_act(call: ServiceCall) -> ServiceResponse:
    with translated_as():
        fields = {field: value for field, value in call.data.items() if field != ATTR_DEVICE_ID}
        response: ServiceResponse = await _coordinator_of(call).device.commands.act(call.service, **fields)
    return response


async def _async_query(call: ServiceCall) -> ServiceResponse:
    with translated_as():
        coordinator = _coordinator_of(call)
        coordinator.async_poll_once_if_off()
        response: ServiceResponse = await coordinator.device.commands.query(call.service)
    return response
