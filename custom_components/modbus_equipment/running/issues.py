"""Repairs, for what the owner can fix. Each goes away by itself."""

import re

from homeassistant.config_entries import SIGNAL_CONFIG_ENTRY_CHANGED, ConfigEntry, ConfigEntryChange
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import DOMAIN
from ..equipment.family import WrongDeviceError
from ..link.errors import EchoError

AMBIGUOUS_PORT = "ambiguous_port"
ECHO = "echo"
NOISY_LINE = "noisy_line"
OTHER_DEVICE = "other_device"
STOP_PENDING = "stop_pending"
UNREADABLE_FILE = "unreadable_file"
UNWRITABLE_FILE = "unwritable_file"

SEVERITIES = {
    STOP_PENDING: ir.IssueSeverity.CRITICAL,
    OTHER_DEVICE: ir.IssueSeverity.ERROR,
    ECHO: ir.IssueSeverity.ERROR,
    AMBIGUOUS_PORT: ir.IssueSeverity.ERROR,
    UNREADABLE_FILE: ir.IssueSeverity.ERROR,
    UNWRITABLE_FILE: ir.IssueSeverity.ERROR,
    NOISY_LINE: ir.IssueSeverity.WARNING,
}
_HELP = "https://github.com/modbus-equipment/modbus-equipment/blob/main/docs/troubleshooting.md"


def issue_for(error: BaseException | None) -> str | None:
    """Return the repair that a failure calls for, if any."""
    return OTHER_DEVICE if isinstance(error, WrongDeviceError) else ECHO if isinstance(error, EchoError) else None


@callback
def async_show_issue(hass: HomeAssistant, entry: ConfigEntry, issue: str | None) -> None:
    """Make this the entry's only repair about what answers on its line."""
    for key in (OTHER_DEVICE, ECHO, NOISY_LINE):
        async_set_issue(hass, entry, key, is_raised=key == issue)


@callback
def async_set_issue(hass: HomeAssistant, entry: ConfigEntry, key: str, *, is_raised: bool, **texts: str) -> None:
    """Raise or end one repair of an entry."""
    issue_id = f"{key}_{entry.entry_id}"
    if not is_raised:
        ir.async_delete_issue(hass, DOMAIN, issue_id)
        return
    ir.async_create_issue(
        hass,
        DOMAIN,
        issue_id,
        is_fixable=key == OTHER_DEVICE,
        learn_more_url=_HELP,
        severity=SEVERITIES[key],
        translation_key=key,
        translation_placeholders={"title": entry.title, "name": as_plain_markdown(entry.title), **texts},
    )


@callback
def async_clear_issues_of_stopped_entries(hass: HomeAssistant) -> None:
    """An entry that waits to be retried gets no call when it is disabled, so this listens for all of them."""

    @callback
    def clear(change: ConfigEntryChange, entry: ConfigEntry) -> None:
        if entry.domain == DOMAIN and (entry.disabled_by or change is ConfigEntryChange.REMOVED):
            for key in SEVERITIES:
                async_set_issue(hass, entry, key, is_raised=False)

    async_dispatcher_connect(hass, SIGNAL_CONFIG_ENTRY_CHANGED, clear)


def as_plain_markdown(text: str) -> str:
    """Return text that shows as it is, where Home Assistant renders Markdown."""
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", " ".join(text.split()))
