"""The trigger `shutdown_due`."""

import math
from collections.abc import Hashable
from contextlib import ExitStack
from typing import Any, ClassVar, override

import voluptuous as vol
from homeassistant.core import CALLBACK_TYPE, Context, callback
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.trigger import (
    TriggerAction,
    TriggerActionPayloadBuilder,
    TriggerActionRunner,
    TriggerNotTriggeredReporter,
)

from ..shutdown.options import limit_fields
from ..shutdown.stages import Stage, async_get_stages
from ..shutdown.watch import Verdict, Watch, async_get_watch
from .base import EquipmentTrigger, entity_behind
from .targets import about

_AT_ONCE = "at once"


def _no_nan(number: float) -> float:
    if math.isnan(number):
        raise vol.Invalid("expected a number")
    return number


class ShutdownDueTrigger(EquipmentTrigger):
    """Fires once for each UPS and verdict, also if the shutdown was due before the trigger was attached."""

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
        automation = self._automation = entity_behind(action)
        running: list[tuple[Verdict, set[Hashable]]] = []

        async def unless_told(run_variables: dict[str, Any], context: Context | None = None) -> Any:
            trigger = run_variables["trigger"]
            watch = async_get_watch(self._hass, trigger["entry_id"])
            if automation is None or watch is None or (verdict := watch.verdict(self._options)) is None:
                return await action(run_variables, context)
            # A trigger's id may be its place in the list. With other limits that fall due later, it is a later stage.
            by_id = automation.unique_id or automation.entity_id, trigger["id"]
            by_limits = by_id, frozenset(self._options.items())
            if watch.has_told(by_limits) or (watch.has_told(by_id) and (self, _AT_ONCE) in verdict.told):
                return None
            run = verdict, set[Hashable]((by_id, by_limits))
            verdict.told |= run[1]
            running.append(run)
            try:
                return await action(run_variables, context)
            finally:
                running.remove(run)

        @callback
        def detach() -> None:
            stop_asking()
            # Core ends the runs of an automation that is edited, so what they had still to halt is still up.
            for verdict, marks in running:
                verdict.told -= marks

        stop_asking = await super().async_attach_action(
            unless_told, action_payload_builder, did_not_trigger=did_not_trigger
        )
        return detach

    @override
    async def async_attach_runner(
        self, run_action: TriggerActionRunner, did_not_trigger: TriggerNotTriggeredReporter | None = None
    ) -> CALLBACK_TYPE:
        hass, limits, stops = self._hass, self._options, ExitStack()

        def start(watch: Watch, verdict: Verdict) -> None:
            if not self._would_be_skipped():
                verdict.told.add(stage)
                entry = watch.entry
                facts = {"entry_id": entry.entry_id, "reason": verdict.reason.value}
                variables = about(hass, entry) | facts | watch.thresholds(limits)._asdict()
                run_action(variables, f"shutdown due on {entry.title}")

        def begin() -> None:
            stops.callback(self._target.async_raise_repair_while_empty())
            for entry in self._target.entries():
                if (watch := async_get_watch(hass, entry.entry_id)) and (verdict := watch.verdict(limits)):
                    verdict.told.add((self, _AT_ONCE))

        stage = Stage(limits, self._target, self._automation, start, begin)
        stops.callback(async_get_stages(hass).async_add(stage))
        return stops.close

    def _would_be_skipped(self) -> bool:
        """Whether the automation can take no run now, as during a trial by hand. The watch will ask again."""
        shown = (self._automation and self._automation.extra_state_attributes) or {}
        most = 1 if shown.get("mode") == "single" else shown.get("max", math.inf)
        return bool(shown.get("current", 0) >= most)
