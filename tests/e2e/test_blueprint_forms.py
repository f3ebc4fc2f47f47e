"""In the demo: automations made in the blueprints' forms, and what they do over a crash."""

import asyncio
import os
import signal

import pytest
from playwright.async_api import expect

from modbus_equipment_tools.instance import VERSIONS

from .checks import PATIENCE, complaints
from .test_automation_editor import messages
from .visitor import visit_demo

pytestmark = [pytest.mark.browser, pytest.mark.asyncio]

EAST = "East EA990 II"


async def open_form(visitor, name):
    await visitor.open("config/blueprint/dashboard")
    await visitor.page.get_by_text(name, exact=True).first.click()
    await expect(visitor.page.locator("blueprint-automation-editor ha-selector").first).to_be_visible()


async def make(visitor, blueprint, pick):
    page = visitor.page
    await open_form(visitor, blueprint)
    await page.locator("blueprint-automation-editor ha-selector ha-generic-picker").first.click()
    await page.locator("ha-picker-combo-box input").first.fill(pick)
    await page.locator("ha-picker-combo-box ha-combo-box-item", has_text=pick).first.click()
    await page.get_by_role("button", name="Save").last.click()
    await visitor.sees("Traces")


async def hears(instance, words):
    async with asyncio.timeout(PATIENCE):
        while words not in " ".join(await messages(instance)):  # noqa: ASYNC110 - the API is polled
            await asyncio.sleep(0.5)


@pytest.mark.parametrize("version", VERSIONS)
async def test_an_owner_is_told_of_an_outage_that_ended_in_a_crash(version):
    async with visit_demo(version) as visitor:
        instance = visitor.site.instance
        (ups,) = (exhibit.bus.devices[1] for exhibit in visitor.site.exhibits if exhibit.equipment == "east_ups")
        await open_form(visitor, "Shut down on low UPS runtime")
        await expect(visitor.page.locator("ha-selector-number input")).to_have_count(4)
        await expect(visitor.page.locator("ha-selector-number input").first).to_have_value("")
        await make(visitor, "Tell me about my UPS", EAST)
        await make(visitor, "Notify on any alarm", EAST)
        await make(visitor, "Ventilate by day and night", "Xvent")
        ups.set_mains(False)
        await hears(instance, "Mains abnormal")

        os.kill(instance.pid, signal.SIGKILL)
        ups.set_mains(True)
        await instance.restart()
        await hears(instance, "The mains is back. It is not known how long it was away.")
        # The recorder notices the crash too.
        assert not [line for line in complaints(instance.log()) if "(Recorder)" not in line]
