"""Updates by hand, which are all there is when the owner has turned polling off."""

import asyncio
from typing import Any

from homeassistant.core import callback
from homeassistant.helpers.update_coordinator import DataUpdateCoordinator

from ..const import PERIOD_OPTIONS
from ..equipment.device import Device
from ..registers.fields import Tier

# Enough for a device that gives only exceptions or filler to count as lost.
_MOST_TICKS = 40
_RETRY_AFTER = 0.25
_LOOK_AGAIN_AFTER = 8.0
_LONGEST_WAIT = 8.0
_NEVER = 1e9


class ManualUpdates:
    """Each ends with fresh values or a lost device. Those that are asked for together share their reads."""

    def __init__(self, coordinator: DataUpdateCoordinator[dict[str, Any]], device: Device) -> None:
        self._coordinator = coordinator
        self._device = device
        self._asked_for: set[Tier] = set()
        self._with_each = {Tier.STATUS}
        self._task: asyncio.Task[None] | None = None
        self._has_ended = False
        self._is_polled = True

    async def async_update(self, *tiers: Tier) -> None:
        self.ask_for(*tiers)
        if self._task is not None:
            await asyncio.wait([self._task])

    async def async_stand_in_for_polling(self) -> None:
        """Read the device once, if its set-up has not: it is slow, or was silent."""
        device = self._device
        # No word grows too old, and no tier falls due by itself: on a slow device an update would never end.
        device.poller.schedule.periods.update(dict.fromkeys(PERIOD_OPTIONS, _NEVER))
        self._with_each, self._is_polled = set(PERIOD_OPTIONS), False
        while not (device.is_online or self._has_ended):
            await self.async_update(*Tier)
            if not device.is_online:
                await asyncio.sleep(_LOOK_AGAIN_AFTER)

    @callback
    def async_end(self) -> list[asyncio.Task[None]]:
        """Start no more, and return what is under way."""
        self._has_ended = True
        return [self._task] if self._task else []

    def ask_for(self, *tiers: Tier) -> None:
        self._asked_for.update(tiers, self._with_each)
        hass, entry = self._coordinator.hass, self._coordinator.config_entry
        if entry is not None and not self._has_ended and (self._task is None or self._task.done()):
            self._task = entry.async_create_background_task(hass, self._async_run(), "update", eager_start=False)

    async def _async_run(self) -> None:
        while self._asked_for:
            tiers, self._asked_for = self._asked_for, set()
            await self._async_read(tiers)

    def _faults(self) -> object:
        counters = self._device.unit.health.counters
        return counters.timeouts, counters.discarded_replies, counters.exceptions, self._device.poller.empty_answer

    async def _async_read(self, tiers: set[Tier]) -> None:
        coordinator, device, poller = self._coordinator, self._device, self._device.poller
        device.reread(*tiers)
        awaited = tiers - {Tier.STATUS} if self._is_polled else set(Tier)
        # The polling will bring what takes longer.
        give_up = coordinator.hass.loop.time() + (
            _LONGEST_WAIT - device.unit.rules.pause if self._is_polled else _NEVER
        )
        for _ in range(_MOST_TICKS):
            faults = self._faults()
            await coordinator.async_refresh()
            if not coordinator.last_update_success or coordinator.hass.loop.time() > give_up:
                return
            if (
                not (device.is_online and device.is_trusted())
                or device.unit.health.is_failing
                or self._faults() != faults
            ):
                device.reread(Tier.STATUS)
                await asyncio.sleep(_RETRY_AFTER)
            elif not (poller.has_backlog or any(map(poller.is_behind_on, awaited))):
                return
