"""Where a row's value comes from, in few words."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from custom_components.modbus_equipment.link.requests import Cell, Table
from custom_components.modbus_equipment.registers.fields import Field

_WHOLE_WORD = 0xFFFF
_MOST_WORDS_WITH_BITS = 5


class Notation(NamedTuple):
    """How a family's manual writes addresses."""

    spell: Callable[[int], str]
    names_table: bool = True
    mask: int = 0xFFFF
    """The part of an address that is shown."""

    def describe(self, fields: Iterable[Field]) -> str:
        masks: defaultdict[Cell, int] = defaultdict(int)
        for field in fields:
            for table, address in field.cells:
                masks[table, address & self.mask] |= field.mask
        if len(masks) > _MOST_WORDS_WITH_BITS:
            masks.update(dict.fromkeys(masks, _WHOLE_WORD))
        by_table = {table: {at: mask for (other, at), mask in masks.items() if other is table} for table in Table}
        return "; ".join(
            f"{table} " * self.names_table + self._in_one_table(words) for table, words in by_table.items() if words
        )

    def _in_one_table(self, masks: dict[int, int]) -> str:
        pieces = _runs((address for address, mask in masks.items() if mask == _WHOLE_WORD), self.spell)
        for address, mask in masks.items():
            if mask != _WHOLE_WORD:
                bits = _runs((bit for bit in range(16) if mask >> bit & 1), str)
                pieces[address] = f"{self.spell(address)}.{'/'.join(bits.values())}"
        return ", ".join(text for _, text in sorted(pieces.items()))


def _runs(numbers: Iterable[int], spell: Callable[[int], str]) -> dict[int, str]:
    """Return each run of neighbouring numbers as text, by its first."""
    runs: list[list[int]] = []
    for number in sorted(numbers):
        if runs and runs[-1][-1] == number - 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return {run[0]: "-".join(map(spell, sorted({run[0], run[-1]}))) for run in runs}
