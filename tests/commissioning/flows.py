"""The owner's ways through the flows."""

import voluptuous as vol
from homeassistant.data_entry_flow import FlowResultType, section
from homeassistant.setup import async_setup_component

from testbed.rig import DOMAIN, finish_progress


def error_of(result):
    assert (result["type"], result["step_id"]) == (FlowResultType.FORM, "connection")
    return result["errors"]["base"]


def shown(form):
    """Return what the fields hold when the form appears."""
    return _held(form["data_schema"])


def _held(schema):
    held = {}
    for key, field in schema.schema.items():
        if isinstance(field, section):
            held[str(key)] = _held(field.schema)
        elif key.description:
            held[str(key)] = key.description["suggested_value"]
        elif key.default is not vol.UNDEFINED:
            held[str(key)] = key.default()
    return held


def flat(answers):
    return {key: value for key, value in answers.items() if key != "advanced"} | answers.get("advanced", {})


async def submit(hass, form, **changes):
    """Send a form as the frontend does, with all that it holds. Only a field that it shows can be changed."""
    assert changes.keys() <= set(map(str, form["data_schema"].schema))
    result = await hass.config_entries.flow.async_configure(form["flow_id"], shown(form) | changes)
    result = await finish_progress(hass, result)
    await hass.async_block_till_done()
    return result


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
