"""A soak test: first a clean line, then rounds of trouble, each with a calm in which all must come right."""

import asyncio
import gc
import logging
import math
import sys
from collections import Counter
from collections.abc import Iterable
from functools import partial
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any, NamedTuple, override

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir
from homeassistant.util import dt as dt_util

from benchmarks.bench import add
from benchmarks.report import percentile
from custom_components.modbus_equipment.const import DOMAIN
from custom_components.modbus_equipment.link.unit import Unit
from modbus_equipment_tools.simulator import Bus, Fault
from testbed.rig import Rig

from .decoding import decoding_apart
from .families import FAMILIES, Row
from .truth import IMPOSSIBLE_WORD, Truth
from .votes import Cause, Votes, following_votes
from .witness import Witness
from .writer import Writer

_CLEAN_SECONDS = 150
_TROUBLE_SECONDS = 300
_CALM_SECONDS = 90
_LASTING_FAULTS = (Fault.SILENT, Fault.ECHO, Fault.ONE_BEHIND, Fault.UNREACHABLE)
_REPAIRS_OF_THE_LINE = ("echo", "noisy_line", "stop_pending")
_HIGHEST_RATE = 0.012
_SHARE_OF_ALARMS = 0.25
# A swinging value takes three requests, and now and then comes out as it was.
_MOST_ROUNDS_UNCHANGED = 4
# Caches fill for a while.
_WARM_UP_SHARE = 0.25
_SPARE_TASKS = 2
_SPARE_MEMORY_SHARE = 0.01


class Result(NamedTuple):
    """What was counted, and each target that was missed."""

    figures: dict[str, Any]
    failures: list[str]


class _Usage(NamedTuple):
    blocks: int
    tasks: int
    files: int

    @classmethod
    def now(cls, witnesses: list[Witness]) -> _Usage:
        for witness in witnesses:
            witness.truth.forget_old_words()
        gc.collect()
        return cls(sys.getallocatedblocks(), len(asyncio.all_tasks()), len(list(Path("/proc/self/fd").iterdir())))


class _Tracebacks(logging.Handler):
    """Home Assistant logs an exception that nobody expected, and polls on."""

    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.seen: list[str] = []

    @override
    def emit(self, record: logging.LogRecord) -> None:
        if record.exc_info:
            self.seen.append(self.format(record))


async def soak(rig: Rig, requests: int, seed: int, families: Iterable[str] = FAMILIES) -> Result:
    """Run until the devices have heard this many requests."""
    logging.root.addHandler(tracebacks := _Tracebacks())
    try:
        with decoding_apart(), following_votes() as followed:
            chance = Random(seed)
            buses, witnesses = await _set_up(rig, [FAMILIES[family] for family in families], seed, followed)
            on_clean_line = await _swing(witnesses, Random(chance.random()))
            figures, failures = await _run_rounds(rig, buses, witnesses, requests, chance)
    finally:
        logging.root.removeHandler(tracebacks)
    figures |= {"failures on the clean line": len(on_clean_line), "tracebacks": len(tracebacks.seen)}
    return Result(figures, failures + on_clean_line + tracebacks.seen)


async def _set_up(
    rig: Rig, rows: list[Row[Any]], seed: int, followed: dict[Unit, Votes]
) -> tuple[list[Bus], list[Witness]]:
    # It takes minutes to read a slow device whole, and the others need not be polled for that long.
    lines = [*([row] for row in rows if row.has_own_line), [row for row in rows if not row.has_own_line]]
    buses: list[Bus] = []
    witnesses: list[Witness] = []
    for line in filter(None, lines):
        is_alone, first = line[0].has_own_line, len(witnesses)
        devices = {unit_id: row.build(unit_id) for unit_id, row in enumerate(line, 1)}
        buses.append(await rig.serve(devices, baudrate=9600 if is_alone else 19200, seed=seed))
        entries = []
        for (unit_id, simulated), row in zip(devices.items(), line, strict=True):
            truth = Truth(simulated, row.reading, max(row.lives))
            added = await add(rig, buses[-1], unit_id, all_entities=True)
            await added.set_options(every_change=True, **row.options)
            entries.append((row, simulated, truth, added))
        await asyncio.sleep(2 * _TROUBLE_SECONDS if is_alone else _CALM_SECONDS / 3)
        witnesses += [Witness(*entry) for entry in entries]
        followed.update({each.added.entry.runtime_data.device.unit: each.votes for each in witnesses[first:]})
    return buses, witnesses


async def _swing(witnesses: list[Witness], chance: Random) -> list[str]:
    """Move a reading of each device by up to half between any two reads, with no fault. Return what went wrong."""

    def move(witness: Witness) -> None:
        witness.row.swing(witness.simulated, chance.uniform(0.75, 1.25))

    async def watch(witness: Witness) -> list[str]:
        device = witness.added.entry.runtime_data.device
        point = next(
            each for each in witness.points.values() if each.fields and witness.row.reading in each.fields[0].cells
        )
        states, started = witness.added.record(point.id), dt_util.utcnow()
        # A reload during the set-up may have left a reply behind.
        discarded_before = device.unit.health.counters.discarded_replies
        witness.truth.after_read = partial(move, witness)
        await asyncio.sleep(_CLEAN_SECONDS)
        witness.truth.after_read = None
        witness.simulated.unpin()
        moments = [started, *(state.last_updated for state in states), dt_util.utcnow()]
        longest = max((later - earlier).total_seconds() for earlier, later in pairwise(moments))
        one_round = max(device.periods[point.tier], 3 * device.unit.rules.pause)
        counts = {
            "wrong states": sum(map(len, witness.wrong.values())),
            "states that were only near": witness.only_near,
            "gaps": witness.gaps,
            "discarded replies": device.unit.health.counters.discarded_replies - discarded_before,
            f"seconds without a new {point.id}": round(longest) if longest > _MOST_ROUNDS_UNCHANGED * one_round else 0,
        }
        return [f"{witness.added.entry.title} on a clean line: {n} {name}" for name, n in counts.items() if n]

    return [failure for failures in await asyncio.gather(*map(watch, witnesses)) for failure in failures]


async def _run_rounds(rig: Rig, buses: list[Bus], witnesses: list[Witness], requests: int, chance: Random) -> Result:
    writers = [Writer(witness, Random(chance.random())) for witness in witnesses]
    devices = [witness.simulated for witness in witnesses]
    slow = [witness for witness in witnesses if witness.row.has_own_line]

    def heard() -> int:
        return sum(device.request_count for device in devices)

    started, heard_before = rig.hass.loop.time(), heard()
    usages: list[_Usage] = []
    out_of_step: list[str] = []
    spells: Counter[str] = Counter()
    repairs = _record_repairs(rig.hass)
    while heard() - heard_before < requests:
        await _trouble(buses, witnesses, writers, chance, spells)
        await asyncio.sleep(_CALM_SECONDS)
        # A slow device's slower words wait for their slots.
        out_of_step += await _still_out_of_step([witness for witness in witnesses if witness not in slow])
        if heard() - heard_before >= requests * _WARM_UP_SHARE:
            usages.append(_Usage.now(witnesses))
    give_up = rig.hass.loop.time() + 2 * _TROUBLE_SECONDS
    while any(each.out_of_step() for each in slow) and rig.hass.loop.time() < give_up:  # noqa: ASYNC110 - polled
        await asyncio.sleep(_CALM_SECONDS / 3)
    out_of_step += await _still_out_of_step(slow)
    usages.append(_Usage.now(witnesses))
    # A single sample may catch a spare layout or a request in flight. Only a leak raises the floor.
    half = len(usages) // 2
    warm, end = (_Usage(*map(min, zip(*samples, strict=True))) for samples in (usages[:half], usages[half:]))

    found = {
        f"wrong states {Cause.WITHIN}": [wrong for witness in witnesses for wrong in witness.wrong[Cause.WITHIN]],
        "entities not right again after a calm": out_of_step,
        "lost, doubled or wrong writes": [wrong for writer in writers for wrong in writer.wrong],
        "repairs that blame another device": repairs,
        "broken vendor rules": [rule for device in devices for rule in device.violations],
    }
    figures: dict[str, Any] = {
        "requests": heard() - heard_before,
        "simulated hours": round((rig.hass.loop.time() - started) / 3600, 1),
        "faults": sum(bus.injected.total() for bus in buses),
        "kinds of fault": len({fault for bus in buses for fault in bus.injected}),
        "spells of nonsense": dict(spells),
        "late replies put before another read": sum(bus.ambushes for bus in buses),
        **_what_was_shown(witnesses, rig.hass.loop.time() - started),
        "commands": dict(sum((writer.outcomes for writer in writers), Counter[str]()).most_common()),
        **{name: len(items) for name, items in found.items()},
        **{
            f"fewest {name} in each half after warm-up": pair
            for name, *pair in zip(_Usage._fields, warm, end, strict=True)
        },
    }
    limits = _Usage(round(warm.blocks * (1 + _SPARE_MEMORY_SHARE)), warm.tasks + _SPARE_TASKS, warm.files)
    grown = [f"{name} grew" for name, used, limit in zip(_Usage._fields, end, limits, strict=True) if used > limit]
    return Result(figures, [item for items in found.values() for item in items] + grown)


def _what_was_shown(witnesses: list[Witness], seconds: float) -> dict[str, Any]:
    figures: dict[str, Any] = {
        **sum((witness.votes.counts for witness in witnesses), Counter[str]()),
        "states checked": sum(witness.states_checked for witness in witnesses),
        "states that were only near": sum(witness.only_near for witness in witnesses),
        "wrong states": sum(len(wrong) for witness in witnesses for wrong in witness.wrong.values()),
        **{f"wrong states {cause}": sum(len(witness.wrong[cause]) for witness in witnesses) for cause in Cause},
        "first wrong states": [wrong[0] for witness in witnesses for wrong in witness.wrong.values() if wrong],
        "changes undone before they showed": sum(witness.overtaken for witness in witnesses),
    }
    for line, is_alone in (("bus", False), ("slow line", True)):
        on_line = [witness for witness in witnesses if witness.row.has_own_line is is_alone]
        if delays := [delay for witness in on_line for delay in witness.delays]:
            figures[f"seconds to show a change on the {line}, p50, p99 and most"] = [
                round(percentile(delays, percent), 1) for percent in (50, 99, 100)
            ]
        if on_line:
            share = sum(each.seconds_lost for each in on_line) / sum(len(each.points) for each in on_line) / seconds
            figures[f"percent of the time without a value on the {line}"] = round(100 * share, 1)
    return figures


async def _still_out_of_step(witnesses: list[Witness]) -> set[str]:
    """Look twice, because a device may have changed by itself since it was last read."""
    suspects = {entity for witness in witnesses for entity in witness.out_of_step()}
    if suspects:
        await asyncio.sleep(_CALM_SECONDS)
    return suspects & {entity for witness in witnesses for entity in witness.out_of_step()}


async def _trouble(
    buses: list[Bus], witnesses: list[Witness], writers: list[Writer], chance: Random, spells: Counter[str]
) -> None:
    """Run faults, writes and changes of the devices side by side, and leave the line sound."""
    loop = asyncio.get_running_loop()
    end = loop.time() + _TROUBLE_SECONDS

    async def keep_operating(witness: Witness, writer: Writer, chance: Random) -> None:
        while loop.time() < end:
            await asyncio.sleep(chance.uniform(2, 40))
            if chance.random() < _SHARE_OF_ALARMS:
                witness.simulated.set_fault(chance.random() < 0.3)
            else:
                witness.row.disturb(witness.simulated, chance)
            witness.await_changes()
            await asyncio.sleep(chance.uniform(0, 3))
            await writer.operate()

    async def break_down(bus: Bus, chance: Random) -> None:
        for fault in Fault:
            if fault not in _LASTING_FAULTS:
                delay = chance.choice((0.6, 1.2, 2, 5, 60)) if fault in (Fault.LATE, Fault.LATE_AMBUSH) else None
                bus.inject(fault, rate=chance.uniform(0, _HIGHEST_RATE), delay=delay)
        await asyncio.sleep(chance.uniform(0, _TROUBLE_SECONDS))
        match chance.choice([*_LASTING_FAULTS, "power cut", "dead socket", None]):
            case Fault() as fault:
                injection = bus.inject(fault, unit=chance.choice([None, *bus.devices]))
                await asyncio.sleep(chance.uniform(1, 40))
                bus.heal(injection)
            case "power cut":
                await bus.power_off()
                await asyncio.sleep(chance.uniform(0, 40))
                await bus.power_on()
            case "dead socket":
                bus.freeze_connections()

    async def talk_nonsense(witness: Witness, chance: Random) -> None:
        while (pause := chance.uniform(0, 400 if witness.row.has_own_line else 120)) < end - loop.time():
            await asyncio.sleep(pause)
            spells[await _spell_of_nonsense(witness, chance)] += 1

    async with asyncio.TaskGroup() as tasks:
        for witness, writer in zip(witnesses, writers, strict=True):
            tasks.create_task(talk_nonsense(witness, Random(chance.random())))
            tasks.create_task(keep_operating(witness, writer, Random(chance.random())))
        for bus in buses:
            tasks.create_task(break_down(bus, Random(chance.random())))
    for bus in buses:
        bus.heal()
    for witness in witnesses:
        witness.row.restore(witness.simulated)
        witness.await_changes()


async def _spell_of_nonsense(witness: Witness, chance: Random) -> str:
    """Have a device send valid frames that cannot be true, for a while. Return which kind."""
    device = witness.simulated
    kind = chance.choice(("filler", "filler", "a few reads of filler", "impossible value", "exceptions"))
    word = chance.choice((0, 0xFFFF, chance.randrange(10), chance.getrandbits(16)))
    if kind == "impossible value":
        device.pin(*witness.row.reading, IMPOSSIBLE_WORD)
    elif kind == "exceptions":
        device.read_exception = chance.choice((4, 6))
    else:
        witness.truth.spells += 1
        device.fill(word, reads=math.inf if kind == "filler" else chance.randint(1, 6))
    await asyncio.sleep(chance.uniform(0, chance.choice((3, 10, 30))))
    device.unpin()
    device.fill(None)
    device.read_exception = None
    return kind


def _record_repairs(hass: HomeAssistant) -> list[str]:
    """Return a list that gets each repair that is not about the line. No device is ever swapped here."""
    raised: list[str] = []

    @callback
    def note(event: Event[ir.EventIssueRegistryUpdatedData]) -> None:
        issue = ir.async_get(hass).async_get_issue(event.data["domain"], event.data["issue_id"])
        if issue and issue.domain == DOMAIN and issue.translation_key not in _REPAIRS_OF_THE_LINE:
            raised.append(f"the repair {issue.translation_key} was raised")

    hass.bus.async_listen(ir.EVENT_REPAIRS_ISSUE_REGISTRY_UPDATED, note)
    return raised
