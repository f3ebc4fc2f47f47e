"""The sensor `protection`, with its triggers and its repair."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import both_upses, repairs, restart
from tests.nut.client import Client, free_port

from .site import UNKNOWN

pytestmark = pytest.mark.enabled_entities_only


def reasons(site):
    state = site.ups.state("protection")
    assert state.state == (state.attributes["reasons"] or ["protected"])[0]
    return state.attributes["reasons"]


def mode(code):
    return lambda ups: ups.pin(Table.INPUT, 45, code)


def alarm(number, **place):
    return lambda ups: ups.set_alarm(number, True, **place)


def status(*numbers):
    return lambda ups: [ups.set_status(number, True) for number in numbers]


@pytest.mark.parametrize(
    ("family", "changes"),
    [
        (EastUps, [(mode(8), []), (mode(2), ["on_bypass"]), (mode(6), ["ups_fault"]), (mode(9), ["output_off"])]),
        (EastUps, [(mode(1), ["output_off"]), (mode(7), []), (alarm(52), []), (alarm(0), ["ups_fault"])]),
        (SocomecUps, [(status(2, 6), []), (alarm(22, module=2), []), (status(3), ["on_bypass"])]),
        (SocomecUps, [(alarm(16), ["battery_fault"]), (status(2), ["on_bypass", "battery_fault"])]),
        (SocomecUps, [(alarm(40), ["ups_fault"]), (lambda ups: ups.stop_in(0), ["output_off", "ups_fault"])]),
    ],
)
async def test_what_a_ups_says_of_itself(site, changes):
    await site.ups.keep_only("protection")
    for change, expected in changes:
        change(site.simulated)
        await asyncio.sleep(7)
        assert reasons(site) == expected


@both_upses
async def test_a_runtime_is_too_short_only_on_mains_with_a_charged_battery(site):
    for runtime, charge, expected in (
        (11, 100, []),
        (4, 89, []),
        (10, 90, ["runtime_too_short"]),
        (30, 60, ["runtime_too_short"]),
        (UNKNOWN, 100, []),
        (0, 100, []),
    ):
        site.show(runtime=runtime, charge=charge)
        await asyncio.sleep(7)
        assert reasons(site) == expected

    site.simulated.set_mains(False)
    await asyncio.sleep(2)
    site.show(runtime=4, charge=95)
    await asyncio.sleep(7)
    assert site.ups.state("protection").attributes.items() >= {"reasons": [], "on_battery": True, "runtime": 4}.items()


@both_upses
async def test_with_the_link_lost_in_an_outage_it_counts_the_runtime_down(site):
    site.show(runtime=30)
    site.simulated.set_mains(False)
    await asyncio.sleep(7)
    site.cut_link()
    await asyncio.sleep(180)
    expected = {"reasons": ["no_answer"], "on_battery": True, "runtime": 27}
    assert site.ups.state("protection").attributes.items() >= expected.items()


@pytest.mark.parametrize("family", [EastUps])
class TestAlerts:
    async def test_a_loss_fires_at_once_and_raises_a_repair_after_ten_minutes(self, site):
        for trigger, options in (
            ("protection_lost", {}),
            ("protection_lost", {"for": 300}),
            ("protection_restored", {}),
        ):
            await site.automate(trigger, **options)
        await asyncio.sleep(60)
        shown = site.ups.record("protection")
        await site.ups.reload()
        await asyncio.sleep(20)
        assert (shown, site.fired) == ([], [])

        site.simulated.pin(Table.INPUT, 45, 2)
        await asyncio.sleep(200)
        site.cut_link()
        assert await until(lambda: repairs(site.hass) == ["unprotected_no_answer"], within=403) > 399
        site.simulated.unpin()
        site.bus.heal()
        await until(lambda: len(site.fired) == 3, within=20)
        assert [(each["id"], each.get("protection")) for each in site.fired] == [
            ("0", "on_bypass"),
            ("1", "no_answer"),
            ("2", None),
        ]
        assert (site.fired[2]["duration"], repairs(site.hass)) == (pytest.approx(610, abs=10), [])

    @pytest.mark.parametrize(("silent_for", "fired"), [(30, []), (90, ["0", "1"])])
    async def test_the_first_minute_after_a_start_is_ignored(self, site, silent_for, fired):
        await site.automate("protection_lost")
        await site.automate("protection_restored")
        await site.restart(site.cut_link, seconds=0)
        assert reasons(site) == ["no_answer"]
        await asyncio.sleep(silent_for)
        site.bus.heal()
        await asyncio.sleep(40)
        assert [each["id"] for each in site.fired] == fired

    async def test_a_ups_that_nobody_polls_does_not_protect(self, site):
        site.hass.config_entries.async_update_entry(site.ups.entry, pref_disable_polling=True)
        await site.ups.reload()
        await until(lambda: reasons(site) == ["no_answer"], within=20)


@pytest.mark.parametrize("family", [SocomecUps, Xvent, Ultraflex])
async def test_any_device_that_stops_answering_is_told_once(site):
    await site.ups.keep_only()
    await site.automate("stopped_answering")
    await site.automate("stopped_answering", **{"for": 120})
    await site.ups.reload()
    for seconds in (60, 200):
        site.cut_link()
        await asyncio.sleep(seconds / 2)
        await site.ups.reload()
        await asyncio.sleep(seconds / 2)
        site.bus.heal()
        await asyncio.sleep(100)
    assert [each["id"] for each in site.fired] == ["0", "0", "1"]

    await site.restart(site.cut_link)
    await until(lambda: len(site.fired) == 4, within=30)


@pytest.mark.parametrize("family", [EastUps])
async def test_disabling_the_entry_ends_a_wait(site):
    for trigger in ("protection_lost", "stopped_answering"):
        await site.automate(trigger, **{"for": 120})
    site.cut_link()
    await asyncio.sleep(70)
    await restart(site.ups, site.bus.heal)
    await asyncio.sleep(130)
    assert (reasons(site), site.fired) == ([], [])


@pytest.mark.parametrize("family", [EastUps])
async def test_a_client_that_logs_in_during_the_recharge_is_no_longer_missing(site):
    port = free_port()
    await site.ups.set_options(nut_server=True, nut_clients=["127.0.0.1"], nut_port=port, nut_expected_clients=1)
    site.simulated.charge = 50
    for present in (False, True):
        site.simulated.set_mains(present)
        await asyncio.sleep(7)
    assert reasons(site) == ["client_missing"]
    client = await Client.connect(port)
    await client.log_in()
    await until(lambda: reasons(site) == [], within=5)
    await client.close()
