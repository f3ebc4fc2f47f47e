"""A UPS that answers, but does not say that it is on its battery."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table

pytestmark = pytest.mark.enabled_entities_only

MODE = (Table.INPUT, 45)
BYPASS, ONLINE, FAULT, OFF = 2, 3, 6, 9
# In minutes: above `low_runtime`, and soon counted down.
RUNTIME = 12

every_lost_row = pytest.mark.parametrize(
    ("family", "row"),
    [
        (EastUps, (Table.DISCRETE, 58)),
        (EastUps, MODE),
        (SocomecUps, (Table.HOLDING, 0x30)),
        (SocomecUps, (Table.HOLDING, 0x38)),
    ],
    ids=["east alarms", "east registers", "socomec status", "socomec alarms"],
)


@pytest.fixture
async def site(site):
    await site.automate()
    return site


@every_lost_row
async def test_one_row_that_cannot_be_read_hides_no_outage(site, row):
    site.simulated.mute(*row)
    await asyncio.sleep(90)
    assert not site.fired
    site.simulated.charge = 15
    site.simulated.set_mains(False)
    await asyncio.sleep(90)
    assert len(site.fired) == 1


@every_lost_row
@pytest.mark.parametrize("seconds", [14, 20, 27])
async def test_such_an_outage_is_ridden_out_if_it_is_short(site, row, seconds):
    site.show(runtime=RUNTIME)
    site.simulated.mute(*row)
    await asyncio.sleep(40)
    site.simulated.set_mains(False)
    await asyncio.sleep(seconds)
    site.simulated.set_mains(True)
    await asyncio.sleep(100)
    site.cut_link()
    await asyncio.sleep(60 * RUNTIME + 100)
    assert not site.fired


@pytest.mark.parametrize("family", [SocomecUps])
async def test_such_an_outage_may_end_while_the_link_is_lost(site):
    site.show(runtime=RUNTIME)
    site.simulated.mute(Table.HOLDING, 0x30)
    await asyncio.sleep(40)
    site.simulated.set_mains(False)
    await asyncio.sleep(20)
    await site.bus.power_off()
    site.simulated.set_mains(True)
    await asyncio.sleep(20)
    await site.bus.power_on()
    await asyncio.sleep(60 * RUNTIME + 100)
    assert not site.fired


@pytest.mark.parametrize("family", [EastUps])
class TestEast:
    async def test_its_mode_does_not_hang_on_its_alarms(self, site):
        site.bus.inject(Fault.BUSY, function=2, every=1)
        await asyncio.sleep(40)
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        assert (site.ups["operating_mode"], site.ups["on_battery"]) == ("battery", "on")

    @pytest.mark.parametrize(("mode", "fires"), [(0, 1), (10, 1), (FAULT, 1), (ONLINE, 1), (BYPASS, 0)])
    async def test_a_low_battery_without_mains_counts_unless_the_load_is_on_bypass(self, site, mode, fires):
        site.simulated.pin(*MODE, mode)
        site.simulated.charge = 15
        await asyncio.sleep(90)
        assert not site.fired
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        assert site.reasons == ["battery_low"] * fires

    @pytest.mark.parametrize("mode", [0, FAULT])
    async def test_a_spell_of_another_mode_makes_no_second_outage(self, site, mode):
        site.simulated.charge = 15
        site.simulated.set_mains(False)
        await asyncio.sleep(10)
        site.simulated.pin(*MODE, mode)
        await asyncio.sleep(5)
        assert site.sensor == ("on", "battery_low")
        site.simulated.unpin()
        await asyncio.sleep(5)
        assert len(site.fired) == 1

    @pytest.mark.parametrize("mode", [0, ONLINE])
    async def test_a_mode_that_is_read_ahead_of_the_mains_return_starts_nothing(self, site, mode):
        site.simulated.pin(*MODE, OFF)
        site.simulated.charge = 15
        site.simulated.set_mains(False)
        await asyncio.sleep(30)
        site.simulated.pin(*MODE, mode)
        await asyncio.sleep(2)
        site.simulated.set_mains(True)
        await asyncio.sleep(90)
        assert not site.fired

    async def test_no_mode_no_volts_and_no_charge_are_no_outage(self, site):
        site.simulated.pin(Table.INPUT, 1, *[0] * 39)
        site.simulated.pin(*MODE, 0)
        await asyncio.sleep(200)
        assert (site.ups["mains_present"], site.fired) == ("off", [])
