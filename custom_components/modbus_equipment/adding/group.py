"""Adding a UPS group, and changing its members."""

from collections.abc import Mapping
from typing import Any

import voluptuous as vol
from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigFlow, ConfigFlowResult
from homeassistant.core import HomeAssistant
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.selector import (
    DeviceSelector,
    DeviceSelectorConfig,
    NumberSelector,
    NumberSelectorConfig,
    NumberSelectorMode,
)

from ..const import CONF_EQUIPMENT, CONF_MEMBERS, CONF_NEEDED, DOMAIN, UPS_GROUP
from ..link.errors import ExplainedError
from ..running.connection import is_group, is_ups_or_group
from ..running.devices import async_device_of, name_of
from ..shutdown.group import GROUP_MODEL
from .moving import free_title

_UPSES = DeviceSelectorConfig(
    multiple=True, filter={"integration": DOMAIN}, entity={"integration": DOMAIN, "device_class": "battery"}
)
# The range of `needed` depends on the members, so it is checked with them.
GROUP_FORM: Any = vol.Schema(
    {
        vol.Optional(CONF_MEMBERS): DeviceSelector(_UPSES),
        vol.Required(CONF_NEEDED, default=1): NumberSelector(NumberSelectorConfig(mode=NumberSelectorMode.BOX)),
    }
)
_FEWEST_MEMBERS = 2


class GroupSteps(ConfigFlow):
    """The one step of a group, for the config flow to inherit."""

    async def async_step_group(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        own = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        if user_input is None:
            kept = [each for each in own.data[CONF_MEMBERS] if dr.async_get(self.hass).async_get(each)] if own else []
            return self._show_group_form({**own.data, CONF_MEMBERS: kept} if own else {})
        try:
            data = _checked(self.hass, user_input)
        except ExplainedError as error:
            return self._show_group_form(user_input, error)
        if own:
            return self.async_update_reload_and_abort(own, data=data, reason="group_changed")
        return self.async_create_entry(title=free_title(self.hass, GROUP_MODEL), data=data)

    def _show_group_form(self, answers: Mapping[str, Any], error: ExplainedError | None = None) -> ConfigFlowResult:
        field = CONF_NEEDED if error and error.key == "needed_out_of_range" else CONF_MEMBERS
        return self.async_show_form(
            step_id="group",
            data_schema=self.add_suggested_values_to_schema(GROUP_FORM, answers),
            errors={field: error.key} if error else None,
            description_placeholders=error.placeholders if error else None,
        )


def _checked(hass: HomeAssistant, answers: Mapping[str, Any]) -> dict[str, Any]:
    """Return the entry's data. A unit or a module stands for its UPS."""
    members = list(dict.fromkeys(_member(hass, device_id) for device_id in answers.get(CONF_MEMBERS, ())))
    if len(members) < _FEWEST_MEMBERS:
        raise ExplainedError("too_few_members")
    if answers[CONF_NEEDED] not in range(1, len(members) + 1):
        raise ExplainedError("needed_out_of_range", highest=len(members))
    return {CONF_EQUIPMENT: UPS_GROUP, CONF_MEMBERS: members, CONF_NEEDED: int(answers[CONF_NEEDED])}


def _member(hass: HomeAssistant, device_id: str) -> str:
    device = dr.async_get(hass).async_get(device_id)
    entry = hass.config_entries.async_get_entry(device.config_entry_id) if device else None
    if not entry or entry.domain != DOMAIN or not is_ups_or_group(entry) or not (ups := async_device_of(hass, entry)):
        raise ExplainedError("member_is_no_ups", name=(device and (device.name_by_user or device.name)) or device_id)
    if is_group(entry):
        raise ExplainedError("member_is_a_group", name=name_of(hass, entry))
    return ups.id
