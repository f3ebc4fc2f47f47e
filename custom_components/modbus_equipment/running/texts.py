"""Looks up our own translations, for texts that Home Assistant does not translate itself."""

from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.translation import async_get_cached_translations

from ..const import DOMAIN


@callback
def async_text(hass: HomeAssistant, language: str, path: str) -> str | None:
    """Return the text at a path such as "device.module.name"."""
    strings = async_get_cached_translations(hass, language, path.partition(".")[0], DOMAIN)
    return strings.get(f"component.{DOMAIN}.{path}")
