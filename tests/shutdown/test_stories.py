"""Seeded random stories of mains, tests, lost links and restarts, against a battery that really drains."""

import asyncio
import math
import random
from contextlib import suppress

import pytest
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Table

from .site import UNKNOWN, Site

pytestmark = pytest.mark.enabled_entities_only

FULL_RUNTIME = {EastUps: 50, SocomecUps: 36}
UPSES = {
    "east": EastUps,
    "socomec": lambda: SocomecUps("gp4"),
    "socomec as logged": lambda: SocomecUps("gp4", as_logged=True, runtime_unknown_on_mains=True),
}
# From a change at the UPS to its trigger, on a sound link.
LATENCY = 4
ENOUGH_RUNTIME = 100


class Story:
    """Plays second by second, and judges each second by what the simulator knows."""

    def __init__(self, site, seed):
        self.site, self.simulated, self.random = site, site.simulated, random.Random(seed)
        self.has_mains = self.has_link = self.is_honest = True
        self.seconds = self.drops_foreseen = 0
        self.troubled_at = -math.inf
        """When the UPS last was without mains or about to stop, or Home Assistant could not know better."""
        self.stops_at = math.inf
        self.was_seen_in_time = False
        self.runs = 0
        """Since the UPS was last seen to be safe, or Home Assistant started."""
        self.fired = 0
        self.safe_since = 0

    @property
    def seconds_left(self):
        return self.simulated.charge / 100 * self.full_seconds

    async def play(self, steps):
        # A worn battery: minutes, and not most of an hour.
        self.full_seconds = self.random.choice((240, 400))
        self.simulated.load_kw *= FULL_RUNTIME[type(self.simulated)] * 60 / self.full_seconds
        if isinstance(self.simulated, SocomecUps):
            self.simulated.pin(Table.HOLDING, 0x05, 30000)
        moves = {self.toggle_mains: 4, self.toggle_link: 3, self.test: 1, self.restart: 1, self.reload: 1}
        moves |= {self.toggle_runtime: 1, self.announce_stop: 1}
        for _ in range(steps):
            await self.random.choices(list(moves), list(moves.values()))[0]()
            await self.wait(self.random.choice((1, 5, 20, 70, 150)))
        await self.outage_to_the_end()

    async def outage_to_the_end(self):
        """So that each story has a dropped load to be judged by."""
        for is_right, toggle in ((self.has_link, self.toggle_link), (self.has_mains, self.toggle_mains)):
            if not is_right:
                await toggle()
        self.simulated.charge = 100
        self.simulated.unpin(*self.runtime_word)
        self.is_honest = True
        await self.wait(130)
        await self.toggle_mains()
        await self.wait(self.random.randrange(10, 100))
        if self.random.random() < 0.5:
            await self.toggle_link()
        await self.wait(self.full_seconds)

    @property
    def runtime_word(self):
        return (Table.INPUT, 39) if isinstance(self.simulated, EastUps) else (Table.HOLDING, 0x58)

    async def toggle_mains(self):
        self.has_mains = not self.has_mains
        self.simulated.set_mains(self.has_mains)
        if self.has_mains:
            self.was_seen_in_time = False
            self.simulated.charge = self.random.choice((self.simulated.charge, 100))

    async def toggle_link(self):
        self.has_link = not self.has_link
        self.site.bus.heal() if self.has_link else self.site.cut_link()

    async def toggle_runtime(self):
        self.is_honest, self.was_seen_in_time = not self.is_honest, False
        if self.is_honest:
            self.simulated.unpin(*self.runtime_word)
        else:
            self.site.show(runtime=self.random.choice((UNKNOWN, 0, 500)))

    async def test(self):
        if self.has_link:
            with suppress(HomeAssistantError):
                await self.site.ups.call("start_battery_test", "press")

    async def announce_stop(self):
        if isinstance(self.simulated, SocomecUps) and self.stops_at == math.inf:
            self.simulated.stop_in(120)
            self.stops_at = self.seconds + 100

    async def restart(self):
        await self.site.stop_home_assistant()
        self.fired, self.runs, self.was_seen_in_time = len(self.site.fired), 0, False
        await self.site.start_home_assistant()

    async def reload(self):
        await self.site.ups.reload()

    async def wait(self, seconds):
        for _ in range(seconds):
            had_load = self.has_mains or self.simulated.charge > 0
            await asyncio.sleep(1)
            self.seconds += 1
            if self.seconds >= self.stops_at:
                self.simulated.stop_in(math.inf)
                self.stops_at = math.inf
            self.judge(had_load)

    def judge(self, had_load):
        ups, has_load = self.site.ups, self.has_mains or self.simulated.charge > 0
        is_troubled = not self.has_mains or self.stops_at < math.inf
        is_heard = self.has_link and ups["on_battery"] != "unavailable"
        if is_troubled or (not is_heard and self.seconds - self.troubled_at <= LATENCY):
            self.troubled_at = self.seconds
        if not (is_heard and ups["on_battery"] == "off" and not is_troubled):
            self.safe_since = self.seconds
        elif self.seconds - self.safe_since >= 1 or self.site.sensor[0] == "off":
            self.runs = 0

        if new := len(self.site.fired) - self.fired:
            self.fired, self.runs = self.fired + new, self.runs + new
            assert self.seconds - self.troubled_at <= LATENCY, "it fired on good mains"
            assert self.runs == 1, "it fired twice in one outage"

        has_runtime = is_heard and self.is_honest and ups["battery_runtime"] == str(round(self.seconds_left / 60))
        if not self.has_mains and ups["on_battery"] == "on" and has_runtime and self.seconds_left >= ENOUGH_RUNTIME:
            self.was_seen_in_time = True
        if had_load and not has_load and self.was_seen_in_time:
            assert self.fired_in_this_outage, "the load dropped without a warning"
            self.drops_foreseen += 1
        self.fired_in_this_outage = self.runs > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", UPSES)
async def test_it_fires_before_the_load_drops_only_in_trouble_and_once(rig, kind, seed):
    site = await Site.open(rig, UPSES[kind]())
    await site.ups.set_options(low_runtime=2)
    await site.automate()
    story = Story(site, f"{kind} {seed}")
    await story.play(steps=14)
    assert story.drops_foreseen
