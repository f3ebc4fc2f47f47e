"""Runs a heat cycle on the heater's own timer, and watches any heat closely."""

import asyncio
import logging
from contextlib import suppress
from typing import NamedTuple

from ...link.errors import ExplainedError, RefusedError
from ...registers.fields import Derived, Source
from ...registers.points import Bounds, Command, RejectedError, Setting
from ...registers.session import Session
from ..commands import Commands
from ..tracker import Memory
from .controls import HEATING_AND_FAULT, Heater
from .records import HeatRecorder, Record, SeenHeat

_LOGGER = logging.getLogger(__name__)

_BORROWED = "settings_of_heat_cycle"
"""For each setting that has yet to be put back: its id, what it was, and what the cycle made it."""

_CUT_SHORT_BY = {
    "timer": "cycle_ended_by_timer",
    "stop": "cycle_ended_by_stop",
    "fault": "cycle_ended_by_fault",
    "unknown": "cycle_ended_by_unknown",
}

_SHORTEST_CYCLE = 0.1
_WAIT_BEYOND_TIMER = 3.0
_MOST_MISSING = 0.5
# On a fast line this, and not the wire, keeps the looks from taking all of the processor.
_PAUSE_BETWEEN_LOOKS = 0.05
_PAUSE_AFTER_FAILURE = 0.5
# Each reading of the time left is a new state, and so a row in the recorder.
_TIME_LEFT_EVERY = 1.0


class CycleSources(NamedTuple):
    """What a cycle sets and reads."""

    power: Setting
    timer: Setting
    output_power: Source[float]
    other_outputs: tuple[Source[float], ...]
    time_left: Source[float]
    analog_input_is_on: Source[bool]
    analog_input_is_for_power: Source[bool]


def _together(*sources: Source[float]) -> Source[tuple[float, ...]]:
    return Derived(lambda *values: values, *sources)


class Cycles:
    """The cycles of one heater."""

    def __init__(self, memory: Memory, heater: Heater, recorder: HeatRecorder, sources: CycleSources) -> None:
        self._memory = memory
        self._heater, self._recorder, self._sources = heater, recorder, sources
        self._settings = {setting.id: setting for setting in (sources.power, sources.timer)}
        self._loop = asyncio.get_running_loop()
        self._is_running = False

    async def run(self, commands: Commands, power: float, seconds: float) -> Record:
        """Return the record of a whole cycle, with the heat seen off and the settings put back, or else raise."""
        self._sources.power.check(power)
        Bounds(_SHORTEST_CYCLE, self._sources.timer.bounds.highest).check(seconds)
        power, seconds = round(power, 2), round(seconds, 1)
        if self._is_running:
            raise RejectedError("already_heating")
        self._is_running = True
        try:
            await commands.start(lambda session: self._start(session, power, seconds))
            record = await self._see_out(commands, seconds)
        finally:
            self._is_running = False
            is_put_back = await self._put_back(commands)
        if not is_put_back:
            raise ExplainedError("cycle_not_put_back")
        return record

    async def follow(self, commands: Commands) -> None:
        """Read the status and the power in turn while it heats. Then put back what a cycle that failed could not."""
        while heat := self._recorder.heat:
            try:
                await self._follow_heat(commands, heat)
            except ExplainedError:
                await asyncio.sleep(_PAUSE_AFTER_FAILURE)
        if self._recorder.is_on is False and not self._is_running:
            await self._put_back(commands)

    async def _start(self, session: Session, power: float, seconds: float) -> None:
        heater, sources = self._heater, self._sources
        if await heater.heats(session):
            raise RejectedError("already_heating")
        wanted = {sources.timer: seconds, sources.power: power}
        if (found := await session.read_if_there(_together(*(setting.source for setting in wanted)))) is None:
            raise RejectedError("heater_has_no_timer")
        await heater.check_inhibits(session)
        if await session.read(sources.analog_input_is_on) and await session.read(sources.analog_input_is_for_power):
            raise RejectedError("analog_input_sets_power")

        await self._insist_on_rest(session)
        # An earlier cycle's values may still be there, and are not the ones to go back to.
        earlier = {(key, made): was for key, was, made in self._memory.values.get(_BORROWED, ())}
        changes = list(zip(wanted.items(), found, strict=True))
        self._memory.keep(_BORROWED, [[s.id, earlier.get((s.id, now), now), value] for (s, value), now in changes])
        for (setting, value), now in changes:
            if now != value:
                await setting.store(session, value)
        await self._insist_on_rest(session)
        await heater.request_heat(session, seconds)

    async def _insist_on_rest(self, session: Session) -> None:
        """It may have been started at the panel meanwhile."""
        if await self._heater.withdraw_old_request(session):
            raise RejectedError("already_heating")

    async def _see_out(self, commands: Commands, seconds: float) -> Record:
        recorder, stop = self._recorder, Command(self._heater.stop, is_stop=True)
        waits = [asyncio.create_task(event.wait()) for event in (recorder.has_ended, commands.closing)]
        try:
            await asyncio.wait(waits, timeout=seconds + _WAIT_BEYOND_TIMER, return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            with suppress(ExplainedError):
                await commands.run(stop)
            raise
        finally:
            for wait in waits:
                wait.cancel()
        is_overdue = not recorder.has_ended.is_set()
        if is_overdue and not commands.closing.is_set():
            try:
                await commands.run(stop)
            except ExplainedError as error:
                raise ExplainedError("heat_may_be_on") from error
        record = recorder.last
        if record is None or not recorder.has_ended.is_set() or (duration := record["duration"]) is None:
            raise ExplainedError("cycle_unseen")
        if record["ended_by"] == "timer" and duration >= seconds - _MOST_MISSING:
            return record
        has_overrun = is_overdue and record["ended_by"] == "stop"
        key = "cycle_overran" if has_overrun else _CUT_SHORT_BY[record["ended_by"]]
        raise ExplainedError(key, duration=f"{duration:g}", seconds=f"{seconds:g}")

    async def _follow_heat(self, commands: Commands, heat: SeenHeat) -> None:
        sources = self._sources
        with_time_left = _together(sources.output_power, *sources.other_outputs, sources.time_left)
        time_left_due = 0.0
        while self._recorder.heat is heat:
            if self._loop.time() < time_left_due:
                await commands.glance(sources.output_power)
            else:
                time_left_due = self._loop.time() + _TIME_LEFT_EVERY
                with suppress(RefusedError):  # older firmware has no timer
                    if heat.timer is None:
                        heat.timer = await commands.glance(sources.timer.source)
                    await commands.glance(with_time_left)
            await asyncio.sleep(_PAUSE_BETWEEN_LOOKS)
            await commands.glance(HEATING_AND_FAULT)

    async def _put_back(self, commands: Commands) -> bool:
        """Return whether nothing is left to put back."""
        if self._memory.values.get(_BORROWED) and not commands.closing.is_set():
            try:
                await commands.tidy_up(self._write_back)
            except ExplainedError as error:
                _LOGGER.warning("The timer and power from before a heat cycle could not be put back yet: %r", error)
        return not self._memory.values.get(_BORROWED)

    async def _write_back(self, session: Session) -> None:
        """The timer goes last. A setting that someone has changed since stays as they made it."""
        if self._is_running or await self._heater.withdraw_old_request(session):
            return
        for key, was, made in reversed(self._memory.values[_BORROWED]):
            setting = self._settings[key]
            if was != made and await session.read(setting.source) == made:
                await setting.store(session, was)
        self._memory.keep(_BORROWED, [])
