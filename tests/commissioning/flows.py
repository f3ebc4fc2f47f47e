"""The owner's ways through the flows."""

from homeassistant.data_entry_flow import FlowResultType
from homeassistant.setup import async_setup_component

from testbed.rig import DOMAIN, finish_progress


def error_of(result):
    assert (result["type"], result["step_id"]) == (FlowResultType.FORM, "connection")
    return result["errors"]["base"]


async def begin_reconfigure(rig, added, **first_step):
    flows = rig.hass.config_entries.flow
    form = await flows.async_init(DOMAIN, context={"source": "reconfigure", "entry_id": added.entry.entry_id})
    return await flows.async_configure(form["flow_id"], {"transport": rig.transport, **first_step})


async def reconfigure(rig, added, answers, **first_step):
    form = await begin_reconfigure(rig, added, **first_step)
    result = await rig.hass.config_entries.flow.async_configure(form["flow_id"], answers)
    result = await finish_progress(rig.hass, result)
    await rig.hass.async_block_till_done()
    return result


async def open_repair(hass, added):
    await async_setup_component(hass, "repairs", {})
    issue = {"issue_id": f"other_device_{added.entry.entry_id}"}
    return await hass.data["repairs"]["flow_manager"].async_init(DOMAIN, data=issue)


async def submit_repair(hass, form):
    result = await hass.data["repairs"]["flow_manager"].async_configure(form["flow_id"], {})
    await hass.async_block_till_done()
    return result
