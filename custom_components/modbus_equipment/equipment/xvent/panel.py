"""The one register that the front panel, the fan and its switches share."""

from functools import reduce
from operator import or_
from typing import override

from ...link.requests import Table
from ...registers.fields import ALL_ONES, Derived, Field, Image, Patch, Tier, Writable, register
from ...registers.points import Bounds, FanState, RejectedError, Role, Toggle
from ...registers.session import Session
from ..tracker import Host, Memory, Tracker

LEVELS = 7
_BOOST_LEVEL = 8

PANEL = register(Table.HOLDING, 0x9C40).never_filled_with(ALL_ONES)
POWER, AUTO, BOOST, LEVEL = PANEL.bit(0), PANEL.bit(1), PANEL.bit(4), PANEL.bits(6, 9)


class FanPanel(Writable[FanState]):
    """The front panel word, seen as a fan."""

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (*POWER.fields, *AUTO.fields, *BOOST.fields, LEVEL)

    @override
    def decode(self, image: Image) -> FanState:
        preset = "boost" if BOOST.decode(image) else "auto" if AUTO.decode(image) else None
        level = LEVEL.decode(image)
        return FanState(
            POWER.decode(image), LEVELS if preset == "boost" else level if level <= LEVELS else None, preset
        )

    @override
    def encode(self, value: FanState) -> Patch:
        patches = [POWER.encode(bool(value.is_on))]
        if value.preset == "boost":
            patches.append(BOOST.encode(True))
        elif value.preset == "auto" or value.level is not None:
            patches += [AUTO.encode(value.preset == "auto"), BOOST.encode(False)]
        # In boost the level may read 8, and is the one to go back to.
        if value.level is not None and value.preset != "boost":
            patches.append(LEVEL.encode(value.level))
        return reduce(or_, patches)


class OrdinaryLevel(Tracker[int]):
    """The fan level can read 8 during boost, and must never be written so."""

    def __init__(self, host: Host) -> None:
        super().__init__(LEVEL, Tier.STATUS)
        self._memory = host.memory

    @override
    def observe(self, value: int | None) -> None:
        if value is not None and value <= LEVELS:
            self._memory.keep("fan_level", value)

    def behind(self, level: int) -> int | None:
        """Return the level that the unit goes back to."""
        ordinary = self._memory.values.get("fan_level") if level == _BOOST_LEVEL else level
        return None if ordinary is None or ordinary > LEVELS else ordinary

    def as_percentage(self, level: int) -> int | None:
        return None if (ordinary := self.behind(level)) is None else ordinary * 100 // LEVELS

    def put_back(self, panel: int) -> int | None:
        if (level := LEVEL.decode({PANEL.cells[0]: panel})) != _BOOST_LEVEL:
            return panel if level <= LEVELS else None
        return LEVEL.encode(self._memory.values.get("fan_level", 1)).apply((panel,))[0]


def mode_switch(key: str, mode: Writable[bool]) -> Toggle:
    """Return the switch of a mode that only a running unit takes. The scene that sets it may also turn the unit on."""

    async def write(session: Session, is_on: bool) -> None:
        if is_on and not await session.read(POWER):
            raise RejectedError("unit_is_off")
        await session.store(mode.encode(is_on))

    return Toggle(key, mode, tier=Tier.STATUS, role=Role.PRIMARY, write=write, on_goes_last=True)


class SpeedSchedule:
    """Sets speeds for a schedule. A speed that someone else has chosen holds until the schedule's next period."""

    def __init__(self, memory: Memory, level: OrdinaryLevel) -> None:
        self._memory = memory
        # Auto mode is one more choice of speed, and has no number.
        self._now = Derived(
            lambda is_on, boosts, is_auto, shown: (is_on and not boosts, None if is_auto else level.behind(shown)),
            POWER,
            BOOST,
            AUTO,
            LEVEL,
        )

    async def set_speed(self, session: Session, speed: float, period: str | None = None) -> None:
        """Without a period, take over at once. A unit that is off or in boost is left alone."""
        wanted = Bounds(1, LEVELS).whole(speed)
        is_free, found = await session.read(self._now) or (False, None)
        memory = self._memory
        is_same_period = period is not None and period == memory.values.get("schedule_period")
        if is_same_period and found not in memory.values.get("schedule_speeds", ()):
            return
        if period is not None:
            memory.keep("schedule_period", period)
        if is_free and found != wanted:
            # If the reply is lost or we crash, either may stand, and neither is a person's choice.
            memory.keep("schedule_speeds", [found, wanted])
            await session.store(AUTO.encode(False) | LEVEL.encode(wanted))
            found = wanted
        memory.keep("schedule_speeds", [found])
