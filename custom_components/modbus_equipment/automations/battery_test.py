"""The action `test_battery_if_due`, for a schedule that nobody watches."""

from datetime import datetime, timedelta

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry, ConfigEntryState
from homeassistant.core import HomeAssistant, ServiceCall, callback
from homeassistant.helpers.service import async_register_admin_service
from homeassistant.util import dt as dt_util

from ..const import DOMAIN
from ..registers.points import Bounds, Button, RejectedError
from ..running.connection import is_group
from ..running.devices import name_of
from ..running.errors import translated_as
from ..shutdown.group import async_groups_of, async_member_entries
from ..shutdown.risks import CHARGED, Risk
from ..shutdown.ups import UpsWatch
from ..shutdown.watch import async_get_watch
from .actions import device_schema
from .checking import watch_of

TEST_BATTERY_IF_DUE = "test_battery_if_due"

_FIELDS = {
    vol.Optional("day"): vol.Any(None, vol.Coerce(float)),
    vol.Optional("lowest_charge", default=CHARGED): vol.Coerce(float),
}
_HARMLESS_RISKS = {Risk.RUNTIME_TOO_SHORT, Risk.CLIENT_MISSING}
_BETWEEN_TESTS = timedelta(hours=1)
_TIME_TO_RECHARGE = timedelta(days=1)
_ORDERED_AT = "battery_test_ordered_at"


@callback
def async_setup_battery_test(hass: HomeAssistant) -> None:
    """Register it."""
    async_register_admin_service(
        hass, DOMAIN, TEST_BATTERY_IF_DUE, _async_test_if_due, device_schema(()).extend(_FIELDS)
    )


async def _async_test_if_due(call: ServiceCall) -> None:
    """Of a group, test the one member whose turn it is."""
    hass, day, lowest_charge = call.hass, call.data.get("day"), call.data["lowest_charge"]
    with translated_as():
        entry = watch_of(call).entry
        Bounds(0, 100).check(lowest_charge)
        since = dt_util.now() if day is None else _last_start_of(Bounds(1, 28).whole(day))
        entries = async_member_entries(hass, entry) if is_group(entry) else [entry]
        upses = [ups for each in entries if (ups := _watch_of(hass, each)) and _button_of(each)]
        if not upses:
            raise RejectedError("no_battery_test")
        if not (due := [ups for ups in upses if ups.tests.last is None or ups.tests.last < since]):
            return
        ups = min(due, key=_ordered_at)
        partners = (each for group in async_groups_of(hass, ups.entry) for each in async_member_entries(hass, group))
        for each in (ups.entry, *partners):
            if not _is_fit(_watch_of(hass, each), lowest_charge):
                raise RejectedError("test_put_off", name=name_of(hass, each))
        # Before the command, so that no partner starts meanwhile, nor after a reply that was lost.
        ups.memory.keep(_ORDERED_AT, dt_util.utcnow().timestamp())
        if button := _button_of(ups.entry):
            await ups.entry.runtime_data.device.commands.run(button.command)


def _last_start_of(day: int) -> datetime:
    today = dt_util.start_of_local_day()
    return (today if today.day >= day else today - timedelta(days=today.day)).replace(day=day)


def _watch_of(hass: HomeAssistant, entry: ConfigEntry) -> UpsWatch | None:
    watch = async_get_watch(hass, entry.entry_id)
    return watch if isinstance(watch, UpsWatch) else None


def _button_of(entry: ConfigEntry) -> Button | None:
    point = entry.runtime_data.points.get("start_battery_test") if entry.state is ConfigEntryState.LOADED else None
    return point if isinstance(point, Button) else None


def _ordered_at(ups: UpsWatch) -> float:
    return float(ups.memory.values.get(_ORDERED_AT, 0))


def _is_fit(ups: UpsWatch | None, lowest_charge: float) -> bool:
    """Whether it could carry the load through an outage that began in the test."""
    if ups is None or ups.is_silent or not ups.has_mains or not ups.is_safe or not set(ups.risks) <= _HARMLESS_RISKS:
        return False
    last_test = max(_ordered_at(ups), ups.tests.last.timestamp() if ups.tests.last else 0)
    if ups.tests.is_busy or 0 <= dt_util.utcnow().timestamp() - last_test < _BETWEEN_TESTS.total_seconds():
        return False
    # Some give no charge while on mains.
    if ups.charge is None:
        return ups.log.seconds_on_mains >= _TIME_TO_RECHARGE.total_seconds()
    return ups.charge >= lowest_charge
