"""The sensor and the trigger, on a UPS in trouble."""

import asyncio
import math

import pytest
import voluptuous as vol
from homeassistant.config_entries import ConfigEntryDisabler, ConfigEntryState

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Table, Xvent
from testbed.rig import until
from tests.helpers import both_upses

from .site import UNKNOWN, Site

pytestmark = pytest.mark.enabled_entities_only

OFF = ("off", None)


@pytest.fixture
async def site(site):
    await site.automate()
    return site


async def socomec(rig, *arguments, **quirks):
    site = await Site.open(rig, SocomecUps(*arguments, **quirks))
    await site.automate()
    return site


async def becomes_due(site, reason, after, within=3):
    """Wait, and expect the sensor and the trigger in that span of time."""
    assert await until(lambda: site.fired, within=after + within) >= after
    assert (site.reasons, site.sensor) == ([reason], ("on", reason))


async def stays_quiet(site, seconds):
    await asyncio.sleep(seconds)
    assert (site.fired, site.sensor) == ([], OFF)


@both_upses
class TestEitherUps:
    async def test_its_own_warning_counts_at_once_without_a_runtime(self, site):
        site.show(runtime=UNKNOWN)
        site.simulated.charge = 7
        await stays_quiet(site, 20)
        site.simulated.set_mains(False)
        await becomes_due(site, "battery_low", after=0)

    async def test_a_runtime_must_stay_low_for_15_seconds(self, site):
        site.simulated.set_mains(False)
        site.show(runtime=11)
        await stays_quiet(site, 70)
        site.show(runtime=10)
        await becomes_due(site, "runtime", after=15, within=7)

    async def test_a_low_charge_waits_for_the_shortest_outage(self, site):
        site.show(runtime=UNKNOWN, charge=20)
        site.simulated.set_mains(False)
        await becomes_due(site, "charge", after=60)

    async def test_the_options_set_the_limits(self, site):
        await site.ups.set_options(longest_outage=2)
        site.simulated.set_mains(False)
        await becomes_due(site, "outage_length", after=120)

    async def test_a_runtime_that_comes_and_goes_counts(self, site):
        site.simulated.set_mains(False)
        for _ in range(7):
            for runtime in (3, UNKNOWN):
                site.show(runtime=runtime)
                await asyncio.sleep(5)
        assert site.reasons == ["runtime"]

    async def test_a_stray_reading_among_unknown_ones_does_not(self, site):
        site.simulated.set_mains(False)
        for _ in range(3):
            site.show(runtime=UNKNOWN)
            await asyncio.sleep(40)
            site.show(runtime=1)
            await until(lambda: site.ups["battery_runtime"] == "1", within=7)
        site.show(runtime=UNKNOWN)
        await stays_quiet(site, 30)

    async def test_a_runtime_of_0_is_not_measured_only_beside_a_good_charge(self, site):
        site.show(runtime=0, charge=93)
        site.simulated.set_mains(False)
        await stays_quiet(site, 120)
        site.show(charge=50)
        await becomes_due(site, "runtime", after=15, within=7)

    async def test_a_link_that_dies_restarts_no_wait(self, site):
        site.show(runtime=2)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        site.cut_link()
        await becomes_due(site, "runtime", after=50)

    async def test_a_link_that_comes_and_goes_fires_once(self, site):
        site.show(runtime=2)
        site.simulated.set_mains(False)
        shown = site.ups.record("shutdown_due")
        for _ in range(5):
            await asyncio.sleep(30)
            site.cut_link()
            await asyncio.sleep(12)
            site.bus.heal()
        assert (site.reasons, [state.state for state in shown]) == (["runtime"], ["on"])

    async def test_the_last_runtime_counts_down(self, site):
        site.show(runtime=13)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        site.cut_link()
        await becomes_due(site, "runtime", after=3 * 60 + 13, within=5)

    async def test_with_no_runtime_a_minute_of_silence_is_enough(self, site):
        site.show(runtime=UNKNOWN)
        site.simulated.set_mains(False)
        await asyncio.sleep(100)
        site.cut_link()
        await becomes_due(site, "link_lost", after=58)

    async def test_a_card_that_serves_filler_is_silent_too(self, site):
        site.show(runtime=UNKNOWN)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        site.simulated.unpin()
        site.simulated.fill(0)
        await becomes_due(site, "link_lost", after=58)

    async def test_a_long_shortest_outage_does_not_outlast_a_silent_battery(self, site):
        await site.ups.set_options(shortest_outage=600)
        site.show(runtime=4)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        site.cut_link()
        await becomes_due(site, "link_lost", after=3 * 60 - 2)

    async def test_a_link_that_is_lost_on_mains_starts_nothing(self, site):
        site.show(runtime=2, charge=5)
        await asyncio.sleep(20)
        site.cut_link()
        await stays_quiet(site, 300)

    async def test_it_stays_on_until_the_ups_is_seen_off_battery(self, site):
        site.show(runtime=2)
        site.simulated.set_mains(False)
        await becomes_due(site, "runtime", after=60)
        site.show(runtime=30)
        await asyncio.sleep(30)
        site.cut_link()
        site.simulated.set_mains(True)
        await asyncio.sleep(60)
        assert site.sensor == ("on", "runtime")
        site.bus.heal()
        await until(lambda: site.sensor == OFF, within=20)

    async def test_a_reload_on_a_dead_link_forgets_nothing(self, site):
        site.show(runtime=2)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        shown = site.ups.record("shutdown_due")
        site.cut_link()
        await site.ups.reload()
        await until(lambda: site.fired, within=52)
        assert [state.state for state in shown] == ["on"]

    async def test_it_is_off_while_the_ups_does_not_answer_at_the_start(self, site):
        await site.stop_home_assistant()
        site.cut_link()
        await site.start_home_assistant()
        assert (site.ups.entry.state, site.sensor) == (ConfigEntryState.LOADED, OFF)

    async def test_after_a_start_it_judges_afresh(self, site):
        site.warn_of_low_battery()
        site.simulated.set_mains(False)
        await until(lambda: site.fired, within=3)
        await site.stop_home_assistant()
        await site.start_home_assistant()
        await until(lambda: len(site.fired) == 2, within=3)

    async def test_it_needs_no_enabled_entity(self, site):
        await site.ups.keep_only()
        site.show(runtime=2)
        site.simulated.set_mains(False)
        await until(lambda: site.fired, within=63)

    async def test_long_periods_do_not_hide_the_battery(self, site):
        await site.ups.set_options(status_period=60, measurements_period=3600)
        site.simulated.set_mains(False)
        await stays_quiet(site, 130)
        site.show(runtime=9)
        await becomes_due(site, "runtime", after=15, within=8)

    async def test_with_polling_off_an_old_reading_counts_down(self, site):
        site.hass.config_entries.async_update_entry(site.ups.entry, pref_disable_polling=True)
        site.show(runtime=11)
        site.simulated.set_mains(False)
        await site.ups.reload()
        await becomes_due(site, "runtime", after=70, within=10)

    async def test_a_disabled_entry_is_not_watched(self, site):
        site.show(runtime=2)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        entries, entry_id = site.hass.config_entries, site.ups.entry.entry_id
        await entries.async_set_disabled_by(entry_id, ConfigEntryDisabler.USER)
        await asyncio.sleep(100)
        assert site.fired == []
        await entries.async_set_disabled_by(entry_id, None)
        await becomes_due(site, "runtime", after=59)

    @pytest.mark.parametrize("bad", [{"low_runtime": 0}, {"low_charge": 101}, {"longest_outage": "soon"}])
    async def test_a_bad_option_is_refused(self, site, bad):
        with pytest.raises(vol.Invalid, match=next(iter(bad))):
            await site.ups.set_options(**bad)


@pytest.mark.parametrize("family", [EastUps])
class TestEast:
    @pytest.mark.parametrize("sign", ["bit 58", "0 V"])
    async def test_the_mains_failing_during_a_test_is_an_outage(self, site, sign):
        site.show(runtime=2)
        site.simulated.pin(Table.INPUT, 45, 5)
        site.warn_of_low_battery()
        await stays_quiet(site, 90)
        site.simulated.pin(*((Table.DISCRETE, 58, 1) if sign == "bit 58" else (Table.INPUT, 1, 0, 0, 0)))
        await becomes_due(site, "battery_low", after=0, within=7)
        assert (site.ups["on_battery"], site.ups["operating_mode"], site.ups["outage_count"]) == ("on", "battery", "1")

    async def test_an_unknown_mode_on_battery_is_no_all_clear(self, site):
        site.show(runtime=2)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        site.simulated.pin(Table.INPUT, 45, 0)
        await becomes_due(site, "runtime", after=50)

    async def test_not_a_number_is_refused_in_the_form(self, site):
        options = site.hass.config_entries.options
        form = await options.async_init(site.ups.entry.entry_id)
        result = await options.async_configure(form["flow_id"], {"low_runtime": math.nan})
        assert result["errors"] == {"low_runtime": "not_a_number"}


async def test_an_imminent_stop_is_the_only_warning_of_a_logged_outage(rig):
    site = await socomec(rig, as_logged=True)
    site.show(runtime=UNKNOWN, charge=80)
    site.simulated.charge = 100 * 111 / (36 * 60)
    site.simulated.set_mains(False)
    await becomes_due(site, "imminent_stop", after=50)
    await asyncio.sleep(55)
    assert site.ups["operating_mode"] == "battery"
    await until(lambda: site.ups["operating_mode"] == "off", within=8)


@pytest.mark.parametrize("model", ["xs", "gp", "xm650", "gp4", "itys"])
async def test_an_imminent_stop_on_good_mains(rig, model):
    site = await socomec(rig, model)
    site.simulated.stop_in(120)
    await becomes_due(site, "imminent_stop", after=0)
    site.simulated.stop_in(math.inf)
    await until(lambda: site.sensor == OFF, within=3)


async def test_the_imminent_stop_of_one_module_or_unit_drops_no_load(rig):
    site = await socomec(rig, "gp", {1: [1, 2], 2: [1]})
    site.simulated.set_alarm(0, True, unit=1, module=2)
    site.simulated.set_alarm(0, True, unit=2)
    await stays_quiet(site, 10)
    assert site.ups["unit_2_imminent_stop"] == "on"


async def test_the_maintenance_bypass_makes_nothing_due(rig):
    site = await socomec(rig)
    site.simulated.set_status(3, True)
    site.show(runtime=1)
    for alarm in (0, 17, 19):
        site.simulated.set_alarm(alarm, True)
    await stays_quiet(site, 100)
    assert site.ups["on_battery"] == "off"
    assert "A019" in site.ups.state("active_alarms").attributes["codes"]


async def test_a_flat_battery_on_good_mains_makes_nothing_due(rig):
    site = await socomec(rig)
    site.show(runtime=0, charge=0)
    site.simulated.set_alarm(17, True)
    await stays_quiet(site, 100)


@pytest.mark.parametrize("cause", ["outage", "test"])
async def test_a_discharge_that_lingers_counts_only_if_it_goes_on(rig, cause):
    site = await socomec(rig)
    site.show(runtime=2)
    if cause == "test":
        site.simulated.set_status(34, True)
    else:
        site.simulated.set_mains(False)
    site.simulated.set_alarm(19, True)
    await asyncio.sleep(55)
    site.simulated.set_status(34, False)
    site.simulated.set_mains(True)
    await becomes_due(site, "runtime", after=59)


async def test_a_failed_rectifier_drains_the_battery_on_good_mains(rig):
    site = await socomec(rig)
    site.simulated.set_alarm(19, True)
    site.warn_of_low_battery()
    await becomes_due(site, "battery_low", after=0)


@pytest.mark.whole_registry
async def test_other_equipment_has_neither_sensor_nor_options(rig):
    fan = await rig.add(Xvent())
    form = await rig.hass.config_entries.options.async_init(fan.entry.entry_id)
    assert "shutdown_due" not in fan.entities
    assert "low_runtime" not in form["data_schema"].schema
