"""A visitor to the demo, in headless Chromium."""

import asyncio
import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from modbus_equipment_tools.demo.dashboards import url_path
from modbus_equipment_tools.demo.site import open_site
from modbus_equipment_tools.instance.equipment import DOMAIN

from .checks import PATIENCE


class Visitor:
    """Finds things by what they say on screen."""

    def __init__(self, site, page):
        self.site = site
        self.page = page

    async def open(self, path):
        await self.page.goto(f"{self.site.instance.url}/{path}")

    async def sees(self, text):
        await expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    async def click(self, role, name):
        await self.page.get_by_role(role, name=name).first.click()

    async def open_dashboard(self, equipment):
        await self.open(next(url_path(exhibit) for exhibit in self.site.exhibits if exhibit.equipment == equipment))
        await self.sees("Active alarms:")

    async def open_device(self, name):
        await self.open(f"config/integrations/integration/{DOMAIN}")
        await self.page.locator("ha-config-entry-device-row", has_text=name).first.click()
        await self.sees("Device info")

    async def start_flow(self):
        await self.open(f"config/integrations/integration/{DOMAIN}")
        await self.click("button", "Add device")
        await self.sees("Detect automatically")

    def tile(self, name):
        return self.page.locator("hui-tile-card").filter(has=self.page.get_by_text(name, exact=True)).first

    async def tap(self, name):
        await self.tile(name).click(position={"x": 100, "y": 28})  # on the name, beside any switch or slider


@asynccontextmanager
async def visit_demo():
    """Run the demo, and follow the link that it prints."""
    expect.set_options(timeout=PATIENCE * 1000)
    async with open_site(0) as site, async_playwright() as playwright:
        running = asyncio.create_task(site.run())
        try:
            browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = await browser.new_page(viewport={"width": 1400, "height": 860}, locale="en-GB")
            page.set_default_timeout(PATIENCE * 1000)
            visitor = Visitor(site, page)
            await page.goto(site.instance.login_url(url_path(site.exhibits[0])))
            await visitor.sees("Cut the mains")
            yield visitor
        finally:
            running.cancel()
