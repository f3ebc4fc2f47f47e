"""Operates a device's controls at random, and checks what arrives."""

from collections import Counter
from random import Random
from typing import Any, NamedTuple

from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import Device, EastUps, Ensto, SocomecUps, Table, Ultraflex, Xvent

from .witness import HEAT_COIL, Witness

_HEATING = 0x0002


class Operation(NamedTuple):
    """A call, and by the manual the address it writes and the bits that must then be there."""

    key: str
    action: str
    data: dict[str, Any]
    address: int
    table: Table = Table.HOLDING
    mask: int = 0
    bits: int = 0


def _press(key: str, address: int) -> Operation:
    return Operation(key, "press", {}, address)


def _flip(chance: Random, key: str, table: Table, address: int, bit: int) -> Operation:
    on = chance.random() < 0.5
    return Operation(key, "turn_on" if on else "turn_off", {}, address, table, 1 << bit, on << bit)


def _set(key: str, address: int, word: int, scale: float) -> Operation:
    return Operation(key, "set_value", {"value": word * scale}, address, Table.HOLDING, 0xFFFF, word)


def _choose(simulated: Device, chance: Random) -> Operation:
    amplifier = chance.randrange(4, 8)
    operations: dict[type[Device], list[Operation]] = {
        SocomecUps: [_press("reset_alarm", 0xCA), _press("set_clock", 0xCB)],
        EastUps: [_press("toggle_buzzer", 3), _press("start_battery_test", 1), _press("set_clock", 9)],
        Xvent: [
            _flip(chance, "child_lock", Table.HOLDING, 0x9C40, 5),
            _flip(chance, "auto_mode", Table.HOLDING, 0x9C40, 1),
            _flip(chance, "keep_minimum_speed", Table.HOLDING, 0x9C50, 4),
            _set("co2_threshold", 0x9C41, chance.randint(600, 1000), 1),
        ],
        Ensto: [_press("set_clock", 0x2C4)],
        Ultraflex: [
            _flip(chance, "heat", Table.COIL, HEAT_COIL, 0),
            _flip(chance, f"amplifier_{amplifier + 1}", Table.HOLDING, 0x3004, amplifier),
            _set("power_set_point", 0x3007, chance.randint(0, 9999), 0.01),
        ],
    }
    return chance.choice(operations[type(simulated)])


class Writer:
    """A write is lost if we reported success and it is not there, and doubled if it took effect twice."""

    def __init__(self, witness: Witness, chance: Random) -> None:
        self.outcomes: Counter[str] = Counter()
        self.wrong: list[str] = []
        self.simulated = witness.simulated
        self._witness = witness
        self._chance = chance

    async def operate(self) -> None:
        simulated, added, applied = self.simulated, self._witness.added, self._witness.applied
        key, action, data, address, table, mask, bits = _choose(simulated, self._chance)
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
        starts_before = self._witness.heat_requests
        outcome = await self._call("heat", action)
        starts, is_start = self._witness.heat_requests - starts_before, action == "turn_on"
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


_MAY_HAVE_ARRIVED = ("done", "in_doubt", "declined", "echo")
