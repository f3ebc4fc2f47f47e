"""The totals as the recorder last saw them.

Its statistics take a total that has fallen for a new meter, and book all of it again. A file can be behind after a
full disk, a crash or a restored backup, so a total never starts below the recorded one.
"""

import asyncio
import logging
from contextlib import suppress

from homeassistant.components.recorder import history, statistics
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import ATTR_UNIT_OF_MEASUREMENT, Platform, UnitOfEnergy
from homeassistant.core import HomeAssistant
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.recorder import get_instance
from homeassistant.util.unit_conversion import EnergyConverter

from ..const import DOMAIN
from ..equipment.stored import TOTALS
from ..registers.points import Point
from .devices import unique_id

_LOGGER = logging.getLogger(__name__)

# A database that is busy must not keep a UPS from being watched.
_LONGEST_WAIT = 5
# The very last may be "unavailable".
_STATES_TO_LOOK_AT = 10


async def async_recorded_totals(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, float]:
    """Return them by key. A new entry has none, though its entity ids may have been another device's."""
    totals: dict[str, float] = {}
    if "recorder" not in hass.config.components:
        return totals
    try:
        async with asyncio.timeout(_LONGEST_WAIT):
            for key, kind in TOTALS.items():
                sensor = er.async_get(hass).async_get_entity_id(Platform.SENSOR, DOMAIN, unique_id(entry, Point(key)))
                if sensor and (last := await get_instance(hass).async_add_executor_job(_last_recorded, hass, sensor)):
                    totals[key] = kind(_in_our_unit(*last))
    except Exception as error:  # whatever the database's driver raises
        _LOGGER.warning("Cannot compare the totals of %s with the recorded ones: %r", entry.title, error)
    return totals


def _last_recorded(hass: HomeAssistant, sensor: str) -> tuple[float, str | None] | None:
    for state in reversed(history.get_last_state_changes(hass, _STATES_TO_LOOK_AT, sensor).get(sensor, [])):
        with suppress(ValueError):
            return float(state.state), state.attributes.get(ATTR_UNIT_OF_MEASUREMENT)
    # A state that has not changed for days has been purged, but the statistics repeat it every five minutes.
    for row in statistics.get_last_short_term_statistics(hass, 1, sensor, False, {"state"}).get(sensor, []):
        _, metadata = statistics.get_metadata(hass, statistic_ids={sensor})[sensor]
        return row["state"] or 0, metadata["unit_of_measurement"]
    return None


def _in_our_unit(value: float, unit: str | None) -> float:
    """The owner may have chosen Wh or MWh."""
    is_energy = unit in EnergyConverter.VALID_UNITS
    return round(EnergyConverter.convert(value, unit, UnitOfEnergy.KILO_WATT_HOUR), 3) if is_energy else value
