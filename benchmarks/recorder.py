"""The recorder rows that flickering last digits cause."""

from collections import Counter
from functools import partial

from .core_modbus import Style
from .processes import Job, on_all_cores
from .report import Row
from .specimens import EA900, EAST, JBUS, LONE_SOCOMEC, SPECIMENS
from .state_writes import Writes, core_writes, our_writes

_DAY = 86_400
# What core's `nut` integration writes, while it polls 60 times less often.
_ROWS_TO_BEAT = 2_867
# Two renewals of a wavering value.
_SAMPLE = 1_200
_WHOLE_DAY = (EAST, LONE_SOCOMEC, EA900, JBUS)


def _describe(rows: Counter[str]) -> str:
    return f"**{rows.total():,}**, of which `output_energy` {rows['output_energy']:,}"


async def measure_recorder_rows() -> list[Row]:
    """Count a whole day of each UPS that has a target, and scale the others up from a sample."""
    ours = partial(our_writes, jitter=True, all_entities=False)
    others = {name: partial(ours, each, _SAMPLE) for name, each in SPECIMENS.items() if each not in _WHOLE_DAY}
    others["East with `every_change`"] = partial(ours, EAST, _SAMPLE, every_change=True)
    with_all: dict[str, Job[Writes]] = {"ours": partial(ours, EAST, _SAMPLE, all_entities=True)}
    with_all |= {style: partial(core_writes, style, _SAMPLE, jitter=True) for style in Style}
    writes = await on_all_cores({each.name: partial(ours, each, _DAY) for each in _WHOLE_DAY} | others | with_all)

    def scaled(*names: str) -> str:
        return ", ".join(f"{name} {writes[name].changed.total() * _DAY // _SAMPLE:,}" for name in names)

    return [
        *(
            Row(
                f"Recorder rows in a day of jitter, default entities, {each.name}",
                _describe(writes[each.name].changed),
                f"under {_ROWS_TO_BEAT:,}",
                writes[each.name].changed.total() < _ROWS_TO_BEAT,
                is_headline=True,
            )
            for each in _WHOLE_DAY
        ),
        Row(f"The same, scaled up from {_SAMPLE // 60} minutes", scaled(*others)),
        Row("The same, East with all entities", scaled(*with_all)),
    ]
