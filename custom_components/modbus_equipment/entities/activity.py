"""Activity shows an entity's state and none of its attributes, so a name or a reason gets a row of its own."""

from homeassistant.const import ATTR_DOMAIN, ATTR_ENTITY_ID, ATTR_NAME, EVENT_LOGBOOK_ENTRY
from homeassistant.core import callback
from homeassistant.helpers.entity import Entity
from homeassistant.helpers.translation import async_get_cached_translations

from ..const import DOMAIN


@callback
def async_log_event(entity: Entity, event_type: str, name: str) -> None:
    """Write, for one, "Raised: Fan failure"."""
    _log(entity, f"{_text(entity, f'event_type.state.{event_type}')}: {name}")


@callback
def async_log_reason(entity: Entity, reason: str) -> None:
    """Write, for one, "Reason: Battery low"."""
    _log(entity, f"{_text(entity, 'reason.name')}: {_text(entity, f'reason.state.{reason}')}")


def _text(entity: Entity, path: str) -> str:
    strings = async_get_cached_translations(entity.hass, entity.hass.config.language, "entity", DOMAIN)
    owner = f"component.{DOMAIN}.entity.{entity.platform.domain}.{entity.translation_key}"
    return strings.get(f"{owner}.state_attributes.{path}", path.rpartition(".")[2])


def _log(entity: Entity, message: str) -> None:
    # As `logbook.async_log_entry` does, whose import would load the recorder for those who have none.
    if state := entity.hass.states.get(entity.entity_id):
        row = {ATTR_NAME: state.name, "message": message, ATTR_ENTITY_ID: entity.entity_id, ATTR_DOMAIN: DOMAIN}
        entity.hass.bus.async_fire(EVENT_LOGBOOK_ENTRY, row)
