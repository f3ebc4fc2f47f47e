"""Entities that work while their entry is not loaded.

Core makes an entry's entities unavailable during a reload, and for as long as set-up is retried. It leaves a
platform alone that it has not made itself.
"""

import logging
from datetime import timedelta

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import Platform
from homeassistant.core import HomeAssistant
from homeassistant.helpers.entity_platform import EntityPlatform

from ..const import DOMAIN

_LOGGER = logging.getLogger(__name__)


class OwnPlatform(EntityPlatform):
    """Holds entities of one entry and domain until it is destroyed."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, domain: Platform) -> None:
        super().__init__(
            hass=hass,
            logger=_LOGGER,
            domain=domain,
            platform_name=DOMAIN,
            platform=None,
            scan_interval=timedelta(0),
            entity_namespace=None,
        )
        self.config_entry = entry
        self.async_prepare()
