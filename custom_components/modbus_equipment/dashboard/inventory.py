"""The devices and entities that one user's dashboard may show."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from homeassistant.auth.permissions import AbstractPermissions
from homeassistant.auth.permissions.const import POLICY_CONTROL, POLICY_READ
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_RESTORED, Platform
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr
from homeassistant.helpers import entity_registry as er

from ..const import CONF_MEMBERS, CONF_NEEDED, DOMAIN
from ..equipment.ups_view import GROUP_VIEW
from ..equipment.view import View
from ..running.connection import family_of, is_group
from ..running.coordinator import EquipmentConfigEntry
from ..running.devices import async_device_of, identifier


@dataclass(frozen=True)
class Entity:
    """An entity that may be shown."""

    entity_id: str
    given_name: str | None
    """What the owner has renamed it to. For an entity of a unit or module, that part's new name counts too."""

    @property
    def platform(self) -> str:
        return self.entity_id.partition(".")[0]


@dataclass(frozen=True)
class Equipment:
    """A device, with the entities of its parts."""

    device_id: str
    name: str
    view: View
    entities: Mapping[str, Entity]
    """By the key that ends their unique id, which no renaming changes."""
    members: Sequence[str] = ()
    """The device ids of a group's members."""
    needed: int = 0


@callback
def async_list_equipment(hass: HomeAssistant, permissions: AbstractPermissions | None) -> list[Equipment]:
    """Return each device of which something may be seen with these permissions, or with all."""
    found = []
    for entry in sorted(hass.config_entries.async_entries(DOMAIN), key=lambda entry: entry.created_at):
        device = async_device_of(hass, entry)
        if device and (entities := dict(_entities(hass, entry, device.id, permissions))):
            name = device.name_by_user or device.name or entry.title
            if is_group(entry):
                members, needed = entry.data[CONF_MEMBERS], entry.data[CONF_NEEDED]
                found.append(Equipment(device.id, name, GROUP_VIEW, entities, members, needed))
            else:
                found.append(Equipment(device.id, name, family_of(entry).view, entities))
    return found


def _entities(
    hass: HomeAssistant, entry: EquipmentConfigEntry, device_id: str, permissions: AbstractPermissions | None
) -> Iterator[tuple[str, Entity]]:
    _, root_id = identifier(entry, None)
    devices = {device.id: device for device in dr.async_entries_for_config_entry(dr.async_get(hass), entry.entry_id)}
    for entity in er.async_entries_for_config_entry(er.async_get(hass), entry.entry_id):
        if entity.disabled or entity.hidden_by is er.RegistryEntryHider.USER:
            continue
        device = devices.get(entity.device_id or "")
        if device and _is_there(hass, entry, entity, device) and _is_permitted(entity, permissions):
            name = entity.name or (None if device.id == device_id else device.name_by_user)
            yield entity.unique_id.removeprefix(f"{root_id}_"), Entity(entity.entity_id, name)


def _is_there(
    hass: HomeAssistant, entry: EquipmentConfigEntry, entity: er.RegistryEntry, device: dr.DeviceEntry
) -> bool:
    """The registry also remembers modules that were pulled, and the controls of a card that was swapped."""
    if (state := hass.states.get(entity.entity_id)) is None:
        return False
    if is_group(entry) or entry.state is not ConfigEntryState.LOADED or not entry.runtime_data.device.is_described:
        return True  # out of reach: better all unavailable than gone
    fitted = (identifier(entry, part) for part in (None, *entry.runtime_data.device.layout.parts))
    return not state.attributes.get(ATTR_RESTORED) and not device.identifiers.isdisjoint(fitted)


def _is_permitted(entity: er.RegistryEntry, permissions: AbstractPermissions | None) -> bool:
    # A button has nothing to show to someone who may not press it.
    needed = (POLICY_READ, POLICY_CONTROL) if entity.domain == Platform.BUTTON else (POLICY_READ,)
    return permissions is None or all(permissions.check_entity(entity.entity_id, policy) for policy in needed)
