"""Operates a device's controls at random, and checks what arrives."""

from collections import Counter
from random import Random
from typing import Any

from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import Table

from .witness import Witness

_HEATING = 0x0002


class Writer:
    """A write is lost if we reported success and it is not there, and doubled if it took effect twice."""

    def __init__(self, witness: Witness, chance: Random) -> None:
        self.outcomes: Counter[str] = Counter()
        self.wrong: list[str] = []
        self.simulated = witness.simulated
        self._witness = witness
        self._chance = chance

    async def operate(self) -> None:
        simulated, added, applied = self.simulated, self._witness.added, self._witness.truth.applied
        if not (operations := self._witness.row.operations(self._chance)):
            return
        key, action, data, address, table, mask, bits = self._chance.choice(operations)
        if added[key] == "unavailable":
            return
        if key == "heat":
            await self._switch_heat(action)
            return
        count_before, word_before = applied[address], simulated.peek(table, address) if mask else 0
        outcome = await self._call(key, action, **data)

        word = simulated.peek(table, address) if mask else 0
        times = applied[address] - count_before
        faults = {
            "was lost": outcome == "done" and (word & mask != bits if mask else times == 0),
            "was doubled": times > 1,
            "changed other bits": bool((word ^ word_before) & ~mask),
            "took effect though it was reported as not sent": times > 0 and outcome not in _MAY_HAVE_ARRIVED,
        }
        self._note(f"{key} {action} ({outcome})", faults)

    async def _switch_heat(self, action: str) -> None:
        """A stop may be repeated, and may come before or after a start. What counts is whether it heats."""
        starts_before = self._witness.truth.heat_requests
        outcome = await self._call("heat", action)
        starts, is_start = self._witness.truth.heat_requests - starts_before, action == "turn_on"
        faults = {
            "was lost": outcome == "done" and self.simulated.peek(Table.DISCRETE, _HEATING) != is_start,
            "asked for heat too often": starts > is_start,
            "took effect though it was reported as not sent": starts > 0 and outcome not in _MAY_HAVE_ARRIVED,
        }
        self._note(f"heat {action} ({outcome})", faults)

    async def _call(self, key: str, action: str, **data: Any) -> str:
        try:
            await self._witness.added.call(key, action, **data)
            outcome = "done"
        except HomeAssistantError as error:
            outcome = error.translation_key or repr(error)
        self.outcomes[outcome] += 1
        return outcome

    def _note(self, call: str, faults: dict[str, bool]) -> None:
        self.wrong += [f"{call} {fault}" for fault, holds in faults.items() if holds]


_MAY_HAVE_ARRIVED = ("done", "in_doubt", "declined", "test_declined", "echo")
