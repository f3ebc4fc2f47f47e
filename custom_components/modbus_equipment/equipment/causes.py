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
    """What follows from another alarm, gravest first."""
    summaries: tuple[str, ...] = ()
    """What only says that there is another alarm."""
    cause_within: float = 0
    """Seconds by which a cause may be read later than what follows from it."""
    kind_of_cause: str | None = None
    """The id of a list that gives the kind of the cause at once."""

    def cause_first(self, alarms: Iterable[Notice]) -> list[Notice]:
        """Return causes, then all other alarms as they came, then what follows. A device goes before its parts."""
        ranks = {key: rank for rank, key in enumerate((*self.causes, None, *self.consequences, *self.summaries))}
        return sorted(alarms, key=lambda alarm: (ranks.get(alarm.key, ranks[None]), len(alarm.place)))

    def worth_telling(self, alarms: list[Notice]) -> list[Notice]:
        """Leave out the summaries, unless there is nothing else."""
        return [alarm for alarm in alarms if alarm.key not in self.summaries] or alarms

    def lack_a_cause(self, alarms: Iterable[Notice]) -> bool:
        return all(alarm.key in (*self.consequences, *self.summaries) for alarm in alarms)

    def comes_alone(self, alarm: Notice) -> bool:
        """Tell whether there is no reason to expect further alarms after this one."""
        return alarm.key not in (*self.causes, *self.consequences, *self.summaries)
