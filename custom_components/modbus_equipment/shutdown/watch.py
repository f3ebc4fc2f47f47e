"""What a UPS and a group have in common. A watch runs as long as Home Assistant: no reload makes it forget."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any, NamedTuple

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers.dispatcher import async_dispatcher_send
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey
from homeassistant.util.signal_type import SignalType

from ..const import DOMAIN
from ..equipment.tracker import Memory
from ..registers.points import RejectedError
from .power_log import DRILL, PowerLog
from .risks import CHARGED, PROTECTED, Risk
from .rule import Reason, Thresholds

SIGNAL_JUDGED = SignalType["Watch"](f"{DOMAIN}_judged")
"""Sent whenever any UPS or group has been judged anew, and when its watch ends."""

WATCHES = HassKey[dict[str, "Watch"]](f"{DOMAIN}_watches")

_LOGGER = logging.getLogger(__name__)

_TICK = timedelta(seconds=1)

type Overrides = Mapping[str, Any]
"""The `Thresholds` that a trigger sets for itself."""


@dataclass
class Verdict:
    """That a shutdown is due by some limits. It holds until the load is safe, and a drill's as long as the drill."""

    reason: Reason
    told: set[Hashable] = field(default_factory=set)


class Drill(NamedTuple):
    """A shutdown that is due only because the owner says so."""

    ends_at: float
    only_for: Callable[[str], bool] | None
    """Picks the addresses of the NUT clients that are told, if nobody else is."""


class Clients(NamedTuple):
    """What the NUT server knows."""

    logged_in: Callable[[], Collection[str]] = tuple
    expected: int = 0


class Watch(ABC):
    """The verdicts, drills, risks and log of one entry. Its attributes are those of the last judgement."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, memory: Memory) -> None:
        self.hass = hass
        self.entry = entry
        self.memory = memory
        self.log = PowerLog(memory, dt_util.now)
        self.clients = Clients()
        self.drill: Drill | None = None
        self.has_ended = False
        self.is_silent = True
        """Whether its status is not known now."""
        self.is_missing = True
        """Whether it is silent for longer than a reload takes."""
        self.has_mains: bool = memory.values.get("mains_present", True)
        self.is_on_battery = False
        self.is_testing = False
        self.charge: float | None = None
        self.runtime: float | None = None
        """Minutes, counted down while the UPS is silent on battery."""
        self.risks: list[Risk] = [Risk.NO_ANSWER]
        self._verdicts: dict[frozenset[tuple[str, Any]], Verdict | None] = {}
        self._is_recharging = False
        self._is_client_missing = False
        self._listeners: list[Callable[[], None]] = []
        self._stop_ticking: CALLBACK_TYPE | None = None

    @property
    def reason(self) -> Reason | None:
        """Why a shutdown is due by the entry's own limits."""
        return self.reason_with({})

    @property
    def is_safe(self) -> bool:
        """Whether the load is seen to be fed, with no shutdown due."""
        return self.reason is None and self._is_safe_by({})

    @property
    def protection(self) -> str:
        return self.risks[0].value if self.risks else PROTECTED

    def reason_with(self, limits: Overrides) -> Reason | None:
        return verdict.reason if (verdict := self.verdict(limits)) else None

    def verdict(self, limits: Overrides) -> Verdict | None:
        key = frozenset(self._unlike_its_own(limits).items()) if limits else frozenset()
        if key not in self._verdicts:
            reason = self._reason_now(dict(key))
            self._verdicts[key] = Verdict(reason) if reason else None
        return self._verdicts[key]

    def has_told(self, who: Hashable) -> bool:
        return any(verdict and who in verdict.told for verdict in self._verdicts.values())

    @abstractmethod
    def thresholds(self, limits: Overrides) -> Thresholds:
        """Return the limits, with its own for those that are left out."""

    @abstractmethod
    def minutes_until_due(self, limits: Overrides) -> float | None:
        """Return after how much of an outage a shutdown would be due, at today's runtime."""

    def diagnostics(self) -> dict[str, Any]:
        names = ("is_silent", "has_mains", "is_on_battery", "is_testing", "charge", "runtime", "reason", "risks")
        return {name: getattr(self, name) for name in names} | {
            "limits": self.thresholds({})._asdict(),
            "is_drilling": self.drill is not None,
            "power_log": [record | {"clients_left": len(record["clients_left"])} for record in self.log.newest(10)],
        }

    @callback
    def async_listen(self, listener: Callable[[], None]) -> CALLBACK_TYPE:
        """Have `listener` called after each judgement, and when the watch ends."""
        self._listeners.append(listener)
        return lambda: self._listeners.remove(listener)

    @callback
    def async_start_drill(self, minutes: float, only_for: Callable[[str], bool] | None) -> None:
        if self.drill:
            raise RejectedError("drill_is_running")
        if self._is_in_trouble:
            raise RejectedError("drill_in_outage")
        self.drill = Drill(self.hass.loop.time() + 60 * minutes, only_for)
        self.async_judge()

    @callback
    def async_stop_drill(self) -> None:
        self.drill = None
        self.async_judge()

    @callback
    def async_end(self) -> None:
        self.drill = None
        self.log.follow(DRILL, is_going_on=False)
        self.has_ended = True
        self._tick_while(False)
        self._tell()

    @callback
    def async_judge(self, _occasion: object = None) -> None:
        if self.has_ended:
            return
        now, was_due = self.hass.loop.time(), self._verdicts.get(frozenset())
        self._look(now)
        if self.drill and (now >= self.drill.ends_at or self._is_in_trouble):
            self.drill = None
        self._verdicts = {key: held for key, held in self._verdicts.items() if held and self._holds(held, dict(key))}
        if (due := self.verdict({})) and due is not was_due:
            _LOGGER.info("A shutdown is due on %s: %s", self.entry.title, due.reason)

        logged_in = self.clients.logged_in()
        self.log.follow(DRILL, self.drill is not None)
        self._keep_log(now)
        reason = Reason.DRILL if self.drill else self.reason
        self.log.sample(self._readings(), reason, logged_in, is_gap=self.is_missing)
        self._weigh_risks(len(logged_in))
        is_eventful = self.is_on_battery or self.is_testing or not self.has_mains or self.drill is not None
        self._tick_while(is_eventful or any(self._verdicts.values()) or self._waits_for_time(now))
        self._tell()

    @property
    def _is_in_trouble(self) -> bool:
        reasons = {self._real_reason({}), self.reason}
        return self.is_on_battery or not self.has_mains or not reasons <= {None, Reason.DRILL}

    def _reason_now(self, limits: Overrides) -> Reason | None:
        return self._real_reason(limits) or (Reason.DRILL if self.drill and not self.drill.only_for else None)

    def _holds(self, verdict: Verdict, limits: Overrides) -> bool:
        if verdict.reason is Reason.DRILL:
            return self._reason_now(limits) is Reason.DRILL
        return not self._is_safe_by(limits)

    def _weigh_risks(self, logged_in: int) -> None:
        """The clients that an outage has halted are not missing while the battery recharges."""
        if self.is_on_battery or self.is_testing or not self.has_mains:
            self._is_recharging = True
        elif not self.is_silent and (self.charge is None or self.charge >= CHARGED):
            self._is_recharging = False
        may_be_missed = self._is_client_missing or not self._is_recharging
        self._is_client_missing = may_be_missed and logged_in < self.clients.expected
        risks = self._own_risks() | ({Risk.CLIENT_MISSING} if self._is_client_missing else set())
        self.risks = [risk for risk in Risk if risk in risks] if risks else []

    def _tell(self) -> None:
        for listener in list(self._listeners):
            listener()
        async_dispatcher_send(self.hass, SIGNAL_JUDGED, self)

    def _tick_while(self, is_needed: bool) -> None:
        if is_needed and self._stop_ticking is None:
            self._stop_ticking = async_track_time_interval(self.hass, self.async_judge, _TICK, cancel_on_shutdown=True)
        elif not is_needed and self._stop_ticking is not None:
            self._stop_ticking()
            self._stop_ticking = None

    def _unlike_its_own(self, limits: Overrides) -> Overrides:
        """A trigger that only repeats the entry's limits shares the entry's verdict."""
        return limits

    def _waits_for_time(self, now: float) -> bool:
        """Whether something may change with no news, although all is quiet."""
        return False

    @abstractmethod
    def _look(self, now: float) -> None:
        """Bring the attributes from `is_silent` to `runtime` up to date."""

    @abstractmethod
    def _real_reason(self, limits: Overrides) -> Reason | None:
        """Return why a shutdown is due at this moment, apart from its own drill."""

    @abstractmethod
    def _is_safe_by(self, limits: Overrides) -> bool:
        """Whether a verdict ends."""

    @abstractmethod
    def _keep_log(self, now: float) -> None:
        """Start and end the records of outages and tests."""

    @abstractmethod
    def _readings(self) -> Mapping[str, float | None]:
        """Return what is seen now, by the field of a record that keeps its extreme."""

    @abstractmethod
    def _own_risks(self) -> set[Risk]:
        """Return its risks, apart from its NUT clients."""


@callback
def async_get_watch(hass: HomeAssistant, entry_id: str) -> Watch | None:
    """Return the watch of a UPS or a group. It runs from the first set-up until the entry is disabled or deleted."""
    return hass.data.get(WATCHES, {}).get(entry_id)
