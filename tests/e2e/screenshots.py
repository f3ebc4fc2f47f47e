"""Remake the pictures in docs/images from the demo. scripts/screenshots runs this."""

import asyncio
from io import BytesIO
from pathlib import Path

from PIL import Image

from .visitor import visit_demo

IMAGES = Path(__file__).parents[2] / "docs" / "images"
BESIDE_THE_SIDEBAR = {"x": 256, "y": 0, "width": 1144, "height": 860}
SECONDS_OF_HISTORY = 100
SECONDS_TO_SETTLE = 3


async def save(name, target, **options):
    await asyncio.sleep(SECONDS_TO_SETTLE)
    picture = Image.open(BytesIO(await target.screenshot(**options))).convert("RGB")
    # A palette makes the file much smaller.
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(IMAGES / f"{name}.png", optimize=True)


async def main():
    async with visit_demo() as visitor:
        page = visitor.page
        await visitor.start_flow()
        await save("add-equipment", page.get_by_role("dialog", name="Add equipment"))
        await visitor.open_device("East EA990 II")
        await save("device-page", page, clip=BESIDE_THE_SIDEBAR)

        await asyncio.sleep(SECONDS_OF_HISTORY)
        await visitor.open_dashboard("socomec_ups")
        await visitor.tap("Cut the mains")
        await asyncio.sleep(SECONDS_OF_HISTORY)
        await visitor.open_dashboard("xvent")
        await save("dashboard-ventilation", page, clip=BESIDE_THE_SIDEBAR)
        await visitor.open_dashboard("socomec_ups")
        await save("dashboard-ups", page)


if __name__ == "__main__":
    asyncio.run(main())
