"""The trigger `shutdown_due`."""

import inspect
import math
from collections.abc import Hashable
from contextlib import ExitStack
from datetime import datetime
from typing import Any, ClassVar, override

import voluptuous as vol
from homeassistant.core import CALLBACK_TYPE, Context, HassJob, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.trigger import (
    TriggerAction,
    TriggerActionPayloadBuilder,
    TriggerActionRunner,
    TriggerNotTriggeredReporter,
)

from ..shutdown.options import limit_fields
from ..shutdown.watch import SIGNAL_JUDGED, UpsWatch, async_get_watch
from .base import EquipmentTrigger
from .targets import about

# An automation ignores its triggers until it has attached them all.
_SETTLING_TIME = 1


def _no_nan(number: float) -> float:
    if math.isnan(number):
        raise vol.Invalid("expected a number")
    return number


class ShutdownDueTrigger(EquipmentTrigger):
    """Fires once for each UPS and outage, also if the shutdown was due before the trigger was attached."""

    option_fields: ClassVar = {key: vol.All(field, _no_nan) for key, field in limit_fields(with_defaults=False).items()}
    _automation: Entity | None = None

    @override
    async def async_attach_action(
        self,
        action: TriggerAction,
        action_payload_builder: TriggerActionPayloadBuilder,
        *,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        """An automation that is edited or turned off and on gets a new trigger, which must not run it again."""
        automation = self._automation = _entity_behind(action)
        running: list[tuple[UpsWatch, set[Hashable]]] = []

        async def unless_told(run_variables: dict[str, Any], context: Context | None = None) -> Any:
            trigger = run_variables["trigger"]
            if automation is None or (watch := async_get_watch(self._hass, trigger["entry_id"])) is None:
                return await action(run_variables, context)
            # A trigger's id may be its place in the list. With other limits that fall due later, it is a later stage.
            by_id = automation.unique_id or automation.entity_id, trigger["id"]
            by_limits = by_id, frozenset(self._options.items())
            if by_limits in watch.told or (by_id in watch.told and (self, "at once") in watch.told):
                return None
            marks: set[Hashable] = {by_id, by_limits}
            watch.told |= marks
            running.append((watch, marks))
            try:
                return await action(run_variables, context)
            finally:
                running.remove((watch, marks))

        @callback
        def detach() -> None:
            stop_asking()
            # Core ends the runs of an automation that is edited, so what they had still to halt is still up.
            for watch, marks in running:
                watch.told -= marks

        stop_asking = await super().async_attach_action(
            unless_told, action_payload_builder, did_not_trigger=did_not_trigger
        )
        return detach

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        hass, stops = self._hass, ExitStack()

        @callback
        def ask(watch: UpsWatch) -> None:
            if self in watch.told or not (reason := watch.reason_with(self._options)):
                return
            if (entry := watch.entry) in self._target and not self._would_be_skipped():
                watch.told.add(self)
                facts = {"entry_id": entry.entry_id, "reason": reason.value}
                run_action(about(hass, entry) | facts, f"shutdown due on {entry.title}")

        @callback
        def begin(now: datetime) -> None:
            stops.callback(async_dispatcher_connect(hass, SIGNAL_JUDGED, ask))
            stops.callback(self._target.async_raise_repair_while_empty())
            for entry in self._target.entries():
                if (watch := async_get_watch(hass, entry.entry_id)) and watch.reason_with(self._options):
                    watch.told.add((self, "at once"))
                    ask(watch)

        stops.callback(async_call_later(hass, _SETTLING_TIME, HassJob(begin, cancel_on_shutdown=True)))
        return stops.close

    def _would_be_skipped(self) -> bool:
        """Whether the automation can take no run now, as during a trial by hand. The watch will ask again."""
        shown = (self._automation and self._automation.extra_state_attributes) or {}
        most = 1 if shown.get("mode") == "single" else shown.get("max", math.inf)
        return bool(shown.get("current", 0) >= most)


def _entity_behind(action: TriggerAction) -> Entity | None:
    """Core does not say whose trigger this is. If its action does not show it either, we would rather fire twice."""
    owner = getattr(inspect.unwrap(action), "__self__", None)
    return owner if isinstance(owner, Entity) else None
