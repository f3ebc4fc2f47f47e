"""Asks the units of one port or gateway what they are."""

import asyncio
from collections.abc import Callable, Sequence

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.detection import Found, detect
from custom_components.modbus_equipment.equipment.family import WrongDeviceError
from custom_components.modbus_equipment.link.endpoint import Endpoint, Wiring
from custom_components.modbus_equipment.link.errors import (
    ConnectError,
    EchoError,
    ExplainedError,
    NoReplyError,
    RefusedError,
)
from custom_components.modbus_equipment.link.line import Delays

from .connection import in_other_framing, read_only_lines, wrong_framing

# Most devices have a low unit id. Those ids get the time of the slowest family, and are tried in every
# way first, so that a wrong framing shows in seconds. The others must not take all afternoon.
FIRST_UNITS = 10
PATIENT_TIMEOUT = max(family.rules.timeout for family in FAMILIES.values())
BRISK_TIMEOUT = 0.3

_ANY_RULES = next(iter(FAMILIES.values())).rules

type Answer = Found | ExplainedError


class Scanner:
    """`on_asked` hears of each unit that was asked, and `on_answer` of each device that is there."""

    def __init__(
        self,
        timeout: float | None,
        on_asked: Callable[[Endpoint], None],
        on_answer: Callable[[int, Answer], None],
        delays: Delays | None = None,
    ) -> None:
        self.answered: set[int] = set()
        self.troubles: dict[int, ExplainedError] = {}
        """Units that were not silent, and yet gave no usable reply."""
        self.absent_by_gateway: RefusedError | None = None
        self.refused_settings: dict[Endpoint, ConnectError] = {}
        self._timeout = timeout
        self._on_asked = on_asked
        self._on_answer = on_answer
        self._lines = read_only_lines(delays)

    async def scan(self, endpoints: Sequence[Endpoint], units: Sequence[int]) -> None:
        first = endpoints[0]
        for batch, usual_timeout in (units[:FIRST_UNITS], PATIENT_TIMEOUT), (units[FIRST_UNITS:], BRISK_TIMEOUT):
            timeout = self._timeout or usual_timeout
            for endpoint in endpoints:
                try:
                    await self._sweep(endpoint, batch, timeout)
                except ConnectError as error:
                    self.refused_settings[endpoint] = error
                    if error.key != "unsupported_settings" or len(self.refused_settings) == len(endpoints):
                        raise
            is_silent_gateway = first.wiring is not Wiring.SERIAL and not (self.answered or self.absent_by_gateway)
            if is_silent_gateway and await self._does_any_answer(in_other_framing(first), batch, timeout):
                raise wrong_framing(first)

    async def _sweep(self, endpoint: Endpoint, units: Sequence[int], timeout: float) -> None:
        doubtful = []
        # This unit is never asked. It keeps the line open from one unit to the next.
        async with self._lines.unit(endpoint, 0, _ANY_RULES):
            for unit_id in units:
                if unit_id not in self.answered:
                    answer = await self._ask(endpoint, unit_id, timeout, attempts=1)
                    if isinstance(answer, Found) or _means_absent(answer):
                        self._take(unit_id, answer)
                    else:
                        doubtful.append(unit_id)
                self._on_asked(endpoint)
            # One lost reply can make a device look foreign. Asked together, they wait out their pauses together.
            patience = max(timeout, PATIENT_TIMEOUT)
            answers = await asyncio.gather(*(self._ask(endpoint, unit_id, patience, 2) for unit_id in doubtful))
            for unit_id, answer in zip(doubtful, answers, strict=True):
                self._take(unit_id, answer)

    async def _does_any_answer(self, endpoint: Endpoint, units: Sequence[int], timeout: float) -> bool:
        async with self._lines.unit(endpoint, 0, _ANY_RULES):
            for unit_id in units:
                answer = await self._ask(endpoint, unit_id, timeout, attempts=1)
                if isinstance(answer, Found | WrongDeviceError | RefusedError):
                    return True
                self._on_asked(endpoint)
        return False

    async def _ask(self, endpoint: Endpoint, unit_id: int, timeout: float, attempts: int) -> Answer:
        try:
            return await detect(self._lines.unit, [endpoint], unit_id, timeout=timeout, attempts=attempts)
        except ConnectError, EchoError:
            raise
        except ExplainedError as error:
            return error

    def _take(self, unit_id: int, answer: Answer) -> None:
        if isinstance(answer, Found | WrongDeviceError):
            self.answered.add(unit_id)
            self.troubles.pop(unit_id, None)
            self._on_answer(unit_id, answer)
        elif not _means_absent(answer):
            self.troubles[unit_id] = answer
        elif isinstance(answer, RefusedError):
            self.absent_by_gateway = answer


def _means_absent(error: ExplainedError) -> bool:
    return isinstance(error, NoReplyError) or (isinstance(error, RefusedError) and error.from_gateway)
