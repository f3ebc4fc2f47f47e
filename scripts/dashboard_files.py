"""Rewrite dashboards/ from the families' views. Usage: scripts/run python -m scripts.dashboard_files."""

import asyncio
import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import override

import yaml
from homeassistant.util import slugify

from benchmarks.home_assistant import home_assistant
from custom_components.modbus_equipment.dashboard.views import async_build_dashboard
from modbus_equipment_tools.instance import DASHBOARDS
from modbus_equipment_tools.simulator import FAMILIES
from modbus_equipment_tools.simulator.family import Family
from testbed.rig import Rig

EXAMPLES = FAMILIES


class _Dumper(yaml.SafeDumper):
    """Indents lists as Home Assistant's editor does, so that a view can be pasted beside others."""

    @override
    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    @override
    def represent_scalar(self, tag: str, value: str, style: str | None = None) -> yaml.ScalarNode:
        """A template keeps its lines."""
        return super().represent_scalar(tag, value, "|" if "\n" in value else style)


async def file_text(rig: Rig, example: Family) -> str:
    """Add the device, and return the view that the strategy makes for it."""
    added = await rig.add(example.build_example())
    (view,) = (await async_build_dashboard(rig.hass, "en", {"devices": [added.device.id]}))["views"]
    del view["path"], view["show_icon_and_title"]
    # By way of JSON, so that what is there twice becomes no YAML alias.
    dashboard = json.loads(json.dumps({"views": [view | {"title": example.title}]}))
    return (
        f"# {added.entry.title}. Replace {slugify(added.entry.title)} with the start of your own entity ids.\n"
        "# Made by scripts/dashboard_files.py from the integration's layouts.\n"
        + yaml.dump(dashboard, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=1000)
    )


async def main() -> None:
    """Write every file."""
    with TemporaryDirectory() as folder:
        async with home_assistant() as hass:
            rig = Rig(hass, Path(folder))
            try:
                for equipment, example in EXAMPLES.items():
                    text = await file_text(rig, example)
                    (DASHBOARDS / f"{equipment}.yaml").write_text(text, encoding="utf-8")
            finally:
                await rig.close()


if __name__ == "__main__":
    asyncio.run(main())
