"""Output energy for the Energy dashboard."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table, Ultraflex

pytestmark = pytest.mark.enabled_entities_only

ONE_KILOWATT = {
    EastUps: (Table.INPUT, 22, 3, 3, 4),
    SocomecUps: (Table.HOLDING, 0x45, 10),
    Ultraflex: (Table.INPUT, 0x2011, 10),
}


def at_one_kilowatt(family):
    simulated = family()
    simulated.pin(*ONE_KILOWATT[family])
    return simulated


@pytest.mark.parametrize("family", ONE_KILOWATT)
async def test_one_kilowatt_for_an_hour_is_one_kilowatt_hour(rig, family):
    device = await rig.add_unit(await rig.serve(at_one_kilowatt(family), baudrate=None))
    await device.set_options(status_period=5)
    await asyncio.sleep(3600 + 10)

    state = device.state("output_energy")
    # The hour began with the test, and the total is shown just before it ends.
    assert 1 - 15 / 3600 <= float(state.state) <= 1.005
    expected = {"device_class": "energy", "state_class": "total_increasing", "unit_of_measurement": "kWh"}
    assert state.attributes.items() >= expected.items()


@pytest.mark.parametrize("gap", ["silence", "no reading", "unloaded"])
async def test_a_gap_adds_nothing_and_the_total_never_falls(rig, gap):
    simulated = EastUps()
    simulated.pin(Table.INPUT, 22, 120, 120, 120)
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    states = ups.record("output_energy")
    await asyncio.sleep(100)

    if gap == "silence":
        bus.inject(Fault.SILENT)
    elif gap == "no reading":
        simulated.pin(Table.INPUT, 23, 0xFFFF)
    else:
        await rig.hass.config_entries.async_unload(ups.entry.entry_id)
    await asyncio.sleep(600)
    bus.heal()
    simulated.pin(Table.INPUT, 22, 0, 0, 0)
    if gap == "unloaded":
        await ups.reload()
    await asyncio.sleep(90)

    totals = [float(state.state) for state in states if state.state != "unavailable"]
    assert totals == sorted(totals)
    assert totals[-1] == pytest.approx(36 * 100 / 3600, abs=0.06)


async def test_what_is_shown_is_on_disk_so_that_a_crash_cannot_lower_it(rig, hass_storage):
    ups = await rig.add(EastUps())
    await asyncio.sleep(200)
    stored = hass_storage[f"modbus_equipment.{ups.entry.entry_id}"]["data"]
    assert 0 < float(ups["output_energy"]) == stored["output_energy"] <= stored["output_energy_exact"]


async def test_reconnecting_between_readings_loses_no_energy(rig):
    bus = await rig.serve(at_one_kilowatt(SocomecUps))
    ups = await rig.add_unit(bus)
    await ups.set_options(status_period=60, measurements_period=60)
    await asyncio.sleep(30)
    for _ in range(30):
        await bus.power_off()
        await bus.power_on()
        await asyncio.sleep(60)
    assert float(ups["output_energy"]) == pytest.approx(0.5, abs=0.04)
