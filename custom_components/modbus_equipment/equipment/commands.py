"""The one path that every write takes."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from ..link.errors import ExplainedError
from ..link.turns import Priority
from ..registers.fields import Tier
from ..registers.points import Command, Control, RejectedError
from ..registers.session import Guards, Session
from .family import ALLOW_HAZARDOUS

if TYPE_CHECKING:
    from .device import Device

_LONGEST_QUERY = 900


class _UntrustedError(ExplainedError):
    """The link was lost and found again on the way to a write, which has not been sent."""

    def __init__(self) -> None:
        super().__init__("link_interrupted")


class Commands:
    """Runs a device's commands one at a time. The way back to safety does not queue."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._lock = asyncio.Lock()
        self._ways_back = 0
        self._waiting: defaultdict[tuple[str, int], list[object]] = defaultdict(list)

    async def set[T](self, control: Control[T], value: T) -> None:
        """Write a value. Of several that wait for the same setting, only the last is written."""
        control.check(value)
        patch = control.source.encode(value)
        waiting = self._waiting[control.id, patch.mask]

        async def write(session: Session) -> None:
            await (control.write(session, value) if control.write else session.store(patch))

        async def write_if_last(session: Session) -> None:
            if waiting[-1] is write:
                await write(session)

        if control.is_way_back(value):
            await self.run(Command(write, is_way_back=True))
            return
        self._check_allowed(hazardous=control.hazardous)
        waiting.append(write)
        try:
            await self._run_in_turn(write_if_last, yields_to_way_back=control.hazardous)
        finally:
            waiting.remove(write)

    async def act(self, name: str, **fields: Any) -> None:
        if (command := self._device.layout.actions.get(name)) is None:
            raise RejectedError("unsupported_action")
        await self.run(command, **fields)

    async def run(self, command: Command, **fields: Any) -> None:
        self._check_allowed(hazardous=command.hazardous)
        run = partial(command.run, **fields)
        if not command.is_way_back:
            await self._run_in_turn(run, yields_to_way_back=True)
            return
        self._ways_back += 1
        try:
            await run(self._session(Priority.SAFETY, Guards(self._device.raise_if_stranger)))
        finally:
            self._device.reread(Tier.STATUS)

    async def run_chore(self, chore: Callable[[Session], Awaitable[None]]) -> None:
        await chore(self._session(Priority.BACKGROUND, Guards(self._raise_if_untrusted)))

    async def query(self, name: str) -> Any:
        """Return what the polling has read, as soon as it is up to date."""
        device = self._device
        if (source := device.layout.queries.get(name)) is None:
            raise RejectedError("unsupported_action")
        for _ in range(_LONGEST_QUERY):
            device.raise_if_stranger()
            if device.unit.health.is_down or device.unit.is_closed:
                break
            if not device.poller.is_behind_on(Tier.ONCE):
                with suppress(KeyError):
                    return source.decode(device.poller.image)
                break
            await asyncio.sleep(1)
        raise ExplainedError("no_reply")

    def _check_allowed(self, *, hazardous: bool) -> None:
        if hazardous and not self._device.options.get(ALLOW_HAZARDOUS):
            raise RejectedError("hazardous")

    async def _run_in_turn(self, run: Callable[[Session], Awaitable[Any]], *, yields_to_way_back: bool) -> None:
        ways_back = self._ways_back

        def raise_if_overtaken() -> None:
            # The way back overtakes, so what it is meant to stop must not go out after it.
            if yields_to_way_back and self._ways_back != ways_back:
                raise ExplainedError("overtaken")

        def before_sending() -> None:
            raise_if_overtaken()
            self._raise_if_untrusted()

        async def attempt() -> None:
            await self._device.make_sure_of_identity(Priority.COMMAND)
            await run(self._session(Priority.COMMAND, Guards(before_sending, raise_if_overtaken)))

        async with self._lock:
            try:
                await attempt()
            except _UntrustedError:
                await attempt()
            finally:
                self._device.reread(Tier.STATUS, Tier.SETTINGS)

    def _raise_if_untrusted(self) -> None:
        if not self._device.is_trusted():
            raise _UntrustedError

    def _session(self, priority: Priority, guards: Guards) -> Session:
        device = self._device
        return Session(device.unit, device.poller, device.layout.write_rules, priority, guards)
