"""A UPS that has cut its output, is ordered to, or is replaced."""

import asyncio
from contextlib import suppress

import pytest
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps
from testbed.rig import until
from tests.commissioning.flows import open_repair, submit_repair
from tests.helpers import both_upses, fails_with, repairs

pytestmark = pytest.mark.enabled_entities_only

OFF, ORDERED = ("off", None), ("on", "imminent_stop")


@pytest.fixture
async def site(site):
    await site.automate()
    return site


@both_upses
async def test_one_that_has_run_flat_stays_due_until_it_feeds_the_load_again(site):
    site.simulated.charge = 5
    site.simulated.set_mains(False)
    await until(lambda: site.ups["operating_mode"] == "off", within=200)
    await asyncio.sleep(100)
    assert (site.sensor[0], len(site.fired)) == ("on", 1)
    await site.restart()
    assert await until(lambda: site.sensor == ("on", "output_off"), within=62) > 55
    site.simulated.set_mains(True)
    await until(lambda: site.sensor == OFF, within=3)


@pytest.mark.parametrize("family", [EastUps])
class TestAnOrderToCutTheOutput:
    @pytest.fixture(autouse=True)
    async def allow(self, site):
        await site.ups.set_options(allow_hazardous=True)

    async def test_it_is_due_from_the_order_until_the_output_is_back(self, site):
        await site.ups.act("shutdown_and_restart", delay=120, restart_after=2)
        shown = site.ups.record("shutdown_due")
        await until(lambda: site.fired, within=0.5)
        await site.ups.reload()
        assert await until(lambda: site.sensor == OFF, within=245) > 235
        assert (site.reasons, shown[-1].state, len(shown) <= 2) == (["imminent_stop"], "off", True)

    async def test_the_return_of_the_mains_does_not_take_it_back(self, site):
        site.simulated.set_mains(False)
        await site.ups.act("shutdown", delay=120)
        site.simulated.set_mains(True)
        await asyncio.sleep(200)
        assert (site.sensor, site.ups["operating_mode"]) == (ORDERED, "off")

    async def test_only_a_cancel_that_is_acknowledged_does(self, site):
        await site.ups.act("shutdown", delay=600)
        site.cut_link()
        with pytest.raises(HomeAssistantError):
            await site.ups.call("cancel_shutdown", "press")
        site.bus.heal()
        await asyncio.sleep(30)
        assert site.sensor == ORDERED
        await site.ups.call("cancel_shutdown", "press")
        await until(lambda: site.sensor == OFF, within=2)

    async def test_one_that_may_have_arrived_counts_until_30_s_after_its_delay(self, site):
        site.bus.inject(Fault.DROP_REQUEST, function=6, count=1)
        with suppress(HomeAssistantError):
            await site.ups.act("shutdown", delay=20)
        await until(lambda: site.sensor == ORDERED, within=0.5)
        assert await until(lambda: site.sensor == OFF, within=52) >= 49

    async def test_one_that_was_never_sent_does_not(self, site):
        with fails_with("out_of_range"):
            await site.ups.act("shutdown", delay=5)
        await asyncio.sleep(2)
        assert site.sensor == OFF

    async def test_a_test_that_it_declines_in_an_outage_is_an_error(self, site):
        site.simulated.set_mains(False)
        with fails_with("test_declined"):
            await site.ups.call("start_battery_test", "press")


@pytest.mark.parametrize("family", [SocomecUps])
async def test_a_replacement_is_judged_afresh_once_the_owner_has_confirmed_it(site):
    site.simulated.charge = 10
    site.simulated.set_mains(False)
    await until(lambda: site.fired, within=3)
    await site.bus.power_off()
    site.bus.devices[1] = SocomecUps(serial="P999000111")
    site.bus.devices[1].set_mains(False)
    await asyncio.sleep(15)
    await site.bus.power_on()
    await until(lambda: "other_device" in repairs(site.hass), within=40)
    assert site.sensor == ("on", "battery_low")

    await submit_repair(site.hass, await open_repair(site.hass, site.ups))
    await asyncio.sleep(70)
    assert (site.ups["on_battery"], site.sensor, len(site.fired)) == ("on", OFF, 1)
