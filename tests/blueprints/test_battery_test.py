"""The monthly battery test. The clock of the tests starts on 20 December at 13:00."""

import asyncio

import pytest
from homeassistant.exceptions import ServiceValidationError

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecJbusUps, SocomecUps, Table, Xvent
from tests.helpers import both_upses, fails_with, written

from .home import PLAINEST, either_way, restart, run_actions

pytestmark = pytest.mark.enabled_entities_only

DAY = 86400


async def skip(hass, storage, seconds, *, crash=False):
    """Nothing is polled while Home Assistant is down, so days take no time."""
    async with restart(hass, storage, crash=crash):
        await asyncio.sleep(seconds)


@both_upses
async def test_it_tests_at_its_time(rig, automate, family):
    added = await rig.add(ups := PLAINEST[family]())
    await automate("test_battery_monthly", ups=added.device.id, time_of_day="13:01:00")
    await asyncio.sleep(30)
    assert not written(ups)
    await asyncio.sleep(35)
    assert added["operating_mode"] == "battery_test"


@either_way
async def test_once_a_month_and_a_day_that_was_missed_is_made_up(rig, hass, hass_storage, automate, crash):
    added = await rig.add(ups := EastUps())
    await automate("test_battery_monthly", ups=added.device.id, day=22, time_of_day="13:01:00")
    tests = []
    for days in (1, 2, 1, 0):  # on the 20th, 21st, 23rd and 24th
        await asyncio.sleep(120)
        tests.append(len(written(ups)))
        await skip(hass, hass_storage, max(days * DAY - 120, 0), crash=crash)
    assert tests == [1, 1, 2, 2]


async def test_run_actions_tests_now(rig, hass, automate):
    added = await rig.add(EastUps())
    await automate("test_battery_monthly", ups=added.device.id)
    await run_actions(hass)
    await asyncio.sleep(2)
    assert added["operating_mode"] == "battery_test"


async def test_a_group_s_members_take_turns_on_different_days(rig, hass, hass_storage, automate):
    upses = EastUps(), PLAINEST[SocomecUps]()
    group = await rig.add_group(*[await rig.add(ups) for ups in upses])
    await automate("test_battery_monthly", ups=group.device.id, time_of_day="13:01:00")
    for tests in ([1, 0], [1, 1], [1, 1]):
        await asyncio.sleep(150)
        assert [len(written(ups)) for ups in upses] == tests
        await skip(hass, hass_storage, DAY - 150)


async def test_two_members_that_are_asked_at_once_do_not_both_test(rig):
    upses = EastUps(), EastUps()
    members = [await rig.add(ups) for ups in upses]
    await rig.add_group(*members)
    results = await asyncio.gather(*(each.act("test_battery_if_due") for each in members), return_exceptions=True)
    assert [each and each.translation_key for each in results] == [None, "test_put_off"]
    assert [len(written(ups)) for ups in upses] == [1, 0]


TROUBLES = {
    "outage": lambda ups, bus: ups.set_mains(False),
    "low charge": lambda ups, bus: ups.pin(Table.INPUT, 38, 89),
    "no charge, soon after an outage": lambda ups, bus: ups.pin(Table.INPUT, 38, 0xFFFF),
    "silent": lambda ups, bus: bus.inject(Fault.SILENT),
    "battery disconnected": lambda ups, bus: ups.set_alarm(46, True),
}


@pytest.mark.parametrize("whose", ["its own", "a partner's"])
@pytest.mark.parametrize("trouble", TROUBLES)
async def test_trouble_puts_it_off(rig, trouble, whose):
    bus = await rig.serve(troubled := EastUps())
    added, partner = await rig.add_unit(bus), await rig.add(other := EastUps())
    await rig.add_group(added, partner)
    for has_mains in (False, True):
        troubled.set_mains(has_mains)
        await asyncio.sleep(3)
    TROUBLES[trouble](troubled, bus)
    await asyncio.sleep(20)
    with fails_with("test_put_off", ServiceValidationError) as caught:
        await (added if whose == "its own" else partner).act("test_battery_if_due")
    assert caught.value.translation_placeholders == {"name": added.entry.title}
    assert not written(troubled) + written(other)


async def test_a_ups_that_gives_no_charge_is_tested_all_the_same(rig):
    (ups := EastUps()).pin(Table.INPUT, 38, 0xFFFF)
    await (await rig.add(ups)).act("test_battery_if_due")
    assert written(ups)


@pytest.mark.parametrize(
    ("family", "fields", "error"),
    [
        (EastUps, {"day": 29}, "out_of_range"),
        (EastUps, {"lowest_charge": -1}, "out_of_range"),
        (Xvent, {}, "no_watched_ups"),
        (SocomecJbusUps, {}, "no_battery_test"),
    ],
)
async def test_bad_input_starts_nothing(rig, family, fields, error):
    added = await rig.add(device := family())
    with fails_with(error, ServiceValidationError):
        await added.act("test_battery_if_due", **fields)
    assert not written(device)
