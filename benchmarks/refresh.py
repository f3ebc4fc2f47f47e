"""Requests and wire time for a full refresh, and the share of the bus that polling takes."""

import asyncio
from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

from custom_components.modbus_equipment.equipment.device import Device as RunningDevice
from modbus_equipment_tools.simulator import Bus, Request

from .bench import add, raise_if_rules_broken, serve, virtual_rig
from .core_modbus import Style, set_up_core
from .processes import on_all_cores
from .report import Row
from .specimens import EAST, ENSTO, SPECIMENS, ULTRAFLEX, Specimen

_PERIOD = 60
# The options allow an Ultraflex no longer status period, and nothing a shorter settings period.
_ULTRAFLEX_PERIODS = 5, 5, 10
# An Ensto has its log read and its clock set first. After 45 minutes its log is read again.
_ENSTO_SETTLES_IN = 30 * _PERIOD
_REFRESHES = 3
_MOST_BURSTS = 20
_BUS_SHARE_SECONDS = 600


class Traffic(NamedTuple):
    """What a device was asked, and for how long that kept the wire busy."""

    requests: list[Request]
    wire_time: float


class OurRefresh(NamedTuple):
    """The integration's traffic, from set-up to steady state."""

    set_up_requests: int
    first_requests: int
    steady: Traffic
    """The full refresh with the most requests, of those observed."""


def _is_full(specimen: Specimen, requests: Iterable[Request]) -> bool:
    return {point for request in requests for point in specimen.points_read_by(request)} == set(specimen.points)


async def _next_burst(bus: Bus, silence: float) -> Traffic:
    """Return the traffic from now until the next silence that follows some."""
    requests = bus.devices[1].requests
    first = seen = len(requests)
    wire_time = bus.wire_time
    for _ in range(1000):
        await asyncio.sleep(silence)
        if first < seen == len(requests):
            return Traffic(requests[first:], bus.wire_time - wire_time)
        seen = len(requests)
    raise RuntimeError("the polling has stopped, or never pauses")


async def _next_full_refresh(specimen: Specimen, bus: Bus, silence: float) -> Traffic:
    for _ in range(_MOST_BURSTS):
        if _is_full(specimen, (burst := await _next_burst(bus, silence)).requests):
            return burst
    raise RuntimeError(f"no round of polling read every point of the {specimen.name}")


async def our_refresh(specimen: Specimen) -> OurRefresh:
    """Make all tiers fall due together, and watch the simulator."""
    status, measurements, settings = _ULTRAFLEX_PERIODS if specimen is ULTRAFLEX else (_PERIOD,) * 3
    silence = status / 6
    async with virtual_rig() as rig:
        device, bus = await serve(rig, specimen)
        added = await add(rig, bus, all_entities=True)
        await added.set_options(status_period=status, measurements_period=measurements, settings_period=settings)
        await rig.hass.config_entries.async_unload(added.entry.entry_id)
        await asyncio.sleep(_PERIOD)
        device.requests.clear()

        real_start, set_up_requests = RunningDevice.start, 0

        async def start(*arguments: Any) -> None:
            nonlocal set_up_requests
            await real_start(*arguments)
            set_up_requests = len(device.requests)

        with patch.object(RunningDevice, "start", start):
            setting_up = asyncio.create_task(added.reload())
            for _ in range(_MOST_BURSTS):
                await _next_burst(bus, silence)
                if _is_full(specimen, device.requests[set_up_requests:]):
                    break
            await setting_up
        first_requests = len(device.requests) - set_up_requests

        await asyncio.sleep(_ENSTO_SETTLES_IN if specimen is ENSTO else 0)
        await _next_burst(bus, silence)
        refreshes = [await _next_full_refresh(specimen, bus, silence) for _ in range(_REFRESHES)]
        raise_if_rules_broken(device)
    return OurRefresh(set_up_requests, first_requests, max(refreshes, key=lambda traffic: len(traffic.requests)))


async def core_refresh(specimen: Specimen, style: Style) -> Traffic:
    """Watch core's first refresh, which is like all that follow."""
    async with virtual_rig() as rig:
        device, bus = await serve(rig, specimen)
        await set_up_core(rig.hass, specimen, [rig.connection(bus)["port"]], style, period=3600)
        traffic = await _next_full_refresh(specimen, bus, silence=10)
        raise_if_rules_broken(device)
        return traffic


async def east_bus_share(seconds: float) -> float:
    """Return the part of the time for which the wire is busy, with jitter and all entities."""
    async with virtual_rig() as rig:
        device, bus = await serve(rig, EAST)
        device.jitter = True
        await add(rig, bus, all_entities=True)
        await asyncio.sleep(10)
        before = bus.wire_time
        await asyncio.sleep(seconds)
        raise_if_rules_broken(device)
        return (bus.wire_time - before) / seconds


async def _requests_row(specimen: Specimen) -> Row:
    ours = await our_refresh(specimen)
    count, minimum = len(ours.steady.requests), specimen.minimum_requests
    cores = ", ".join([f"{style} {len((await core_refresh(specimen, style)).requests)}" for style in Style])
    first = f"first refresh {ours.first_requests}, after {ours.set_up_requests} to identify it"
    target = f"{minimum}, of which {specimen.throwaway_reads} thrown away" if specimen.throwaway_reads else minimum
    result = f"**{count}** ({first}); {cores}"
    return Row(f"Requests for a full refresh, {specimen.name}", result, str(target), count <= minimum)


async def measure_requests() -> list[Row]:
    """Count the requests of each specimen, three ways."""
    rows = await on_all_cores({name: partial(_requests_row, SPECIMENS[name]) for name in reversed(SPECIMENS)})
    return [rows[name] for name in SPECIMENS]


async def measure_wire_time() -> list[Row]:
    """Time an East refresh three ways, and its polling at the default periods."""
    ours = round(1000 * (await our_refresh(EAST)).steady.wire_time, 3)
    per_point, tuned = [round(1000 * (await core_refresh(EAST, style)).wire_time, 3) for style in Style]
    share = await east_bus_share(_BUS_SHARE_SECONDS)
    return [
        Row(
            f"Wire time of an East refresh, against {Style.PER_POINT}",
            f"**1/{per_point / ours:.1f}**: {ours:.0f} ms against {per_point:.0f} ms",
            "at most 1/15",
            15 * ours <= per_point,
        ),
        Row(
            f"Wire time of an East refresh, against {Style.TUNED}",
            f"**{ours:.0f} ms** against {tuned:.0f} ms",
            "no worse",
            ours <= tuned,
        ),
        Row(
            "Bus busy, East at default periods with all entities",
            f"**{share:.1%}**",
            "at most 12%",
            share <= 0.12,
            is_headline=True,
        ),
    ]
