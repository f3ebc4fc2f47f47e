"""In the demo: an automation made in the editor, run by cutting the mains."""

import asyncio

import pytest
from playwright.async_api import expect

from modbus_equipment_tools.instance import VERSIONS

from .checks import PATIENCE, complaints
from .visitor import visit_demo

pytestmark = [pytest.mark.browser, pytest.mark.asyncio]

UPSES = {"socomec_ups": "Socomec Modulys GP 2.0", "east_ups": "East EA990 II"}


async def search(visitor, button, text):
    await visitor.click("button", button)
    await visitor.page.locator("add-automation-element-dialog input").first.fill(text)


async def make_automation(visitor, ups_name):
    page = visitor.page
    await visitor.open("config/automation/edit/new")
    await search(visitor, "Add trigger", "shutdown")
    await page.get_by_text("UPS shutdown due").first.click()
    await visitor.click("button", "Add target")
    await page.get_by_role("button", name="Devices").last.click()
    await page.locator("ha-picker-combo-box input").first.fill(ups_name)
    await page.locator("ha-picker-combo-box ha-combo-box-item").get_by_text(ups_name, exact=True).first.click()
    await search(visitor, "Add action", "create persistent notification")
    await page.get_by_text("Shows a persistent notification on").first.click()
    await expect(page.locator("add-automation-element-dialog input")).to_have_count(0)
    message = page.locator("ha-service-control ha-selector").get_by_role("textbox").first
    await message.press_sequentially(f"Halt all on {ups_name}")
    await message.blur()
    await page.get_by_role("button", name="Save").last.click()
    await page.locator("ha-dialog-automation-save").get_by_role("button", name="Save").click()
    await visitor.sees("Traces")


async def messages(instance):
    return {note["message"] for note in await instance.client.command("persistent_notification/get")}


@pytest.mark.parametrize("version", VERSIONS)
async def test_the_triggers_are_found_and_one_runs_when_the_mains_is_cut(version):
    async with visit_demo(version) as visitor:
        instance = visitor.site.instance
        for button, found in (("Add trigger", "UPS mains restored"), ("Add condition", "UPS is on battery")):
            await visitor.open("config/automation/edit/new")
            await search(visitor, button, "mains")
            await visitor.sees(found)
        for name in UPSES.values():
            await make_automation(visitor, name)

        for equipment in UPSES:
            await instance.client.call_service(
                "input_boolean", "turn_on", entity_id=f"input_boolean.{equipment}_mains_loss"
            )
        expected = {f"Halt all on {name}" for name in UPSES.values()}
        async with asyncio.timeout(2 * PATIENCE):
            while not expected <= await messages(instance):  # noqa: ASYNC110 - the API is polled
                await asyncio.sleep(1)
        assert not complaints(instance.log())
