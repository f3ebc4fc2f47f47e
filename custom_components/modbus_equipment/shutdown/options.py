"""The rule's limits as options, of an entry or of a trigger."""

from typing import Any

import voluptuous as vol
from homeassistant.const import UnitOfRatio, UnitOfTime
from homeassistant.helpers.selector import NumberSelector, NumberSelectorConfig, NumberSelectorMode

from .rule import Thresholds

RANGES: dict[str, tuple[int, int, str]] = {
    "low_runtime": (1, 600, UnitOfTime.MINUTES),
    "shortest_outage": (0, 3600, UnitOfTime.SECONDS),
    "low_charge": (0, 100, UnitOfRatio.PERCENTAGE),
    "longest_outage": (0, 1440, UnitOfTime.MINUTES),
}


def limit_fields(*, with_defaults: bool) -> dict[Any, Any]:
    """Return the fields of a schema. Without defaults, each may be left out."""
    defaults = Thresholds()._asdict()
    return {
        vol.Required(key, default=defaults[key]) if with_defaults else vol.Optional(key): NumberSelector(
            NumberSelectorConfig(min=lowest, max=highest, unit_of_measurement=unit, mode=NumberSelectorMode.BOX)
        )
        for key, (lowest, highest, unit) in RANGES.items()
    }
