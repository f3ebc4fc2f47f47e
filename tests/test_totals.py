"""Totals never fall, and the statistics book each kWh once and in its own hour, whatever becomes of the file."""

import asyncio
from contextlib import contextmanager
from datetime import timedelta
from unittest.mock import patch

import pytest
from homeassistant.components.recorder import get_instance, statistics
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.storage import Store
from homeassistant.util import dt as dt_util
from homeassistant.util.file import WriteError
from pytest_homeassistant_custom_component.components.recorder.common import (
    async_wait_recording_done,
    do_adhoc_statistics,
)

from modbus_equipment_tools.simulator import EastUps, Table
from testbed.rig import DOMAIN, until
from tests.helpers import log_lines, repairs, restart

pytestmark = pytest.mark.enabled_entities_only

KILOWATTS = 36


@pytest.fixture
def simulated():
    simulated = EastUps()
    simulated.pin(Table.INPUT, 22, 120, 120, 120)
    return simulated


@pytest.fixture
async def ups(rig, simulated):
    ups = await rig.add_unit(await rig.serve(simulated, baudrate=None))
    await ups.set_options(status_period=5)
    await outage(simulated)
    return ups


async def outage(simulated):
    for present in (False, True):
        simulated.set_mains(present)
        await asyncio.sleep(35)


def totals(ups):
    return float(ups["output_energy"]), int(ups["outage_count"])


def file_of(ups):
    return f"{DOMAIN}.{ups.entry.entry_id}"


@contextmanager
def full_disk():
    write = Store._async_write_data

    async def refuse_ours(store, data):
        if store.key.startswith(DOMAIN):
            raise WriteError("No space left on device")
        await write(store, data)

    with patch.object(Store, "_async_write_data", refuse_ours):
        yield


async def test_a_full_disk_raises_a_repair_lowers_nothing_and_is_caught_up_with(ups, simulated, hass_storage, caplog):
    caplog.clear()
    with full_disk():
        await outage(simulated)
        await asyncio.sleep(300)
        before = totals(ups)
        await ups.reload()
        assert totals(ups)[0] >= before[0] > 2
        assert (totals(ups)[1], repairs(ups.hass)) == (2, ["unwritable_file"])
    assert sum("No space left" in line for line in log_lines(caplog)) == 1

    await until(lambda: not repairs(ups.hass), within=301, every=1)
    assert hass_storage[file_of(ups)]["data"]["outage_count"] == 2


@pytest.mark.parametrize("newer", [{"version": 2}, {"minor_version": 2}], ids=["major", "minor"])
async def test_a_newer_file_raises_a_repair_and_is_never_written(ups, simulated, hass_storage, newer):
    file = hass_storage[file_of(ups)] | newer | {"data": {"future": 1}}
    await restart(ups, lambda: hass_storage.update({file_of(ups): dict(file)}))
    await outage(simulated)
    await ups.reload()
    assert totals(ups) == (pytest.approx(0.7, abs=0.1), 1)
    assert (repairs(ups.hass), hass_storage[file_of(ups)]) == (["unreadable_file"], file)

    del hass_storage[file_of(ups)]
    await ups.reload()
    await asyncio.sleep(70)
    assert (repairs(ups.hass), hass_storage[file_of(ups)]["data"]["outage_count"]) == ([], 1)


async def test_an_older_file_that_is_put_back_lowers_nothing(ups, simulated, hass_storage):
    backup = hass_storage[file_of(ups)]
    await outage(simulated)
    before = totals(ups)
    await ups.hass.config_entries.async_unload(ups.entry.entry_id)
    hass_storage[file_of(ups)] = backup
    await ups.reload()
    assert (totals(ups)[0] >= before[0], totals(ups)[1]) == (True, 2)


async def test_the_total_moves_every_five_minutes_and_just_before_they_end(ups):
    shown = ups.record("output_energy")
    await asyncio.sleep(1200)
    assert len(shown) == 4
    assert all(290 < state.last_updated.timestamp() % 300 < 300 for state in shown)
    assert float(shown[-1].state) - float(shown[0].state) == pytest.approx(KILOWATTS / 4, abs=0.06)


class TestWithTheRecorder:
    @pytest.fixture
    async def rig(self, recorder_mock, rig):
        return rig

    async def booked(self, ups, *keys):
        """Compile the last five minutes, and return the sums."""
        await asyncio.sleep(301 - dt_util.utcnow().timestamp() % 300)
        await async_wait_recording_done(ups.hass)
        do_adhoc_statistics(ups.hass, start=dt_util.utcnow().replace(second=0, microsecond=0) - timedelta(minutes=5))
        await async_wait_recording_done(ups.hass)
        sums = []
        for sensor in map(ups.entity_id, keys):
            query = statistics.get_last_short_term_statistics, ups.hass, 1, sensor, False, {"sum"}
            sums.append((await get_instance(ups.hass).async_add_executor_job(*query))[sensor][0]["sum"])
        return sums

    @pytest.mark.parametrize("trouble", ["older file", "no file", "shown in Wh", "states purged"])
    async def test_a_total_that_is_lower_after_a_start_goes_on_from_the_recorded_one(
        self, ups, simulated, hass_storage, trouble
    ):
        hass, backup = ups.hass, hass_storage[file_of(ups)]
        if trouble == "shown in Wh":
            er.async_get(hass).async_update_entity_options(
                ups.entity_id("output_energy"), "sensor", {"unit_of_measurement": "Wh"}
            )
        await outage(simulated)
        simulated.pin(Table.INPUT, 22, 0, 0, 0)
        booked = await self.booked(ups, "output_energy", "outage_count")
        before = totals(ups)
        if trouble == "states purged":
            await hass.services.async_call("recorder", "purge_entities", {"domains": ["sensor"]}, blocking=True)
            for _ in range(3):
                await async_wait_recording_done(hass)

        await restart(
            ups, lambda: hass_storage.update({file_of(ups): backup | {"data": {}} if trouble == "no file" else backup})
        )
        assert totals(ups) == before
        assert await self.booked(ups, "output_energy", "outage_count") == booked
        assert min(booked) > 0
