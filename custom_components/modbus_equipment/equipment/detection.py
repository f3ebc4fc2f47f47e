"""Finds out what is at an address, by reads alone."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ..link.endpoint import Endpoint, Wiring
from ..link.errors import ConnectError, EchoError, LinkError, NoReplyError, RefusedError
from ..link.turns import Priority
from ..link.unit import Unit, UnitRules
from ..registers.fields import Image
from ..registers.reader import Reader
from ..registers.sentinel import FilledError
from . import FAMILIES
from .family import Family, Identity, UnsupportedModelError, WrongDeviceError

type OpenUnit = Callable[[Endpoint, int, UnitRules], AbstractAsyncContextManager[Unit]]

ERRORS_OF_ONE_SETTING = ("unsupported_settings", "settings_clash", "hung_up")
"""Failures to connect that another framing or line setting may not have."""


class Found(NamedTuple):
    """A device, and the line settings at which it answered."""

    family: Family
    identity: Identity
    endpoint: Endpoint
    seen: Image


def _in_order() -> list[Family]:
    """Pauses of whole seconds go first: any other question would cost such a device one."""
    return sorted(FAMILIES.values(), key=lambda family: (-int(family.rules.pause), family.detection_order))


def line_settings_to_try(endpoint: Endpoint) -> list[Endpoint]:
    """Return the endpoint as it is, and a serial one also with each family's factory settings."""
    if endpoint.serial is None:
        return [endpoint]
    presets = (replace(endpoint, serial=family.rules.serial) for family in _in_order())
    return list(dict.fromkeys([endpoint, *presets]))


def in_other_framing(gateway: Endpoint) -> Endpoint:
    """Return the same gateway, spoken to the other way."""
    return replace(gateway, wiring=Wiring.TCP if gateway.is_rtu else Wiring.RTU_OVER_TCP)


async def _vetted(family: Family, identity: Identity, endpoint: Endpoint, reader: Reader) -> Found:
    if family.vet:
        await family.vet(reader.with_sentinel(family.sentinel))
    return Found(family, identity, endpoint, reader.seen)


async def probe(open_unit: OpenUnit, endpoint: Endpoint, unit_id: int, family: Family) -> Found:
    """Make sure that a device is of the family given."""
    async with open_unit(endpoint, unit_id, family.rules) as unit:
        reader = Reader(unit, Priority.COMMAND, attempts=2)
        try:
            return await _vetted(family, await family.recognise_surely(reader), endpoint, reader)
        except NoReplyError as error:
            # A slow device of another family refuses the first question, and ignores those that follow at once.
            if unit.health.counters.exceptions:
                raise WrongDeviceError from error
            raise


async def detect(
    open_unit: OpenUnit,
    endpoints: Sequence[Endpoint],
    unit_id: int,
    report_progress: Callable[[float], None] = lambda share: None,
    *,
    timeout: float | None = None,
    attempts: int = 2,
) -> Found:
    """Return the device at the first of these endpoints where anything answers."""

    def report_share(endpoints_done: int, share: float) -> None:
        report_progress((endpoints_done + share) / len(endpoints))

    families = _in_order()
    wary = replace(families[0].rules, timeout=timeout or max(family.rules.timeout for family in families))
    failure: LinkError | None = None
    for done, endpoint in enumerate(endpoints):
        try:
            async with open_unit(endpoint, unit_id, wary) as unit:
                return await _interview(unit, endpoint, attempts, partial(report_share, done))
        except ConnectError as error:
            if error.key not in ERRORS_OF_ONE_SETTING:
                raise
            failure = failure or error
        except EchoError:
            raise
        except LinkError as error:
            failure = error
    raise failure or NoReplyError


async def _interview(unit: Unit, endpoint: Endpoint, attempts: int, report_progress: Callable[[float], None]) -> Found:
    reader = Reader(unit, Priority.COMMAND, attempts)
    filler: FilledError | None = None
    families = _in_order()
    for done, family in enumerate(families):
        report_progress(done / len(families))
        try:
            return await _vetted(family, await family.recognise(reader), endpoint, reader)
        except UnsupportedModelError:
            raise
        except WrongDeviceError:
            pass
        except FilledError as error:
            filler = error if done else None
        except LinkError as error:
            # Every family answers the first question, if only with an exception.
            if done == 0 or isinstance(error, ConnectError | EchoError):
                raise
        unit.relax(replace(unit.rules, pause=max((later.rules.pause for later in families[done + 1 :]), default=0)))
    raise filler or WrongDeviceError("unknown_device")


async def answers_in_other_framing(
    open_unit: OpenUnit, endpoint: Endpoint, unit_id: int, family: Family | None
) -> bool:
    """Return whether a silent gateway answers when spoken to the other way."""
    # On a bus, unit 0 is every device.
    if unit_id == 0:
        return False
    return await response_time(open_unit, in_other_framing(endpoint), unit_id, family) is not None


async def response_time(open_unit: OpenUnit, endpoint: Endpoint, unit_id: int, family: Family | None) -> float | None:
    """Return the seconds that it takes to get any answer, a refusal too, or None if there is none."""
    family = family or _in_order()[0]
    loop = asyncio.get_running_loop()
    with suppress(LinkError):
        async with open_unit(endpoint, unit_id, family.rules) as unit:
            started = loop.time()
            with suppress(WrongDeviceError, RefusedError, FilledError):
                await family.recognise(Reader(unit, Priority.COMMAND, attempts=1))
            # A gateway's own refusal is not timed as the unit's reply.
            quickest = unit.health.counters.response_time
            return loop.time() - started if quickest is None else quickest
    return None
