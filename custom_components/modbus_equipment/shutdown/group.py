"""The watch of a UPS group: servers run on while `needed` of its members carry them."""

from collections.abc import Callable, Mapping
from typing import override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers.dispatcher import async_dispatcher_connect

from ..const import CONF_MEMBERS, CONF_NEEDED, DOMAIN
from ..equipment.outages import MAINS_EVENTS
from ..equipment.tracker import Memory
from ..running.connection import is_group
from ..running.feed import Happening, async_get_feed
from .power_log import OUTAGE
from .risks import Risk, group_risks
from .rule import Reason, Thresholds
from .ups import UpsWatch
from .watch import SIGNAL_JUDGED, Overrides, Watch, async_get_watch

GROUP_MAKER, GROUP_MODEL = "Modbus Equipment", "UPS group"


@callback
def async_member_entries(hass: HomeAssistant, group: ConfigEntry) -> list[ConfigEntry]:
    """Return the entries of a group's members, apart from those that have been deleted."""
    devices = filter(None, map(dr.async_get(hass).async_get, group.data[CONF_MEMBERS]))
    return [entry for device in devices if (entry := hass.config_entries.async_get_entry(device.config_entry_id))]


@callback
def async_groups_of(hass: HomeAssistant, member: ConfigEntry) -> list[ConfigEntry]:
    """Return the groups that a UPS is in."""
    groups = filter(is_group, hass.config_entries.async_entries(DOMAIN, include_ignore=False))
    return [group for group in groups if member in async_member_entries(hass, group)]


class GroupWatch(Watch):
    """Is judged whenever a member has been."""

    def __init__(self, hass: HomeAssistant, entry: ConfigEntry, memory: Memory) -> None:
        super().__init__(hass, entry, memory)
        self._member_ids: set[str] = set()
        self._members: list[UpsWatch] = []
        """Those that are neither disabled nor deleted."""
        self._answering: set[UpsWatch] = set()
        self._count, self._needed = 0, 1
        self._stop_listening = async_dispatcher_connect(hass, SIGNAL_JUDGED, self._judge_if_member)

    @callback
    def async_take_members(self) -> None:
        """Go by what the entry says now."""
        self._member_ids = {entry.entry_id for entry in async_member_entries(self.hass, self.entry)}
        self._count, self._needed = len(self.entry.data[CONF_MEMBERS]), self.entry.data[CONF_NEEDED]
        self.async_judge()

    @override
    def thresholds(self, limits: Overrides) -> Thresholds:
        """Members may differ. These are the limits of the one that gives up last."""
        of_members = (member.thresholds(limits) for member in self._members)
        return max(of_members, key=lambda each: each.lateness, default=Thresholds().changed_by(limits))

    @override
    def minutes_until_due(self, limits: Overrides) -> float | None:
        return self._best_needed(lambda member: member.minutes_until_due(limits))

    @callback
    @override
    def async_end(self) -> None:
        self._stop_listening()
        super().async_end()

    @callback
    def _judge_if_member(self, watch: Watch) -> None:
        # A member that ends with Home Assistant has not failed.
        if watch.entry.entry_id in self._member_ids and (not watch.has_ended or self._is_dismissed(watch.entry)):
            self.async_judge()

    def _is_dismissed(self, entry: ConfigEntry) -> bool:
        return bool(entry.disabled_by) or self.hass.config_entries.async_get_entry(entry.entry_id) is None

    @property
    def _with_output(self) -> list[UpsWatch]:
        return [member for member in self._members if member.rule.is_output_on]

    def _carries(self, member: UpsWatch, limits: Overrides) -> bool:
        """A member's drill gives way to another's real trouble."""
        reason = member.reason_with(limits)
        if reason is Reason.DRILL and self._reasons(limits) - {Reason.DRILL}:
            reason = None
        return reason is None and member.feeds_the_load

    def _reasons(self, limits: Overrides) -> set[Reason]:
        return set(filter(None, (member.reason_with(limits) for member in self._with_output)))

    def _best_needed(self, value_of: Callable[[UpsWatch], float | None]) -> float | None:
        """A member that has no value to give may be the best. One that is not read counts only while it carries."""
        values = [value_of(member) for member in self._with_output if member.is_measured]
        if None in values:
            return None
        values += [value_of(each) for each in self._members if not each.is_measured and self._carries(each, {})]
        known = sorted((value for value in values if value is not None), reverse=True)
        return known[self._needed - 1] if len(known) >= self._needed else None

    @override
    def _look(self, now: float) -> None:
        watches = (async_get_watch(self.hass, entry_id) for entry_id in self._member_ids)
        members = self._members = [watch for watch in watches if isinstance(watch, UpsWatch)]
        # Disabling or deleting a member is no outage.
        needed, on_mains = min(self._needed, len(members)), [each for each in self._with_output if each.has_mains]
        self.has_mains = len(on_mains) >= needed
        self.is_on_battery = not self.has_mains and any(member.is_on_battery for member in members)
        is_mains_unseen = self.has_mains and sum(not member.is_silent for member in on_mains) < needed
        self.is_silent = is_mains_unseen or all(member.is_silent for member in members)
        self.is_missing = all(member.is_missing for member in members)
        self.charge = self._best_needed(lambda member: member.charge)
        self.runtime = self._best_needed(lambda member: member.runtime)

    @override
    def _real_reason(self, limits: Overrides) -> Reason | None:
        """A silent or switched-off member shuts nothing down by itself."""
        reasons = self._reasons(limits)
        if not reasons or sum(self._carries(member, limits) for member in self._members) >= self._needed:
            return None
        return next(reason for reason in Reason if reason in reasons)

    @override
    def _is_safe_by(self, limits: Overrides) -> bool:
        """Only members that answer can end a verdict."""
        return sum(not each.is_silent and self._carries(each, limits) for each in self._members) >= self._needed

    @override
    def _keep_log(self, now: float) -> None:
        before, self._answering = self._answering, {member for member in self._members if not member.is_silent}
        # What a member brings along when it answers again happened at an unknown time.
        if not self._answering or self._answering - before:
            self.log.follow(OUTAGE, None)
        if not self._answering:
            return
        had_mains = self.memory.values.get("mains_present", self.has_mains)
        self.memory.keep("mains_present", self.has_mains)
        ended = self.log.follow(OUTAGE, not self.has_mains)
        if had_mains != self.has_mains:
            data = {"duration": ended and ended["duration"]} if self.has_mains else {}
            happening = Happening(self.entry, "restored" if self.has_mains else "lost", data)
            # The entities go first, so that an automation sees the states that go with the event.
            self.hass.loop.call_soon(async_get_feed(self.hass).async_tell, MAINS_EVENTS.id, happening)

    @override
    def _readings(self) -> Mapping[str, float | None]:
        return {} if self.is_silent else {"lowest_charge": self.charge, "lowest_runtime": self.runtime}

    @override
    def _own_risks(self) -> set[Risk]:
        gone = [[Risk.NO_ANSWER]] * (self._count - len(self._members))
        spent = sum(not each.risks and each.reason not in (None, Reason.DRILL) for each in self._members)
        return group_risks([member.risks for member in self._members] + gone, self._needed, spent)
