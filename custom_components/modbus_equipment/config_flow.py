"""Adding a device, and changing its connection."""

import asyncio
import logging
from dataclasses import replace
from itertools import count
from typing import Any, override

from homeassistant.config_entries import SOURCE_RECONFIGURE, ConfigEntry, ConfigFlow, ConfigFlowResult
from homeassistant.const import CONF_MODEL, CONF_TIMEOUT
from homeassistant.core import callback

from .adding.forms import (
    EQUIPMENT_FORM,
    REPLACED,
    answers_from_entry,
    check_unit_id,
    connection_form,
    model_form,
    reconfigure_form,
    timing_from_answers,
)
from .adding.moving import async_stopped, async_take_along, stranded
from .adding.probing import async_endpoint_from_form, async_entries_at, async_find
from .const import CONF_EQUIPMENT, CONF_TRANSPORT, CONF_UNIT_ID, DOMAIN
from .equipment import FAMILIES
from .equipment.detection import Found
from .equipment.family import Family
from .link.endpoint import Endpoint, Wiring
from .link.errors import ExplainedError
from .options import EquipmentOptionsFlow
from .running import migration
from .running.connection import async_get_connections, data_from_endpoint, endpoint_from_data, family_of
from .running.identity import async_adopt, async_owner_of, is_device_of, unique_id_of
from .running.issues import as_plain_markdown

_LOGGER = logging.getLogger(__name__)


class EquipmentConfigFlow(ConfigFlow, domain=DOMAIN):
    """Equipment and transport, then the connection, then a talk with the device."""

    VERSION = migration.VERSION
    MINOR_VERSION = migration.MINOR_VERSION

    _family: Family | None
    _wiring: Wiring
    _found: Found
    _search: asyncio.Task[None]
    _outcome: str
    """How a reconfiguration ended."""

    def __init__(self) -> None:
        self._answers: dict[str, Any] = {}
        self._timing: dict[str, float] = {}
        self._error: ExplainedError | None = None
        self._own: ConfigEntry | None = None
        self._is_replaced = False
        self._is_twin = False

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
        entry = self._own = self._get_reconfigure_entry()
        if user_input is None:
            form = self.add_suggested_values_to_schema(reconfigure_form(entry.unique_id is not None), entry.data)
            return self.async_show_form(step_id="reconfigure", data_schema=form)
        # The device was vetted when it was added. Readings that are odd now may well be true.
        self._family = replace(family_of(entry), vet=None)
        self._wiring = Wiring(user_input[CONF_TRANSPORT])
        self._is_replaced = user_input.get(REPLACED, False)
        self._answers = answers_from_entry(entry)
        return await self.async_step_connection()

    async def async_step_connection(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self._show_connection_form()
        self._answers, self._error, own = user_input, None, self._own
        try:
            self._timing = timing_from_answers(answers_from_entry(own) if own else {}) | timing_from_answers(user_input)
            endpoint = await async_endpoint_from_form(self.hass, user_input | {CONF_TRANSPORT: self._wiring})
            check_unit_id(user_input[CONF_UNIT_ID], self._family)
        except ExplainedError as error:
            self._error = error
            return self._show_connection_form()

        neighbours = await self._async_neighbours(endpoint)
        if self._is_unit_taken(neighbours):
            return self.async_abort(reason="already_configured")
        search = (
            self._async_search(endpoint, neighbours) if own is None else self._async_move(own, endpoint, neighbours)
        )
        if self._family is not None and not self._family.rules.is_slow:
            await search
            return await self.async_step_finish()
        self._search = self.hass.async_create_background_task(search, f"{DOMAIN} search", eager_start=False)
        return await self.async_step_search()

    async def async_step_search(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if self._search.cancelled():
            self._error = ExplainedError("stopping")
        if self._search.done():
            return self.async_show_progress_done(next_step_id="finish")
        action = "detecting" if self._family is None else "waiting"
        return self.async_show_progress(step_id="search", progress_action=action, progress_task=self._search)

    async def async_step_finish(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if self._error is not None:
            return self._show_connection_form()
        if self.source == SOURCE_RECONFIGURE:
            return self.async_abort(reason=self._outcome)
        found = self._found
        if found.family.models and CONF_MODEL not in self._answers:
            return await self.async_step_model()

        # Another flow may have added the unit while this one was open.
        neighbours = await self._async_neighbours(found.endpoint)
        if self._is_unit_taken(neighbours):
            return self.async_abort(reason="already_configured")
        if (namesake := async_owner_of(self.hass, found.identity)) is None:
            await self.async_set_unique_id(unique_id_of(found.identity), raise_on_progress=False)
        elif not self._is_other_than(namesake, neighbours):
            if namesake.disabled_by or namesake in neighbours:
                names = {"other": as_plain_markdown(namesake.title)}
                return self.async_show_form(step_id="twin", description_placeholders=names)
            return self.async_abort(reason="already_configured")
        title = self._free_title(found, self._answers.get(CONF_MODEL))
        return self.async_create_entry(title=title, data=self._hand_over(), options=self._options())

    async def async_step_model(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self.async_show_form(step_id="model", data_schema=model_form(self._found.family))
        self._answers |= user_input
        return await self.async_step_finish()

    async def async_step_twin(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Take the owner's word that two devices have one serial number."""
        self._is_twin = user_input is not None
        return await self.async_step_finish()

    async def _async_neighbours(self, endpoint: Endpoint) -> list[ConfigEntry]:
        others = [entry for entry in self._async_current_entries(include_ignore=False) if entry is not self._own]
        return await async_entries_at(self.hass, endpoint, others)

    def _is_unit_taken(self, neighbours: list[ConfigEntry]) -> bool:
        """An entry may move to another's unit if its serial number or its kind can show that they changed places."""
        tenants = [entry for entry in neighbours if entry.data[CONF_UNIT_ID] == self._answers[CONF_UNIT_ID]]
        if (own := self._own) is None:
            return bool(tenants)
        is_contested = any(family_of(entry) is family_of(own) and not entry.disabled_by for entry in tenants)
        return is_contested and (own.unique_id is None or self._is_replaced)

    def _is_other_than(self, namesake: ConfigEntry, neighbours: list[ConfigEntry]) -> bool:
        """On RTU a device has one unit id. A Modbus TCP card may answer to any, and a device may have two ports."""
        is_other_unit = namesake in neighbours and self._found.endpoint.is_rtu
        return self._is_twin or is_other_unit or namesake.data[CONF_EQUIPMENT] != self._found.family.key

    async def _async_search(self, endpoint: Endpoint, neighbours: list[ConfigEntry]) -> None:
        """Set `_found` or `_error`."""
        unit_id, report = self._answers[CONF_UNIT_ID], self.async_update_progress
        try:
            self._found = await async_find(self.hass, endpoint, unit_id, self._family, neighbours, report, self._timing)
        except ExplainedError as error:
            self._error = error
        except Exception:
            _LOGGER.exception("Unexpected error while talking to the device")
            self._error = ExplainedError("unknown")

    async def _async_move(self, entry: ConfigEntry, endpoint: Endpoint, neighbours: list[ConfigEntry]) -> None:
        """Search with the entry stopped, since its line may get other settings.

        The entry is changed and started again here, so that a dialog left open cannot leave it stopped.
        """
        stays_on_line = await async_entries_at(self.hass, endpoint, [entry])
        is_retuned = stays_on_line and not endpoint_from_data(entry.data).is_driven_like(endpoint)
        # On another line than its own, those in the way have likely changed places with it, and keep their settings.
        in_the_way = stranded(neighbours, endpoint) if is_retuned or not stays_on_line else []
        followers = in_the_way if is_retuned else []
        async with async_stopped(self.hass, [entry, *in_the_way]):
            await self._async_search(endpoint, [other for other in neighbours if other not in in_the_way])
            if self._error is None:
                self._outcome = self._refusal(entry) or await self._async_update(entry, followers)

    def _refusal(self, entry: ConfigEntry) -> str | None:
        if self.hass.config_entries.async_get_entry(entry.entry_id) is None:
            return "entry_deleted"
        if is_device_of(self.hass, entry, self._found.identity):
            return None
        if not self._is_replaced:
            return "unique_id_mismatch"
        return "already_configured" if async_owner_of(self.hass, self._found.identity) else None

    async def _async_update(self, entry: ConfigEntry, followers: list[ConfigEntry]) -> str:
        if not is_device_of(self.hass, entry, self._found.identity):
            await async_adopt(self.hass, entry, self._found.identity)
        options = {key: value for key, value in entry.options.items() if key not in self._timing} | self._options()
        self.hass.config_entries.async_update_entry(entry, data=self._hand_over(), options=options)
        async_take_along(self.hass, followers, self._found.endpoint)
        return "reconfigure_successful"

    def _hand_over(self) -> dict[str, Any]:
        """Return the entry's data, and keep what was found for its set-up."""
        found, answers = self._found, self._answers
        async_get_connections(self.hass).hand_over(found, answers[CONF_UNIT_ID])
        data = {CONF_EQUIPMENT: found.family.key, **data_from_endpoint(found.endpoint)}
        return data | {key: answers[key] for key in (CONF_UNIT_ID, CONF_MODEL) if key in answers}

    def _options(self) -> dict[str, float]:
        """Return the time-out and delays that are not the defaults."""
        defaults = {CONF_TIMEOUT: self._found.family.rules.timeout}
        return {key: seconds for key, seconds in self._timing.items() if seconds != defaults.get(key, 0)}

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
