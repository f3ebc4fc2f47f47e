"""What the owner has typed so far, and the connection step that shows it again."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_HOST, CONF_MODEL, CONF_TIMEOUT
from homeassistant.core import HomeAssistant

from ..const import CONF_BAUDRATE, CONF_EQUIPMENT, CONF_STOPBITS, CONF_TRANSPORT, CONF_UNIT_ID
from ..equipment import FAMILIES
from ..equipment.detection import Found, in_other_framing
from ..equipment.family import Family, WrongDeviceError
from ..form_fields import number_error
from ..link.endpoint import Endpoint, Wiring
from ..link.errors import ExplainedError
from ..running.connection import data_from_endpoint
from .forms import AUTO, FOLDED, REPLACED, SEARCH, TIMING, TWIN, check_unit_id, connection_form, fields_asked_again
from .probing import async_endpoint_from_form

_FIRST_STEP = (CONF_EQUIPMENT, CONF_TRANSPORT, REPLACED)
_OF_THE_OTHER_TRANSPORT = ("answers_tcp", "answers_rtu_over_tcp", "line_has_tcp", "line_has_rtu_over_tcp")


@dataclass
class Draft:
    """An error about an answer of the first step brings that field into the connection step, so nobody starts over."""

    answers: dict[str, Any]
    """Of all steps, flat."""
    own: ConfigEntry | None = None
    """The entry that is being reconfigured."""
    error: ExplainedError | None = None
    asked_again: set[str] = field(default_factory=set)

    @classmethod
    def of_entry(cls, entry: ConfigEntry, first_step: Mapping[str, Any]) -> Self:
        """Return the steps as they were filled in for an entry."""
        timing = {key: entry.options[key] for key in TIMING if key in entry.options}
        return cls(_as_typed(entry.data) | timing | dict(first_step), entry)

    @property
    def family(self) -> Family | None:
        return FAMILIES.get(self.answers[CONF_EQUIPMENT])

    @property
    def unit_id(self) -> int:
        return int(self.answers[CONF_UNIT_ID])

    @property
    def timing(self) -> dict[str, float]:
        """The time-out and delays that were given, as options."""
        return {key: self.answers[key] for key in TIMING if key in self.answers}

    @property
    def fields(self) -> dict[Any, Any]:
        """The connection step."""
        again = {key: shown for key, shown in fields_asked_again(self.answers).items() if key in self.asked_again}
        usual = connection_form(Wiring(self.answers[CONF_TRANSPORT]), self.family).schema
        return again | {key: shown for key, shown in usual.items() if key != TWIN or self.own is None}

    @property
    def is_error_folded(self) -> bool:
        """Whether the field that mends the error is under Advanced."""
        mistake = number_error(self.fields, self.answers)
        return bool(mistake and mistake[0] in FOLDED) or (self.error is not None and self.error.key == "answers_slowly")

    def take(self, connection: Mapping[str, Any]) -> None:
        """Take the connection step's answers. An entry keeps the timing that a program leaves out."""
        kept = (*_FIRST_STEP, *(TIMING if self.own else ()))
        answers = {key: self.answers.get(key) for key in kept} | dict(connection)
        self.answers = {key: value for key, value in answers.items() if value is not None}
        self.error = None

    async def async_endpoint(self, hass: HomeAssistant) -> Endpoint:
        """Return where the device is said to be. Raise if an answer cannot be right."""
        if mistake := number_error(self.fields, self.answers | {CONF_UNIT_ID: None}):
            raise mistake[1]
        endpoint = await async_endpoint_from_form(hass, self.answers)
        check_unit_id(self.answers[CONF_UNIT_ID], self.family, endpoint.wiring)
        return endpoint

    def aimed_at(self, endpoint: Endpoint, unit_id: int) -> Self:
        """Return the draft for a device that a search has found. A new one may be of any kind."""
        answers = self.answers | _as_typed(data_from_endpoint(endpoint)) | {CONF_UNIT_ID: unit_id, SEARCH: False}
        if self.own is None:
            answers[CONF_EQUIPMENT] = AUTO
            answers.pop(CONF_MODEL, None)
        return replace(self, answers=answers, asked_again=set())

    def fail(self, error: ExplainedError, endpoint: Endpoint | None = None) -> None:
        """Have the form show an error, with the field that mends it."""
        self.error = error
        if error.key in _OF_THE_OTHER_TRANSPORT and endpoint is not None:
            other = data_from_endpoint(in_other_framing(endpoint))
            # A socket:// link in the serial port's field has left no host.
            self.answers |= {CONF_TRANSPORT: other[CONF_TRANSPORT]} if CONF_HOST in self.answers else other
            self.asked_again.add(CONF_TRANSPORT)
        elif error.key == "another_device":
            self.asked_again.add(REPLACED)
        elif isinstance(error, WrongDeviceError) and self.own is None and self.family is not None:
            self.asked_again.add(CONF_EQUIPMENT)

    def data_for(self, found: Found) -> dict[str, Any]:
        """Return the data of the entry."""
        model = {CONF_MODEL: self.answers[CONF_MODEL]} if found.family.models else {}
        where = data_from_endpoint(found.endpoint) | {CONF_UNIT_ID: self.unit_id}
        return {CONF_EQUIPMENT: found.family.key} | where | model

    def options_for(self, found: Found) -> dict[str, Any]:
        """Return the options of the entry. A time-out or delay that is the default is none."""
        defaults = {CONF_TIMEOUT: found.family.rules.timeout}
        others = {key: value for key, value in (self.own.options if self.own else {}).items() if key not in TIMING}
        return others | {key: seconds for key, seconds in self.timing.items() if seconds != defaults.get(key, 0)}


def _as_typed(data: Mapping[str, Any]) -> dict[str, Any]:
    return {**data, **{key: str(data[key]) for key in (CONF_BAUDRATE, CONF_STOPBITS) if key in data}}
