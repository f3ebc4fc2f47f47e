"""Remake the pictures in docs/images from the demo. scripts/screenshots runs this."""

import asyncio
from io import BytesIO
from pathlib import Path

from PIL import Image
from playwright.async_api import expect

from modbus_equipment_tools.demo.dashboards import url_path

from .visitor import DESKTOP, visit_demo

IMAGES = Path(__file__).parents[2] / "docs" / "images"
BESIDE_THE_SIDEBAR = {"x": 256, "y": 0, "width": 1144, "height": 860}
SECONDS_OF_HISTORY = 100
SECONDS_OF_OUTAGE = 15
SECONDS_TO_SETTLE = 3


async def save(name, target, **options):
    await asyncio.sleep(SECONDS_TO_SETTLE)
    picture = Image.open(BytesIO(await target.screenshot(**options))).convert("RGB")
    # A palette makes the file much smaller.
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(IMAGES / f"{name}.png", optimize=True)


async def main():
    async with visit_demo() as visitor:
        page = visitor.page
        await page.set_viewport_size(DESKTOP | {"height": 1200})  # for the whole form
        await visitor.start_flow()
        await save("add-equipment", page.get_by_role("dialog", name="Add equipment"))
        await page.set_viewport_size(DESKTOP)
        await visitor.open_device("East EA990 II")
        await save("device-page", page, clip=BESIDE_THE_SIDEBAR)

        await asyncio.sleep(SECONDS_OF_HISTORY)
        await visitor.open_dashboard("xvent")
        await save("dashboard-ventilation", page, clip=BESIDE_THE_SIDEBAR)

        await visitor.open_dashboard("socomec_ups")
        await visitor.tap("Test battery")
        await visitor.sees("Battery test")
        await expect(page.get_by_text("In progress")).to_have_count(0)
        await visitor.tap("Cut the mains")
        await asyncio.sleep(SECONDS_OF_OUTAGE)
        await save("dashboard-ups", page)
        await visitor.open(url_path(visitor.site.group))
        await visitor.sees("Members")
        await save("dashboard-group", page, clip=BESIDE_THE_SIDEBAR | {"height": 690})


if __name__ == "__main__":
    asyncio.run(main())
