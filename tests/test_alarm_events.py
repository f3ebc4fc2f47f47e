"""Alarms as events, for every family."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps
from testbed.rig import until
from tests.helpers import events, every_family, settle

pytestmark = pytest.mark.enabled_entities_only


@every_family
async def test_an_alarm_is_seen_raised_and_cleared_with_default_entities(rig, family):
    simulated = family()
    device = await rig.add(simulated)
    await settle(simulated)
    fired = device.record("alarm")

    simulated.set_fault(True)
    await settle(simulated)
    raised = events(fired)
    assert device["problem"] == "on"
    assert {event["event_type"] for event in raised} == {"raised"}
    assert sorted(event["name"] for event in raised) == sorted(device.state("active_alarms").attributes["names"])
    assert all(event["code"] not in event["name"] for event in raised), "a name is missing from the translations"

    simulated.set_fault(False)
    await settle(simulated)
    assert (device["problem"], device["active_alarms"]) == ("off", "none")
    cleared = events(fired)[len(raised) :]
    assert sorted(cleared, key=str) == sorted((event | {"event_type": "cleared"} for event in raised), key=str)


@pytest.mark.parametrize("interruption", ["silence", "reload"])
async def test_after_an_interruption_only_what_changed_fires(rig, interruption):
    simulated = EastUps()
    simulated.set_alarm(45, True)
    simulated.set_alarm(52, True)
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    fired = ups.record("alarm")

    bus.inject(Fault.SILENT)
    await until(lambda: ups["problem"] == "unavailable", within=10)
    simulated.set_alarm(45, False)
    simulated.set_alarm(53, True)
    bus.heal()
    if interruption == "reload":
        await ups.reload()
    await asyncio.sleep(20)

    assert events(fired) == [
        {"event_type": "cleared", "code": "45", "alarm": "overload", "name": "Overload"},
        {"event_type": "raised", "code": "53", "alarm": "mains_phase_error", "name": "Mains phase error"},
    ]


async def test_a_numbered_alarm_has_its_number_in_its_name(rig):
    simulated = SocomecUps("gp4")
    ups = await rig.add(simulated)
    simulated.set_alarm(70, True)
    await until(lambda: "Programmable alarm 70" in ups["active_alarms"], within=2)


@every_family
async def test_no_state_is_written_while_nothing_changes(rig, family):
    simulated = family()
    device = await rig.add(simulated)
    await settle(simulated)

    def last_writes():
        return {key: device.state(key).last_reported for key in device.states() if key != "output_energy"}

    before = last_writes()
    await asyncio.sleep(130)
    assert last_writes() == before
