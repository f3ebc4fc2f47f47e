"""The demo's switches: toggle helpers in Home Assistant, which the simulators follow.

The demo watches them through Home Assistant's own API, so it needs no port of its own for them.
"""

from collections.abc import Iterable

from ..instance import Client, Json
from .exhibits import Trouble


def entity_id(trouble: Trouble) -> str:
    """Return the id of a trouble's switch."""
    return f"input_boolean.{trouble.key}"


def switch_configuration(troubles: Iterable[Trouble]) -> Json:
    """Return the part of configuration.yaml that makes the switches."""
    return {
        "input_boolean": {
            trouble.key: {"name": f"Simulator: {trouble.key.replace('_', ' ')}", "icon": trouble.icon}
            for trouble in troubles
        }
    }


async def follow_switches(client: Client, troubles: Iterable[Trouble]) -> None:
    """Cause and end troubles as their switches say, until Home Assistant stops."""
    by_switch = {entity_id(trouble): trouble for trouble in troubles}
    async with client.subscribe("subscribe_entities", entity_ids=list(by_switch)) as updates:
        async for update in updates:
            # The compressed format: "a" holds whole states, "c" their changes, and "s" is the state itself.
            changes = update.get("a", {}) | {key: change.get("+", {}) for key, change in update.get("c", {}).items()}
            for switch, change in changes.items():
                if "s" in change:
                    by_switch[switch].set_active(change["s"] == "on")
