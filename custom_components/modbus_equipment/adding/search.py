"""The form's search of one port or gateway."""

from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager
from dataclasses import replace

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_TIMEOUT
from homeassistant.core import HomeAssistant

from ..const import CONF_UNIT_ID
from ..equipment.detection import Found, in_other_framing, line_settings_to_try
from ..equipment.family import HIGHEST_UNIT_ID
from ..equipment.scanner import BRISK_TIMEOUT, FIRST_UNITS, PATIENT_TIMEOUT, Answer, Plan, Scanner
from ..link.endpoint import GATEWAY_UNIT_ID, TCP_ONLY_UNIT_IDS, Endpoint
from ..link.errors import ExplainedError
from ..link.unit import Unit, UnitRules
from ..running.connection import async_get_connections, endpoint_from_data, tuned
from .moving import introduce
from .probing import first_in_use


class LineSearch:
    """Asks the likely unit ids, and the others if it is told to go on. It asks none that has an entry.

    A line that is in use is asked only the way it is driven. Any other is asked in both framings, or at the
    settings that were typed and those of each family.
    """

    def __init__(
        self,
        hass: HomeAssistant,
        endpoint: Endpoint,
        unit_id: int,
        neighbours: list[ConfigEntry],
        timing: Mapping[str, float],
    ) -> None:
        self._open_unit = async_get_connections(hass).open_unit
        self._timing = timing
        self._has_entries = bool(neighbours)
        if (in_use := first_in_use(neighbours)) is not None:
            self._ways = [replace(endpoint_from_data(in_use.data), address=endpoint.address)]
        else:
            self._ways = line_settings_to_try(endpoint) if endpoint.serial else [endpoint, in_other_framing(endpoint)]
        is_line_used = in_use is not None or endpoint.shared
        self._scanner = Scanner(self._open, self._note_asked, is_line_used=is_line_used)

        taken = {entry.data[CONF_UNIT_ID] for entry in neighbours}
        likely = dict.fromkeys((unit_id, *range(1, FIRST_UNITS + 1), GATEWAY_UNIT_ID))
        self._likely = [unit for unit in likely if unit not in taken]
        rest = [unit for unit in range(1, HIGHEST_UNIT_ID + 1) if unit not in likely and unit not in taken]
        # A gateway that is still waiting for one of our units would keep the others' requests waiting too.
        self._rounds = [(self._likely, PATIENT_TIMEOUT), (rest, PATIENT_TIMEOUT if is_line_used else BRISK_TIMEOUT)]
        self._asked = self._to_ask = 0
        self._report_progress: Callable[[float], None] = lambda share: None

    @property
    def has_more(self) -> bool:
        """Whether there are unit ids left that are worth asking."""
        return bool(self._rounds) and not self._is_one_card()

    @property
    def answered(self) -> dict[int, tuple[Endpoint, Answer]]:
        """Where each new device has answered, and what it is or why it is refused."""
        answered = self._scanner.answered
        if self._is_one_card():
            return {} if self._has_entries else {self._likely[0]: answered[self._likely[0]]}
        return dict(sorted(answered.items()))

    @property
    def known(self) -> list[int]:
        """Those of them that can be added."""
        return [unit_id for unit_id, (_, answer) in self.answered.items() if isinstance(answer, Found)]

    @property
    def labels(self) -> dict[int, str]:
        """What to call each in a list, in any language."""
        return {
            unit_id: f"ID {unit_id}: {introduce(answer) if isinstance(answer, Found) else '?'}"
            + (f" ({endpoint.serial})" if endpoint.serial else "")
            for unit_id, (endpoint, answer) in self.answered.items()
        }

    @property
    def trouble(self) -> ExplainedError | None:
        """Why a unit that was not silent gave no usable reply."""
        return next(iter(self._scanner.troubles.values()), None)

    @property
    def why_nothing(self) -> ExplainedError:
        """The likeliest cause, once all units have been asked in vain."""
        if self._has_entries:
            return ExplainedError("no_other_device")
        return ExplainedError("gateway_reaches_nothing" if self._scanner.absent_by_gateway else "nothing_answers")

    async def async_go_on(self, report_progress: Callable[[float], None]) -> None:
        """Ask the next round of unit ids."""
        units, timeout = self._rounds.pop(0)
        plan: Plan = {
            way: [unit for unit in units if not (way.is_rtu and unit in TCP_ONLY_UNIT_IDS)]
            for way in self._ways
            if way in (self._scanner.heard_at or self._ways)
        }
        self._asked, self._to_ask, self._report_progress = 0, sum(map(len, plan.values())), report_progress
        typed = self._timing.get(CONF_TIMEOUT, 0)
        await self._scanner.sweep(plan, typed if typed > PATIENT_TIMEOUT else timeout)

    def _is_one_card(self) -> bool:
        """Some Modbus TCP cards answer to every unit id."""
        answers = [self._scanner.answered.get(unit, (None, None))[1] for unit in self._likely]
        kinds = {answer.identity if isinstance(answer, Found) else answer and answer.key for answer in answers}
        return GATEWAY_UNIT_ID in self._scanner.answered and len(kinds) == 1

    def _open(self, endpoint: Endpoint, unit_id: int, rules: UnitRules) -> AbstractAsyncContextManager[Unit]:
        return self._open_unit(endpoint, unit_id, tuned(rules, {**self._timing, CONF_TIMEOUT: rules.timeout}))

    def _note_asked(self, endpoint: Endpoint) -> None:
        self._asked += 1
        self._report_progress(self._asked / self._to_ask)
