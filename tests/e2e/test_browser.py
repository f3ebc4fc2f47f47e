"""A new user's first minutes, in headless Chromium."""

import json
import re

import pytest
import pytest_asyncio
from playwright.async_api import expect

from modbus_equipment_tools.instance import VERSIONS
from modbus_equipment_tools.instance.equipment import DOMAIN
from modbus_equipment_tools.simulator import Bus, Table, Xvent

from .checks import complaints
from .visitor import DASHBOARD, DESKTOP, PHONE, visit_demo

pytestmark = [pytest.mark.browser, pytest.mark.asyncio(loop_scope="module")]

RAW_KEY = re.compile(r"\b[a-z0-9]+_[a-z0-9_]+\b")
PULLED_CABLE = "East EA990 II data: Connected, but the device does not answer"
REFUSED = "is refused: {'error': 'old_firmware'"
ODD_NAME = "<b>{{ 1 }}</b>"
DEVICES = {
    "East EA990 II": "east_ups",
    "Ensto PB50A-3P-200ADV": "ensto",
    "Socomec Modulys GP 2.0": "socomec_ups",
    "Ultraflex Gen 2.0": "ultraflex",
    "Xvent Xhouse": "xvent",
}
READINGS = {
    "socomec_ups": ("Mode", "Online"),
    "east_ups": ("Runtime", "50"),
    "xvent": ("Fan state", "Running"),
    "ensto": ("Contactor closed", "Yes"),
    "ultraflex": ("Ready", "Yes"),
}


@pytest_asyncio.fixture(scope="module", loop_scope="module", params=VERSIONS)
async def visitor(request):
    """The owner, with the dashboard that they have just added."""
    async with visit_demo(request.param) as visiting:
        await visiting.add_dashboard()
        yield visiting
        lines = complaints(visiting.site.instance.log())
        assert [line for line in lines if PULLED_CABLE not in line and REFUSED not in line] == []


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

    rows = visitor.page.locator("hui-generic-entity-row")
    await rows.filter(has_text="Boost").locator("ha-entity-toggle").click()
    await expect(rows.filter(has_text="Fan state").first).to_contain_text("Boost")


async def look_at_each_dashboard(visitor):
    for exhibit in visitor.site.exhibits:
        tile, reading = READINGS.get(exhibit.equipment, READINGS["socomec_ups"])
        await visitor.open_dashboard(exhibit.equipment)
        await expect(visitor.tile(tile)).to_contain_text(reading)
        await assert_nothing_looks_broken(visitor.page)


async def cause_and_end_trouble(visitor):
    await visitor.open_dashboard("east_ups")
    await visitor.tap("Cut the mains")
    await visitor.sees(re.compile(r"On battery: \d+ min left"))
    await visitor.sees("In progress")
    await visitor.tap("Cause a fault")
    await visitor.sees("Fan failure")
    await expect(visitor.tile("Shutdown due")).to_contain_text(re.compile(r"Yes\s*·\s*Battery low"))
    await assert_nothing_looks_broken(visitor.page)
    await visitor.tap("Pull the cable")
    await visitor.sees("No contact, last seen on battery")
    await visitor.tap("Pull the cable")

    await visitor.tap("Cut the mains")
    await visitor.tap("Cause a fault")
    await expect(visitor.tile("Problem")).to_contain_text("OK")


async def look_at_each_tab(visitor):
    await visitor.open(DASHBOARD)
    for name, equipment in DEVICES.items():
        tile, reading = READINGS[equipment]
        await visitor.open_tab(name)
        await expect(visitor.tile(tile)).to_contain_text(reading)
        await visitor.sees("Active alarms: None")
        await assert_nothing_looks_broken(visitor.page)
        for card in await visitor.page.locator("hui-section ha-card").filter(visible=True).all():
            box = await card.bounding_box()
            assert 0 <= box["x"] < box["x"] + box["width"] <= visitor.page.viewport_size["width"]


async def test_the_added_dashboard_has_a_tab_for_each_device(visitor):
    await look_at_each_tab(visitor)


async def test_so_it_has_on_the_phone_of_someone_who_is_no_administrator(visitor):
    async with visitor.bring_guest(PHONE) as guest:
        await look_at_each_tab(guest)


@pytest.mark.parametrize("language", ["de", "cs"])
async def test_no_text_is_cut_off_on_a_phone_and_the_verdict_needs_no_scrolling(visitor, language):
    views = (await visitor.site.instance.client.command(f"{DOMAIN}/dashboard", language=language))["views"]
    async with visitor.bring_guest(PHONE) as guest:
        await guest.speak(language)
        await guest.open(DASHBOARD)
        for view in views:
            await guest.open_tab(view["title"])
            await guest.sees(view["sections"][-1]["cards"][0]["heading"])
            await expect(guest.page.locator("ha-markdown").first).to_be_visible()
            if "ha-alert" in str(view):
                await expect(guest.page.locator("ha-alert").first).to_be_in_viewport(ratio=1)
            assert await guest.cut_off_texts() == []


async def test_heat_asks_first_and_stopping_does_not(visitor):
    heater = next(exhibit.device for exhibit in visitor.site.exhibits if exhibit.equipment == "ultraflex")
    await visitor.open(DASHBOARD)
    await visitor.open_tab("Ultraflex Gen 2.0")
    await visitor.tile("Heat").locator("ha-tile-icon").click()
    await visitor.sees("Start the heat?")
    await visitor.click("button", "Cancel")
    await visitor.tap("Heat")
    await visitor.sees("Start the heat?")
    assert not heater.writes

    await visitor.page.locator("dialog-box").get_by_role("button", name="OK").click()
    await expect(visitor.tile("Heat")).to_contain_text("On")
    await visitor.tap("Stop heating")
    await expect(visitor.tile("Heat")).to_contain_text("Off")


async def test_the_open_dashboard_follows_names_and_they_stay_text(visitor):
    client, page = visitor.site.instance.client, visitor.page
    problem = "binary_sensor.ensto_pb50a_3p_200adv_problem"
    device_id = (await client.command("config/entity_registry/get", entity_id=problem))["device_id"]
    await visitor.open(DASHBOARD)
    await visitor.open_tab("Ensto PB50A-3P-200ADV")

    await client.command("config/device_registry/update", device_id=device_id, name_by_user=ODD_NAME)
    await client.command("config/entity_registry/update", entity_id=problem, name=ODD_NAME, new_entity_id=f"{problem}2")

    await visitor.open_tab(ODD_NAME)
    await expect(visitor.tile(ODD_NAME)).to_contain_text("OK")
    await assert_nothing_looks_broken(page)
    await client.command("config/device_registry/update", device_id=device_id, name_by_user=None)
    await client.command("config/entity_registry/update", entity_id=f"{problem}2", name=None, new_entity_id=problem)


async def test_an_open_tab_does_not_become_another_device_s(visitor):
    client, page = visitor.site.instance.client, visitor.page
    entries = await client.command("config_entries/get", domain=DOMAIN)
    east = next(entry["entry_id"] for entry in entries if entry["title"] == "East EA990 II")
    await visitor.open(DASHBOARD)

    await visitor.open_tab("Xvent Xhouse")
    await client.command("config_entries/disable", entry_id=east, disabled_by="user")
    await expect(page.get_by_role("tab", name="East EA990 II")).to_have_count(0)
    await expect(visitor.tile("Fan state")).to_be_visible()
    await client.command("config_entries/disable", entry_id=east, disabled_by=None)

    await visitor.open_tab("East EA990 II")
    await client.command("config_entries/disable", entry_id=east, disabled_by="user")
    await visitor.sees("This device is disabled or deleted")
    await page.reload()
    await visitor.sees("This device is disabled or deleted")
    await client.command("config_entries/disable", entry_id=east, disabled_by=None)
    await expect(visitor.tile("Mode")).to_contain_text("Online")


async def test_a_wrong_option_is_named_on_the_dashboard(visitor):
    client, path = visitor.site.instance.client, "wrong-option"
    await client.command("lovelace/dashboards/create", url_path=path, title="Wrong")
    strategy = {"type": "custom:modbus-equipment", "hours_to_show": "lots"}
    await client.command("lovelace/config/save", url_path=path, config={"strategy": strategy})
    await visitor.open(path)
    await visitor.sees("The option hours_to_show of this dashboard")


async def test_a_new_user_adds_a_device_and_tries_the_dashboards(visitor):
    async with visitor.bring_guest(DESKTOP) as guest:
        await guest.open(DASHBOARD)
        await guest.open_tab("Xvent Xhouse")
        await add_the_spare_device(visitor)
        await guest.open_tab("Xvent Xflat")  # without a reload
    await use_its_device_page(visitor)
    await look_at_each_dashboard(visitor)
    await cause_and_end_trouble(visitor)


async def test_a_refused_device_s_report_is_downloaded_from_the_form(visitor):
    page, outdated = visitor.page, Xvent()
    outdated.pin(Table.INPUT, 0x7530, 99)
    async with Bus({1: outdated}) as bus:
        await visitor.start_flow()
        await visitor.click("button", "Submit")
        await page.get_by_role("textbox", name="Host").fill(f"127.0.0.1:{await bus.serve_tcp()}")
        await visitor.click("button", "Submit")
        async with page.expect_download() as download:
            await visitor.click("link", "Download what it answered")
    report = json.loads((await (await download.value).path()).read_text())
    assert report["registers"]["input"] == {"0x7530": 99}
    await visitor.sees("The device has firmware 99")
