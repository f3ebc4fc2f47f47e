"""From the target of a trigger or a condition to the entries and parts that it means.

A target means the devices that it reaches, by name, area, floor or label or through an entity, less those that it
excludes. Parts follow their device, in and out.
"""

import logging
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import voluptuous as vol
from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_OPTIONS, CONF_TARGET
from homeassistant.core import CALLBACK_TYPE, Event, HomeAssistant, callback
from homeassistant.helpers import area_registry as ar
from homeassistant.helpers import config_validation as cv
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers import issue_registry as ir
from homeassistant.helpers.event import async_track_time_interval
from homeassistant.helpers.singleton import singleton
from homeassistant.helpers.target import TargetSelection
from homeassistant.helpers.translation import async_get_exception_message, async_load_integrations
from homeassistant.helpers.typing import ConfigType
from homeassistant.util.hass_dict import HassKey

from ..const import DOMAIN
from ..registers.points import Part
from ..running.connection import is_ups_or_group
from ..running.devices import async_device_of, name_of
from ..running.issues import as_plain_markdown
from ..shutdown.group import async_groups_of
from .renames import async_entity_named

_LOGGER = logging.getLogger(__name__)

_NO_UPS_TO_WATCH = "no_ups_to_watch"
_LOOK_EVERY = timedelta(minutes=1)


class _Reach(NamedTuple):
    device_ids: set[str]
    entry_ids: set[str]


@callback
@singleton(HassKey[dict[str, _Reach]](f"{DOMAIN}_reaches"))
def _async_known_reaches(hass: HomeAssistant) -> dict[str, _Reach]:
    """Many automations share a target, and an outage asks for it once for each UPS and automation."""
    known: dict[str, _Reach] = {}

    @callback
    def forget(event: Event[Any]) -> None:
        known.clear()

    hass.bus.async_listen(ar.EVENT_AREA_REGISTRY_UPDATED, forget)
    hass.bus.async_listen(dr.EVENT_DEVICE_REGISTRY_UPDATED, forget)
    hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, forget)
    return known


def _reached(hass: HomeAssistant, selection: TargetSelection) -> tuple[set[str], dict[str, str | None]]:
    """Return device ids, and the device id of each entity. Core's helper would list every entity of every device."""
    areas, devices, entities = ar.async_get(hass), dr.async_get(hass), er.async_get(hass)
    labels = selection.label_ids
    area_ids = {
        *selection.area_ids,
        *(area.id for floor in selection.floor_ids for area in ar.async_entries_for_floor(areas, floor)),
        *(area.id for label in labels for area in ar.async_entries_for_label(areas, label)),
    }
    device_ids = {
        *selection.device_ids,
        *(device.id for area in area_ids for device in dr.async_entries_for_area(devices, area)),
        *(device.id for label in labels for device in dr.async_entries_for_label(devices, label)),
    }
    through = (
        *(async_entity_named(hass, entity_id) for entity_id in selection.entity_ids),
        *(entity for area in area_ids for entity in er.async_entries_for_area(entities, area)),
        *(entity for label in labels for entity in er.async_entries_for_label(entities, label)),
    )
    return device_ids, {entity.id: entity.device_id for entity in through if entity and entity.platform == DOMAIN}


def _reach_of(hass: HomeAssistant, config: ConfigType) -> _Reach:
    chosen, entities = _reached(hass, TargetSelection(config))
    excluded, excluded_entities = _reached(hass, TargetSelection(config.get("exclude") or {}))
    chosen.update(device_id for key, device_id in entities.items() if device_id and key not in excluded_entities)
    reach, registry = _Reach(set(), set()), dr.async_get(hass)
    for entry in hass.config_entries.async_entries(DOMAIN):
        parents = {each.id: each.via_device_id for each in dr.async_entries_for_config_entry(registry, entry.entry_id)}
        for device_id in parents:
            lineage = set(_lineage(device_id, parents))
            if not lineage.isdisjoint(chosen) and lineage.isdisjoint(excluded):
                reach.device_ids.add(device_id)
                reach.entry_ids.add(entry.entry_id)
    return reach


def _lineage(device_id: str | None, parents: Mapping[str, str | None]) -> Iterable[str]:
    while device_id is not None:
        yield device_id
        device_id = parents.get(device_id)


class Target:
    """Follows areas, labels, renamed entities and devices that are added later."""

    def __init__(self, hass: HomeAssistant, config: ConfigType | None, *, only_upses: bool) -> None:
        self._hass = hass
        self._config = config or {}
        self._key = repr(self._config)
        self._selection = TargetSelection(self._config)
        self._only_upses = only_upses
        self._known = _async_known_reaches(hass)

    @property
    def _reach(self) -> _Reach:
        if self._key not in self._known:
            self._known[self._key] = _reach_of(self._hass, self._config)
        return self._known[self._key]

    @property
    def entry_ids(self) -> Iterable[str]:
        """Of any family. For a condition, which is asked in each run and must not list all entries."""
        return self._reach.entry_ids

    @property
    def is_fixed(self) -> bool:
        """Whether it names all that it can ever hold, and each of them exists."""
        hass, selection = self._hass, self._selection
        if selection.area_ids or selection.floor_ids or selection.label_ids:
            return False
        entities = (async_entity_named(hass, entity_id) for entity_id in selection.entity_ids)
        return None not in (*entities, *map(dr.async_get(hass).async_get, selection.device_ids))

    def entries(self) -> list[ConfigEntry]:
        """Return the entries that it holds, whole or in part, and enabled or not."""
        return [entry for entry in self._hass.config_entries.async_entries(DOMAIN) if entry in self]

    def __contains__(self, entry: object) -> bool:
        if not isinstance(entry, ConfigEntry) or entry.entry_id not in self._reach.entry_ids:
            return False
        return not self._only_upses or is_ups_or_group(entry)

    def holds_it_or_its_group(self, entry: ConfigEntry) -> bool:
        """For what only a group's members have, such as battery tests."""
        return entry in self or any(group in self for group in async_groups_of(self._hass, entry))

    def holds_part(self, entry: ConfigEntry, part: Part | None) -> bool:
        """Return whether it holds that part of a device, or with None the device itself."""
        device = async_device_of(self._hass, entry, part) if entry in self else None
        return device is not None and device.id in self._reach.device_ids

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
        if not self._selection.has_any_target:
            return "no_target"
        if not self.is_fixed or self.entries():
            return None
        return "target_is_no_ups" if self._only_upses else "target_is_not_ours"


async def async_invalid(hass: HomeAssistant, error: str, path: list[Any], **placeholders: str) -> Exception:
    """Return the exception that shows one of our errors in the editor."""
    await async_load_integrations(hass, {DOMAIN})
    invalid: Exception = vol.Invalid(async_get_exception_message(DOMAIN, error, placeholders), path)
    return invalid


async def async_validated(
    hass: HomeAssistant, config: ConfigType, options: Mapping[Any, Any], *, only_upses: bool
) -> ConfigType:
    """Return a checked target and options. An option that is empty, as an input of a blueprint can be, is left out."""
    schema = vol.Schema(
        {
            vol.Optional(CONF_TARGET, default=dict): cv.TARGET_FIELDS,
            vol.Optional(CONF_OPTIONS, default=dict): vol.All(dict, _without_empty, options),
        }
    )
    checked: ConfigType = schema(config)
    if error := Target(hass, checked[CONF_TARGET], only_upses=only_upses).error():
        raise await async_invalid(hass, error, [CONF_TARGET])
    return checked


def _without_empty(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value not in (None, "")}


def about(hass: HomeAssistant, entry: ConfigEntry) -> dict[str, Any]:
    """Return the trigger variables that say which device it was."""
    device = async_device_of(hass, entry)
    return {"device_id": device and device.id, "device_name": name_of(hass, entry)}
