"""Serves an entry for as long as its watch runs: a client that lost its server on battery would halt."""

from homeassistant.const import Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..shutdown.lasting import async_add_lasting_entity
from ..shutdown.watch import UpsWatch
from .options import NutSettings
from .ports import Ports
from .protocol.ups import Ups
from .readings import Readings
from .sensor import NutClientsSensor, async_remove_clients_sensor

_PORTS = HassKey[Ports](f"{DOMAIN}_nut_ports")
_SERVED = HassKey[dict[UpsWatch, "_ServedEntry"]](f"{DOMAIN}_nut_served")


class _ServedEntry:
    def __init__(self, hass: HomeAssistant, watch: UpsWatch) -> None:
        self.readings = Readings(hass, watch)
        self._hass = hass
        self._watch = watch
        self._ups = Ups(describe=lambda: watch.entry.title, read=self.readings.variables)
        self._ports = hass.data.setdefault(_PORTS, Ports(hass))
        self._stop_listening = watch.async_listen(self._stop_with_watch)

    async def async_apply(self, settings: NutSettings) -> None:
        ups, watch = self._ups, self._watch
        ups.names, ups.clients = settings.names, settings.clients
        await self._ports.async_serve(ups, settings.port)
        await async_add_lasting_entity(self._hass, watch, Platform.SENSOR, NutClientsSensor(watch.entry, ups))

    async def async_stop(self) -> None:
        self._stop_listening()
        del self._hass.data[_SERVED][self._watch]
        await self._ports.async_serve(self._ups, None)

    @callback
    def _stop_with_watch(self) -> None:
        if self._watch.has_ended:
            self._hass.async_create_task(self.async_stop())


async def async_serve_nut(hass: HomeAssistant, watch: UpsWatch) -> Readings | None:
    """Start, change or stop the serving of a UPS entry, as its options say. Return what to feed with its values."""
    served = hass.data.setdefault(_SERVED, {})
    if watch.has_ended:
        return None
    if (settings := NutSettings.from_options(watch.entry.options)) is None:
        async_remove_clients_sensor(hass, watch.entry)
        if watch in served:
            await served[watch].async_stop()
        return None
    entry = served[watch] = served.get(watch) or _ServedEntry(hass, watch)
    await entry.async_apply(settings)
    return entry.readings
