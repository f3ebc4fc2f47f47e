"""From the target of a trigger or a condition to the entries that it means."""

import logging
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.target import TargetSelection, async_extract_referenced_entity_ids
from homeassistant.helpers.translation import async_get_exception_message, async_load_integrations
from homeassistant.helpers.typing import ConfigType

from ..const import CONF_EQUIPMENT, DOMAIN
from ..equipment import FAMILIES
from ..running.devices import identifier
from ..running.issues import as_plain_markdown

_LOGGER = logging.getLogger(__name__)

_NO_UPS_TO_WATCH = "no_ups_to_watch"
_LOOK_EVERY = timedelta(minutes=1)


class Target:
    """Looked up anew each time, so it follows areas, labels and devices that are added later."""

    def __init__(self, hass: HomeAssistant, config: ConfigType | None, *, only_upses: bool) -> None:
        self._hass = hass
        self._config = config or {}
        self._selection = TargetSelection(self._config)
        self._only_upses = only_upses
        self._entry_ids_of_named: dict[str, str | None] = {}

    def entries(self) -> list[ConfigEntry]:
        """Return the entries that any device or entity of the target belongs to, enabled or not."""
        hass = self._hass
        selected = async_extract_referenced_entity_ids(hass, self._selection, False, primary_entities_only=False)
        registry = er.async_get(hass)
        # An entity that is renamed is still meant, and so is a hidden one, which core leaves out.
        for named in filter(None, map(registry.async_get, selected.referenced)):
            self._entry_ids_of_named[named.entity_id] = named.config_entry_id
        reached = [
            *map(dr.async_get(hass).async_get, selected.referenced_devices),
            *(each for area in selected.referenced_areas for each in er.async_entries_for_area(registry, area)),
            *(each for label in self._selection.label_ids for each in er.async_entries_for_label(registry, label)),
        ]
        entry_ids = {*self._entry_ids_of_named.values(), *(each.config_entry_id for each in reached if each)}
        return [
            entry
            for entry in hass.config_entries.async_entries(DOMAIN, include_ignore=False)
            if entry.entry_id in entry_ids and (FAMILIES[entry.data[CONF_EQUIPMENT]].is_ups or not self._only_upses)
        ]

    def __contains__(self, entry: ConfigEntry) -> bool:
        return entry in self.entries()

    def warn_if_empty(self, key: str) -> None:
        if not self.entries():
            kind = "UPS" if self._only_upses else "device"
            _LOGGER.warning("The target of %s holds no %s of this integration now: %s", key, kind, self._config)

    @callback
    def async_raise_repair_while_empty(self) -> CALLBACK_TYPE:
        """For a trigger that nobody would miss until it is too late. Return what ends this."""
        hass, issue_id, is_raised = self._hass, f"{_NO_UPS_TO_WATCH}_{id(self)}", False
        selection = self._selection
        names = selection.entity_ids | selection.device_ids | selection.area_ids
        names |= selection.floor_ids | selection.label_ids

        @callback
        def look(now: datetime | None = None) -> None:
            nonlocal is_raised
            was_raised, is_raised = is_raised, not self.entries()
            if was_raised and not is_raised:
                ir.async_delete_issue(hass, DOMAIN, issue_id)
            elif is_raised and not was_raised:
                ir.async_create_issue(
                    hass,
                    DOMAIN,
                    issue_id,
                    is_fixable=False,
                    severity=ir.IssueSeverity.ERROR,
                    translation_key=_NO_UPS_TO_WATCH,
                    translation_placeholders={"target": as_plain_markdown(", ".join(sorted(names)))},
                )

        @callback
        def end() -> None:
            stop_looking()
            ir.async_delete_issue(hass, DOMAIN, issue_id)

        look()
        stop_looking = async_track_time_interval(hass, look, _LOOK_EVERY, cancel_on_shutdown=True)
        return end

    def error(self) -> str | None:
        """Return the error for a target that can never match. What is missing or empty now may come later."""
        selection = self._selection
        if not selection.has_any_target:
            return "no_target"
        if selection.area_ids or selection.floor_ids or selection.label_ids or self.entries():
            return None
        entities, devices = er.async_get(self._hass), dr.async_get(self._hass)
        named = [*map(entities.async_get, selection.entity_ids), *map(devices.async_get, selection.device_ids)]
        return None if None in named else "target_is_no_ups" if self._only_upses else "target_is_not_ours"


async def async_validated(
    hass: HomeAssistant, config: ConfigType, options: Mapping[Any, Any], *, only_upses: bool
) -> ConfigType:
    """Return a checked target and options."""
    schema = vol.Schema(
        {vol.Optional(CONF_TARGET, default=dict): cv.TARGET_FIELDS, vol.Optional(CONF_OPTIONS, default=dict): options}
    )
    checked: ConfigType = schema(config)
    if error := Target(hass, checked[CONF_TARGET], only_upses=only_upses).error():
        await async_load_integrations(hass, {DOMAIN})
        raise vol.Invalid(async_get_exception_message(DOMAIN, error), [CONF_TARGET])
    return checked


def about(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, Any]:
    """Return the trigger variables that say which device it was."""
    device = dr.async_get(hass).async_get_device_by_identifier(identifier(entry, None), entry.entry_id)
    return {"device_id": device and device.id, "device_name": (device and device.name_by_user) or entry.title}
