"""News from the Ensto, where each read that confirms it takes eight seconds."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import Ensto, Fault, Table
from testbed.rig import until
from tests.helpers import events, settle

# A fault whose word comes with the voltages, and one whose word has a read of its own.
either_read = pytest.mark.parametrize(("fault", "address"), [("l1", 0x0B), ("transmit", 0x0F)])


@pytest.fixture
async def ensto(rig):
    simulated = Ensto()
    bus = await rig.serve(simulated)
    balancer = await rig.add_unit(bus)
    await settle(simulated)
    return simulated, bus, balancer


async def reads_of(simulated, address, count):
    """Wait until a register has been asked for so often, and the last of these requests is over."""
    seen = len(simulated.requests)
    await until(
        lambda: sum(r.address <= address < r.address + r.count for r in simulated.requests[seen:]) >= count, within=900
    )
    await asyncio.sleep(2)


@either_read
async def test_all_is_not_called_well_while_a_fault_cannot_be_confirmed(ensto, fault, address):
    simulated, bus, balancer = ensto
    await reads_of(simulated, address, 1)
    alarms = balancer.record("alarm")
    simulated.raise_fault(fault)
    bus.inject(Fault.DROP_REPLY, address=address, every=2)
    await until(lambda: balancer["problem"] == balancer["active_alarms"] != "off", within=85 if fault == "l1" else 500)
    assert balancer["problem"] in ("unknown", "unavailable")
    assert events(alarms) == []

    bus.heal()
    await until(lambda: balancer["problem"] == "on", within=200)
    assert {event["event_type"] for event in events(alarms)} == {"raised"}
    assert simulated.violations == []


async def test_a_voltage_that_has_collapsed_is_not_shown_as_it_was(ensto):
    simulated, bus, balancer = ensto
    await reads_of(simulated, 0x00, 1)
    simulated.pin(Table.INPUT, 0x01, 90)
    bus.inject(Fault.DROP_REPLY, address=0x00, every=2)
    await until(lambda: balancer["voltage_l2"] == "unavailable", within=85)

    bus.heal()
    await until(lambda: balancer["voltage_l2"] == "90", within=60)


@either_read
@pytest.mark.parametrize("losses", [0, 1])
async def test_news_that_is_confirmed_in_time_shows_with_no_gap(ensto, fault, address, losses):
    simulated, bus, balancer = ensto
    await reads_of(simulated, address, 1)
    problem = balancer.record("problem")
    simulated.raise_fault(fault)
    if losses:
        bus.inject(Fault.DROP_REPLY, address=address, every=2, count=losses)
    await until(lambda: balancer["problem"] == "on", within=400)
    simulated.clear_faults()
    await until(lambda: balancer["problem"] == "off", within=400)
    assert [state.state for state in problem] == ["on", "off"]


async def test_a_reading_that_was_held_back_is_not_written_once_it_is_old(ensto):
    simulated, bus, balancer = ensto
    for amperes in (13, 12, 13):
        simulated.neutral_current = amperes
        await until(lambda a=amperes: balancer.entry.runtime_data.data["neutral_current"] == a, within=30)
    shown = balancer.record("neutral_current")
    assert balancer["neutral_current"] == "13"
    simulated.neutral_current = 14
    await until(lambda: balancer.entry.runtime_data.data["neutral_current"] == 14, within=30)
    assert shown == []

    await asyncio.sleep(25)
    simulated.neutral_current = 40
    # A voltage that cannot be confirmed has the whole read wait, until the minute that makes a value still is over.
    simulated.pin(Table.INPUT, 0x01, 100)
    bus.inject(Fault.DROP_REPLY, address=0x03, every=2)
    await asyncio.sleep(38)
    assert shown == []

    bus.heal()
    await until(lambda: balancer["neutral_current"] == "40", within=60)
