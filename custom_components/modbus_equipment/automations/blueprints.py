"""Installs the blueprints for the equipment that is set up, and keeps those current that the owner has not changed."""

import asyncio
import logging
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from homeassistant.const import SERVICE_RELOAD, STATE_UNAVAILABLE
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import entity_registry as er
from homeassistant.helpers.storage import Store
from homeassistant.setup import async_when_setup
from homeassistant.util.yaml import load_yaml_dict

from ..const import DOMAIN

# Core promises none of the modules that this file takes from its components. They are imported where a failure is
# caught, so that a change in them costs the blueprints and not the integration.
if TYPE_CHECKING:
    from homeassistant.components.blueprint.models import Blueprint

SHIPPED = Path(__file__).parent.parent / "blueprints"

_LOGGER = logging.getLogger(__name__)

_AUTOMATION = "automation"
# Equipment that has an entity with this key gets these blueprints.
_FOR_KEY = {
    "alarm": ("notify_on_alarm",),
    "shutdown_due": ("shut_down_on_low_runtime", "power_on_after_outage", "report_on_ups"),
    "start_battery_test": ("test_battery_monthly",),
    "fan": ("ventilate_by_day", "boost_on_humidity"),
    "filter_due": ("filter_reminder",),
}
# The fingerprints of the files of the first two releases, which owners had to copy.
_COPIED_BY_HAND = {
    *("a519510558b211b6", "2c4e8e7b7e07f53e", "812fa8c7c4cc654d", "6faea821394de28f"),
    *("fb393e4e7501c070", "8456a5e69c28ea18", "9f7501c57afa1ad6", "e6fbcb185d195116"),
}
_NEVER_OURS = ""


@callback
def async_install_blueprints(hass: HomeAssistant) -> None:
    """Begin once automations are set up: core adds its own examples then, but only if it finds no folder."""
    async_when_setup(hass, _AUTOMATION, lambda hass, _: _Installer(hass).async_start())


class _Installer:
    """Stores the fingerprint of each file as we left it. A file that differs, or is gone, is the owner's doing."""

    def __init__(self, hass: HomeAssistant) -> None:
        self._hass = hass
        self._store = Store[dict[str, str]](hass, 1, f"{DOMAIN}_blueprints", atomic_writes=True)
        self._keys_left = set(_FOR_KEY)
        self._turn = asyncio.Lock()

    async def async_start(self) -> None:
        """Serve the equipment that is there, and any that is added."""
        registry = er.async_get(self._hass)

        @callback
        def is_new_kind(change: er.EventEntityRegistryUpdatedData) -> bool:
            entity = registry.async_get(change["entity_id"])
            return entity is not None and entity.platform == DOMAIN and entity.translation_key in self._keys_left

        self._hass.bus.async_listen(er.EVENT_ENTITY_REGISTRY_UPDATED, self._async_serve_equipment, is_new_kind)
        await self._async_serve_equipment()

    async def _async_serve_equipment(self, _event: object = None) -> None:
        entities = er.async_get(self._hass).entities.values()
        keys = self._keys_left & {entity.translation_key for entity in entities if entity.platform == DOMAIN}
        self._keys_left -= keys
        async with self._turn:
            try:
                await self._async_install([f"{name}.yaml" for key in sorted(keys) for name in _FOR_KEY[key]])
            except Exception as error:
                _LOGGER.warning("Cannot install the blueprints. The next start tries again: %r", error)

    async def _async_install(self, names: list[str]) -> None:
        hass = self._hass
        stored = await self._store.async_load()
        record = dict(stored) if isinstance(stored, dict) else {}
        is_any_new = not record.keys() >= set(names)
        for name in names:
            if (fingerprint := await self._async_bring_up_to_date(name, record.get(name))) != record.get(name):
                record[name] = fingerprint
                await self._store.async_save(record)
        # An automation may have named a blueprint that was not there yet.
        if is_any_new and any(state.state == STATE_UNAVAILABLE for state in hass.states.async_all(_AUTOMATION)):
            await hass.services.async_call(_AUTOMATION, SERVICE_RELOAD)

    async def _async_bring_up_to_date(self, name: str, as_we_left_it: str | None) -> str:
        """Return the fingerprint to store."""
        from homeassistant.components.automation.helpers import async_get_blueprints

        blueprints, in_executor = async_get_blueprints(self._hass), self._hass.async_add_executor_job
        found = await in_executor(_fingerprint_of, blueprints.blueprint_folder / DOMAIN / name)
        if found is None and as_we_left_it is not None:
            return as_we_left_it
        if found is not None and found == await in_executor(_fingerprint_of, SHIPPED / name):
            return found
        blueprint, current = await in_executor(_load, SHIPPED / name)
        if found not in (None, current, as_we_left_it, *_COPIED_BY_HAND):
            return as_we_left_it or _NEVER_OURS
        if found != current:
            await blueprints.async_add_blueprint(blueprint, f"{DOMAIN}/{name}", allow_override=found is not None)
        return current


def _load(path: Path) -> tuple[Blueprint, str]:
    """Return a blueprint, and the fingerprint of the file that core would make of it."""
    from homeassistant.components.automation.config import AUTOMATION_BLUEPRINT_SCHEMA
    from homeassistant.components.blueprint.models import Blueprint

    blueprint = Blueprint(load_yaml_dict(path), expected_domain=_AUTOMATION, schema=AUTOMATION_BLUEPRINT_SCHEMA)
    return blueprint, _fingerprint(blueprint.yaml().encode())


def _fingerprint_of(path: Path) -> str | None:
    return _fingerprint(path.read_bytes()) if path.exists() else None


def _fingerprint(content: bytes) -> str:
    return sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]
