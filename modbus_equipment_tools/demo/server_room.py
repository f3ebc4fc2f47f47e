"""The demo's group of two UPSes, the automations that stand in for its servers, and a past for the log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ..instance import Client, InstanceError, Json
from ..instance.equipment import DOMAIN
from .exhibits import Exhibit, Trouble

_REPORT = f"{DOMAIN}/report_on_ups.yaml"
# What each stage would do, and its limits.
_STAGES: Mapping[str, Json] = {"Stop the virtual machines": {"low_runtime": 30}, "Halt the host": {}}


@dataclass(frozen=True)
class Group:
    """Servers with a supply on each member, of which they need one."""

    members: Sequence[Exhibit]
    equipment = "ups_group"
    title = "UPS group"

    @property
    def troubles(self) -> list[Trouble]:
        """Each member's mains."""
        return [replace(ups.troubles[0], name=f"Cut {ups.title.split()[0]}") for ups in self.members]


async def add_group(client: Client, members: Sequence[str]) -> str:
    """Make a group of these devices, and return the id of its config entry."""
    step = await client.run_flow(DOMAIN, {"equipment": Group.equipment}, {"members": list(members), "needed": 1})
    if step["type"] != "create_entry":
        raise InstanceError(f"cannot add the group: {step.get('errors') or step.get('reason')}")
    return str(step["result"]["entry_id"])


async def add_stages(client: Client, device_id: str) -> None:
    """Add a shutdown in stages, each of which only posts a notification."""
    for number, (name, limits) in enumerate(_STAGES.items(), 1):
        note = {"title": name, "message": "A real automation would do that now.", "notification_id": f"stage_{number}"}
        automation = {
            "alias": name,
            "triggers": [{"trigger": f"{DOMAIN}.shutdown_due", "target": {"device_id": device_id}, "options": limits}],
            "actions": [{"action": "persistent_notification.create", "data": note}],
        }
        await _add_automation(client, f"stage_{number}", automation)


async def add_report(client: Client, device_ids: Sequence[str]) -> None:
    """Have each outage, test and loss of protection posted as a notification."""
    inputs = {"upses": list(device_ids), "unprotected_for": 10}
    automation = {"alias": "Tell me about my UPSes", "use_blueprint": {"path": _REPORT, "input": inputs}}
    await _add_automation(client, "report", automation)


async def _add_automation(client: Client, key: str, automation: Json) -> None:
    await client.request("POST", f"/api/config/automation/config/{key}", automation)
    await client.wait_for_state(f"automation.{automation['alias'].lower().replace(' ', '_')}", "on")


async def have_an_outage(client: Client, group: Group, on_battery: Sequence[str]) -> None:
    """Cut the mains until these entities have seen it, so that the logs have a row."""
    for is_cut in (True, False):
        for trouble in group.troubles:
            trouble.set_active(is_cut)
        for entity_id in on_battery:
            await client.wait_for_state(entity_id, "on" if is_cut else "off", timeout=90)
