"""The options of an entry. Their keys are flat, whatever the form folds away."""

import logging
import math
from typing import Any, override

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry, ConfigFlowResult, OptionsFlowWithReload
from homeassistant.const import CONF_TIMEOUT, UnitOfTime
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.selector import BooleanSelector, NumberSelector, NumberSelectorConfig, NumberSelectorMode

from .const import CONF_CONNECT_DELAY, CONF_EVERY_CHANGE, CONF_FRAME_PAUSE, PERIOD_OPTIONS
from .equipment.family import Family
from .form_fields import ADVANCED, Fields, Form, number_error
from .link.errors import ExplainedError
from .nut.options import NUT_FIELDS, nut_errors
from .registers.fields import Tier
from .registers.points import Bounds
from .running.connection import family_of, is_group
from .shutdown.options import limit_fields

TIMEOUTS = Bounds(0.3, 10)
DELAYS = {CONF_CONNECT_DELAY: (Bounds(0, 10), 0.1), CONF_FRAME_PAUSE: (Bounds(0, 2), 0.01)}
"""Range and step of the delays that a gateway may need, in seconds."""

_LOGGER = logging.getLogger(__name__)

FOLDED = (*PERIOD_OPTIONS.values(), CONF_EVERY_CHANGE, CONF_TIMEOUT, *DELAYS)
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


def _form_of(entry: ConfigEntry) -> Any:
    """A group goes by the limits of its members."""
    return vol.Schema(NUT_FIELDS) if is_group(entry) else options_form(family_of(entry))


class _OptionsForm(Form):
    """A program leaves the section out, and may not look for a form with an error. So it gets an exception."""

    @override
    def __call__(self, data: Any, *, context: Any = None) -> Any:
        options = super().__call__(data)
        is_from_program = ADVANCED in self.schema and ADVANCED not in data
        if is_from_program and (mistake := number_error(self.fields, options)):
            field, error = mistake
            if texts := error.placeholders:
                kind = "a number" if error.key == "not_in_range" else "a whole number"
                raise vol.Invalid(f"{field} must be {kind} from {texts['lowest']} to {texts['highest']}", [field])
        return options


class EquipmentOptionsFlow(OptionsFlowWithReload):
    """One form."""

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        entry = self.config_entry
        fields = _form_of(entry).schema
        errors = {} if user_input is None else self._errors_in(fields, user_input)
        if user_input is not None and not errors:
            return self.async_create_entry(data=user_input)
        # The frontend shows no error inside a section, but above it.
        keys = {ADVANCED if field in FOLDED else field: error.key for field, error in errors.items()}
        form = _OptionsForm(self, fields, FOLDED, user_input or entry.options)
        return self.async_show_form(
            step_id="init",
            data_schema=form,
            errors=form.in_view(keys),
            description_placeholders={
                name: text for error in errors.values() for name, text in error.placeholders.items()
            },
        )

    def _errors_in(self, fields: Fields, options: dict[str, Any]) -> dict[str, ExplainedError]:
        if mistake := number_error(fields, options):
            return dict([mistake])
        return nut_errors(self.hass, self.config_entry, options)


@callback
def async_drop_damaged_options(hass: HomeAssistant, entry: ConfigEntry) -> None:
    """Put them back to their defaults. A limit that is text would otherwise fail only in an outage."""
    fields = _form_of(entry).schema if entry.options else {}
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
