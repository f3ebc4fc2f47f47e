"""Adding a device, and changing its connection."""

import asyncio
import logging
from collections.abc import Coroutine
from functools import partial
from typing import Any, override

from homeassistant.config_entries import SOURCE_USER, ConfigEntry, ConfigFlowResult, FlowType
from homeassistant.const import CONF_MODEL
from homeassistant.core import callback
from homeassistant.helpers import config_validation as cv
from homeassistant.util.hass_dict import HassKey

from .adding.draft import Draft
from .adding.forms import (
    EQUIPMENT_FORM,
    FOLDED,
    REPLACED,
    SEARCH,
    SEARCH_REST,
    TWIN,
    UNITS,
    found_form,
    model_form,
    reconfigure_form,
    report_field,
)
from .adding.group import GroupSteps
from .adding.moving import (
    async_hand_entry_to,
    async_stopped,
    async_take_along,
    free_title,
    introduce,
    is_own_device,
    make_and_model,
    stranded,
)
from .adding.probing import async_entries_at, async_find, async_find_for
from .adding.report import FILE_NAME, async_offer_report, async_withdraw_report
from .adding.search import LineSearch
from .const import CONF_EQUIPMENT, CONF_UNIT_ID, DOMAIN, UPS_GROUP
from .equipment.detection import Found
from .equipment.family import Family, WrongDeviceError
from .equipment.transcript import Transcript
from .form_fields import ADVANCED, Form
from .link.endpoint import Endpoint
from .link.errors import ExplainedError
from .options import EquipmentOptionsFlow
from .running import migration
from .running.connection import async_get_connections, endpoint_from_data, family_of, is_group
from .running.devices import name_of
from .running.identity import async_owner_of, is_online, unique_id_of
from .running.issues import as_plain_markdown

_LOGGER = logging.getLogger(__name__)

_ABANDONED = HassKey[dict[str, Any]](f"{DOMAIN}_abandoned_answers")
_PICKS = "picks"
_PAUSE_WORTH_A_PROGRESS_BAR = 1.0
# The frontend listens for the end of a progress step only once it shows it.
_SHORTEST_PROGRESS = 0.5


class EquipmentConfigFlow(GroupSteps, domain=DOMAIN):
    """Equipment and transport, then the connection, then a talk with the device or a search of its line.

    Whatever goes wrong leads back to the connection step, as it was filled in.
    """

    VERSION = migration.VERSION
    MINOR_VERSION = migration.MINOR_VERSION

    _endpoint: Endpoint
    _found: Found
    _line: LineSearch
    _work: asyncio.Task[None]
    _progress_action: str
    _shown_until: float

    def __init__(self) -> None:
        self._draft = Draft({})
        self._report: dict[str, Any] | None = None
        self._other_picks: list[Draft] = []
        self._is_added = False

    @staticmethod
    @callback
    @override
    def async_get_options_flow(config_entry: ConfigEntry) -> EquipmentOptionsFlow:
        return EquipmentOptionsFlow()

    @override
    async def async_step_user(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        abandoned = self.hass.data.get(_ABANDONED, {})
        if user_input is None:
            form = self.add_suggested_values_to_schema(EQUIPMENT_FORM, abandoned)
            return self.async_show_form(step_id="user", data_schema=form)
        if _PICKS in user_input:
            return await self._async_add_first(user_input[_PICKS])
        if user_input[CONF_EQUIPMENT] == UPS_GROUP:
            return await self.async_step_group()
        self._draft = Draft(dict(abandoned if abandoned.items() >= user_input.items() else user_input))
        return await self.async_step_connection()

    async def async_step_reconfigure(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        entry = self._get_reconfigure_entry()
        if is_group(entry):
            return await self.async_step_group()
        if user_input is None:
            form = reconfigure_form(entry.unique_id is not None or family_of(entry).is_ups)
            return self.async_show_form(
                step_id="reconfigure", data_schema=self.add_suggested_values_to_schema(form, entry.data)
            )
        self._draft = Draft.of_entry(entry, user_input)
        return await self.async_step_connection()

    async def async_step_connection(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self._show_connection_form()
        self._draft.take(user_input)
        return await self._async_try()

    async def async_step_search(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Wait for the talk with one device, or for a round of the search."""
        if self._work.cancelled():
            self._draft.fail(ExplainedError("stopping"))
        if not self._work.done():
            self._shown_until = self.hass.loop.time() + _SHORTEST_PROGRESS
            return self.async_show_progress(
                step_id="search", progress_action=self._progress_action, progress_task=self._work
            )
        return self.async_show_progress_done(next_step_id="found" if self._draft.answers.get(SEARCH) else "finish")

    async def async_step_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """List what the search has found."""
        draft, line = self._draft, self._line
        if draft.error is None and not line.answered and (line.trouble or not line.has_more):
            draft.fail(line.trouble or line.why_nothing)
        if draft.error is not None:
            return self._show_connection_form()
        if not line.answered:
            return self.async_show_menu(step_id="nothing_found", menu_options=[SEARCH_REST, "connection"])
        if user_input is None:
            form = found_form(line.labels, picks_many=draft.own is None, has_more=line.has_more)
            ticked = {} if draft.own else {UNITS: list(map(str, line.known))}
            return self.async_show_form(step_id="found", data_schema=self.add_suggested_values_to_schema(form, ticked))
        if user_input.get(SEARCH_REST):
            return await self.async_step_search_rest()
        # One that is refused stays in the form, and would hold up those behind it.
        picked = sorted(map(int, cv.ensure_list(user_input.get(UNITS))), key=lambda unit_id: unit_id not in line.known)
        drafts = [draft.aimed_at(line.answered[unit_id][0], unit_id) for unit_id in picked]
        return await self._async_add_first(drafts) if drafts else self._show_connection_form()

    async def async_step_nothing_found(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        return await self.async_step_found()

    async def async_step_search_rest(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        return await self._async_wait_for(self._async_search_line(), "searching_rest")

    async def async_step_finish(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        draft = self._draft
        if draft.error is not None:
            return self._show_connection_form()
        if draft.own is not None:
            return self.async_abort(reason="reconfigure_successful" if self._is_there(draft.own) else "entry_deleted")
        found = self._found
        if found.family.models and CONF_MODEL not in draft.answers:
            return await self.async_step_model()

        # Another flow may have added the unit while this one was open.
        neighbours = await self._async_neighbours()
        if tenant := self._tenant(neighbours):
            return await self._async_abort_as_added(tenant)
        if (namesake := async_owner_of(self.hass, found.identity)) is None:
            await self.async_set_unique_id(unique_id_of(found.identity), raise_on_progress=False)
        elif not self._is_other_than(namesake, neighbours):
            if namesake.disabled_by or namesake in neighbours:
                names = {"other": as_plain_markdown(name_of(self.hass, namesake))}
                return self.async_show_form(step_id="twin", description_placeholders=names)
            return await self._async_abort_as_added(namesake)
        self._is_added = True
        async_get_connections(self.hass).hand_over(found, draft.unit_id)
        title = free_title(self.hass, make_and_model(found, draft.answers.get(CONF_MODEL)))
        return self.async_create_entry(title=title, data=draft.data_for(found), options=draft.options_for(found))

    async def async_step_model(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        if user_input is None:
            return self.async_show_form(step_id="model", data_schema=model_form(self._found.family))
        self._draft.answers |= user_input
        return await self.async_step_finish()

    async def async_step_twin(self, user_input: dict[str, Any] | None = None) -> ConfigFlowResult:
        """Take the owner's word that two devices have one serial number."""
        self._draft.answers[TWIN] = user_input is not None
        return await self.async_step_finish()

    @override
    async def async_on_create_entry(self, result: ConfigFlowResult) -> ConfigFlowResult:
        return await self._async_lead_to_next_pick(result)

    @callback
    @override
    def async_remove(self) -> None:
        """Keep what was typed and not added for the next dialog. Closing one is how a search is cancelled."""
        async_withdraw_report(self.hass, self.flow_id)
        if self._is_added:
            self.hass.data.pop(_ABANDONED, None)
        elif self._draft.own is None and CONF_UNIT_ID in self._draft.answers:
            self.hass.data[_ABANDONED] = self._draft.answers | {TWIN: False}

    async def _async_add_first(self, picks: list[Draft]) -> ConfigFlowResult:
        """A flow adds one entry, so the other devices that were picked are left to the flow that follows."""
        self._draft, *self._other_picks = picks
        return await self._async_try()

    async def _async_try(self) -> ConfigFlowResult:
        """Talk to the device that the draft names, or search its line."""
        draft, self._report = self._draft, None
        try:
            self._endpoint = await draft.async_endpoint(self.hass)
        except ExplainedError as error:
            draft.fail(error)
            return self._show_connection_form()
        neighbours = await self._async_neighbours()
        if draft.answers.get(SEARCH):
            # An entry that works has its line and its unit like any other.
            working = list(filter(is_online, await self._async_own_on_line()))
            self._line = LineSearch(self.hass, self._endpoint, draft.unit_id, [*working, *neighbours], draft.timing)
            return await self._async_wait_for(self._async_search_line(), "searching")
        if tenant := self._tenant(neighbours):
            draft.fail(ExplainedError("unit_taken", other=name_of(self.hass, tenant), unit_id=draft.unit_id))
            return self._show_connection_form()

        talk = self._async_identify(neighbours) if draft.own is None else self._async_move(draft.own, neighbours)
        if draft.family is None or draft.family.rules.pause >= _PAUSE_WORTH_A_PROGRESS_BAR:
            return await self._async_wait_for(talk, "waiting" if draft.family else "detecting")
        await self._async_note_failure_of(talk)
        return await self.async_step_finish()

    async def _async_wait_for(self, work: Coroutine[Any, Any, None], action: str) -> ConfigFlowResult:
        async def run() -> None:
            await self._async_note_failure_of(work)
            # Twice, because a flow that follows another is shown some time after it has begun.
            for _ in range(2):
                await asyncio.sleep(self._shown_until - self.hass.loop.time())

        self._work = self.hass.async_create_background_task(run(), f"{DOMAIN} {action}", eager_start=False)
        self._work.add_done_callback(lambda _: work.close())
        self._progress_action = action
        return await self.async_step_search()

    async def _async_note_failure_of(self, work: Coroutine[Any, Any, None]) -> None:
        try:
            await work
        except ExplainedError as error:
            self._draft.fail(error, self._endpoint)
            if report := self._report:
                _LOGGER.warning("Unit %d of %s is refused: %s", report["unit_id"], self._endpoint, report["refusal"])
        except Exception:
            _LOGGER.exception("Unexpected error while talking to the device")
            self._draft.fail(ExplainedError("unknown"))

    async def _async_search_line(self) -> None:
        # A silent entry lets go of its line, which may need other settings.
        silent = [entry for entry in await self._async_own_on_line() if not is_online(entry)]
        async with async_stopped(self.hass, silent):
            await self._line.async_go_on(self.async_update_progress)

    async def _async_identify(self, neighbours: list[ConfigEntry]) -> None:
        self._found = await self._async_find(neighbours, self._draft.family)

    async def _async_find(self, neighbours: list[ConfigEntry], family: Family | None) -> Found:
        draft, timing = self._draft, self._draft.timing
        transcript = Transcript(async_get_connections(self.hass).open_unit)
        self._report = None
        try:
            found = await async_find(
                self.hass,
                self._endpoint,
                draft.unit_id,
                family,
                neighbours,
                self.async_update_progress,
                timing,
                transcript.open_unit,
            )
        except ExplainedError as error:
            self._report = transcript.report(error, family)
            raise
        draft.answers |= timing
        return found

    async def _async_move(self, entry: ConfigEntry, neighbours: list[ConfigEntry]) -> None:
        """Talk to the device with the entry stopped, since its line may get other settings.

        The entry is changed and started again here, so that a dialog left open cannot leave it stopped.
        """
        draft, endpoint = self._draft, self._endpoint
        stays_on_line = await self._async_own_on_line()
        is_retuned = stays_on_line and not endpoint_from_data(entry.data).is_driven_like(endpoint)
        # On another line than its own, those in the way have likely changed places with it, and keep their settings.
        in_the_way = stranded(neighbours, endpoint) if is_retuned or not stays_on_line else []
        async with async_stopped(self.hass, [entry, *in_the_way]):
            find = partial(self._async_find, [other for other in neighbours if other not in in_the_way])
            try:
                found = await async_find_for(family_of(entry), find)
            except WrongDeviceError as error:
                raise ExplainedError("other_kind") if error.key == "wrong_device" else error from None
            if not self._is_there(entry):
                return
            if not is_own_device(self.hass, entry, found):
                owner = async_owner_of(self.hass, found.identity) or self._at_unit(neighbours, found.family)
                if owner is not None and owner is not entry:
                    raise ExplainedError("has_own_entry", other=name_of(self.hass, owner))
                if not draft.answers.get(REPLACED):
                    raise ExplainedError("another_device", device=introduce(found))
            async_get_connections(self.hass).hand_over(found, draft.unit_id)
            await async_hand_entry_to(self.hass, entry, found, draft.data_for(found))
            self.hass.config_entries.async_update_entry(entry, options=draft.options_for(found))
            async_take_along(self.hass, in_the_way if is_retuned else [], found.endpoint)

    def _is_there(self, entry: ConfigEntry) -> bool:
        return self.hass.config_entries.async_get_entry(entry.entry_id) is not None

    async def _async_neighbours(self) -> list[ConfigEntry]:
        others = [entry for entry in self._async_current_entries(include_ignore=False) if entry is not self._draft.own]
        return await async_entries_at(self.hass, self._endpoint, others)

    async def _async_own_on_line(self) -> list[ConfigEntry]:
        return await async_entries_at(self.hass, self._endpoint, [self._draft.own] if self._draft.own else [])

    def _tenant(self, neighbours: list[ConfigEntry]) -> ConfigEntry | None:
        """An entry may move to another's unit if its serial number or its kind can show that they changed places."""
        if (own := self._draft.own) is None:
            return self._at_unit(neighbours)
        can_tell = own.unique_id is not None and not self._draft.answers.get(REPLACED)
        return None if can_tell else self._at_unit(neighbours, family_of(own))

    def _at_unit(self, neighbours: list[ConfigEntry], family: Family | None = None) -> ConfigEntry | None:
        """Return an entry that has the draft's unit id. With a family, only an enabled one of that family."""
        there = (entry for entry in neighbours if entry.data[CONF_UNIT_ID] == self._draft.unit_id)
        if family is not None:
            there = (entry for entry in there if not entry.disabled_by and family_of(entry).key == family.key)
        return next(there, None)

    def _is_other_than(self, namesake: ConfigEntry, neighbours: list[ConfigEntry]) -> bool:
        """On RTU a device has one unit id. A Modbus TCP card may answer to any, and a device may have two ports."""
        is_other_unit = namesake in neighbours and self._found.endpoint.is_rtu
        is_other_kind = namesake.data[CONF_EQUIPMENT] != self._found.family.key
        return bool(self._draft.answers.get(TWIN)) or is_other_unit or is_other_kind

    async def _async_abort_as_added(self, entry: ConfigEntry) -> ConfigFlowResult:
        names = {"other": as_plain_markdown(name_of(self.hass, entry))}
        return await self._async_lead_to_next_pick(
            self.async_abort(reason="already_configured", description_placeholders=names)
        )

    async def _async_lead_to_next_pick(self, result: ConfigFlowResult) -> ConfigFlowResult:
        if self._other_picks:
            flows = self.hass.config_entries.flow
            following = await flows.async_init(
                DOMAIN, context={"source": SOURCE_USER}, data={_PICKS: self._other_picks}
            )
            result["next_flow"] = FlowType.CONFIG_FLOW, following["flow_id"]
        return result

    def _show_connection_form(self) -> ConfigFlowResult:
        draft, error = self._draft, self._draft.error
        link = async_offer_report(self.hass, self.flow_id, self._report) if self._report else {}
        form = Form(self, (report_field(FILE_NAME) if link else {}) | draft.fields, FOLDED, draft.answers)
        places = ("base", ADVANCED) if draft.is_error_folded else ("base",)
        return self.async_show_form(
            step_id="connection",
            data_schema=form,
            errors=form.in_view(dict.fromkeys(places, error.key)) if error else None,
            description_placeholders=error.placeholders | link if error else None,
        )
