"""What our forms have in common: numbers that name their range, and a fold for what few owners need."""

import math
from collections.abc import Collection, Mapping
from typing import Any, override

import voluptuous as vol
from homeassistant.data_entry_flow import FlowHandler, section
from homeassistant.helpers.http import current_request
from homeassistant.helpers.selector import NumberSelector
from probatio import Schema

from .link.errors import ExplainedError

ADVANCED = "advanced"

_FIELDS_ON_A_PHONE = 4

type Fields = Mapping[Any, Any]
"""Selectors by their schema's key. A whole number's selector is followed by `vol.Coerce(int)`."""


class _AnyNumber(NumberSelector):
    """Leaves the range to `number_error`: core's message has neither the range nor a translation."""

    @override
    def __call__(self, data: Any) -> float:
        number: float = vol.Coerce(float)(data)
        return number


class _AnyWholeNumber(_AnyNumber):
    """A fraction stays one, to be refused and not cut off."""

    @override
    def __call__(self, data: Any) -> float:
        number = super().__call__(data)
        return int(number) if number.is_integer() else number


class Form(Schema):
    """Shows some fields under Advanced. Its answers are flat, and a program may give them flat too.

    A field that was left empty in the section is None.
    """

    def __init__(
        self, flow: FlowHandler[Any, Any, Any], fields: Fields, folded: Collection[str], answers: Mapping[str, Any]
    ) -> None:
        self.fields = fields
        lenient = {key: _any_number(field) for key, field in fields.items()}
        # JSON has no NaN and no infinity.
        finite = {key: value for key, value in answers.items() if not isinstance(value, float) or math.isfinite(value)}
        self._flat = flow.add_suggested_values_to_schema(Schema(lenient), finite)
        shown = dict(self._flat.schema)
        inside = {key: shown.pop(key) for key in self._flat.schema if key in folded}
        self._fold = section(Schema(inside), {"collapsed": True})
        super().__init__(shown | ({vol.Optional(ADVANCED): self._fold} if inside else {}))

    @override
    def __call__(self, data: Any, *, context: Any = None) -> Any:
        answers = dict(data)
        if ADVANCED not in answers:
            return self._flat(answers)
        folded = self._fold(answers.pop(ADVANCED))
        return dict.fromkeys(map(str, self._fold.schema.schema)) | self._flat(folded | answers)

    def in_view(self, errors: dict[str, str]) -> dict[str, str]:
        """A form that was just submitted stays scrolled as it was, so each screenful of it points to its error."""
        # Only a browser says where a request comes from. A program gets the error alone.
        if not errors or (request := current_request.get()) is None or "Origin" not in request.headers:
            return errors
        places = ["base", *map(str, self.schema)]
        pointers = {}
        for row in range(len(places) - 1, 0, -_FIELDS_ON_A_PHONE):
            distance = min((places.index(place) - row for place in errors), key=abs)
            if abs(distance) > _FIELDS_ON_A_PHONE / 2:
                pointers[places[row]] = "see_above" if distance < 0 else "see_below"
        return errors | pointers


def number_error(fields: Fields, answers: Mapping[str, Any]) -> tuple[str, ExplainedError] | None:
    """Return the first number that its field does not allow. The errors of a form share their placeholders."""
    for key, field in fields.items():
        if (selector := _number_selector(field)) is None or (number := answers.get(key)) is None:
            continue
        bounds = selector.config["min"], selector.config["max"]
        value, lowest, highest = (f"{each:.12g}" for each in (number, *bounds))
        if math.isnan(number):
            return str(key), ExplainedError("not_a_number")
        if not bounds[0] <= number <= bounds[1]:
            return str(key), ExplainedError("not_in_range", value=value, lowest=lowest, highest=highest)
        if field is not selector and number % 1:
            return str(key), ExplainedError("not_whole_number", value=value, lowest=lowest, highest=highest)
    return None


def _number_selector(field: Any) -> NumberSelector | None:
    first = field.validators[0] if isinstance(field, vol.All) else field
    return first if isinstance(first, NumberSelector) else None


def _any_number(field: Any) -> Any:
    if (selector := _number_selector(field)) is None:
        return field
    return _AnyNumber(selector.config) if field is selector else _AnyWholeNumber(selector.config)
