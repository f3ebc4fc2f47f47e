"""Hands our errors to Home Assistant, which translates them."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from ..const import DOMAIN
from ..link.errors import ExplainedError
from ..registers.points import RejectedError


def translated(kind: type[HomeAssistantError], error: ExplainedError) -> HomeAssistantError:
    """Return a `kind` with the error's message."""
    return kind(translation_domain=DOMAIN, translation_key=error.key, translation_placeholders=error.placeholders)


@contextmanager
def translated_as(kind: type[HomeAssistantError] = HomeAssistantError) -> Iterator[None]:
    """Raise `kind` for a failure, and a validation error for what the user can put right."""
    try:
        yield
    except ExplainedError as error:
        raise translated(ServiceValidationError if isinstance(error, RejectedError) else kind, error) from error
