"""Starting and stopping the heat, and what may be changed while it is on.

A discrete input says whether the heater heats. The coil is only the request, and may stay set after the timer or a
fault has ended the heat.
"""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, override

from ...link.errors import ConnectError, ExplainedError, LinkError
from ...link.requests import Table
from ...registers.fields import Derived, Field, Flag, Image, Patch, Source, Writable, register
from ...registers.points import Control, RejectedError
from ...registers.session import READ_BACK_TIME, Session, not_applied
from ..family import ALLOW_CHANGES_WHILE_HEATING, ALLOW_HAZARDOUS
from ..stops import pending_stops
from ..tracker import Host
from .records import HeatRecorder

HEAT_NEEDS_TIMER = "heat_needs_timer"

HEATING = Flag(register(Table.DISCRETE, 0x0002))
FAULT = Flag(register(Table.DISCRETE, 0x0006))
# Whoever sees the heat end also sees whether a fault has ended it.
HEATING_AND_FAULT = Derived(lambda *bits: bits, HEATING, FAULT)
ENABLE = Flag(register(Table.COIL, 0x1001))
_REQUEST = Flag(register(Table.COIL, 0x1002))

# A stop that has not worked by then is sent again.
_TIME_TO_STOP = 1.0


class Heat(Writable[bool]):
    """Shows the heat, and sets the request for it."""

    @property
    @override
    def fields(self) -> tuple[Field, ...]:
        return (*HEATING.fields, *_REQUEST.fields)

    @override
    def decode(self, image: Image) -> bool:
        # Heat on cannot work without the request, so the switch is unavailable while that cannot be read.
        _REQUEST.decode(image)
        return HEATING.decode(image)

    @override
    def encode(self, value: bool) -> Patch:
        return _REQUEST.encode(value)


class Heater:
    """The steps of one heater's commands."""

    def __init__(
        self,
        host: Host,
        recorder: HeatRecorder,
        inhibits: Mapping[str, Source[bool]],
        timer: Source[float],
        timer_left: Source[float],
        power: Source[float],
    ) -> None:
        self._host, self._recorder = host, recorder
        self._inhibits = inhibits
        self._timer, self._timer_left, self._power = timer, timer_left, power
        self._allows_changes = any(map(host.options.get, (ALLOW_CHANGES_WHILE_HEATING, ALLOW_HAZARDOUS)))
        self._may_start_until = 0.0
        """A request that was sent, and not yet seen, may take effect until then."""

    async def heats(self, session: Session) -> bool:
        bits = await session.read(HEATING_AND_FAULT)
        return bits is None or bool(bits[0])

    async def switch_heat(self, session: Session, on: bool) -> None:
        await (self._start(session) if on else self.stop(session))

    async def switch_enable(self, session: Session, on: bool) -> None:
        if on:
            await self.withdraw_old_request(session)
            await session.store(ENABLE.encode(True))
        else:
            await self._disable(session)

    async def stop(self, session: Session) -> None:
        """Send heat off once, ahead of any read, and raise unless the heat is seen to be off."""
        self._recorder.stopping()
        is_acknowledged = await session.write(_REQUEST.encode(False))

        async def has_stopped(is_last: bool) -> bool:
            if await self.heats(session):
                return False
            try:
                return not await self._may_yet_heat(session)
            except LinkError:
                # If the request cannot be read, the heater's word that it has withdrawn it has to do.
                if not is_acknowledged:
                    raise
                return True

        if not await session.comes_true(has_stopped, _TIME_TO_STOP if is_acknowledged else 0):
            raise not_applied(is_acknowledged=is_acknowledged)

    async def clear(self, address: int, session: Session) -> None:
        """Clear a fault or a reset."""
        await self.withdraw_old_request(session)
        await session.send(address, 0)

    async def clear_fault(self, session: Session) -> None:
        await self.clear(0x3000, session)

        async def is_gone(is_last: bool) -> bool:
            return not await session.read(FAULT)

        if not await session.comes_true(is_gone):
            raise ExplainedError("fault_remains")

    def guard[T](self, control: Control[T]) -> Control[T]:
        """Return a setting that neither starts the heat nor, without the option, raises or retunes it."""
        return replace(control, write=partial(self._change, control))

    async def _change(self, control: Control[Any], session: Session, value: Any) -> None:
        is_heating = await self.withdraw_old_request(session)
        # A scene that sets 100 % beside "off" did not mean it for a heater that fails to stop.
        should_be_off = bool(pending_stops(self._host.memory))
        if is_heating and (should_be_off or not self._allows_changes):
            now = await session.read(control.source)
            if now == value:
                return
            if control.source is self._timer and now:
                # A new time may start the count afresh, so it has to be shorter than what is left.
                now = await session.read_if_there(self._timer_left) or now
            if now is None or control.lowers is None or not control.lowers(now, value):
                raise RejectedError("change_while_heating")
        await control.store(session, value)

    async def withdraw_old_request(self, session: Session) -> bool:
        """Clear a request that outlived its heat, before anything lifts what ended it. Return whether it heats."""
        if await self.heats(session):
            return True
        if await session.read(_REQUEST):
            await session.store(_REQUEST.encode(False))
        return False

    async def check_inhibits(self, session: Session) -> None:
        if cause := await self._inhibit(session):
            raise RejectedError(cause)

    async def _start(self, session: Session) -> None:
        await self.check_inhibits(session)
        timer = await session.read_if_there(self._timer)
        if not timer and self._host.options.get(HEAT_NEEDS_TIMER):
            raise RejectedError("heat_needs_timer")
        # Asking again could start the timer afresh.
        if await self.heats(session):
            return
        # The heater may start only when the request changes.
        if await session.read(_REQUEST) and not await session.write(_REQUEST.encode(False)):
            await session.expect(_REQUEST, False)
        await self.request_heat(session, timer)

    async def request_heat(self, session: Session, timer: float | None) -> None:
        """Start a heater that was just seen off and without a request. Raise unless it heats."""
        with self._recorder.starting(timer):
            await self._send_request(session, timer)
        # The polling goes next, and a short heat would be over before its power is read.
        with suppress(LinkError):
            await session.read(self._power)

    async def _send_request(self, session: Session, timer: float | None) -> None:
        loop = asyncio.get_running_loop()
        looked_at, self._may_start_until, could_be_over = loop.time(), float("inf"), False
        try:
            is_acknowledged = await session.write(_REQUEST.encode(True))
        finally:
            self._may_start_until = loop.time() + READ_BACK_TIME

        async def has_heated(is_last: bool) -> bool:
            nonlocal looked_at, could_be_over
            began = loop.time()
            if await self.heats(session):
                self._may_start_until = 0.0
                return True
            # A short timer can run out between two looks. But until the last one, the heat may be yet to come.
            could_be_over, looked_at = could_be_over or bool(timer and timer <= loop.time() - looked_at), began
            return is_last and could_be_over and is_acknowledged and not await self._inhibit(session)

        if not await session.comes_true(has_heated):
            raise not_applied(is_acknowledged=is_acknowledged)

    async def _inhibit(self, session: Session) -> str | None:
        """Return the first thing that keeps the heat off."""
        everywhere = {cause: source for cause, source in self._inhibits.items() if not _is_newer(source)}
        holding = await session.read(Derived(lambda *causes: causes, *everywhere.values())) or ()
        holds = dict(zip(everywhere, holding, strict=True))
        for cause, source in self._inhibits.items():
            if holds[cause] if cause in holds else await session.read_if_there(source):
                return cause
        return None

    async def _disable(self, session: Session) -> None:
        failure: ExplainedError | None = None
        self._recorder.stopping()
        try:
            is_acknowledged = await session.write(ENABLE.encode(False))
        except ConnectError:
            raise
        except LinkError as error:
            is_acknowledged, failure = False, error

        # Whatever became of that, the heat has to stop, and enabling again must start nothing.
        is_at_rest = False
        with suppress(LinkError):
            is_at_rest = is_acknowledged and not await self.heats(session) and not await self._may_yet_heat(session)
        if not is_at_rest:
            await self.stop(session)

        async def is_disabled(is_last: bool) -> bool:
            return not await session.read(ENABLE)

        if not await session.comes_true(is_disabled, _TIME_TO_STOP if is_acknowledged else 0):
            raise failure or not_applied(is_acknowledged=is_acknowledged)

    async def _may_yet_heat(self, session: Session) -> bool:
        """Whether heat can still come: from a late start, or from a request that an inhibit holds back."""
        return asyncio.get_running_loop().time() < self._may_start_until or bool(await session.read(_REQUEST))


def _is_newer(source: Source[Any]) -> bool:
    """Whether a source reaches beyond the coils and inputs that every firmware has."""
    last = {Table.COIL: 0x1004, Table.DISCRETE: 0x000A}
    return any(field.span.address > last[field.span.table] for field in source.fields)
