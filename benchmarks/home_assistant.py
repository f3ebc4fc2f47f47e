"""A Home Assistant in this process, outside pytest, that can load the integration.

It is core's own start-up as far as the registries, with nothing mocked. It has no web server,
recorder or discovery, so nothing listens and nothing calls out.
"""

import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from homeassistant import bootstrap, loader
from homeassistant.config_entries import ConfigEntries
from homeassistant.core import CoreState, HomeAssistant
from homeassistant.util import dt as dt_util


@asynccontextmanager
async def home_assistant(folder: Path | None = None) -> AsyncIterator[HomeAssistant]:
    """Yield a running instance. Its storage is in `folder`, or else in a temporary one."""
    # The loader warns of every custom integration.
    logging.getLogger(loader.__name__).setLevel(logging.ERROR)
    time_zone = dt_util.get_default_time_zone()
    with TemporaryDirectory() as temporary:
        hass = HomeAssistant(str(folder or temporary))
        try:
            hass.config.skip_pip = True
            await hass.config.async_set_time_zone("Europe/Prague")
            loader.async_setup(hass)
            hass.config_entries = ConfigEntries(hass, {})
            await bootstrap.async_load_base_functionality(hass)
            # Only the port picker needs these, and they would watch /dev and open a web server.
            for domain in ("http", "websocket_api", "usb"):
                hass.config.components.add(domain)
            hass.set_state(CoreState.running)
            yield hass
        finally:
            await hass.async_stop(force=True)
            dt_util.set_default_time_zone(time_zone)
