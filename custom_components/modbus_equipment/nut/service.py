"""Serves an entry for as long as its watch runs: a client that lost its server on battery would halt."""

from typing import Any

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..shutdown.watch import Clients, Watch, async_get_watch
from .options import CONF_NUT_EXPECTED_CLIENTS, NutSettings
from .ports import Ports
from .protocol.ups import Ups
from .readings import Readings
from .sensor import async_remove_clients_sensor, async_show_clients_sensor

_PORTS = HassKey[Ports](f"{DOMAIN}_nut_ports")
_SERVED = HassKey[dict[Watch, "_ServedEntry"]](f"{DOMAIN}_nut_served")


class _ServedEntry:
    def __init__(self, hass: HomeAssistant, watch: Watch) -> None:
        self.readings = readings = Readings(hass, watch)
        self.ups = Ups(describe=lambda: watch.entry.title, read=readings.variables, amend=readings.amended_for)
        self.ups.on_logins.append(watch.async_judge)
        self._hass = hass
        self._watch = watch
        self._ports = hass.data.setdefault(_PORTS, Ports(hass))
        self._stop_listening = watch.async_listen(self._stop_with_watch)

    async def async_apply(self, settings: NutSettings) -> None:
        ups, watch = self.ups, self._watch
        ups.names, ups.clients = settings.names, settings.clients
        expected = int(watch.entry.options.get(CONF_NUT_EXPECTED_CLIENTS, 0))
        watch.clients = Clients(lambda: list(map(str, ups.logins)), expected)
        await self._ports.async_serve(ups, settings.port)
        await async_show_clients_sensor(watch)
        watch.async_judge()

    async def async_stop(self) -> None:
        self._stop_listening()
        del self._hass.data[_SERVED][self._watch]
        self._watch.clients = Clients()
        await self._ports.async_serve(self.ups, None)
        self._watch.async_judge()

    @callback
    def _stop_with_watch(self) -> None:
        if self._watch.has_ended:
            self._hass.async_create_task(self.async_stop())


async def async_serve_nut(hass: HomeAssistant, watch: Watch) -> Readings | None:
    """Start, change or stop the serving of an entry, as its options say. Return what to feed with a UPS's values."""
    served = hass.data.setdefault(_SERVED, {})
    if watch.has_ended:
        return None
    if (settings := NutSettings.from_options(watch.entry.options)) is None:
        async_remove_clients_sensor(watch)
        if watch in served:
            await served[watch].async_stop()
        return None
    entry = served[watch] = served.get(watch) or _ServedEntry(hass, watch)
    await entry.async_apply(settings)
    return entry.readings


@callback
def async_nut_diagnostics(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, Any] | None:
    """Return what clients are told, with no address or serial number. Return None while the server is off."""
    watch = async_get_watch(hass, entry.entry_id)
    if watch is None or (served := hass.data.get(_SERVED, {}).get(watch)) is None:
        return None
    variables = served.readings.variables() or {}
    told = {name: each.value for name, each in variables.items() if not name.endswith(".serial")}
    return {"logged_in": len(served.ups.logins), "variables": told}
