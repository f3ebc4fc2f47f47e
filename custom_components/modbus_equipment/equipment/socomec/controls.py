"""Commands and the clock. Each asks the UPS for permission just before."""

from datetime import datetime
from functools import partial

from ...registers.fields import Derived, Source, Tier, to_bytes
from ...registers.points import (
    Bounds,
    Button,
    Command,
    Indicator,
    Measurement,
    Point,
    Quantity,
    RejectedError,
    Role,
    Toggle,
)
from ...registers.session import Session
from ..tracker import Host
from .pages import CLOCK, COMMANDS, PERMISSIONS, STATUS, SYSTEM, Page
from .tables import Needs

_REMOTE_CONTROL, _ECO_ON, _ECO_OFF, _BATTERY_TEST, _RESET_ALARM = 0, 16, 17, 28, 31


def controls(host: Host, page: Page, features: Needs) -> list[Point]:
    """Return the controls of a UPS that is not behind a read-only card."""
    points: list[Point] = [
        Indicator("remote_control", SYSTEM.bit(PERMISSIONS, _REMOTE_CONTROL), tier=Tier.SETTINGS, role=Role.DIAGNOSTIC),
        Button("reset_alarm", command=Command(partial(_command, _RESET_ALARM))),
        Button("set_clock", command=Command(partial(_set_clock, host)), role=Role.CONFIG),
        Measurement("clock", _clock(host), Quantity.TIMESTAMP, tier=Tier.SETTINGS, enabled=False, role=Role.DIAGNOSTIC),
    ]
    if Needs.BATTERY in features:
        points.append(Button("start_battery_test", command=Command(partial(_command, _BATTERY_TEST))))
    if Needs.ECO_MODE in features:
        in_eco_mode = page.bit(STATUS, 6)
        write = partial(_switch_eco_mode, in_eco_mode)
        switch = Toggle("eco_mode", in_eco_mode, write=write, tier=Tier.STATUS, role=Role.PRIMARY, on_by_name_only=True)
        points.append(switch)
    return points


async def _check_permission(session: Session, number: int) -> None:
    both = Derived(lambda *bits: bits, SYSTEM.bit(PERMISSIONS, _REMOTE_CONTROL), SYSTEM.bit(PERMISSIONS, number))
    is_remote, is_permitted = await session.read(both) or (False, False)
    if not is_remote:
        raise RejectedError("remote_control_off")
    if not is_permitted:
        raise RejectedError("command_not_permitted", permission=f"P{number:03}")


async def _command(number: int, session: Session) -> None:
    await _check_permission(session, number)
    await session.send(COMMANDS.offset + number // 16, 1 << number % 16)


async def _switch_eco_mode(in_eco_mode: Source[bool], session: Session, on: bool) -> None:
    # The UPS may withhold the permission for the mode that it is in already.
    if await session.read(in_eco_mode) != on:
        await _command(_ECO_ON if on else _ECO_OFF, session)
        await session.expect(in_eco_mode, on)


async def _set_clock(host: Host, session: Session) -> None:
    await _check_permission(session, _REMOTE_CONTROL)
    now = host.now()
    Bounds(2000, 2099).check(now.year)
    words = now.minute << 8 | now.second, now.day << 8 | now.hour, now.month << 8 | now.isoweekday(), now.year - 2000
    await session.send(CLOCK.offset, *words)


def _clock(host: Host) -> Source[datetime]:
    def decode(*words: int) -> datetime | None:
        minute, second, day, hour, month, _ = to_bytes(words[:3])
        try:
            return datetime(2000 + words[3], month, day, hour, minute, second, tzinfo=host.now().tzinfo)
        except ValueError:
            return None

    minutes_and_seconds, *others = (SYSTEM.word(CLOCK, index) for index in range(CLOCK.length))
    return Derived(decode, minutes_and_seconds.restless(), *others)
