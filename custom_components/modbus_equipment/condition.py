"""The integration's conditions."""

from abc import abstractmethod
from typing import Unpack, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.condition import Condition, ConditionCheckParams, ConditionConfig
from homeassistant.helpers.typing import ConfigType

from .automations.targets import Target, async_validated
from .shutdown.watch import Watch, async_get_watch


class _WatchCondition(Condition):
    """True if it holds for any UPS or group of the target."""

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        return await async_validated(hass, config, {}, only_upses=True)

    def __init__(self, hass: HomeAssistant, config: ConditionConfig) -> None:
        super().__init__(hass, config)
        self._target = Target(hass, config.target, only_upses=True)

    @override
    def _async_check(self, **kwargs: Unpack[ConditionCheckParams]) -> bool:
        watches = (async_get_watch(self._hass, entry_id) for entry_id in self._target.entry_ids)
        return any(watch and self._holds_for(watch) for watch in watches)

    @abstractmethod
    def _holds_for(self, watch: Watch) -> bool: ...


class IsOnBatteryCondition(_WatchCondition):
    """It is on its battery, or was when it last answered."""

    @override
    def _holds_for(self, watch: Watch) -> bool:
        return watch.is_on_battery


class IsShutdownDueCondition(_WatchCondition):
    """By the entry's own limits."""

    @override
    def _holds_for(self, watch: Watch) -> bool:
        return watch.reason is not None


CONDITIONS: dict[str, type[Condition]] = {
    "is_on_battery": IsOnBatteryCondition,
    "is_shutdown_due": IsShutdownDueCondition,
}


async def async_get_conditions(hass: HomeAssistant) -> dict[str, type[Condition]]:
    """Return the conditions by key."""
    return CONDITIONS
