"""The integration's condition."""

from typing import Unpack, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.condition import Condition, ConditionCheckParams, ConditionConfig
from homeassistant.helpers.typing import ConfigType

from .automations.targets import Target, async_validated
from .shutdown.watch import async_get_watch


class IsOnBatteryCondition(Condition):
    """True if any UPS of the target is on its battery, or was when it last answered."""

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        return await async_validated(hass, config, {}, only_upses=True)

    def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
        super().__init__(hass, config)
        self._target = Target(hass, config.target, only_upses=True)

    @override
    def _async_check(self, **kwargs: Unpack[ConditionCheckParams]) -> bool:
        watches = (async_get_watch(self._hass, entry.entry_id) for entry in self._target.entries())
        return any(watch and watch.is_on_battery for watch in watches)


CONDITIONS: dict[str, type[Condition]] = {"is_on_battery": IsOnBatteryCondition}


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return the conditions by key."""
    return CONDITIONS
