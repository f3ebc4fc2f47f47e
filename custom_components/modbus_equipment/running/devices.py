"""A device and its parts in the device registry."""

from homeassistant.config_entries import ConfigEntry
from homeassistant.const import CONF_MODEL
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import device_registry as dr

from ..const import DOMAIN
from ..equipment.device import Device
from ..equipment.family import Identity
from ..registers.points import Part, Point
from .connection import endpoint_from_data
from .web_page import web_page


def _root_id(entry: ConfigEntry) -> str:
    """Return the serial number where there is one. The address is no part of it, so it may change."""
    return entry.unique_id or entry.entry_id


def unique_id(entry: ConfigEntry, point: Point) -> str:
    """Return the unique id of a point's entity."""
    return f"{_root_id(entry)}_{point.id}"


def identifier(entry: ConfigEntry, part: Part | None) -> tuple[str, str]:
    """Return the registry's identifier of the device, or of one of its parts."""
    return DOMAIN, f"{_root_id(entry)}_{part.key}" if part else _root_id(entry)


@callback
def async_device_of(hass: HomeAssistant, entry: ConfigEntry, part: Part | None = None) -> dr.DeviceEntry | None:
    """Return an entry's device in the registry, or one of its parts."""
    return dr.async_get(hass).async_get_device_by_identifier(identifier(entry, part), entry.entry_id)


def name_of(hass: HomeAssistant, entry: ConfigEntry) -> str:
    """Return what the owner calls an entry's device."""
    device = async_device_of(hass, entry)
    return (device and device.name_by_user) or entry.title


@callback
def async_last_identity(hass: HomeAssistant, entry: ConfigEntry) -> Identity:
    """Return what the device last said of itself, which the registry has kept."""
    if (root := async_device_of(hass, entry)) is None:
        return Identity(serial_number=entry.unique_id)
    return Identity(root.model, root.model_id, entry.unique_id or root.serial_number, root.sw_version)


@callback
def async_register_devices(hass: HomeAssistant, entry: ConfigEntry, device: Device) -> None:
    """Create or update the device and its parts."""
    registry = dr.async_get(hass)
    family, identity = device.family, device.identity
    root = registry.async_get_or_create(
        config_entry_id=entry.entry_id,
        identifiers={identifier(entry, None)},
        configuration_url=web_page(endpoint_from_data(entry.data)),
        manufacturer=family.manufacturer,
        name=entry.title,
    )
    if device.has_named_itself:
        registry.async_update_device(
            root.id,
            model=family.model_name(identity, entry.data.get(CONF_MODEL)),
            model_id=identity.product_code,
            serial_number=identity.serial_number,
            sw_version=identity.firmware,
        )

    registered: dict[Part | None, dr.DeviceEntry] = {None: root}
    for part, part_identity in device.layout.parts.items():
        parent = registered[part.parent]
        registered[part] = registry.async_get_or_create(
            config_entry_id=entry.entry_id,
            identifiers={identifier(entry, part)},
            manufacturer=family.manufacturer,
            model=part_identity.model,
            serial_number=part_identity.serial_number,
            translation_key=part.kind,
            translation_placeholders={"parent": parent.name or "", "number": str(part.number)},
            via_device_id=parent.id,
        )
