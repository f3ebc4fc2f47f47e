"""Flicker stays out of sensor states, and nothing else does."""

import asyncio
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from custom_components.modbus_equipment.entities.deadband import Deadband
from custom_components.modbus_equipment.entities.flicker import can_flicker, flicker_of
from custom_components.modbus_equipment.registers.points import Measurement
from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent

from .helpers import both_upses, settle

# As docs/performance.md states them.
STILL, RENEWED = 60, 600
# The East's input registers, and its period for them.
INPUT_VOLTAGE, OUTPUT_CURRENT, CHARGE, RUNTIME, MODULE_TEMPERATURE = 1, 16, 38, 39, 44
POLL = 5

steps = st.one_of(st.integers(-2, 2), st.integers(-9, 9), st.none())
gaps = st.sampled_from([1, 5, 5, 5, 30, 59, 61, 700])


@given(st.integers(0, 12), st.lists(st.tuples(gaps, steps), max_size=150), st.sampled_from([2, 6]))
def test_what_is_shown_keeps_every_promise(count, readings, band):
    deadband = Deadband(lambda: band / 10, period=POLL, zero_means_off=True)
    now = changed_at = true_at = 0
    reading = count / 10
    deadband.offer(reading, now)

    for gap, step in readings:
        now += gap
        if deadband.due is not None and deadband.due <= now:
            assert deadband.due <= min(changed_at + STILL, true_at + RENEWED)
            true_at = deadband.due
            assert deadband.offer(reading, deadband.due)
        count = abs(count + (step or 0))
        previous, reading, before = reading, None if step is None else count / 10, deadband.shown

        true_at = now if before == previous else true_at

        is_written = deadband.offer(reading, now)

        assert is_written or deadband.shown == before
        if (
            None in (reading, previous)
            or 0 in (reading, previous)
            or now - changed_at >= STILL
            or round(10 * abs(reading - previous)) > band
        ):
            assert deadband.shown == reading
        else:
            assert round(10 * abs(reading - deadband.shown)) <= band
        assert (deadband.due is None) == (deadband.shown == reading)
        changed_at = changed_at if reading == previous else now
        true_at = now if deadband.shown == reading else true_at
        assert now - true_at < RENEWED


@given(st.lists(st.sampled_from([-1, 1]), min_size=1, max_size=7))
def test_a_value_that_only_wavers_is_renewed_and_no_more(turns):
    deadband, error, shown_at, true_at = Deadband(lambda: 2, period=POLL, zero_means_off=True), 0, [], []
    for poll in range(720):
        error = (error + 1 + turns[poll % len(turns)]) % 3 - 1
        if deadband.offer(230 + error, poll * POLL) and poll > 3:
            shown_at.append(poll * POLL)
        if deadband.shown == 230 + error:
            true_at.append(poll * POLL)

    assert all(later - earlier >= RENEWED for earlier, later in pairwise(shown_at))
    assert all(later - earlier <= RENEWED for earlier, later in pairwise([*true_at, 720 * POLL]))


@pytest.mark.parametrize(("when_due", "is_written"), [(231, False), (230, True)])
def test_a_state_that_is_right_when_its_renewal_falls_due_needs_no_row(when_due, is_written):
    deadband = Deadband(lambda: 2, period=POLL, zero_means_off=True)
    for poll in range(RENEWED // POLL):
        deadband.offer(230 + poll % 2, poll * POLL)
    deadband.offer(when_due, RENEWED + 1)
    assert (deadband.shown, deadband.offer(229, RENEWED + POLL + 1)) == (231, is_written)


def test_stillness_takes_several_readings_when_they_are_rare():
    deadband = Deadband(lambda: 2, period=60, zero_means_off=True)
    shown = [deadband.offer(reading, 60 * poll) for poll, reading in enumerate([230, 231, 230, 229, 230])]
    assert shown == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("family", "bands", "never"),
    [
        (
            EastUps,
            {"input_voltage_l1": 2, "output_voltage_l1": 0.2, "output_frequency": 0.2, "output_power": 0.6, "load": 2},
            ["battery_charge", "battery_runtime", "output_energy", "outage_count", "firmware_version", "timeouts"],
        ),
        (
            SocomecUps,
            {"output_voltage_l1": 2, "output_power": 0.2, "ambient_temperature": 0.2, "load": 2},
            ["battery_charge", "battery_runtime", "battery_capacity", "time_on_battery", "clock", "input_phases"],
        ),
        (
            Xvent,
            {"co2": 2, "humidity": 0.2, "room_temperature": 0.2, "air_flow": 0.2},
            ["boost_time_left", "filter_time_left", "filter_time_used", "preheater_timer", "fan_voltage_difference"],
        ),
        (Ensto, {"voltage_l1": 2, "neutral_current": 2}, ["last_start"]),
        (
            Ultraflex,
            {"inlet_water_temperature": 0.2, "water_flow": 0.2},
            ["timer_left", "rated_power", "error_code", "configuration_changes"],
        ),
    ],
)
async def test_the_band_is_two_counts_of_each_reading_behind_a_value(rig, all_entities, family, bands, never):
    simulated = family()
    device = (await rig.add(simulated)).entry.runtime_data.device
    await settle(simulated)
    points = {point.id: point for point in device.layout.points if isinstance(point, Measurement)}
    found = {key: flicker_of(point, device.poller.image) for key, point in points.items() if can_flicker(point)}

    assert {key: found[key] for key in bands} == pytest.approx(bands)
    assert not [key for key in never if can_flicker(points[key])]
    # No decoding, however odd, may make a band that hides something.
    assert {key: band for key, band in found.items() if round(band, 6) > 2} == {}


class Panel:
    """An East whose readings the test dictates, poll by poll."""

    def __init__(self, simulated, added, bus):
        self.simulated, self.added, self.bus = simulated, added, bus

    async def shows(self, key, address, *words):
        """Return the state after each word."""
        states = []
        for word in words:
            self.simulated.pin(Table.INPUT, address, word)
            await asyncio.sleep(POLL + 1)
            states.append(self.added[key])
        return states

    async def volts(self, *words):
        return [int(state) for state in await self.shows("input_voltage_l1", INPUT_VOLTAGE, *words)]


@pytest.fixture
async def panel(rig):
    simulated = EastUps()
    simulated.pin(Table.INPUT, INPUT_VOLTAGE, 230)
    bus = await rig.serve(simulated)
    return Panel(simulated, await rig.add_unit(bus), bus)


async def test_a_first_step_a_trend_and_a_larger_change_show_at_once(panel):
    assert await panel.volts(231, 232, 233) == [231, 232, 233]
    assert await panel.volts(232, 233, 231) == [233, 233, 233]
    assert await panel.volts(230, 229, 226) == [230, 230, 226]


async def test_a_value_that_comes_to_rest_is_shown_as_it_is_and_so_is_its_next_step(panel):
    assert await panel.volts(231, 230) == [231, 231]
    assert panel.added.entry.runtime_data.data["input_voltage_l1"] == 230

    await asyncio.sleep(STILL)

    assert panel.added["input_voltage_l1"] == "230"
    assert await panel.volts(231) == [231]


async def test_update_entity_shows_the_reading_itself(panel):
    assert await panel.volts(231, 230) == [231, 231]
    await panel.added.update("input_voltage_l1")
    assert panel.added["input_voltage_l1"] == "230"

    panel.simulated.pin(Table.INPUT, INPUT_VOLTAGE, 229)
    await panel.added.update("input_voltage_l1")
    assert panel.added["input_voltage_l1"] == "229"


async def test_unknown_and_unavailable_are_never_held_back_nor_is_the_return(panel):
    states = await panel.shows("input_voltage_l1", INPUT_VOLTAGE, 231, 230, 0xFFFF, 229, 230, 229)
    assert states == ["231", "231", "unknown", "229", "230", "230"]

    panel.bus.inject(Fault.SILENT)
    await asyncio.sleep(11)
    assert panel.added["input_voltage_l1"] == "unavailable"
    panel.bus.heal()
    await asyncio.sleep(20)
    assert panel.added["input_voltage_l1"] == "229"


async def test_zero_shows_at_once_unless_it_is_a_temperature(panel):
    amperes = await panel.shows("output_current_l1", OUTPUT_CURRENT, 1, 2, 1, 0, 1)
    degrees = await panel.shows("module_temperature", MODULE_TEMPERATURE, 1, 2, 1, 0, 1)

    assert amperes == ["0.1", "0.2", "0.2", "0.0", "0.1"]
    assert degrees == ["0.1", "0.2", "0.2", "0.2", "0.2"]


@pytest.mark.parametrize(("key", "address"), [("battery_charge", CHARGE), ("battery_runtime", RUNTIME)])
async def test_charge_and_runtime_show_every_step(panel, key, address):
    assert await panel.shows(key, address, 40, 41, 40, 41, 40) == ["40", "41", "40", "41", "40"]


async def test_every_change_turns_thinning_off(panel):
    await panel.added.set_options(every_change=True)
    assert await panel.volts(231, 230, 231, 229) == [231, 230, 231, 229]


async def test_a_held_reading_is_not_written_after_an_unload(panel, hass):
    await panel.volts(231, 230)
    await hass.config_entries.async_unload(panel.added.entry.entry_id)
    await asyncio.sleep(STILL + 2)
    assert panel.added["input_voltage_l1"] == "unavailable"


@both_upses
async def test_jitter_hardly_reaches_the_states_which_stay_within_their_bands(rig, family):
    simulated = family()
    ups = await rig.add(simulated)
    bands = {"input_voltage_l1": 2, "output_frequency": 0.2, "output_power": 0.6, "load": 2}
    simulated.jitter = True
    await asyncio.sleep(60)
    written = {key: ups.record(key) for key in bands}
    readings = {key: set() for key in bands}

    for _ in range(60):
        await asyncio.sleep(POLL)
        for key, band in bands.items():
            readings[key].add(reading := ups.entry.runtime_data.data[key])
            assert float(ups[key]) == pytest.approx(reading, abs=band + 1e-6)

    assert all(len(seen) > 1 for seen in readings.values())
    assert sum(map(len, written.values())) <= 6
