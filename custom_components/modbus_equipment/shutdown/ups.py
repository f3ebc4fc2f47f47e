"""The watch of one UPS, which feeds the rule from its coordinator."""

import math
from collections.abc import Mapping
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.util import dt as dt_util

from ..const import CONF_EQUIPMENT
from ..equipment.outages import MAINS_EVENTS
from ..equipment.tracker import Event, Memory
from ..equipment.ups import BATTERY_VOLTAGES, CUT_CANCELLED, ORDERS, OUTPUT_CUT, TEST_CANCELLED
from ..registers.fields import Tier
from ..running.connection import family_of
from ..running.coordinator import EquipmentCoordinator
from ..running.feed import Happening, async_get_feed
from . import battery_tests, risks, rule
from .battery_tests import BatteryTests
from .power_log import BATTERY_TEST, OUTAGE
from .risks import CHARGED, Risk, stated_risks
from .rule import Reason, Rule, Thresholds
from .watch import Overrides, Watch

RELOAD_GRACE = 10.0
"""As long as the last values stand after a link is lost. Without it, each reload would raise an alert."""

_FOLLOWED = frozenset((*rule.POINTS, *risks.POINTS, *battery_tests.POINTS))
# These change all the time, and count only while the watch ticks anyway.
_SAMPLED = ("load", "output_voltage_l1", *BATTERY_VOLTAGES)
_GAUGES = ("battery_charge", "battery_runtime")
_OUTPUT_ON = "output_on"
_LONGEST_PERIOD_ON_BATTERY = 5.0
# With polling turned off, old values stay available.
_STALE_AFTER = 15.0


class UpsWatch(Watch):
    """Counts the UPS as silent while it has no coordinator."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, memory: Memory) -> None:
        super().__init__(hass, entry, memory)
        is_output_on = memory.values.get(_OUTPUT_ON, True)
        self.rule = Rule(hass.loop.time(), has_mains=self.has_mains, is_output_on=is_output_on)
        self.tests = BatteryTests(memory, self.log, dt_util.now)
        self._identity = entry.unique_id, entry.data[CONF_EQUIPMENT]
        self._limits = Thresholds()
        self._status_period = 0.0
        self._coordinator: EquipmentCoordinator | None = None
        self._values: Mapping[str, Any] = {}
        self._rows: dict[Risk, bool] = {}
        self._answered_at = 0.0
        self._reread_at = 0.0
        self._grace_until = -math.inf

    @property
    def is_measured(self) -> bool:
        """Whether its charge and runtime are read now, so that None means that it has none to give."""
        points = self._coordinator.points if self._coordinator else {}
        return not self.is_silent and all(key in self._values for key in _GAUGES if key in points)

    @property
    def feeds_the_load(self) -> bool:
        return self.rule.feeds_the_load(self.hass.loop.time(), self._status_period)

    @override
    def thresholds(self, limits: Overrides) -> Thresholds:
        return self._limits.changed_by(limits) if limits else self._limits

    @override
    def minutes_until_due(self, limits: Overrides) -> float | None:
        return self.thresholds(limits).minutes_until_due(self.runtime, self.charge)

    @callback
    def async_follow(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        """Take values from a coordinator until the result is called."""

        @callback
        def take(ids: set[str], events: list[Event]) -> None:
            orders = [event for event in events if event.point_id == ORDERS]
            for order in orders:
                self._note(order)
            if orders or not ids.isdisjoint(_FOLLOWED):
                self.async_judge()

        @callback
        def stop() -> None:
            coordinator.on_values.remove(take)
            self.async_judge()
            self._coordinator = None
            if not self.is_silent:
                self._grace_until = self.hass.loop.time() + RELOAD_GRACE
            self.async_judge()

        self._limits = Thresholds().changed_by(self.entry.options)
        self._status_period = coordinator.device.periods[Tier.STATUS]
        self._start_afresh_if_replaced()
        self._coordinator = coordinator
        coordinator.async_want((*_FOLLOWED, *_SAMPLED, MAINS_EVENTS.id))
        coordinator.on_values.append(take)
        return stop

    def _note(self, order: Event) -> None:
        if order.event_type == OUTPUT_CUT:
            self.rule.expect_cut(self.hass.loop.time(), order.data["delay"])
        elif order.event_type == CUT_CANCELLED:
            self.rule.cancel_cut()
        elif order.event_type == TEST_CANCELLED:
            self.tests.cancelled()

    def _start_afresh_if_replaced(self) -> None:
        """The entry takes another UPS's serial number or make only when the owner has confirmed it."""
        known, self._identity = self._identity, (self.entry.unique_id, self.entry.data[CONF_EQUIPMENT])
        if known != self._identity:
            self.rule = Rule(self.hass.loop.time(), has_mains=self.has_mains)
            self.tests.forget()
            self._verdicts.clear()
            self._rows.clear()
            self.async_judge()

    @override
    def _look(self, now: float) -> None:
        values = self._values = self._fresh_values(now)
        rule = self.rule
        rule.observe(now, values, self._answered_at)
        self.is_silent, self.has_mains, self.is_on_battery = rule.is_silent, rule.has_mains, rule.is_on_battery
        self.is_missing = rule.is_silent and now >= self._grace_until
        self.is_testing = values.get("operating_mode") == "battery_test"
        self.charge, self.runtime = rule.charge(now), rule.runtime(now)
        if rule.is_output_on != self.memory.values.get(_OUTPUT_ON, True):
            self.memory.keep(_OUTPUT_ON, rule.is_output_on)
        if rule.is_on_battery:
            self._hurry_polling(now)

    def _fresh_values(self, now: float) -> Mapping[str, Any]:
        if (coordinator := self._coordinator) is None:
            return {}
        self._answered_at = max(self._answered_at, coordinator.device.poller.believed_at)
        period = 0 if self.is_on_battery else self._status_period
        return coordinator.data if now - self._answered_at < _STALE_AFTER + period else {}

    def _hurry_polling(self, now: float) -> None:
        """Long periods suit a UPS on mains, and would hide a battery that runs out."""
        if self._coordinator is not None and now >= self._reread_at:
            self._reread_at = now + _LONGEST_PERIOD_ON_BATTERY
            device = self._coordinator.device
            tiers = (Tier.STATUS, Tier.MEASUREMENTS)
            if slow := [tier for tier in tiers if device.periods[tier] > _LONGEST_PERIOD_ON_BATTERY]:
                device.reread(*slow)

    @override
    def _waits_for_time(self, now: float) -> bool:
        if self.is_silent:
            return now < self._grace_until
        return self.tests.is_busy or self.entry.pref_disable_polling or self._values.get("operating_mode") == "fault"

    @override
    def _unlike_its_own(self, limits: Overrides) -> Overrides:
        return {} if self.thresholds(limits) == self.thresholds({}) else limits

    @override
    def _real_reason(self, limits: Overrides) -> Reason | None:
        return self.rule.reason(self.hass.loop.time(), self.thresholds(limits))

    @override
    def _is_safe_by(self, limits: Overrides) -> bool:
        return self.rule.is_safe

    @override
    def _keep_log(self, now: float) -> None:
        has_mains = self._values.get("mains_present")
        self.log.follow(OUTAGE, None if has_mains is None else not has_mains)
        if record := self.tests.observe(now, self._values, is_on_mains=self.has_mains and self.rule.is_output_on):
            data = {"result": record["result"], "record": dict(record)}
            async_get_feed(self.hass).async_tell(BATTERY_TEST, Happening(self.entry, "ended", data))

    @override
    def _readings(self) -> Mapping[str, float | None]:
        values = self._values
        volts = [values[key] for key in BATTERY_VOLTAGES if key in values]
        return {
            "highest_load": values.get("load"),
            "lowest_charge": values.get("battery_charge"),
            "lowest_runtime": self.runtime if "battery_runtime" in values else None,
            "lowest_battery_voltage": round(sum(volts), 1) if volts and None not in volts else None,
        }

    @override
    def _own_risks(self) -> set[Risk]:
        """Each row stands as it was last seen."""
        rows = self._rows
        if not self.is_silent and self._coordinator is not None:
            rows |= stated_risks(self._values, family_of(self.entry).ups_faults)
            rows[Risk.OUTPUT_OFF] = not self.rule.is_output_on
            rows[Risk.BATTERY_FAULT] |= self.tests.has_failed or "battery_low" not in self._coordinator.points
            if not self._is_recharging and (self.charge or 0) >= CHARGED:
                limit = self.thresholds({}).low_runtime
                rows[Risk.RUNTIME_TOO_SHORT] = self.runtime is not None and self.runtime <= limit
        rows[Risk.NO_ANSWER] = self.is_missing
        return {risk for risk, holds in rows.items() if holds}
