"""Remembers the former ids of our entities. Core leaves an automation with the id that it was saved with."""

from homeassistant.core import Event, HomeAssistant, callback
from homeassistant.helpers import entity_registry as er

from ..const import DOMAIN

_FORMER_IDS = "former_ids"


@callback
def async_remember_renames(hass: HomeAssistant) -> None:
    """Note each former id in the entity's own registry entry, so that it lasts just as long as the entity."""
    registry = er.async_get(hass)

    @callback
    def is_rename(change: er.EventEntityRegistryUpdatedData) -> bool:
        return "old_entity_id" in change

    @callback
    def note(event: Event[er.EventEntityRegistryUpdatedData]) -> None:
        entity = registry.async_get(event.data["entity_id"])
        if entity and entity.platform == DOMAIN and event.data["action"] == "update":
            old_id = event.data["old_entity_id"]
            # An id that has been through several hands means the last that had it.
            for earlier in _known_as(hass, old_id):
                keep(earlier, _former_ids(earlier) - {old_id})
            keep(entity, _former_ids(entity) | {old_id})

    def keep(entity: er.RegistryEntry, ids: set[str]) -> None:
        registry.async_update_entity_options(entity.entity_id, DOMAIN, {_FORMER_IDS: sorted(ids)})

    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, note, is_rename)


@callback
def async_entity_named(hass: HomeAssistant, entity_id: str) -> er.RegistryEntry | None:
    """Return the entity that has this id, or else the one of ours that had it."""
    return er.async_get(hass).async_get(entity_id) or next(iter(_known_as(hass, entity_id)), None)


@callback
def async_state_named(hass: HomeAssistant, entity_id: str) -> str | None:
    """Return the state of the entity that has this id, or else of the one of ours that had it."""
    state = hass.states.get(entity_id)
    if state is None and (entity := async_entity_named(hass, entity_id)):
        state = hass.states.get(entity.entity_id)
    return state.state if state else None


def _known_as(hass: HomeAssistant, former_id: str) -> list[er.RegistryEntry]:
    registry = er.async_get(hass)
    return [
        entity
        for entry in hass.config_entries.async_entries(DOMAIN)
        for entity in er.async_entries_for_config_entry(registry, entry.entry_id)
        if former_id in _former_ids(entity)
    ]


def _former_ids(entity: er.RegistryEntry) -> set[str]:
    return set(entity.options[DOMAIN].get(_FORMER_IDS, ())) if DOMAIN in entity.options else set()
