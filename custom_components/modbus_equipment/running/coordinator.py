"""Runs one device, and tells each entity when its value has changed."""

import asyncio
import logging
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Coroutine, Iterable
from datetime import datetime
from functools import partial
from typing import Any, override

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import CALLBACK_TYPE, CoreState, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator, UpdateFailed
from homeassistant.util import dt as dt_util
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN, PERIOD_OPTIONS
from ..equipment.detection import Found
from ..equipment.device import Device, Setup
from ..equipment.family import Family
from ..equipment.names import Names
from ..equipment.tracker import Event
from ..link.errors import ExplainedError, LinkError, NoReplyError, RefusedError
from ..link.unit import Unit
from ..registers.fields import Tier
from ..registers.points import Point
from .devices import async_last_identity, async_register_devices, unique_id
from .errors import translated, translated_as
from .identity import is_taken
from .issues import NOISY_LINE, STOP_PENDING, async_set_issue, async_show_issue, issue_for
from .manual_updates import ManualUpdates
from .platforms import PLATFORM_OF
from .storage import async_get_files
from .texts import async_text

type EquipmentConfigEntry = ConfigEntry[EquipmentCoordinator]

_LOGGER = logging.getLogger(__name__)

_SINGLE_FILE = HassKey[asyncio.Lock](f"{DOMAIN}_single_file")
_FIRST_ANSWER_WITHIN = 3.0
_MOST_WAITING_EVENTS = 200
_REST_AFTER_SURPRISE = 1.0


class EquipmentCoordinator(DataUpdateCoordinator[dict[str, Any]]):
    """Its data is the value of each available point, by id."""

    config_entry: EquipmentConfigEntry

    def __init__(self, hass: HomeAssistant, entry: EquipmentConfigEntry, family: Family, unit: Unit) -> None:
        # No update_interval: core rounds it to whole seconds, and skips a tick after a long one.
        super().__init__(hass, _LOGGER, config_entry=entry, name=entry.title, always_update=False)
        periods = {tier: entry.options.get(option, family.periods[tier]) for tier, option in PERIOD_OPTIONS.items()}
        files, options = async_get_files(hass, entry), entry.data | entry.options
        setup = Setup(periods, options, entry.unique_id, files.memory, partial(is_taken, hass, entry), files.last_seen)
        self.device = Device(family, unit, setup, self)
        self.data = self.device.values.current
        self.points: dict[str, Point] = {}
        self.failure: ExplainedError | None = None
        """Why the device is not online."""
        self.names = Names(self._translate)
        # Events wait here for their entity, which does not exist yet during the first refresh.
        self.events: defaultdict[str, deque[Event]] = defaultdict(lambda: deque(maxlen=_MOST_WAITING_EVENTS))
        self.on_new_points: list[Callable[[list[Point]], None]] = []
        self.on_values: list[Callable[[set[str], list[Event]], None]] = []
        """Called with the ids of the changed points and the events, after the entities have shown them."""
        self._wanted_anyway: Counter[str] = Counter()
        self._entities: dict[str, CALLBACK_TYPE] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._first_look: asyncio.Task[None] | None = None
        self._issue: str | None = None
        self._is_shut_down = False
        self._by_hand = ManualUpdates(self, self.device)

    async def async_recall(self) -> None:
        """Take the device for what it last was, without a word to it."""
        await self._async_go_in_single_file()
        self.stop_overdue_changed()
        await self.device.recall(async_last_identity(self.hass, self.config_entry))

    async def async_first_look(self, just_found: Found | None) -> None:
        """Read the device, so that its entities begin with values. One that is silent is not waited for."""
        if self._is_shut_down:
            return
        self.device.unit.on_moved = self._reload
        if self.hass.state is not CoreState.running:
            self.device.unit.assume_just_asked()
        look = self._first_look = self._run(self._async_look(just_found), "first look")
        await asyncio.wait([look], timeout=_FIRST_ANSWER_WITHIN)
        if self.device.unit.health.counters.response_time is not None:
            await asyncio.wait([look])
        if look.done() and not look.cancelled():
            look.result()

    @callback
    def async_start_polling(self) -> None:
        # Home Assistant may have stopped while the entities were added.
        if self._is_shut_down:
            return
        self._run(self.device.keep_layout_current(), "layout")
        self._run(self.device.commands.keep_following_up(), "following up")
        self._run(self.device.commands.keep_sending_pending_stops(), "pending stops")
        if self.config_entry.pref_disable_polling:
            self.device.unit.on_written = self.async_poll_once_if_off
            self._run(self._by_hand.async_stand_in_for_polling(), "first update")
        else:
            self._run(self._async_keep_polling(), "polling")

    @override
    async def async_shutdown(self) -> None:
        self._is_shut_down = True
        await super().async_shutdown()
        await self.device.commands.wind_up()
        tasks = [*self._tasks, *self._by_hand.async_end()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    @callback
    def async_follow(self, point: Point, update: CALLBACK_TYPE) -> CALLBACK_TYPE:
        """Have `update` called when a point's value changes."""

        @callback
        def stop() -> None:
            del self._entities[point.id]
            self.device.wishes_changed()

        self._entities[point.id] = update
        if not self.device.values.follows(point):
            self.device.wishes_changed()
        return stop

    @callback
    def async_want(self, ids: Iterable[str]) -> CALLBACK_TYPE:
        """Keep these points in `data`, whichever entities are enabled, until the result is called."""
        wanted = Counter(ids)

        @callback
        def stop() -> None:
            self._wanted_anyway -= wanted
            self.device.wishes_changed()

        self._wanted_anyway += wanted
        self.device.wishes_changed()
        return stop

    async def async_refresh_tier(self, tier: Tier) -> None:
        """Read the status and a tier now."""
        await self._by_hand.async_update(tier)

    @callback
    def async_poll_once_if_off(self) -> None:
        """Have what is due read in the background, for a caller that waits for the polling."""
        if self.config_entry.pref_disable_polling:
            self._by_hand.ask_for(Tier.STATUS)

    def _reload(self) -> None:
        self.device.unit.on_moved = lambda: None
        self.hass.config_entries.async_schedule_reload(self.config_entry.entry_id)

    def _run(self, work: Coroutine[Any, Any, None], name: str) -> asyncio.Task[None]:
        self._tasks.append(task := self.config_entry.async_create_background_task(self.hass, work, name))
        return task

    async def _async_go_in_single_file(self) -> None:
        """Let one caller go on in each pass of the loop. Many set-ups at once would stall it."""
        async with self.hass.data.setdefault(_SINGLE_FILE, asyncio.Lock()):
            await asyncio.sleep(0)

    async def _async_look(self, just_found: Found | None) -> None:
        device = self.device
        device.unit.after_reply = self._async_go_in_single_file
        try:
            await device.start(just_found)
            await device.read_everything()
        except ExplainedError as error:
            # The polling will find out whether that lasts, and then log it.
            self.failure = error
        finally:
            device.unit.after_reply = None
        self._issue = issue_for(self.failure)
        async_show_issue(self.hass, self.config_entry, self._issue)

    async def _async_keep_polling(self) -> None:
        while not self._is_shut_down:
            await self.device.poller.schedule.wait()
            await self.async_refresh()

    @override
    async def _async_update_data(self) -> dict[str, Any]:
        if self._first_look and not self._first_look.done():
            await asyncio.wait([self._first_look])
        with translated_as(UpdateFailed):
            try:
                await self.device.poll()
            except ExplainedError as error:
                self.failure = error
                self._set_issue(issue_for(error) or self._issue)
                # The repair says that this may be another device. The log gets the exception's code.
                raise error.__cause__ if isinstance(error.__cause__, RefusedError) else error from None
            except Exception:
                # A tick that fails before its first await would be due again at once, and freeze the loop.
                self.device.poller.schedule.hold(_REST_AFTER_SURPRISE)
                raise
            if self.device.is_online:
                self.failure = None
                self._set_issue(NOISY_LINE if self.device.unit.health.is_noisy else None)
            elif not self.last_update_success:
                raise NoReplyError
        return self.data

    def _set_issue(self, issue: str | None) -> None:
        if issue != self._issue:
            self._issue = issue
            async_show_issue(self.hass, self.config_entry, issue)

    def _translate(self, path: str) -> str | None:
        return async_text(self.hass, self.hass.config.language, path)

    # For the device

    def now(self) -> datetime:
        return dt_util.now()

    def is_wanted(self, point: Point) -> bool:
        if point.id in self._wanted_anyway:
            return True
        registry = er.async_get(self.hass)
        entity_id = registry.async_get_entity_id(PLATFORM_OF[type(point)], DOMAIN, unique_id(self.config_entry, point))
        return not registry.entities[entity_id].disabled if entity_id else point.enabled

    def layout_changed(self) -> None:
        async_register_devices(self.hass, self.config_entry, self.device)
        points = self.device.layout.points
        new = [point for point in points if point.id not in self.points and point.id not in self._entities]
        self.points = {point.id: point for point in points}
        for add_points in self.on_new_points:
            add_points(new)

    def values_changed(self, ids: set[str], events: list[Event]) -> None:
        for event in events:
            self.events[event.point_id].append(event)
        # Events come last, so that an automation they start sees the states that go with them.
        eventful = dict.fromkeys(event.point_id for event in events)
        for point_id in (*ids.difference(eventful), *eventful):
            if update := self._entities.get(point_id):
                update()
        for listener in self.on_values:
            listener(ids, events)

    def stop_overdue_changed(self) -> None:
        async_set_issue(self.hass, self.config_entry, STOP_PENDING, is_raised=self.device.is_stop_overdue)

    def fell_silent(self, cause: LinkError) -> None:
        self.failure = cause
        self.async_set_update_error(translated(UpdateFailed, cause))
