"""The options of an entry. Their keys are flat, in the form as in the entry."""

import logging
import math
from typing import Any

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry, ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_TIMEOUT, UnitOfTime
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.selector import BooleanSelector, NumberSelector, NumberSelectorConfig, NumberSelectorMode

from .const import CONF_CONNECT_DELAY, CONF_EVERY_CHANGE, CONF_FRAME_PAUSE, PERIOD_OPTIONS
from .equipment.family import Family
from .link.errors import ExplainedError
from .nut.options import NUT_FIELDS, nut_errors
from .registers.fields import Tier
from .registers.points import Bounds
from .running.connection import family_of
from .shutdown.options import limit_fields

TIMEOUTS = Bounds(0.3, 10)
DELAYS = {CONF_CONNECT_DELAY: (Bounds(0, 10), 0.1), CONF_FRAME_PAUSE: (Bounds(0, 2), 0.01)}
"""Range and step of the delays that a gateway may need, in seconds."""

_LOGGER = logging.getLogger(__name__)

_PERIODS = {Tier.MEASUREMENTS: Bounds(1, 3600), Tier.SETTINGS: Bounds(10, 3600)}


def seconds(bounds: Bounds, step: float = 1) -> NumberSelector:
    """Return the field for a time."""
    lowest, highest = bounds
    return NumberSelector(
        NumberSelectorConfig(
            min=lowest, max=highest, step=step, unit_of_measurement=UnitOfTime.SECONDS, mode=NumberSelectorMode.BOX
        )
    )


def options_form(family: Family) -> Any:
    """Return the options, with the family's defaults."""
    bounds = _PERIODS | {Tier.STATUS: family.status_periods}
    return vol.Schema(
        {vol.Required(switch, default=False): BooleanSelector() for switch in family.switches}
        | (limit_fields(with_defaults=True) if family.is_ups else {})
        | {
            vol.Required(name, default=family.periods[tier]): seconds(bounds[tier], min(bounds[tier].lowest, 1))
            for tier, name in PERIOD_OPTIONS.items()
        }
        | {vol.Required(CONF_EVERY_CHANGE, default=False): BooleanSelector()}
        | {vol.Required(CONF_TIMEOUT, default=family.rules.timeout): seconds(TIMEOUTS, 0.1)}
        | {vol.Required(key, default=0): seconds(*field) for key, field in DELAYS.items()}
        | (NUT_FIELDS if family.is_ups else {})
    )


class EquipmentOptionsFlow(OptionsFlowWithReload):
    """One form."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        family = family_of(self.config_entry)
        errors = {} if user_input is None else self._errors_in(user_input)
        if user_input is not None and not errors:
            return self.async_create_entry(data=user_input)
        form = self.add_suggested_values_to_schema(options_form(family), user_input or self.config_entry.options)
        return self.async_show_form(
            step_id="init",
            data_schema=form,
            errors={field: error.key for field, error in errors.items()},
            description_placeholders={
                name: text for error in errors.values() for name, text in error.placeholders.items()
            },
        )

    def _errors_in(self, options: dict[str, Any]) -> dict[str, ExplainedError]:
        # NaN passes a selector's range, and would make a limit that is never reached.
        nans = (key for key, value in options.items() if isinstance(value, float) and math.isnan(value))
        return dict.fromkeys(nans, ExplainedError("not_a_number")) | nut_errors(self.hass, self.config_entry, options)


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
