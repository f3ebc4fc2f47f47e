"""The trigger `shutdown_due`."""

import inspect
import math
from collections.abc import Hashable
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

    @override
    async def async_attach_action(
        self,
        action: TriggerAction,
        action_payload_builder: TriggerActionPayloadBuilder,
        *,
        did_not_trigger: TriggerNotTriggeredReporter | None = None,
    ) -> CALLBACK_TYPE:
        """An automation that is edited or turned off and on gets a new trigger, which must not run it again."""
        automation = _entity_behind(action)

        async def unless_told(run_variables: dict[str, Any], context: Context | None = None) -> Any:
            trigger = run_variables["trigger"]
            if automation and (watch := async_get_watch(self._hass, trigger["entry_id"])):
                if (automation, trigger["id"]) in watch.told:
                    return None
                watch.told.add((automation, trigger["id"]))
            return await action(run_variables, context)

        return await super().async_attach_action(unless_told, action_payload_builder, did_not_trigger=did_not_trigger)

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        hass = self._hass

        @callback
        def ask(watch: UpsWatch) -> None:
            if self in watch.told or not (reason := watch.reason_with(self._options)):
                return
            if (entry := watch.entry) in self._target:
                watch.told.add(self)
                facts = {"entry_id": entry.entry_id, "reason": reason.value}
                run_action(about(hass, entry) | facts, f"shutdown due on {entry.title}")

        @callback
        def begin(now: datetime) -> None:
            stops.append(async_dispatcher_connect(hass, SIGNAL_JUDGED, ask))
            for entry in self._target.entries():
                if watch := async_get_watch(hass, entry.entry_id):
                    ask(watch)

        @callback
        def detach() -> None:
            for stop in stops:
                stop()

        stops = [async_call_later(hass, _SETTLING_TIME, HassJob(begin, cancel_on_shutdown=True))]
        return detach


def _entity_behind(action: TriggerAction) -> Hashable | None:
    """Core does not say whose trigger this is. If its action does not show it either, we would rather fire twice."""
    owner = getattr(inspect.unwrap(action), "__self__", None)
    return owner.unique_id or owner.entity_id if isinstance(owner, Entity) else None
