"""Which of several alarms explains the others. Devices list theirs by bit number, which says nothing of that."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..registers.listing import Notice


@dataclass(frozen=True)
class AlarmOrder:
    """The keys of a family's alarms that seldom come alone."""

    causes: tuple[str, ...] = ()
    """What happens to the equipment from outside."""
    consequences: tuple[str, ...] = ()
    """What follows from another alarm, gravest first, and last what only says that there is one."""

    def cause_first(self, alarms: Iterable[Notice]) -> list[Notice]:
        """Return causes, then all other alarms as they came, then consequences. A device goes before its parts."""
        ranks = {key: rank for rank, key in enumerate((*self.causes, None, *self.consequences))}
        return sorted(alarms, key=lambda alarm: (ranks.get(alarm.key, ranks[None]), len(alarm.place)))

    def comes_alone(self, alarm: Notice) -> bool:
        """Tell whether there is no reason to expect further alarms after this one."""
        return alarm.key not in (*self.causes, *self.consequences)
