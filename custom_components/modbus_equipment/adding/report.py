"""Serves what a refused device answered, to administrators, for as long as its flow is open."""

import json
from datetime import timedelta
from http import HTTPStatus
from typing import Any

from aiohttp import hdrs, web
from homeassistant.components.http.auth import async_sign_path
from homeassistant.components.http.decorators import require_admin
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers.http import HomeAssistantView, current_request
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN

FILE_NAME = "modbus-equipment-report.json"

_REPORTS = HassKey[dict[str, dict[str, Any]]](f"{DOMAIN}_reports")
_PATH = f"/api/{DOMAIN}/report/{{flow_id}}"
_ISSUE_FORM = "https://github.com/modbus-equipment/modbus-equipment/issues/new?template=hardware.yml"
_LINK_HOLDS_FOR = timedelta(hours=1)


class _ReportView(HomeAssistantView):
    url = _PATH
    name = f"api:{DOMAIN}:report"

    def __init__(self, reports: dict[str, dict[str, Any]]) -> None:
        self._reports = reports

    @require_admin
    async def get(self, request: web.Request, flow_id: str) -> web.Response:
        if flow_id not in self._reports:
            return self.json_message("The dialog that made this report has been closed.", HTTPStatus.NOT_FOUND)
        return web.Response(
            text=json.dumps(self._reports[flow_id], indent=2),
            content_type="application/json",
            headers={hdrs.CONTENT_DISPOSITION: f'attachment; filename="{FILE_NAME}"'},
        )


@callback
def async_offer_report(hass: HomeAssistant, flow_id: str, report: dict[str, Any]) -> dict[str, str]:
    """Return the placeholders of a link that is signed for the user who is asking. Nothing if nobody is."""
    if current_request.get() is None:
        return {}
    if _REPORTS not in hass.data:
        hass.http.register_view(_ReportView(hass.data.setdefault(_REPORTS, {})))
    hass.data[_REPORTS][flow_id] = report
    link = async_sign_path(hass, _PATH.format(flow_id=flow_id), _LINK_HOLDS_FOR)
    # The frontend would take a Markdown link to its own host for one of its pages.
    return {"link_start": f'<a href="{link}" target="_blank">', "link_end": "</a>", "issue_url": _ISSUE_FORM}


@callback
def async_withdraw_report(hass: HomeAssistant, flow_id: str) -> None:
    """Forget a flow's report."""
    hass.data.get(_REPORTS, {}).pop(flow_id, None)
