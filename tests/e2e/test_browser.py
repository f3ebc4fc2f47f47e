"""A new user's first minutes, in headless Chromium."""

import re

import pytest
from playwright.async_api import expect

from .checks import complaints
from .visitor import visit_demo

RAW_KEY = re.compile(r"\b[a-z0-9]+_[a-z0-9_]+\b")
READINGS = {
    "socomec_ups": ("Mode", "Online"),
    "east_ups": ("Runtime", "50"),
    "xvent": ("Fan state", "Running"),
    "ensto": ("Contactor closed", "Yes"),
    "ultraflex": ("Ready", "Yes"),
}


async def assert_nothing_looks_broken(page):
    await expect(page.locator("hui-error-card, hui-warning, hui-warning-element")).to_have_count(0)
    await expect(page.get_by_text(RAW_KEY).filter(visible=True)).to_have_count(0)


async def add_the_spare_device(visitor):
    page = visitor.page
    await visitor.start_flow()
    await assert_nothing_looks_broken(page)
    await visitor.click("button", "Submit")

    await page.get_by_role("textbox", name="Host").fill("not a host")
    await visitor.click("button", "Submit")
    await visitor.sees("This is not a host name")
    await assert_nothing_looks_broken(page)

    await page.get_by_role("textbox", name="Host").fill(f"127.0.0.1:{visitor.site.spare_port}")
    await visitor.click("button", "Submit")
    await visitor.click("radio", "Xflat")
    await visitor.click("button", "Submit")
    await visitor.click("button", re.compile("finish", re.IGNORECASE))


async def use_its_device_page(visitor):
    await visitor.open_device("Xvent Xflat")
    await visitor.sees("Room temperature")
    await visitor.sees(re.compile(r"21\.\d\s°C"))
    await assert_nothing_looks_broken(visitor.page)

    await visitor.page.get_by_role("listitem").filter(has_text="Boost").locator("ha-entity-toggle").click()
    await expect(visitor.page.get_by_role("listitem").filter(has_text="Fan state").first).to_contain_text("Boost")


async def look_at_each_dashboard(visitor):
    for exhibit in visitor.site.exhibits:
        tile, reading = READINGS[exhibit.equipment]
        await visitor.open_dashboard(exhibit.equipment)
        await expect(visitor.tile(tile)).to_contain_text(reading)
        await assert_nothing_looks_broken(visitor.page)


async def cause_and_end_trouble(visitor):
    await visitor.open_dashboard("east_ups")
    await visitor.tap("Cut the mains")
    await expect(visitor.tile("Mode")).to_contain_text("On battery")
    await visitor.tap("Cause a fault")
    await visitor.sees("Fan failure")
    await assert_nothing_looks_broken(visitor.page)

    await visitor.tap("Cut the mains")
    await visitor.tap("Cause a fault")
    await expect(visitor.tile("Problem")).to_contain_text("OK")


@pytest.mark.browser
async def test_a_new_user_adds_a_device_and_tries_the_dashboards():
    async with visit_demo() as visitor:
        await add_the_spare_device(visitor)
        await use_its_device_page(visitor)
        await look_at_each_dashboard(visitor)
        await cause_and_end_trouble(visitor)

        assert not complaints(visitor.site.instance.log())
