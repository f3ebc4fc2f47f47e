"""The `nut_clients` sensor."""

from homeassistant.const import EntityCategory, Platform
from homeassistant.core import callback

from ..entities.lasting import async_drop_entity, async_keep_entities
from ..registers.points import Measurement
from ..running.devices import unique_id
from ..shutdown.entities import WatchSensor
from ..shutdown.watch import Watch

NUT_CLIENTS = Measurement("nut_clients")


class _ClientsSensor(WatchSensor):
    _attr_entity_category = EntityCategory.DIAGNOSTIC


def _logged_in(watch: Watch) -> tuple[int, dict[str, list[str]]]:
    addresses = sorted(watch.clients.logged_in())
    return len(addresses), {"clients": addresses}


async def async_show_clients_sensor(watch: Watch) -> None:
    """Add the sensor, unless it is there."""
    sensor = _ClientsSensor(watch, NUT_CLIENTS, _logged_in)
    await async_keep_entities(watch.hass, watch.entry, Platform.SENSOR, [sensor])


@callback
def async_remove_clients_sensor(watch: Watch) -> None:
    """With the server off, a count of 0 would tell an automation that all servers have halted."""
    async_drop_entity(watch.hass, Platform.SENSOR, unique_id(watch.entry, NUT_CLIENTS))
