"""What one mains loss costs with many UPSes in an area, and as many automations that each watch them all."""

import asyncio
import gc
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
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
_ROUNDS = 3
_SECONDS = 3
_RAN = "automation_ran"
_OURS = f"custom_components.{DOMAIN}"
_RUNS_AUTOMATIONS = ("homeassistant.components.automation", "homeassistant.helpers.script")
# What two runs of the same thing can differ by.
_NOISE = 1.2


@dataclass
class CpuTime:
    """In seconds."""

    total: float = 0.0
    ours: float = 0.0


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
def _sampled() -> Iterator[CpuTime]:
    """Sample the stack, since a profiler that traces every call would make the stall several times as long."""
    cpu, began = CpuTime(), time.thread_time()

    def sample(number: int, frame: FrameType | None) -> None:
        before, cpu.total = cpu.total, time.thread_time() - began
        cpu.ours += (cpu.total - before) * _is_ours(frame)

    previous = signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, 0.001, 0.001)
    try:
        yield cpu
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, previous)
        cpu.total = time.thread_time() - began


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
    stop_counting = hass.bus.async_listen(_RAN, count)
    gc.collect()
    for ups in upses:
        ups.set_mains(False)
    with longest_stall() as stall, _sampled() as cpu:
        await asyncio.sleep(_SECONDS)
    stop_counting()
    if runs != len(upses) * len(automations):
        raise RuntimeError(f"{len(automations)} automations ran {runs} times for {len(upses)} UPSes")
    await hass.services.async_call("automation", "turn_off", {"entity_id": automations}, blocking=True)
    for ups in upses:
        ups.set_mains(True)
    await asyncio.sleep(2 * _SECONDS)
    return Cost(cpu, stall)


async def costs(count: int, rounds: int) -> tuple[Cost, Cost]:
    """Return the cheapest loss with the area as the target, and with its devices. They take turns."""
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
        automations = [_automation(f"{kind}_{n}", targets[kind], count) for kind in targets for n in range(count)]
        await async_setup_component(hass, "automation", {"automation": automations})
        seen: dict[str, list[Cost]] = {kind: [] for kind in targets}
        for kind in [*targets] * rounds:
            seen[kind].append(await _cut_mains(hass, upses, [f"automation.{kind}_{n}" for n in range(count)]))
        on_area, on_devices = (min(seen[kind], key=lambda cost: cost.cpu.total) for kind in targets)
        return on_area, on_devices


def _describe(cost: Cost) -> str:
    cpu, stall = cost
    return f"ours **{1000 * cpu.ours:.0f} ms** of {1000 * cpu.total:.0f} ms, longest stall {1000 * stall.cpu:.0f} ms"


async def measure_area() -> list[Row]:
    """Only many UPSes give enough samples to judge by."""
    rows = []
    for count in (_FEW, _MANY):
        on_area, on_devices = await costs(count, _ROUNDS)
        row = Row(
            f"CPU for a mains loss at {count} UPSes, with {count} automations on their area ({count**2:,} runs)",
            f"{_describe(on_area)}. On the devices: {_describe(on_devices)}",
        )
        is_met = on_area.cpu.total <= _NOISE * on_devices.cpu.total
        target = f"no dearer than on the devices, within {_NOISE - 1:.0%} of noise"
        rows.append(row._replace(target=target, is_met=is_met) if count == _MANY else row)
    return rows
