"""Small things that many tests need."""

import asyncio
import logging
from contextlib import contextmanager

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.const import EVENT_STATE_CHANGED
from homeassistant.core import callback
from homeassistant.exceptions import HomeAssistantError
from homeassistant.helpers import issue_registry as ir

from modbus_equipment_tools.simulator import EastUps, Ensto, SocomecUps, Ultraflex, Xvent
from testbed.rig import EQUIPMENT

FAMILIES = tuple(EQUIPMENT)
every_family = pytest.mark.parametrize("family", FAMILIES)
both_upses = pytest.mark.parametrize("family", [SocomecUps, EastUps])

# An entity of each family that is read with the status.
STATUS_KEY = dict.fromkeys(FAMILIES, "operating_mode") | {Xvent: "fan_state", Ensto: "voltage_l1", Ultraflex: "ready"}
WRITE_FUNCTIONS = (5, 6, 15, 16)

_OF_THE_WATCH = (
    "shutdown_due",
    "protection",
    "power_log",
    "check_shutdown",
    "last_battery_test",
    "battery_test_result",
)
_NEVER_UNAVAILABLE = (*_OF_THE_WATCH, "nut_clients", "stop_heating", "cancel_shutdown", "cancel_battery_test")
_KEPT = ("alarm", "mains", "fault_log", "output_energy", "outage_count", "last_outage", "last_outage_duration")
_KEPT += ("heat_cycle", "last_heat_cycle", "stop_pending")
_LINK_COUNTERS = ("timeouts", "discarded_replies", "response_time")
_MOVES_BY_ITSELF = ("_energy", "_clock", "_time_outs", "_discarded_replies", "_response_time", "_timer")


async def settle(simulated):
    """Wait until everything has been read once."""
    await asyncio.sleep(500 if isinstance(simulated, Ensto) else 12)


async def restart(device, meanwhile=lambda: None):
    """Set an entry up as after a start of Home Assistant: from its files, with nothing left in memory."""
    hass, entry_id = device.hass, device.entry.entry_id
    await hass.config_entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
    await hass.async_block_till_done()
    hass.data["modbus_equipment_files"].pop(entry_id)._stop_listening()
    meanwhile()
    await hass.config_entries.async_set_disabled_by(entry_id, None)
    await hass.async_block_till_done()


def shows_nothing(device):
    """Whether every entity that tells of the device is unavailable."""
    ours = (*_NEVER_UNAVAILABLE, *_KEPT, *_LINK_COUNTERS)
    return {state for key, state in device.states().items() if key not in ours} == {"unavailable"}


def record_changes(hass):
    """Return a list that gets (entity id, new state) for each change, apart from totals, clocks and counters.

    Protection is never unavailable. Its word for that is taken as such.
    """
    changes = []

    @callback
    def note(event):
        if (state := event.data["new_state"]) and not state.entity_id.endswith(_MOVES_BY_ITSELF):
            changes.append((state.entity_id, "unavailable" if state.state == "no_answer" else state.state))

    hass.bus.async_listen(EVENT_STATE_CHANGED, note)
    return changes


def events(states):
    """Return the attributes of the events among an event entity's recorded states."""
    times, fired = set(), []
    for state in states:
        if state.state not in ("unknown", "unavailable") and state.state not in times:
            times.add(state.state)
            fired.append({k: v for k, v in state.attributes.items() if k not in ("event_types", "friendly_name")})
    return fired


def written(simulated):
    """Return each write that reached the device as (function, address, values)."""
    return [(r.function, r.address, r.values) for r in simulated.requests if r.function in WRITE_FUNCTIONS]


def repairs(hass):
    return [issue.translation_key for issue in ir.async_get(hass).issues.values() if issue.domain == "modbus_equipment"]


def log_lines(caplog):
    """Return what a user sees in the log at the default level of a custom set-up."""
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.INFO]


@contextmanager
def fails_with(key, kind=HomeAssistantError):
    """Expect a translated error."""
    with pytest.raises(kind) as caught:
        yield caught
    assert caught.value.translation_key == key
    assert str(caught.value) != key, "the message is not translated"
