"""Hands our errors to Home Assistant, which translates them."""

from collections.abc import Iterator
from contextlib import contextmanager

from homeassistant.exceptions import HomeAssistantError, ServiceValidationError

from .const import DOMAIN
from .link.errors import ExplainedError
from .registers.points import RejectedError


@contextmanager
def translated_as(kind: type[HomeAssistantError] = HomeAssistantError) -> Iterator[None]:
    """Raise `kind` for a failure, and a validation error for what the user can put right."""
    try:
        yield
    except ExplainedError as error:
        raise (ServiceValidationError if isinstance(error, RejectedError) else kind)(
            translation_domain=DOMAIN, translation_key=error.key, translation_placeholders=error.placeholders
        ) from error
