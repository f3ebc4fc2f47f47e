"""Starts the automations that wait for a shutdown, the early stage first."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HassJob, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_connect
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.event import async_call_later
from homeassistant.helpers.singleton import singleton
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from .watch import SIGNAL_JUDGED, WATCHES, Overrides, Verdict, Watch

# An automation ignores its triggers until it has attached them all.
_SETTLING_TIME = 1
_LONGEST_GATHERING = 5


@dataclass(eq=False)
class Stage:
    """One attached `shutdown_due` trigger."""

    limits: Overrides
    target: Container[ConfigEntry]
    automation: Entity | None
    start: Callable[[Watch, Verdict], None]
    """Is called after each judgement, until it has added the stage to the verdict's `told`."""
    begin: Callable[[], None]
    """Is called once, when the automation can take a run."""
    is_ready: bool = False


class Stages:
    """Stages that are attached together, as at a start, become ready together, so that they too start in order."""

    def __init__(self, hass: HomeAssistant) -> None:
        self.all: list[Stage] = []
        self._hass = hass
        self._judged: dict[Watch, None] = {}
        self._gathered: list[Stage] = []
        self._gathering_ends = 0.0
        self._cancel_wait: CALLBACK_TYPE = lambda: None
        async_dispatcher_connect(hass, SIGNAL_JUDGED, self._look_soon)

    @callback
    def async_add(self, stage: Stage) -> CALLBACK_TYPE:
        now = self._hass.loop.time()
        if self._gathered and now < self._gathering_ends:
            self._cancel_wait()
        else:
            self._gathered, self._gathering_ends = [], now + _LONGEST_GATHERING
        self._gathered.append(stage)
        self.all.append(stage)
        job = HassJob(partial(self._begin, self._gathered), cancel_on_shutdown=True)
        self._cancel_wait = async_call_later(self._hass, _SETTLING_TIME, job)
        return partial(self.all.remove, stage)

    @callback
    def _begin(self, gathered: list[Stage], now: datetime) -> None:
        for stage in filter(self.all.__contains__, gathered):
            stage.is_ready = True
            stage.begin()
        gathered.clear()
        for watch in self._hass.data.get(WATCHES, {}).values():
            self._look_soon(watch)

    @callback
    def _look_soon(self, watch: Watch) -> None:
        """A member and its group are judged in one pass of the loop, which makes one moment."""
        if self.all:
            if not self._judged:
                self._hass.loop.call_soon(self._start_what_is_due)
            self._judged[watch] = None

    def _start_what_is_due(self) -> None:
        judged, self._judged = self._judged, {}
        alike: dict[frozenset[object], list[Stage]] = {}
        for stage in self.all:
            if stage.is_ready:
                alike.setdefault(frozenset(stage.limits.items()), []).append(stage)
        due = [
            (watch.thresholds(stages[0].limits).lateness, watch, verdict, stages)
            for watch in judged
            for stages in alike.values()
            if not watch.has_ended and (verdict := watch.verdict(stages[0].limits))
        ]
        for _, watch, verdict, stages in sorted(due, key=lambda row: row[0]):
            for stage in stages:
                if stage not in verdict.told and watch.entry in stage.target and not watch.has_told(stage):
                    stage.start(watch, verdict)


@callback
@singleton(HassKey[Stages](f"{DOMAIN}_stages"))
def async_get_stages(hass: HomeAssistant) -> Stages:
    """Return the one list, which a trigger may need before any entry is set up."""
    return Stages(hass)
