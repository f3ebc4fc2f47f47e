"""A visitor to the demo, in headless Chromium."""

import asyncio
import secrets
import shutil
from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from modbus_equipment_tools.demo.dashboards import url_path
from modbus_equipment_tools.demo.site import open_site
from modbus_equipment_tools.instance import NEWEST_VERSION
from modbus_equipment_tools.instance.equipment import DOMAIN

from .checks import PATIENCE

DASHBOARD = "modbus-equipment"
DESKTOP, PHONE = {"width": 1400, "height": 860}, {"width": 360, "height": 740}
_CUT_OFF = """elements => elements
    .filter(element => element.scrollWidth > element.clientWidth && element.clientWidth > 1)
    .filter(element => getComputedStyle(element).textOverflow === "ellipsis" || element.matches("ha-markdown"))
    .map(element => element.textContent.trim() || element.querySelector("slot")?.assignedNodes()[0]?.textContent)"""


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

    async def add_dashboard(self):
        await self.open("config/lovelace/dashboards")
        await self.click("button", "Add dashboard")
        await self.page.locator("dashboard-card", has_text="Modbus Equipment").click()
        await self.click("button", "Create")
        await expect(self.page.get_by_role("button", name="Create")).to_have_count(0)

    async def open_tab(self, name):
        await self.page.get_by_role("tab", name=name).click()

    @asynccontextmanager
    async def bring_guest(self, viewport):
        """Give a visitor who is no administrator, signed in through the form in a browser of their own."""
        client, password = self.site.instance.client, secrets.token_urlsafe()
        user_id = (await client.command("config/auth/create", name="Guest", group_ids=["system-users"]))["user"]["id"]
        await client.command(
            "config/auth_provider/homeassistant/create", user_id=user_id, username=user_id, password=password
        )
        async with await _new_page(self.page.context.browser, viewport) as page:
            guest = Visitor(self.site, page)
            await guest.open(url_path(self.site.exhibits[0]))
            await page.locator("input[name=username]").fill(user_id)
            await page.locator("input[name=password]").fill(password)
            await guest.click("button", "Log in")
            await guest.sees("Cut the mains")
            yield guest

    async def speak(self, language):
        """Choose a language, as the profile does. It shows from the next page on."""
        await self.page.evaluate("name => localStorage.setItem('selectedLanguage', JSON.stringify(name))", language)

    async def cut_off_texts(self):
        """Return each text of the open view that is wider than its place."""
        return await self.page.locator("hui-section *").evaluate_all(_CUT_OFF)

    def tile(self, name):
        return self.page.locator("hui-tile-card").filter(has=self.page.get_by_text(name, exact=True)).first

    async def tap(self, name):
        await self.tile(name).click(position={"x": 100, "y": 28})  # on the name, beside any switch or slider


async def _new_page(browser, viewport):
    page = await browser.new_page(viewport=viewport, locale="en-GB")
    page.set_default_timeout(PATIENCE * 1000)
    return page


@asynccontextmanager
async def visit_demo(version=NEWEST_VERSION):
    """Run the demo, and follow the link that it prints."""
    expect.set_options(timeout=PATIENCE * 1000)
    async with open_site(0, version) as site, async_playwright() as playwright:
        running = asyncio.create_task(site.run())
        try:
            browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = await _new_page(browser, DESKTOP)
            visitor = Visitor(site, page)
            await page.goto(site.instance.login_url(url_path(site.exhibits[0])))
            await visitor.sees("Cut the mains")
            yield visitor
        finally:
            running.cancel()
