"""The benchmark's machinery runs, and what it counts holds. Times are the benchmark's own business."""

import asyncio
import threading
import time
from functools import partial

import pytest

from benchmarks import compare
from benchmarks.commands import FRAME_GAP, Exchange, command_waits, earliest_start
from benchmarks.core_modbus import Style
from benchmarks.cpu import point_cost
from benchmarks.floor import Floor
from benchmarks.heat import cycle_misses
from benchmarks.mains_loss import cut_mains, latencies
from benchmarks.processes import Peers, on_all_cores
from benchmarks.refresh import core_refresh, east_bus_share, our_refresh
from benchmarks.report import BEGIN, END, Row, headlines_first, percentile
from benchmarks.scale import footprint
from benchmarks.specimens import EAST, ONE_OF_EACH_FAMILY, SPECIMENS, XVENT
from benchmarks.stalls import longest_stall
from benchmarks.state_writes import MOVING, core_writes, our_writes
from modbus_equipment_tools.simulator import EastUps, Request, Xvent

each_family = pytest.mark.parametrize("specimen", ONE_OF_EACH_FAMILY, ids=lambda specimen: specimen.name)
# Core's entities leave their polling timers behind when Home Assistant stops.
runs_core = pytest.mark.parametrize("expected_lingering_timers", [True])


@pytest.fixture(autouse=True)
async def plain_loop(socket_enabled):
    asyncio.get_running_loop().set_debug(False)


def test_the_minimum_is_what_the_manuals_allow():
    assert {name: specimen.minimum_requests for name, specimen in SPECIMENS.items()} == {
        "East": 2,
        "EA900": 3 + 1 + 1,
        "JBUS Masterys": 5,
        "Xvent": 3 + 1 + 1,
        "Ensto": 2,
        "Ultraflex": 4 * 2 + 1,
        "lone Socomec": 9,
        "largest Socomec": 9 + 3 * 4 + 30 * 3,
    }


@each_family
async def test_a_full_refresh_takes_the_minimum(specimen):
    assert len((await our_refresh(specimen)).steady.requests) == specimen.minimum_requests


@runs_core
@pytest.mark.parametrize(("style", "requests"), [(Style.PER_POINT, 121), (Style.TUNED, 2)])
async def test_core_reads_the_same_points(style, requests):
    assert len((await core_refresh(EAST, style)).requests) == requests


@each_family
async def test_nothing_is_written_while_nothing_changes(specimen):
    changed, reported = await our_writes(specimen, 65, jitter=False, all_entities=True)
    assert changed.keys() <= set(MOVING)
    assert not reported


@runs_core
async def test_both_kinds_of_write_are_seen():
    changed, reported = await core_writes(Style.TUNED, 20, jitter=True)
    assert changed
    assert reported


async def test_nothing_overtakes_a_command():
    waits, _ = await command_waits(rounds=2)
    assert [wait.excess for family in waits.values() for wait in family] == [0] * 10


def test_a_command_is_due_after_its_pause_and_the_request_in_flight():
    ups, other = EastUps(), Xvent()
    trace = [Exchange(device, Request(at, 4), at, at + 1) for device, at in ((ups, 0), (other, 2), (other, 4))]
    assert earliest_start(trace, ups, asked_at=0.5, pause=0.5) == 1.5
    assert earliest_start(trace, ups, asked_at=0.5, pause=1.5) == 3 + FRAME_GAP


async def test_the_measures_on_virtual_time_run():
    assert len(await latencies(EAST, 2, all_entities=False)) == 2
    assert await east_bus_share(5) > 0
    assert [len(values) for values in await cycle_misses(1, trips=True, has_neighbour=True)] == [1, 1, 1]


async def test_cpu_is_measured_with_a_remote_simulator():
    assert min(await point_cost(None, devices=1, seconds=2)) > 0


async def test_the_floor_is_measured_in_another_process():
    costs = await on_all_cores({"floor": partial(point_cost, Floor.APART, 2, 1.5)})
    assert min(costs["floor"]) > 0


async def test_peers_take_turns_and_go_on_together():
    peers, steps = Peers(threading.Barrier(2)), []

    async def measure():
        async with peers.take_turns():
            steps.append("begin")
            await asyncio.sleep(0.01)
            steps.append("end")
        steps.append("go on")

    await asyncio.gather(measure(), measure())
    assert steps == ["begin", "end", "begin", "end", "go on", "go on"]


async def test_measurements_go_on_at_the_shortest_status_period():
    _, gaps = await cut_mains(EAST, 5, all_entities=False, status_period=0.25)
    assert len(gaps) > 3
    assert max(gaps) <= 6


def test_headlines_and_missed_targets_are_not_folded_away():
    rows = [Row("Detail", "1", "2", True), Row("Missed", "3", "2", False), Row("Headline", "1", is_headline=True)]
    shown, folded = headlines_first(rows).split("<details>")
    assert [(row.measure in shown, row.measure in folded) for row in rows] == [
        (False, True),
        (True, False),
        (True, False),
    ]


async def test_a_start_is_measured_in_a_new_process():
    assert (await footprint([XVENT], seconds=0)).resident_bytes > 0


async def test_a_stall_is_noticed():
    with longest_stall() as stall:
        await asyncio.sleep(0)
        time.sleep(0.02)  # noqa: ASYNC251
        await asyncio.sleep(0)
    assert stall.real >= 0.02


def test_percentiles():
    assert [percentile(range(300, 0, -1), percent) for percent in (50, 99, 100)] == [150, 297, 300]


@pytest.mark.parametrize(("is_met", "verdict", "status"), [(True, "met", 0), (False, "**not met**", 1), (None, "", 0)])
async def test_the_verdict_is_printed_written_and_returned(is_met, verdict, status, tmp_path, monkeypatch, capsys):
    async def measure():
        return [Row("Speed", "3", "2", is_met)]

    page = tmp_path / "performance.md"
    page.write_text(f"above\n{BEGIN}\nstale\n{END}\nbelow\n")
    monkeypatch.setattr(compare, "MEASURES", {"speed": measure})
    monkeypatch.setattr(compare, "PAGE", page)

    assert await asyncio.to_thread(compare.main, ["--write"]) == status
    printed = capsys.readouterr().out
    assert f"| Speed | 2 | 3 | {verdict} |" in printed
    assert page.read_text() == f"above\n{BEGIN}\n{printed}{END}\nbelow\n"


def test_some_measures_cannot_replace_all_figures():
    with pytest.raises(SystemExit):
        compare.main(["wire", "--write"])
