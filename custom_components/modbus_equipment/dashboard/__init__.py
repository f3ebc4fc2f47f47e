"""The dashboard strategy: a script for the frontend, and the command through which it gets its views."""

from pathlib import Path
from typing import Any

import voluptuous as vol
from homeassistant.components import frontend
from homeassistant.components.http import StaticPathConfig  # type: ignore[attr-defined]
from homeassistant.components.websocket_api import async_register_command
from homeassistant.components.websocket_api.connection import ActiveConnection
from homeassistant.components.websocket_api.decorators import async_response, websocket_command
from homeassistant.core import HomeAssistant, callback
from homeassistant.generated.languages import LANGUAGES
from homeassistant.setup import async_when_setup

from ..const import DOMAIN
from .views import async_build_dashboard

SCRIPT_URL = f"/{DOMAIN}/strategy.js"

_COMMAND: dict[Any, Any] = {
    "type": f"{DOMAIN}/dashboard",
    vol.Optional("language", default="en"): str,
    vol.Optional("options", default=dict): dict,
}


@callback
def async_setup_dashboard(hass: HomeAssistant) -> None:
    """Offer the strategy, if and when there is a frontend."""
    async_register_command(hass, _handle_dashboard)
    async_when_setup(hass, frontend.DOMAIN, _async_serve_script)


async def _async_serve_script(hass: HomeAssistant, component: str) -> None:
    script = StaticPathConfig(SCRIPT_URL, str(Path(__file__).with_name("strategy.js")), cache_headers=False)
    await hass.http.async_register_static_paths([script])
    frontend.add_extra_js_url(hass, SCRIPT_URL)


@websocket_command(_COMMAND)
@async_response
async def _handle_dashboard(hass: HomeAssistant, connection: ActiveConnection, message: dict[str, Any]) -> None:
    # The language becomes a file name and a key in core's cache.
    language = message["language"] if message["language"] in LANGUAGES else "en"
    dashboard = await async_build_dashboard(hass, language, message["options"], connection.user.permissions)
    connection.send_result(message["id"], dashboard)
