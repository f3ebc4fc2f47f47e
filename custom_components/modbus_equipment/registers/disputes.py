"""Words that a slow device has contradicted, while its news waits for confirmation."""

from dataclasses import dataclass, field

from ..link.requests import Cell, Words
from .block import Block

# Enough to confirm any news, unless a request fails or the replies disagree.
_MOST_REQUESTS = 4


@dataclass
class _Dispute:
    requests: int = 0
    cells: set[Cell] = field(default_factory=set)


class Disputes:
    """An age limit would make a slow device flap, so its words age by requests, and only those in doubt."""

    def __init__(self) -> None:
        self._open: dict[tuple[Cell, ...], _Dispute] = {}

    def unsettled(self, block: Block, believed: Words | None, claimed: Words | None) -> set[Cell]:
        dispute = self._open.setdefault(block.cells, _Dispute())
        dispute.requests += 1
        if believed is not None and claimed is not None:
            dispute.cells.update(block.cells[index] for index in block.news(believed, claimed))
        return dispute.cells if dispute.requests >= _MOST_REQUESTS else set()

    def settled(self, block: Block) -> None:
        if self._open:
            self._open = block.not_covered(self._open)
