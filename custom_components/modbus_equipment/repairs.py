"""The fix flow for a device that has been replaced."""

from typing import Any

import voluptuous as vol
from homeassistant.components.repairs import RepairsFlow, RepairsFlowResult
from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant

from .adding.moving import async_hand_entry_to, async_stopped, introduce, is_own_device
from .adding.probing import async_find_successor
from .equipment.detection import Found
from .equipment.family import WrongDeviceError
from .link.errors import ExplainedError
from .running.identity import async_owner_of
from .running.issues import OTHER_DEVICE, as_plain_markdown


class ReplacementFlow(RepairsFlow):
    """Shows who answers now, and hands it the entry if the owner says so."""

    def __init__(self, entry_id: str) -> None:
        self._entry_id = entry_id
        self._shown: tuple[str, str | None] | None = None

    async def async_step_init(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        return await self.async_step_confirm()

    async def async_step_confirm(self, user_input: dict[str, Any] | None = None) -> RepairsFlowResult:
        if (entry := self.hass.config_entries.async_get_entry(self._entry_id)) is None:
            return self.async_create_entry(data={})
        names = {"name": as_plain_markdown(entry.title)}
        # Asked again on confirming: the dialog may have been open for long.
        try:
            found = await async_find_successor(self.hass, entry)
        except WrongDeviceError:
            return self.async_abort(reason="other_kind", description_placeholders=names)
        except ExplainedError:
            return self.async_abort(reason="no_answer", description_placeholders=names)

        if is_own_device(self.hass, entry, found):
            self.hass.config_entries.async_schedule_reload(entry.entry_id)
            return self.async_create_entry(data={})
        if (owner := async_owner_of(self.hass, found.identity)) and owner is not entry:
            names["other"] = as_plain_markdown(owner.title)
            return self.async_abort(reason="has_own_entry", description_placeholders=names)
        shown, self._shown = self._shown, (found.family.key, found.identity.serial_number)
        if user_input is not None and shown == self._shown:
            await self._async_replace(entry, found)
            return self.async_create_entry(data={})
        names["device"] = as_plain_markdown(introduce(found))
        form: Any = vol.Schema({})
        return self.async_show_form(step_id="confirm", data_schema=form, description_placeholders=names)

    async def _async_replace(self, entry: ConfigEntry, found: Found) -> None:
        async with async_stopped(self.hass, [entry]):
            await async_hand_entry_to(self.hass, entry, found, dict(entry.data))


async def async_create_fix_flow(hass: HomeAssistant, issue_id: str, data: dict[str, Any] | None) -> RepairsFlow:
    """Return the flow for the one repair that has any. Its id ends in that of the entry."""
    return ReplacementFlow(issue_id.removeprefix(f"{OTHER_DEVICE}_"))
