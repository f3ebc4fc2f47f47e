"""What all our triggers have in common."""

import inspect
from collections.abc import Mapping
from typing import Any, ClassVar, override

from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.trigger import Trigger, TriggerAction, TriggerConfig
from homeassistant.helpers.typing import ConfigType

from .targets import Target, async_validated


class EquipmentTrigger(Trigger):
    """Has a target and options."""

    option_fields: ClassVar[Mapping[Any, Any]]
    only_upses = True

    @classmethod
    @override
    async def async_validate_config(cls, hass: HomeAssistant, config: ConfigType) -> ConfigType:
        return await async_validated(hass, config, cls.option_fields, only_upses=cls.only_upses)

    def __init__(self, hass: HomeAssistant, config: TriggerConfig) -> None:
        super().__init__(hass, config)
        self._options = config.options or {}
        self._target = Target(hass, config.target, only_upses=self.only_upses)
        self._target.warn_if_empty(config.key)


def entity_behind(action: TriggerAction) -> Entity | None:
    """Core does not say whose trigger this is. If its action does not show it either, we would rather fire twice."""
    owner = getattr(inspect.unwrap(action), "__self__", None)
    return owner if isinstance(owner, Entity) else None
