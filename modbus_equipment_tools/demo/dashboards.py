"""The integration's dashboard with the demo's switches on top, and the Energy dashboard."""

from collections.abc import Iterable, Mapping

import yaml

from ..instance import DASHBOARDS, Client, Json
from .exhibits import Exhibit
from .switches import entity_id

# A demo has no past: over hours, its graphs would be empty.
_GRAPH_HOURS = 5 / 60


def url_path(exhibit: Exhibit) -> str:
    """Return where an exhibit's dashboard is. Home Assistant wants a hyphen in it."""
    return f"demo-{exhibit.equipment.replace('_', '-')}"


def load_dashboard(equipment: str) -> Json:
    """Return a family's dashboard file."""
    dashboard: Json = yaml.safe_load((DASHBOARDS / f"{equipment}.yaml").read_bytes())
    return dashboard


async def add_dashboard(client: Client, exhibit: Exhibit, entry_id: str) -> None:
    """Put the strategy's view of an exhibit in the sidebar."""
    (view,) = load_dashboard(exhibit.equipment)["views"]
    devices = await client.command("config/device_registry/list")
    strategy = {
        "type": "custom:modbus-equipment",
        "devices": [device["id"] for device in devices if device["config_entry_id"] == entry_id],
        "hours_to_show": _GRAPH_HOURS,
        "sections": [_switches_section(exhibit, view["max_columns"])],
    }
    path = url_path(exhibit)
    await client.command("lovelace/dashboards/create", url_path=path, title=view["title"], icon=view["icon"])
    await client.command("lovelace/config/save", url_path=path, config={"strategy": strategy})


async def remove_map(client: Client) -> None:
    """Remove the dashboard that every new Home Assistant gets. It would fetch tiles from the internet."""
    for dashboard in await client.command("lovelace/dashboards/list"):
        if dashboard["url_path"] == "map":
            await client.command("lovelace/dashboards/delete", dashboard_id=dashboard["id"])


async def set_up_energy(client: Client, devices: Iterable[Mapping[str, str]]) -> None:
    """Put each device that counts energy on the Energy dashboard. A device is its entity ids by key."""
    consumers = [
        {"stat_consumption": entities["output_energy"], "stat_rate": entities["output_power"]}
        for entities in devices
        if "output_energy" in entities
    ]
    await client.command("energy/save_prefs", device_consumption=consumers)


def _switches_section(exhibit: Exhibit, columns: int) -> Json:
    switches = [
        {
            "type": "tile",
            "entity": entity_id(trouble),
            "name": trouble.name,
            "color": "red",
            "hide_state": True,
            "tap_action": {"action": "toggle"},
            "features": [{"type": "toggle"}],
            "features_position": "inline",
            "grid_options": {"columns": 12},
        }
        for trouble in exhibit.troubles
    ]
    heading = {"type": "heading", "heading": "Simulator", "icon": "mdi:test-tube"}
    return {"type": "grid", "column_span": columns, "cards": [heading, *switches]}
