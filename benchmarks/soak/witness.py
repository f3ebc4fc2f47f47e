"""Knows what a simulated device really held, and checks each state against that."""

import asyncio
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Any

from homeassistant.const import STATE_UNAVAILABLE, STATE_UNKNOWN
from homeassistant.core import Event, EventStateChangedData, callback
from homeassistant.helpers.event import async_track_state_change_event

from custom_components.modbus_equipment.registers.fields import Drift, Tier
from custom_components.modbus_equipment.registers.points import Measurement
from modbus_equipment_tools.simulator import Device, EastUps, Ensto, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import Added

_LIVES = (15, 75)
_XVENT_LIVES = (25, 150)
_READS_KEPT = 4
# In kWh. A minute at the heater's full power is 0.8, and five seconds of an impossible word are 9.
_LARGEST_ENERGY_STEP = 2

HEAT_COIL = 0x1002
IMPOSSIBLE_WORD = 0xFFFE
IMPOSSIBLE_AT: dict[type[Device], tuple[Table, int]] = {
    SocomecUps: (Table.HOLDING, 0x45),
    EastUps: (Table.INPUT, 22),
    Xvent: (Table.INPUT, 0x753F),
    Ensto: (Table.INPUT, 0x01),
    Ultraflex: (Table.INPUT, 0x2011),
}
"""A power, an air flow or a voltage of each family."""


class Witness:
    """A state is right if the device has just had each word behind it at that word's own address.

    "Just" is the last few reads, or the time after which the word must be unavailable on a faulty line:
    15 s for a status and 75 s for measurements at the default periods, or 25 s and 150 s at the Xvent's longer ones.
    """

    def __init__(self, simulated: Device, added: Added) -> None:
        self.simulated = simulated
        self.added = added
        self.states_checked = 0
        self.wrong: list[str] = []
        self.heat_requests = 0
        self.applied: Counter[int] = Counter()
        """How many writes have taken effect at each address."""
        self._device = added.entry.runtime_data.device
        self._points = {added.entity_id(point.id): point for point in self._device.layout.points}
        self._loop = asyncio.get_running_loop()
        self._status_seconds, self._seconds_kept = _XVENT_LIVES if isinstance(simulated, Xvent) else _LIVES
        self._energy: float | None = None
        self._truth: defaultdict[tuple[Any, int], deque[tuple[float, int]]] = defaultdict(deque)
        for cell, word in self._device.poller.image.items():
            self._truth[cell].append((self._loop.time(), word))
        self._read, self._write = simulated.read, simulated.write
        simulated.read, simulated.write = self._note_read, self._note_write  # type: ignore[method-assign]
        simulated.keep_history = False
        async_track_state_change_event(added.hass, list(self._points), self._check)

    def out_of_step(self) -> list[str]:
        """Return the entities that are unavailable, or whose status or setting is not the device's now."""
        image = self._device.poller.image
        return [
            entity_id
            for entity_id, point in self._points.items()
            if self.added.hass.states.is_state(entity_id, STATE_UNAVAILABLE)
            or any(
                (image[table, address] ^ self.simulated.peek(Table(table), address)) & field.mask
                for field in point.fields
                for table, address in field.cells
                if field.drift is Drift.NONE and (table, address) in image
            )
        ]

    def forget_old_words(self) -> None:
        """Keep only the last few reads, so that this record does not count as the integration's memory."""
        for cell, history in self._truth.items():
            self._truth[cell] = deque(list(history)[-_READS_KEPT:])

    def _note_read(self, table: Table, address: int, count: int) -> list[int]:
        now, reply = self._loop.time(), self._read(table, address, count)
        for at, word in enumerate(reply, address):
            history = self._truth[table, at]
            # The heater's firmware fault spoils replies, so its memory is the truth.
            history.append((now, self.simulated.peek(table, at) if isinstance(self.simulated, Ultraflex) else word))
            while len(history) > _READS_KEPT and history[1][0] < now - self._seconds_kept:
                history.popleft()
        return reply

    def _note_write(self, table: Table, address: int, values: Sequence[int]) -> None:
        self.applied[address] += 1
        self.heat_requests += table is Table.COIL and address == HEAT_COIL and bool(values[0])
        self._write(table, address, values)

    @callback
    def _check(self, event: Event[EventStateChangedData]) -> None:
        state = event.data["new_state"]
        if state is None or state.state == STATE_UNAVAILABLE:
            return
        self.states_checked += 1
        image = self._device.poller.image
        point = self._points[state.entity_id]
        if point.key == "output_energy":
            self._check_energy(float(state.state))
        for field in point.fields:
            seconds = self._status_seconds if (field.tier or point.tier) is Tier.STATUS else self._seconds_kept
            for cell in field.cells:
                if cell not in image:
                    continue
                if (cell, image[cell]) == (IMPOSSIBLE_AT[type(self.simulated)], IMPOSSIBLE_WORD):
                    if state.state != STATE_UNKNOWN and isinstance(point, Measurement):
                        self.wrong.append(f"{state.entity_id} showed {state.state}, from an impossible word")
                    return
                true_words = self._recent_words(cell, seconds)
                if all((image[cell] ^ word) & field.mask for word in true_words):
                    self.wrong.append(
                        f"{state.entity_id} showed {state.state}, from {image[cell]} and not {true_words}"
                    )
                    return

    def _check_energy(self, total: float) -> None:
        before, self._energy = total if self._energy is None else self._energy, total
        if not 0 <= total - before <= _LARGEST_ENERGY_STEP:
            self.wrong.append(f"{self.added.entry.title}: the energy went from {before} to {total} kWh")

    def _recent_words(self, cell: tuple[Any, int], seconds: float) -> set[int]:
        """Return the words that were read in that time, and the one that held when it began."""
        words = set()
        for count, (time, word) in enumerate(reversed(self._truth[cell]), 1):
            words.add(word)
            if count >= _READS_KEPT and time < self._loop.time() - seconds:
                break
        return words
