"""Which entities a call names, and which it only happens to reach.

Core tells an entity neither. Hiding the entity or giving it a category would keep it out of an area's "on", but out of
its "off" as well, and would do nothing about labels, `entity_id: all`, or what is exposed to an assistant already.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from homeassistant.const import ATTR_ENTITY_ID, CONF_ENTITIES, ENTITY_MATCH_ALL, SERVICE_TURN_ON, Platform
from homeassistant.core import DOMAIN as CORE_DOMAIN
from homeassistant.core import Context, HomeAssistant, callback, split_entity_id
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids

from .call_origins import is_for_a_sentence_without_a_name

_WITH_ACTIONS = (Platform.BUTTON, Platform.FAN, Platform.LIGHT, Platform.SWITCH)


def named_in(data: Mapping[str, Any]) -> list[str]:
    """Return the entity ids in a call's data, which an event holds as the caller wrote it."""
    given = cv.ensure_list(data.get(ATTR_ENTITY_ID))
    return [name.strip().lower() for names in given if isinstance(names, str) for name in names.split(",")]


@callback
def async_swept_by(hass: HomeAssistant, domain: str, data: Mapping[str, Any], context: Context) -> list[str]:
    """Return the entities that a call acts on though nobody named them."""
    named = named_in(data)
    if named == [ENTITY_MATCH_ALL]:
        swept = set(hass.states.async_entity_ids(domain))
    elif is_for_a_sentence_without_a_name(context):
        swept = set(named)
    else:
        selected = async_extract_referenced_entity_ids(hass, TargetSelection({**data, ATTR_ENTITY_ID: named}))
        swept = selected.indirectly_referenced - selected.referenced
    return [entity_id for entity_id in swept if domain in (CORE_DOMAIN, split_entity_id(entity_id)[0])]


@callback
def async_held_by_scenes(hass: HomeAssistant, service: object, data: Mapping[str, Any]) -> set[str]:
    """Return the entities whose states a call to the scene integration restores."""
    if service == "apply" and isinstance(entities := data.get(CONF_ENTITIES), Mapping):
        return {name.lower() for name in entities if isinstance(name, str)}
    if service != SERVICE_TURN_ON:
        return set()
    selected = async_extract_referenced_entity_ids(hass, TargetSelection({**data, ATTR_ENTITY_ID: named_in(data)}))
    scenes = (name for name in selected.referenced | selected.indirectly_referenced if name.startswith("scene."))
    return {member for scene in scenes for member in with_members(hass, scene)}


@callback
def async_runs_actions(hass: HomeAssistant, entity_id: str) -> bool:
    """Whether turning this on runs actions of the owner's, which may name anything."""
    entry = er.async_get(hass).async_get(entity_id)
    is_template = entry is not None and entry.platform == "template" and entry.domain in _WITH_ACTIONS
    return is_template or entity_id.startswith("script.")


def with_members(hass: HomeAssistant, entity_id: str, within: tuple[str, ...] = ()) -> Iterator[str]:
    """Yield an entity, and those that it passes the call on to: as a group, a scene, or a switch shown as a light."""
    if entity_id in within:
        return
    yield entity_id
    state, entry = hass.states.get(entity_id), er.async_get(hass).async_get(entity_id)
    for holder in (state.attributes if state else {}, entry.options.get("switch_as_x", {}) if entry else {}):
        for member in named_in(holder):
            yield from with_members(hass, member, (*within, entity_id))
