"""Asks the units of one port or gateway what they are, for the form's search and the `scan` command."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import replace
from itertools import batched

from ..link.endpoint import Endpoint, SerialSettings
from ..link.errors import ConnectError, EchoError, ExplainedError, NoReplyError, RefusedError
from ..link.unit import Unit, UnitRules
from .detection import ERRORS_OF_ONE_SETTING, Found, OpenUnit, detect
from .family import WrongDeviceError

# Most devices have a low unit id. Those ids get the time-out of a UPS, and are tried in every
# way first, so that a wrong framing shows in seconds. The others must not take all afternoon.
FIRST_UNITS = 10
PATIENT_TIMEOUT = 1.0
BRISK_TIMEOUT = 0.3

type Answer = Found | ExplainedError
type Plan = Mapping[Endpoint, Sequence[int]]
"""The unit ids to ask in each framing, or at each line setting."""


class Scanner:
    """`on_asked` hears of each unit that was asked, and `on_answer` of each device that is there.

    On a line that others use, it leaves the line alone for as long as it has held it.
    """

    def __init__(
        self,
        open_unit: OpenUnit,
        on_asked: Callable[[Endpoint], None],
        on_answer: Callable[[int, Answer], None] = lambda unit_id, answer: None,
        *,
        is_line_used: bool = False,
    ) -> None:
        self.answered: dict[int, tuple[Endpoint, Answer]] = {}
        self.troubles: dict[int, ExplainedError] = {}
        """Units that were not silent, and yet gave no usable reply."""
        self.absent_by_gateway: RefusedError | None = None
        self.refused_settings: dict[Endpoint, ConnectError] = {}
        self.heard_at: set[Endpoint] = set()
        """Where a device, or a gateway for it, has answered."""
        self._open_unit = open_unit
        self._on_asked = on_asked
        self._on_answer = on_answer
        self._is_line_used = is_line_used

    async def sweep(self, plan: Plan, timeout: float) -> None:
        """Ask these units. Raise if the line cannot be opened in any of the ways."""
        for endpoint, units in plan.items():
            # A gateway speaks one framing.
            if not units or (endpoint.serial is None and self.heard_at - {endpoint}):
                continue
            try:
                # Held open, so that the line is not closed from one unit to the next.
                async with self._open(endpoint, units[0], UnitRules(SerialSettings(9600), timeout)):
                    await self._ask_all(endpoint, units, timeout)
            except ConnectError as error:
                self.refused_settings[endpoint] = error
                if error.key not in ERRORS_OF_ONE_SETTING or self.refused_settings.keys() >= plan.keys():
                    raise

    def _open(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AbstractAsyncContextManager[Unit]:
        return self._open_unit(endpoint, unit_id, replace(rules, may_be_absent=self._is_line_used))

    async def _ask_all(self, endpoint: Endpoint, units: Sequence[int], timeout: float) -> None:
        doubtful = []
        for unit_id in units:
            if unit_id not in self.answered:
                answer = await self._ask(endpoint, unit_id, timeout, attempts=1)
                if isinstance(answer, Found) or _means_absent(answer):
                    self._take(endpoint, unit_id, answer)
                else:
                    doubtful.append(unit_id)
            self._on_asked(endpoint)
        # One lost reply can make a device look foreign. Asked together, they wait out their pauses together.
        for together in batched(doubtful, 1 if self._is_line_used else len(units), strict=False):
            again = (self._ask(endpoint, unit_id, max(timeout, PATIENT_TIMEOUT), attempts=2) for unit_id in together)
            for unit_id, answer in zip(together, await asyncio.gather(*again), strict=True):
                self._take(endpoint, unit_id, answer)

    async def _ask(self, endpoint: Endpoint, unit_id: int, timeout: float, attempts: int) -> Answer:
        loop = asyncio.get_running_loop()
        started = loop.time()
        answer: Answer
        try:
            answer = await detect(self._open, [endpoint], unit_id, timeout=timeout, attempts=attempts)
        except ConnectError, EchoError:
            raise
        except ExplainedError as error:
            answer = error
        if self._is_line_used:
            await asyncio.sleep(loop.time() - started)
        return answer

    def _take(self, endpoint: Endpoint, unit_id: int, answer: Answer) -> None:
        if isinstance(answer, Found | WrongDeviceError | RefusedError):
            self.heard_at.add(endpoint)
        if isinstance(answer, Found | WrongDeviceError):
            self.answered[unit_id] = endpoint, answer
            self.troubles.pop(unit_id, None)
            self._on_answer(unit_id, answer)
        elif not _means_absent(answer):
            self.troubles[unit_id] = answer
        elif isinstance(answer, RefusedError):
            self.absent_by_gateway = answer


def _means_absent(error: ExplainedError) -> bool:
    return isinstance(error, NoReplyError) or (isinstance(error, RefusedError) and error.from_gateway)
