"""Tiles stand two to a row where their texts fit on a phone, in whatever language and under whatever name."""

from collections.abc import Iterable
from typing import Any

HALF_WIDTH, FULL_WIDTH = {"columns": 6}, {"columns": 12}

# Letters of usual width that half a row shows on a screen of 360 px. A state has the smaller type.
_LONGEST_NAME, _LONGEST_STATE = 12.5, 14
_LETTERS = dict.fromkeys("fiíjlrřtťI .,-", 0.5) | dict.fromkeys("mwMW", 1.5)


def fits_half_a_row(name: str, states: Iterable[str]) -> bool:
    """Tell whether a tile with this name can show each of these states whole."""
    return _width(name) <= _LONGEST_NAME and all(_width(state) <= _LONGEST_STATE for state in states)


def _width(text: str) -> float:
    return sum(_LETTERS.get(letter, 1) for letter in text)


def without_gaps(cards: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Widen each tile that would have a row to itself. Cards that come and go are left as they are."""
    lone: dict[str, Any] | None = None
    for card in [*cards, {"type": "end"}]:
        is_half = card["type"] == "tile" and not card.keys() & {"grid_options", "visibility"}
        if lone and not is_half:
            lone["grid_options"] = FULL_WIDTH
        lone = card if is_half and not lone else None
    return cards
