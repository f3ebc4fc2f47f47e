"""The one path that every write takes."""

import asyncio
from collections import Counter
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


class _SupersededError(Exception):
    """A newer value for the same setting is waiting."""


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
        self._requests: Counter[tuple[str, int]] = Counter()

    async def set[T](self, control: Control[T], value: T) -> None:
        """Write a value. Of several that wait for the same setting, only the last is written."""
        control.check(value)
        patch = control.source.encode(value)
        is_way_back = control.is_way_back(value)
        self._check_allowed(hazardous=control.hazardous and not is_way_back)
        setting = control.id, patch.mask
        self._requests[setting] += 1
        own_request = self._requests[setting]

        async def write(session: Session) -> None:
            if own_request != self._requests[setting] and not is_way_back:
                raise _SupersededError
            await (control.write(session, value) if control.write else session.store(patch))

        with suppress(_SupersededError):
            await self.run(Command(write, hazardous=control.hazardous and not is_way_back, is_way_back=is_way_back))

    async def act(self, name: str, **fields: Any) -> None:
        if (command := self._device.layout.actions.get(name)) is None:
            raise RejectedError("unsupported_action")
        await self.run(command, **fields)

    async def run(self, command: Command, **fields: Any) -> None:
        self._check_allowed(hazardous=command.hazardous)
        device = self._device
        run = partial(command.run, **fields)
        try:
            if command.is_way_back:
                self._ways_back += 1
                await run(self._session(Priority.SAFETY, Guards(device.raise_if_stranger)))
            else:
                await self._run_in_turn(run, hazardous=command.hazardous)
        finally:
            device.reread(Tier.STATUS, Tier.SETTINGS)

    async def run_chore(self, chore: Callable[[Session], Awaitable[None]]) -> None:
        await chore(self._session(Priority.BACKGROUND, Guards(self._raise_if_untrusted)))

    async def query(self, name: str) -> Any:
        """Return what the polling has read, as soon as it is up to date."""
        device = self._device
        if (source := device.layout.queries.get(name)) is None:
            raise RejectedError("unsupported_action")
        for _ in range(_LONGEST_QUERY):
            device.raise_if_stranger()
            if device.unit.health.is_down or device.unit.line.is_closed:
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

    async def _run_in_turn(self, run: Callable[[Session], Awaitable[Any]], *, hazardous: bool) -> None:
        ways_back = self._ways_back

        def raise_if_overtaken() -> None:
            # The way back overtakes, so a hazard asked for before it must not go out after it.
            if hazardous and self._ways_back != ways_back:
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

    def _raise_if_untrusted(self) -> None:
        if not self._device.is_trusted():
            raise _UntrustedError

    def _session(self, priority: Priority, guards: Guards) -> Session:
        device = self._device
        return Session(device.unit, device.poller, device.layout.write_rules, priority, guards)
