"""The rounds of a soak test: a stretch of trouble, then a calm in which all must come right."""

import asyncio
import gc
import logging
import math
import sys
from collections import Counter
from pathlib import Path
from random import Random
from typing import NamedTuple, override

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from custom_components.modbus_equipment.const import DOMAIN
from modbus_equipment_tools.simulator import Bus, Device, EastUps, Ensto, Fault, SocomecUps, Ultraflex, Xvent
from testbed.rig import Rig

from .witness import IMPOSSIBLE_AT, IMPOSSIBLE_WORD, Witness
from .writer import Writer

_TROUBLE_SECONDS = 300
_CALM_SECONDS = 90
_LASTING_FAULTS = (Fault.SILENT, Fault.ECHO, Fault.ONE_BEHIND, Fault.UNREACHABLE)
_REPAIRS_OF_THE_LINE = ("echo", "noisy_line")
_HIGHEST_RATE = 0.012
# Caches fill for a while.
_WARM_UP_SHARE = 0.25
_SPARE_TASKS = 2
_SPARE_MEMORY_SHARE = 0.01


class Result(NamedTuple):
    """What was counted, and each target that was missed."""

    figures: dict[str, object]
    failures: list[str]


class _Usage(NamedTuple):
    blocks: int
    tasks: int
    files: int

    @classmethod
    def now(cls, witnesses: list[Witness]) -> _Usage:
        for witness in witnesses:
            witness.forget_old_words()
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


async def soak(rig: Rig, requests: int, seed: int) -> Result:
    """Run until the devices have heard this many requests."""
    logging.root.addHandler(tracebacks := _Tracebacks())
    try:
        figures, failures = await _run_rounds(rig, requests, seed)
    finally:
        logging.root.removeHandler(tracebacks)
    return Result(figures | {"tracebacks": len(tracebacks.seen)}, failures + tracebacks.seen)


async def _run_rounds(rig: Rig, requests: int, seed: int) -> Result:
    chance = Random(seed)
    # The Ensto has RS-232, and so a line of its own.
    bus = {1: SocomecUps("gp", {1: [1, 2], 2: [1]}), 2: EastUps(), 3: Xvent(unit_id=3), 4: Ultraflex()}
    buses = [await rig.serve(bus, baudrate=19200, seed=seed), await rig.serve(Ensto(), seed=seed)]
    # It takes minutes to read the Ensto whole, and the others need not be polled for that long.
    ensto = await _add(rig, buses[1], 1)
    await asyncio.sleep(_TROUBLE_SECONDS)
    witnesses = [*[await _add(rig, buses[0], unit_id) for unit_id in bus], ensto]
    writers = [Writer(witness, Random(chance.random())) for witness in witnesses]
    devices = [witness.simulated for witness in witnesses]
    await asyncio.sleep(_CALM_SECONDS)

    def heard() -> int:
        return sum(device.request_count for device in devices)

    started, heard_before = rig.hass.loop.time(), heard()
    usages: list[_Usage] = []
    out_of_step: list[str] = []
    spells: Counter[str] = Counter()
    repairs = _record_repairs(rig.hass)
    while heard() - heard_before < requests:
        await _trouble(buses, devices, writers, chance, spells)
        await asyncio.sleep(_CALM_SECONDS)
        # The Ensto's slower words wait for their slots.
        out_of_step += await _still_out_of_step(witnesses[:-1])
        if heard() - heard_before >= requests * _WARM_UP_SHARE:
            usages.append(_Usage.now(witnesses))
    give_up = rig.hass.loop.time() + 2 * _TROUBLE_SECONDS
    while witnesses[-1].out_of_step() and rig.hass.loop.time() < give_up:  # noqa: ASYNC110 - states are polled
        await asyncio.sleep(_CALM_SECONDS / 3)
    out_of_step += await _still_out_of_step(witnesses[-1:])
    usages.append(_Usage.now(witnesses))
    # A single sample may catch a spare layout or a request in flight. Only a leak raises the floor.
    half = len(usages) // 2
    warm, end = (_Usage(*map(min, zip(*samples, strict=True))) for samples in (usages[:half], usages[half:]))

    found = {
        "wrong states": [wrong for witness in witnesses for wrong in witness.wrong],
        "entities not right again after a calm": out_of_step,
        "lost, doubled or wrong writes": [wrong for writer in writers for wrong in writer.wrong],
        "repairs that blame another device": repairs,
        "broken vendor rules": [rule for device in devices for rule in device.violations],
    }
    figures: dict[str, object] = {
        "requests": heard() - heard_before,
        "simulated hours": round((rig.hass.loop.time() - started) / 3600, 1),
        "faults": sum(bus.injected.total() for bus in buses),
        "kinds of fault": len({fault for bus in buses for fault in bus.injected}),
        "spells of nonsense": dict(spells),
        "late replies put before another read": sum(bus.ambushes for bus in buses),
        "states checked": sum(witness.states_checked for witness in witnesses),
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


async def _still_out_of_step(witnesses: list[Witness]) -> set[str]:
    """Look twice, because a device may have changed by itself since it was last read."""
    suspects = {entity for witness in witnesses for entity in witness.out_of_step()}
    if suspects:
        await asyncio.sleep(_CALM_SECONDS)
    return suspects & {entity for witness in witnesses for entity in witness.out_of_step()}


async def _add(rig: Rig, bus: Bus, unit_id: int) -> Witness:
    simulated = bus.devices[unit_id]
    added = await rig.add_unit(bus, unit_id)
    if isinstance(simulated, Ultraflex):
        await added.set_options(allow_hazardous=True)
    await added.enable()
    return Witness(simulated, added)


async def _trouble(
    buses: list[Bus], devices: list[Device], writers: list[Writer], chance: Random, spells: Counter[str]
) -> None:
    """Run faults, writes and changes of the devices side by side, and leave the line sound."""
    loop = asyncio.get_running_loop()
    end = loop.time() + _TROUBLE_SECONDS

    async def keep_operating(writer: Writer, chance: Random) -> None:
        while loop.time() < end:
            await asyncio.sleep(chance.uniform(2, 40))
            _disturb(writer.simulated, chance)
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

    async def talk_nonsense(device: Device, chance: Random) -> None:
        # The Ensto needs minutes to get over each spell.
        while (pause := chance.uniform(0, 400 if isinstance(device, Ensto) else 120)) < end - loop.time():
            await asyncio.sleep(pause)
            spells[await _spell_of_nonsense(device, chance)] += 1

    async with asyncio.TaskGroup() as tasks:
        for device in devices:
            tasks.create_task(talk_nonsense(device, Random(chance.random())))
        for writer in writers:
            tasks.create_task(keep_operating(writer, Random(chance.random())))
        for bus in buses:
            tasks.create_task(break_down(bus, Random(chance.random())))
    for bus in buses:
        bus.heal()
    for device in devices:
        if isinstance(device, SocomecUps | EastUps):
            device.set_mains(True)
            device.charge = 100


async def _spell_of_nonsense(device: Device, chance: Random) -> str:
    """Have a device send valid frames that cannot be true, for a while. Return which kind."""
    kind = chance.choice(("filler", "filler", "a few reads of filler", "impossible value", "exceptions"))
    word = chance.choice((0, 0xFFFF, chance.randrange(10), chance.getrandbits(16)))
    if kind == "impossible value":
        device.pin(*IMPOSSIBLE_AT[type(device)], IMPOSSIBLE_WORD)
    elif kind == "exceptions":
        device.read_exception = chance.choice((4, 6))
    else:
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


def _disturb(device: Device, chance: Random) -> None:
    """Change something at the device, as the mains, the load or a person would."""
    if isinstance(device, SocomecUps | EastUps) and chance.random() < 0.7:
        device.set_mains(chance.random() < 0.7)
        device.load_kw = chance.uniform(5, 15)
    elif isinstance(device, Xvent) and chance.random() < 0.7:
        device.press_panel(level=chance.randint(1, 7))
        device.co2 = chance.randint(400, 1500)
    elif isinstance(device, Ensto) and chance.random() < 0.9:
        device.neutral_current = chance.randint(0, 50)
    else:
        device.set_fault(chance.random() < 0.3)
