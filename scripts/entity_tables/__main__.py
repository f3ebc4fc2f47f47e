"""Usage: scripts/run python -m scripts.entity_tables."""

import asyncio

from .pages import PAGES, up_to_date

for family, page in PAGES.items():
    old = page.read_text(encoding="utf-8")
    if (new := asyncio.run(up_to_date(family, old))) != old:
        page.write_text(new, encoding="utf-8")
        print(f"Updated {page.name}")
