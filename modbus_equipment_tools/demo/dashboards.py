"""The integration's dashboard with the demo's switches on top, and the Energy dashboard."""

from collections.abc import Iterable, Mapping

import yaml

from ..instance import DASHBOARDS, Client, Json
from ..instance.equipment import DOMAIN
from .exhibits import Exhibit, Trouble
from .server_room import Group
from .switches import entity_id

# A demo has no past: over hours, its graphs would be empty.
_GRAPH_HOURS = 5 / 60


def url_path(exhibit: Exhibit | Group) -> str:
    """Return where an exhibit's dashboard is. Home Assistant wants a hyphen in it."""
    return f"demo-{exhibit.equipment.replace('_', '-')}"


def load_dashboard(equipment: str) -> Json:
    """Return a family's dashboard file."""
    dashboard: Json = yaml.safe_load((DASHBOARDS / f"{equipment}.yaml").read_bytes())
    return dashboard


async def add_dashboard(client: Client, exhibit: Exhibit | Group, device_id: str, *more: Json) -> None:
    """Put the strategy's view of a device in the sidebar, below its switches and any more cards."""
    strategy: Json = {"type": "custom:modbus-equipment", "devices": [device_id], "hours_to_show": _GRAPH_HOURS}
    (view,) = (await client.command(f"{DOMAIN}/dashboard", options=strategy))["views"]
    heading = {"type": "heading", "heading": "Simulator", "icon": "mdi:test-tube"}
    cards = [heading, *map(_switch, exhibit.troubles), *more]
    strategy["sections"] = [{"type": "grid", "column_span": view["max_columns"], "cards": cards}]
    path = url_path(exhibit)
    await client.command("lovelace/dashboards/create", url_path=path, title=exhibit.title, icon=view["icon"])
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


def drill_button(device_id: str, protection: str) -> Json:
    """Return a card that starts a drill, after a question. Owners get none: their servers would really halt."""
    action = {
        "action": "perform-action",
        "perform_action": f"{DOMAIN}.start_drill",
        "data": {"device_id": device_id, "minutes": 1},
        "confirmation": {"text": "Start a drill? A shutdown is then really due for a minute."},
    }
    return _tile(protection, "Start a drill", action) | {"icon": "mdi:bullhorn"}


def _switch(trouble: Trouble) -> Json:
    toggle = {"color": "red", "features": [{"type": "toggle"}], "features_position": "inline"}
    return _tile(entity_id(trouble), trouble.name, {"action": "toggle"}) | toggle


def _tile(entity: str, name: str, action: Json) -> Json:
    actions = {"tap_action": action, "icon_tap_action": action}
    return {
        "type": "tile",
        "entity": entity,
        "name": name,
        "hide_state": True,
        "grid_options": {"columns": 12},
    } | actions
