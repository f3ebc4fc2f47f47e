"""Keeps what acts by name only, such as Heat, out of the calls for a place: an area, floor, label, device or `all`.

A place's call leaves it alone with a warning, also through a group, scene, script or template entity in that place.
Any other call goes through, or gets an error that says why not.
"""

import asyncio
import logging
from collections import OrderedDict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from homeassistant.components.script.const import EVENT_SCRIPT_STARTED
from homeassistant.const import (
    ATTR_DOMAIN,
    ATTR_SERVICE,
    ATTR_SERVICE_DATA,
    EVENT_CALL_SERVICE,
    SERVICE_TOGGLE,
    SERVICE_TURN_ON,
    Platform,
)
from homeassistant.core import CALLBACK_TYPE, Context, Event, HomeAssistant, callback
from homeassistant.helpers.singleton import singleton

from ..const import DOMAIN
from ..registers.points import RejectedError
from .call_origins import async_may_be_an_unseen_sentence, is_step_of_a_script
from .call_targets import async_runs_actions, async_swept_by, named_in, with_members

_LOGGER = logging.getLogger(__name__)

_SERVICE_PRESS = "press"
# These assistants keep their own rooms, and send "turn on the workshop" as one command for each thing in it.
_BRIDGE_EVENTS = ("alexa_smart_home", "google_assistant_command", "homekit_state_change")
_ARRIVES_WITHIN = 5.0
_MOST_RUNS = 1000

type _Caller = asyncio.Task[Any] | None


@dataclass
class _Sweep:
    """A call that is on its way to a guarded entity without having named it."""

    context: Context
    entity_id: str
    at: float
    caller: _Caller = None
    is_direct: bool = False
    is_toggle: bool = False
    is_from_bridge: bool = False


@dataclass
class _Run:
    """A context whose call for a place has set off actions that core does not tell us."""

    caller: _Caller
    has_started_script: bool = False


class Guard:
    """Listens to the calls that Home Assistant announces."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._guarded: set[str] = set()
        self._sweeps: list[_Sweep] = []
        # A script may name the heat hours after a place has set it off, so these do not expire.
        self._runs: OrderedDict[str | None, _Run] = OrderedDict()
        hass.bus.async_listen(EVENT_CALL_SERVICE, self._note_call)
        hass.bus.async_listen(EVENT_SCRIPT_STARTED, self._note_script)
        for event_type in _BRIDGE_EVENTS:
            hass.bus.async_listen(event_type, self._note_bridge_command)

    @callback
    def async_guard(self, entity_id: str) -> CALLBACK_TYPE:
        self._guarded.add(entity_id)
        return lambda: self._guarded.discard(entity_id)

    async def async_lets_through(self, context: Context | None, entity_id: str) -> bool:
        """Judge the call that has just reached an entity: True for its name, False for a place. In doubt, raise."""
        # An automation makes its first call while the bus is still busy with the trigger, and so ahead of the event.
        await asyncio.sleep(0)
        if sweep := self._take_sweep(context, entity_id):
            if sweep.is_from_bridge:
                raise RejectedError("not_by_this_assistant", entity_id=entity_id)
            # A group or scene may have made no call, and then this is the script's next step.
            is_for_place = sweep.is_direct or _is_running(sweep.caller)
        elif run := self._run_behind(context):
            is_for_place = _is_running(run.caller)
        elif await async_may_be_an_unseen_sentence(self._hass, entity_id):
            raise RejectedError("not_while_exposed", entity_id=entity_id)
        else:
            return True
        if not is_for_place:
            raise RejectedError("not_after_a_place", entity_id=entity_id)
        _LOGGER.warning(
            "%s was left alone, because it acts only when it is named: not for an area, a floor, a label, a device"
            " or everything",
            entity_id,
        )
        return False

    def note_off(self, context: Context | None, entity_id: str) -> None:
        """A toggle of the place may have ended in this "off". An "on" beside it is still to come."""
        self._take_sweep(context, entity_id, only_toggle=True)

    def _take_sweep(self, context: Context | None, entity_id: str, *, only_toggle: bool = False) -> _Sweep | None:
        self._drop_old_sweeps()
        for sweep in self._sweeps:
            if (sweep.context, sweep.entity_id) == (context, entity_id) and (sweep.is_toggle or not only_toggle):
                self._sweeps.remove(sweep)
                return sweep
        return None

    def _drop_old_sweeps(self) -> None:
        self._sweeps = [sweep for sweep in self._sweeps if self._hass.loop.time() < sweep.at + _ARRIVES_WITHIN]

    def _run_behind(self, context: Context | None) -> _Run | None:
        """Return the run that may have set this call off. The next step of the script that named the place is free."""
        if context is None:
            return None
        if (run := self._runs.get(context.id)) and (run.has_started_script or not is_step_of_a_script()):
            return run
        return _Run(None) if context.parent_id in self._runs else None

    @callback
    def _note_call(self, event: Event) -> None:
        domain, service, data = (event.data.get(key) for key in (ATTR_DOMAIN, ATTR_SERVICE, ATTR_SERVICE_DATA))
        if not self._guarded or service not in (SERVICE_TURN_ON, SERVICE_TOGGLE, _SERVICE_PRESS):
            return
        if not isinstance(domain, str) or not isinstance(data, Mapping):
            return
        self._drop_old_sweeps()
        hass, context, caller = self._hass, event.context, asyncio.current_task()
        for swept in async_swept_by(hass, domain, data, context):
            for entity_id in with_members(hass, swept):
                if entity_id.startswith(f"{Platform.BUTTON}.") != (service == _SERVICE_PRESS):
                    continue
                if entity_id in self._guarded:
                    is_direct, is_toggle = entity_id == swept, service == SERVICE_TOGGLE
                    self._sweeps.append(_Sweep(context, entity_id, hass.loop.time(), caller, is_direct, is_toggle))
                elif async_runs_actions(hass, entity_id):
                    self._runs.setdefault(context.id, _Run(caller)).caller = caller
        if len(self._runs) > _MOST_RUNS:
            self._runs.popitem(last=False)

    @callback
    def _note_script(self, event: Event) -> None:
        if run := self._runs.get(event.context.id):
            run.has_started_script = True

    @callback
    def _note_bridge_command(self, event: Event) -> None:
        command: Any = event.data.get("request", event.data)
        self._drop_old_sweeps()
        for entity_id in self._guarded.intersection(named_in(command) if isinstance(command, Mapping) else ()):
            self._sweeps.append(_Sweep(event.context, entity_id, self._hass.loop.time(), is_from_bridge=True))


def _is_running(caller: _Caller) -> bool:
    return caller is not None and not caller.done()


@callback
@singleton(f"{DOMAIN}_guard")
def async_get_guard(hass: HomeAssistant) -> Guard:
    """Return the one guard."""
    return Guard(hass)
