"""What one mains loss costs with many UPSes in an area, and 100 automations that each watch them all."""

import asyncio
import gc
import signal
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import mean
from types import FrameType
from typing import Any, NamedTuple

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import device_registry as dr
from homeassistant.setup import async_setup_component

from custom_components.modbus_equipment.const import DOMAIN
from modbus_equipment_tools.simulator import EastUps

from .bench import add, serve, virtual_rig
from .report import Row
from .specimens import EAST
from .stalls import Stall, longest_stall

_FEW, _MANY = 10, 100
_AUTOMATIONS = 100
_ROUNDS = 3
_SECONDS = 3
_RAN = "automation_ran"
_OURS = f"custom_components.{DOMAIN}"
_RUNS_AUTOMATIONS = ("homeassistant.components.automation", "homeassistant.helpers.script")
# What two runs of the same thing can differ by.
_NOISE = 1.2
_LONGEST_STALL = 0.5
_MOST_GROWTH = 11


@dataclass
class CpuTime:
    """In seconds."""

    total: float = 0.0
    ours: float = 0.0
    ours_in_one_pass: float = 0.0
    """The most that one pass of the event loop had."""


class Cost(NamedTuple):
    """What one mains loss took."""

    cpu: CpuTime
    stall: Stall


def _is_ours(frame: FrameType | None) -> bool:
    """Whatever the integration calls counts as its own, except for the run of an automation."""
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module.startswith((_OURS, *_RUNS_AUTOMATIONS)):
            return bool(module.startswith(_OURS))
        frame = frame.f_back
    return False


@contextmanager
def _sampled(stall: Stall) -> Iterator[CpuTime]:
    """Sample the stack, since a profiler that traces every call would make the stall several times as long."""
    cpu, began = CpuTime(), time.thread_time()
    by_pass = defaultdict[int, float](float)

    def sample(number: int, frame: FrameType | None) -> None:
        before, cpu.total = cpu.total, time.thread_time() - began
        by_pass[stall.passes] += (cpu.total - before) * _is_ours(frame)

    previous = signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
    try:
        yield cpu
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
        cpu.total = time.thread_time() - began
        cpu.ours, cpu.ours_in_one_pass = sum(by_pass.values()), max(by_pass.values(), default=0)


def _automation(alias: str, target: dict[str, Any], runs: int) -> dict[str, Any]:
    return {
        "alias": alias,
        "initial_state": False,
        "mode": "parallel",
        "max": max(runs, 2),
        "triggers": [{"trigger": f"{DOMAIN}.{key}", "target": target} for key in ("mains_lost", "shutdown_due")],
        "conditions": [{"condition": f"{DOMAIN}.is_on_battery", "target": target}],
        "actions": [{"event": _RAN}],
    }


async def _cut_mains(hass: HomeAssistant, upses: list[EastUps], automations: list[str]) -> Cost:
    runs = 0

    @callback
    def count(event: Event) -> None:
        nonlocal runs
        runs += 1

    await hass.services.async_call("automation", "turn_on", {"entity_id": automations}, blocking=True)
    # New triggers have the reads planned anew, which is no cost of an outage.
    await asyncio.sleep(_SECONDS)
    stop_counting = hass.bus.async_listen(_RAN, count)
    gc.collect()
    for ups in upses:
        ups.set_mains(False)
    with longest_stall() as stall, _sampled(stall) as cpu:
        await asyncio.sleep(_SECONDS)
    stop_counting()
    if runs != len(upses) * len(automations):
        raise RuntimeError(f"{len(automations)} automations ran {runs} times for {len(upses)} UPSes")
    await hass.services.async_call("automation", "turn_off", {"entity_id": automations}, blocking=True)
    for ups in upses:
        ups.set_mains(True)
    await asyncio.sleep(_SECONDS)
    return Cost(cpu, stall)


async def costs(count: int, rounds: int, *kinds: str) -> list[list[Cost]]:
    """Return the losses for each kind of target, `area` or `devices`. They take turns."""
    async with virtual_rig() as rig:
        hass, upses, device_ids = rig.hass, [], []
        area = ar.async_get(hass).async_create("Server room")
        served = [await serve(rig, EAST) for _ in range(count)]
        for ups, _ in served:
            assert isinstance(ups, EastUps)
            ups.keep_history = False
            upses.append(ups)
        for added in await asyncio.gather(*(add(rig, bus, all_entities=False) for _, bus in served)):
            device_ids.append(added.device.id)
            dr.async_get(hass).async_update_device(added.device.id, area_id=area.id)

        targets: dict[str, dict[str, Any]] = {"area": {"area_id": area.id}, "devices": {"device_id": device_ids}}
        aliases = {kind: [f"{kind}_{n}" for n in range(_AUTOMATIONS)] for kind in kinds}
        automations = [_automation(alias, targets[kind], count) for kind in kinds for alias in aliases[kind]]
        await async_setup_component(hass, "automation", {"automation": automations})
        seen: dict[str, list[Cost]] = {kind: [] for kind in kinds}
        for kind in kinds * rounds:
            seen[kind].append(await _cut_mains(hass, upses, [f"automation.{alias}" for alias in aliases[kind]]))
        return list(seen.values())


def _ours(losses: list[Cost]) -> float:
    return mean(loss.cpu.ours for loss in losses)


def _total(losses: list[Cost]) -> float:
    return mean(loss.cpu.total for loss in losses)


async def measure_area() -> list[Row]:
    """Few UPSes get more rounds, so that both have as many samples."""
    (few,) = await costs(_FEW, _ROUNDS * _MANY // _FEW, "area")
    many, on_devices = await costs(_MANY, _ROUNDS, "area", "devices")
    our_stall, whole_stall = max(loss.cpu.ours_in_one_pass for loss in many), max(loss.stall.cpu for loss in many)
    growth = _ours(many) / _ours(few)
    return [
        Row(
            f"Longest stall in a mains loss at {_MANY} UPSes, with {_AUTOMATIONS} automations on their area",
            f"**{our_stall:.2f} s** in our code; {whole_stall:.2f} s with core's runs of the automations",
            f"at most {_LONGEST_STALL} s in our code",
            our_stall <= _LONGEST_STALL,
        ),
        Row(
            f"Our CPU time for that loss, against {_FEW} UPSes with the same automations",
            f"**{growth:.1f} times**: {1000 * _ours(many):.0f} ms against {1000 * _ours(few):.0f} ms",
            f"at most {_MOST_GROWTH} times",
            growth <= _MOST_GROWTH,
        ),
        Row(
            f"All CPU time for that loss and its {_MANY * _AUTOMATIONS:,} runs, against targeting the devices",
            f"**{_total(many):.1f} s** against {_total(on_devices):.1f} s",
            f"no dearer, within {_NOISE - 1:.0%} of noise",
            _total(many) <= _NOISE * _total(on_devices),
        ),
    ]
