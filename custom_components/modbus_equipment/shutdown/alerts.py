"""Tells the owner when protection is lost: at once through the triggers, and with a repair if that lasts."""

from datetime import datetime

from homeassistant.core import CALLBACK_TYPE, HassJob, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_call_later

from ..const import DOMAIN
from ..running.connection import is_group
from ..running.feed import Happening, async_get_feed
from ..running.issues import as_plain_markdown
from .risks import PROTECTED, Risk
from .watch import Watch

PROTECTION = "protection"
"""The topic of the events `lost` and `restored`."""

_MEMBERS_AT_RISK = "unprotected_group"
PROTECTION_REPAIRS = (*(f"unprotected_{risk}" for risk in Risk), _MEMBERS_AT_RISK)

_HELP = "https://github.com/modbus-equipment/modbus-equipment/blob/main/docs/checking.md"
# Devices and NUT clients take a while to come back after a start.
_QUIET_START = 60
_REPAIR_AFTER = 600
_OF_A_GROUP_ITSELF = (Risk.CLIENT_MISSING, Risk.NO_REDUNDANCY)


class Alerts:
    """Lives as long as its watch."""

    def __init__(self, watch: Watch) -> None:
        self._watch = watch
        self._hass = hass = watch.hass
        self._may_tell = False
        self._has_told = False
        self._lost_at: float | None = None
        self._is_overdue = False
        self._repair: str | None = None
        self._cancel_wait: CALLBACK_TYPE = lambda: None
        self._cancel_start = async_call_later(hass, _QUIET_START, HassJob(self._begin, cancel_on_shutdown=True))
        watch.async_listen(self._look)

    @callback
    def _begin(self, now: datetime) -> None:
        self._may_tell = True
        self._look()

    @callback
    def _run_out_of_patience(self, now: datetime) -> None:
        self._is_overdue = True
        self._look()

    @callback
    def _look(self) -> None:
        hass, watch, now = self._hass, self._watch, self._hass.loop.time()
        if watch.has_ended:
            self._cancel_start()
            self._cancel_wait()
            self._show_repair(None)
        elif watch.protection != PROTECTED:
            if self._lost_at is None:
                job = HassJob(self._run_out_of_patience, cancel_on_shutdown=True)
                self._lost_at, self._cancel_wait = now, async_call_later(hass, _REPAIR_AFTER, job)
            if self._may_tell and not self._has_told:
                self._tell("lost", {})
            self._show_repair(watch.risks[0] if self._is_overdue else None)
        elif (lost_at := self._lost_at) is not None:
            self._cancel_wait()
            self._lost_at, self._is_overdue = None, False
            self._show_repair(None)
            if self._has_told:
                self._tell("restored", {"duration": round(now - lost_at)})

    def _tell(self, event_type: str, data: dict[str, int]) -> None:
        self._has_told = event_type == "lost"
        # The sensor goes first.
        happening = Happening(self._watch.entry, event_type, data)
        self._hass.loop.call_soon(async_get_feed(self._hass).async_tell, PROTECTION, happening)

    def _show_repair(self, risk: Risk | None) -> None:
        entry, key = self._watch.entry, risk and f"unprotected_{risk}"
        if risk and is_group(entry) and risk not in _OF_A_GROUP_ITSELF:
            key = _MEMBERS_AT_RISK
        if key == self._repair:
            return
        self._repair, issue_id = key, f"unprotected_{entry.entry_id}"
        # Deleted first, so that another risk shows although the owner has ignored this one.
        ir.async_delete_issue(self._hass, DOMAIN, issue_id)
        if key:
            ir.async_create_issue(
                self._hass,
                DOMAIN,
                issue_id,
                is_fixable=False,
                learn_more_url=_HELP,
                severity=ir.IssueSeverity.WARNING if risk is Risk.NO_REDUNDANCY else ir.IssueSeverity.ERROR,
                translation_key=key,
                translation_placeholders={"title": entry.title, "name": as_plain_markdown(entry.title)},
            )
