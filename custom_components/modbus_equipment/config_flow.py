"""Adding a device, and changing its connection."""

import asyncio
import logging
from itertools import count
from typing import Any, override

from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigEntry, ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_MODEL
from homeassistant.core import callback

from . import migration
from .connection import async_get_connections, data_from_endpoint
from .const import CONF_BAUDRATE, CONF_EQUIPMENT, CONF_STOPBITS, CONF_TRANSPORT, CONF_UNIT_ID, DOMAIN
from .equipment import FAMILIES
from .equipment.detection import Found
from .equipment.family import Family
from .forms import EQUIPMENT_FORM, TRANSPORT_FORM, connection_form, model_form
from .link.endpoint import Endpoint, Wiring
from .link.errors import ExplainedError
from .options import EquipmentOptionsFlow
from .probing import async_endpoint_from_form, async_entries_at, async_find

_LOGGER = logging.getLogger(__name__)


class EquipmentConfigFlow(ConfigFlow, domain=DOMAIN):
    """Equipment and transport, then the connection, then a talk with the device."""

    VERSION = migration.VERSION
    MINOR_VERSION = migration.MINOR_VERSION

    _family: Family | None
    _wiring: Wiring
    _found: Found
    _search: asyncio.Task[None]

    def __init__(self) -> None:
        self._answers: dict[str, Any] = {}
        self._error: ExplainedError | None = None

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> EquipmentOptionsFlow:
        return EquipmentOptionsFlow()

    @override
    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self.async_show_form(step_id="user", data_schema=EQUIPMENT_FORM)
        self._family = FAMILIES.get(user_input[CONF_EQUIPMENT])
        self._wiring = Wiring(user_input[CONF_TRANSPORT])
        return await self.async_step_connection()

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        data = self._get_reconfigure_entry().data
        if user_input is None:
            form = self.add_suggested_values_to_schema(TRANSPORT_FORM, data)
            return self.async_show_form(step_id="reconfigure", data_schema=form)
        self._family = FAMILIES[data[CONF_EQUIPMENT]]
        self._wiring = Wiring(user_input[CONF_TRANSPORT])
        self._answers = data | {key: str(data[key]) for key in (CONF_BAUDRATE, CONF_STOPBITS) if key in data}
        return await self.async_step_connection()

    async def async_step_connection(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self._show_connection_form()
        self._answers, self._error = user_input, None
        try:
            endpoint = await async_endpoint_from_form(self.hass, user_input | {CONF_TRANSPORT: self._wiring})
        except ExplainedError as error:
            self._error = error
            return self._show_connection_form()

        entries = self._async_current_entries(include_ignore=False)
        own = self._get_reconfigure_entry() if self.source == SOURCE_RECONFIGURE else None
        neighbours = await async_entries_at(self.hass, endpoint, [entry for entry in entries if entry is not own])
        if any(entry.data[CONF_UNIT_ID] == user_input[CONF_UNIT_ID] for entry in neighbours):
            return self.async_abort(reason="already_configured")
        search = (
            self._async_search(endpoint, neighbours) if own is None else self._async_move(own, endpoint, neighbours)
        )
        if self._family is not None and not self._family.rules.is_slow:
            await search
            return await self.async_step_finish()
        self._search = self.hass.async_create_task(search, eager_start=False)
        return await self.async_step_search()

    async def async_step_search(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if self._search.done():
            return self.async_show_progress_done(next_step_id="finish")
        action = "detecting" if self._family is None else "waiting"
        return self.async_show_progress(step_id="search", progress_action=action, progress_task=self._search)

    async def async_step_finish(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if self._error is not None:
            return self._show_connection_form()
        found = self._found
        if self.source == SOURCE_RECONFIGURE:
            is_moved = self._is_device_of(self._get_reconfigure_entry())
            return self.async_abort(reason="reconfigure_successful" if is_moved else "unique_id_mismatch")
        if found.family.models and CONF_MODEL not in self._answers:
            return await self.async_step_model()

        # Another flow may have added the unit while this one was open.
        self._async_abort_entries_match(
            data_from_endpoint(found.endpoint) | {CONF_UNIT_ID: self._answers[CONF_UNIT_ID]}
        )
        if found.identity.serial_number is not None:
            await self.async_set_unique_id(found.identity.serial_number, raise_on_progress=False)
            self._abort_if_unique_id_configured()
        return self.async_create_entry(
            title=self._free_title(found, self._answers.get(CONF_MODEL)), data=self._hand_over()
        )

    async def async_step_model(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self.async_show_form(step_id="model", data_schema=model_form(self._found.family))
        self._answers |= user_input
        return await self.async_step_finish()

    async def _async_search(self, endpoint: Endpoint, neighbours: list[ConfigEntry]) -> None:
        """Set `_found` or `_error`."""
        try:
            self._found = await async_find(
                self.hass, endpoint, self._answers[CONF_UNIT_ID], self._family, neighbours, self.async_update_progress
            )
        except ExplainedError as error:
            self._error = error
        except Exception:
            _LOGGER.exception("Unexpected error while talking to the device")
            self._error = ExplainedError("unknown")

    async def _async_move(self, entry: ConfigEntry, endpoint: Endpoint, neighbours: list[ConfigEntry]) -> None:
        """Search with the entry stopped, since the new address may be another name for its line.

        The entry is changed and started again here, so that a dialog left open cannot leave it stopped.
        """
        try:
            await self.hass.config_entries.async_unload(entry.entry_id)
            await asyncio.sleep(FAMILIES[entry.data[CONF_EQUIPMENT]].rules.pause)
            await self._async_search(endpoint, neighbours)
            if self._error is None and self._is_device_of(entry):
                self.hass.config_entries.async_update_entry(entry, data=self._hand_over())
        finally:
            self.hass.config_entries.async_schedule_reload(entry.entry_id)

    def _is_device_of(self, entry: ConfigEntry) -> bool:
        return entry.unique_id in (None, self._found.identity.serial_number)

    def _hand_over(self) -> dict[str, Any]:
        """Return the entry's data, and keep what was found for its set-up."""
        found, answers = self._found, self._answers
        async_get_connections(self.hass).hand_over(found, answers[CONF_UNIT_ID])
        data = {CONF_EQUIPMENT: found.family.key, **data_from_endpoint(found.endpoint)}
        return data | {key: answers[key] for key in (CONF_UNIT_ID, CONF_MODEL) if key in answers}

    def _show_connection_form(self) -> ConfigFlowResult:
        return self.async_show_form(
            step_id="connection",
            data_schema=self.add_suggested_values_to_schema(connection_form(self._wiring, self._family), self._answers),
            errors={"base": self._error.key} if self._error else None,
            description_placeholders=self._error.placeholders if self._error else None,
        )

    def _free_title(self, found: Found, model: str | None) -> str:
        title = f"{found.family.manufacturer} {found.family.model_name(found.identity, model)}"
        taken = {entry.title for entry in self._async_current_entries()}
        return next(free for n in count(1) if (free := title if n == 1 else f"{title} ({n})") not in taken)
