"""A damaged store and a wall clock that jumps: the device is still watched, and what is sound is kept."""

import asyncio
from datetime import timedelta
from unittest.mock import patch

import pytest
from homeassistant.util import dt as dt_util
from hypothesis import given
from hypothesis import strategies as st

from custom_components.modbus_equipment.equipment.stored import sift
from modbus_equipment_tools.simulator import EastUps, Ensto, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import DOMAIN, until
from tests.helpers import both_upses, events, log_lines, settle, written
from tests.test_stored_data import RELEASED, stored

pytestmark = pytest.mark.enabled_entities_only

WRONG = ("text", -1, 1e300, [1], [{"key": 1}], [[1, "x"]], {"a": 1}, "2026-11-03T03:05:06")
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["key", "code", "place"]), inner),
    max_leaves=6,
)
SOUND = {key: value for family in RELEASED for key, value in stored(family)["store"]["data"].items()}


async def reopen(device, hass_storage, caplog, **frame):
    """Unload, replace parts of the file, and set up again. Return our log lines."""
    await device.hass.config_entries.async_unload(device.entry.entry_id)
    key = f"{DOMAIN}.{device.entry.entry_id}"
    hass_storage[key] = {"version": 1, "minor_version": 1, "key": key} | frame
    caplog.clear()
    assert await device.hass.config_entries.async_setup(device.entry.entry_id)
    await asyncio.sleep(2)
    return [record.getMessage() for record in caplog.records if record.levelname in ("WARNING", "ERROR")]


@pytest.mark.parametrize("key", SOUND)
def test_one_wrong_value_costs_only_its_key(key):
    assert sift(SOUND) == (SOUND, [])
    for wrong in WRONG:
        assert sift(SOUND | {key: wrong}) == ({k: v for k, v in SOUND.items() if k != key}, [key])


@given(st.dictionaries(st.sampled_from(sorted(SOUND)), JSON))
def test_anything_can_be_sifted_and_what_is_left_is_sound(data):
    sound, _ = sift(data)
    assert sift(sound) == (sound, [])


@pytest.mark.parametrize("family", [SocomecUps, EastUps, Ultraflex, Xvent, Ensto])
async def test_a_device_is_watched_with_every_value_wrong(rig, hass_storage, caplog, family):
    simulated = family()
    device = await rig.add(simulated)
    data = dict.fromkeys(stored(family)["store"]["data"], "text")
    (line,) = await reopen(device, hass_storage, caplog, data=data)
    assert all(key in line for key in data)

    await settle(simulated)
    fired = device.record("alarm")
    simulated.set_fault(True)
    await until(lambda: events(fired), within=40)
    assert await reopen(device, hass_storage, caplog, **hass_storage[f"{DOMAIN}.{device.entry.entry_id}"]) == []


@pytest.mark.parametrize("lost", ["output_energy", "output_energy_exact"])
async def test_either_energy_total_stands_in_for_the_other(rig, hass_storage, caplog, lost):
    ups = await rig.add(EastUps())
    data = stored(EastUps)["store"]["data"]
    (line,) = await reopen(ups, hass_storage, caplog, data=data | {lost: None, "alarms": [7, *data["alarms"]]})
    assert line.endswith((f"{lost}, alarms", f"alarms, {lost}"))
    assert (ups["output_energy"], ups["outage_count"]) == ("1234.567", "7")
    assert ups.state("alarm").attributes["event_type"] == "cleared"


@pytest.mark.parametrize(
    "frame",
    [{"data": [1, 2]}, {"data": "text"}, {"data": 7}, {"version": "one", "data": {}}, {"version": 0, "data": {}}],
)
async def test_a_file_that_is_wrong_as_a_whole(rig, hass_storage, caplog, frame):
    ups = await rig.add(EastUps())
    assert len(await reopen(ups, hass_storage, caplog, **frame)) == 1
    assert (ups["operating_mode"], ups["outage_count"]) == ("online", "0")


async def test_a_file_of_a_later_release_is_left_as_it_is(rig, hass_storage, caplog):
    ups = await rig.add(EastUps())
    (line,) = await reopen(ups, hass_storage, caplog, version=2, data={"future": 1})
    assert "left as it is" in line
    assert ups["operating_mode"] == "online"
    await ups.reload()
    assert hass_storage[f"{DOMAIN}.{ups.entry.entry_id}"]["data"] == {"future": 1}


def clock_off_by(**offset):
    true_now = dt_util.now
    return patch.object(dt_util, "now", lambda *zone: true_now(*zone) + timedelta(**offset))


@both_upses
@pytest.mark.parametrize("days", [-400, 400])
async def test_a_jump_during_an_outage_moves_no_duration_total_or_shutdown(rig, family, days):
    simulated = family()
    ups = await rig.add(simulated)
    await ups.set_options(longest_outage=5)
    simulated.set_mains(False)
    await asyncio.sleep(20)
    with clock_off_by(days=days):
        await asyncio.sleep(50)
        assert ups["shutdown_due"] == "off"
        simulated.set_mains(True)
        await asyncio.sleep(3)
    assert float(ups["last_outage_duration"]) == pytest.approx(70, abs=2)
    assert 0 < float(ups["output_energy"]) < simulated.load_kw * 75 / 3600


async def test_a_balancer_is_not_set_by_a_clock_in_1970_but_by_the_one_that_follows(rig, caplog):
    simulated = Ensto()
    with clock_off_by(days=-56 * 365):
        balancer = await rig.add(simulated)
        caplog.clear()
        await asyncio.sleep(700)
        assert (balancer["voltage_l1"], balancer["last_start"], written(simulated)) == ("231", "unknown", [])
        assert len(log_lines(caplog)) == 1
    await until(lambda: simulated.offset, within=70)
    assert simulated.offset == pytest.approx(dt_util.utcnow().timestamp() - simulated.uptime, abs=10)


@pytest.mark.parametrize("wrong", ["10", None, True, -1, float("nan"), [5]], ids=repr)
async def test_damaged_options_go_back_to_their_defaults_and_the_sound_ones_stay(rig, caplog, wrong):
    simulated = EastUps()
    ups = await rig.add(simulated)
    damaged = dict.fromkeys(("low_runtime", "low_charge", "status_period", "timeout", "frame_pause"), wrong)
    damaged |= {"allow_hazardous": "false", "measurements_period": 0}
    rig.hass.config_entries.async_update_entry(ups.entry, options=damaged | {"shortest_outage": 0})
    caplog.clear()
    await ups.reload()
    assert (ups.entry.options, len(log_lines(caplog))) == ({"shortest_outage": 0}, 1)

    simulated.pin(Table.INPUT, 39, 9)
    simulated.set_mains(False)
    await until(lambda: ups["shutdown_due"] == "on", within=25)
