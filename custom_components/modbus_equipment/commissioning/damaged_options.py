"""Options that no form can have stored, as after an edit by hand."""

import logging
import math

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.selector import BooleanSelector, NumberSelector

from ..connection import family_of
from ..options import options_form

_LOGGER = logging.getLogger(__name__)


@callback
def async_drop_damaged_options(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Put them back to their defaults. A limit that is text would otherwise fail only in an outage."""
    fields = options_form(family_of(entry)).schema if entry.options else {}
    damaged = {key: value for key, value in entry.options.items() if not _fits(fields.get(key), value)}
    if damaged:
        _LOGGER.warning("%s had damaged options, which are back at their defaults: %s", entry.title, damaged)
        options = {key: value for key, value in entry.options.items() if key not in damaged}
        hass.config_entries.async_update_entry(entry, options=options)


def _fits(field: object, value: object) -> bool:
    """A number outside the form's range stays, because another release may have allowed it."""
    if isinstance(field, BooleanSelector):
        return isinstance(value, bool)
    if isinstance(field, NumberSelector):
        if isinstance(value, bool) or not isinstance(value, int | float):
            return False
        return 0 < value < math.inf or value == 0 == field.config["min"]
    return True
