"""What a serial port needs: a name that stays with its adapter, and pyserial."""

import importlib
import os
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from homeassistant.components.usb import USBDevice, scan_serial_ports
from homeassistant.core import HomeAssistant
from homeassistant.requirements import RequirementsNotFound, async_process_requirements
from pymodbus.transport import serialtransport

from ..const import DOMAIN
from ..link.errors import ConnectError

PYSERIAL = "pyserial>=3.5"

_BY_PATH = Path("/dev/serial/by-path")


def stable_name(chosen: str, by_id: str | None) -> str:
    """Return the name to store for a port. Touches the file system.

    A by-id name is made of the adapter's make and serial number. Adapters without one share it, and the last
    to be found at boot gets it. A by-path name is that of the USB socket.
    """
    if Path(chosen).is_symlink() and chosen != by_id:
        return chosen
    target = os.path.realpath(chosen)
    adapters = {os.path.realpath(port.device): port for port in scan_serial_ports() if isinstance(port, USBDevice)}
    if (adapter := adapters.pop(target, None)) is None:
        return by_id or chosen
    has_twin = _nameplate(adapter) in map(_nameplate, adapters.values())
    if by_id and not has_twin and (adapter.serial_number or chosen == by_id):
        return by_id
    return _by_path(target) or chosen


def _nameplate(adapter: USBDevice) -> object:
    return adapter.vid, adapter.pid, adapter.serial_number, adapter.interface_num


def _by_path(target: str) -> str | None:
    with suppress(OSError):
        return next((str(link) for link in sorted(_BY_PATH.iterdir()) if os.path.realpath(link) == target), None)
    return None


async def async_ensure_pyserial(hass: HomeAssistant) -> None:
    """Have pyserial installed. Home Assistant does not bring it, and a manifest may not name it."""
    if hass.config.skip_pip and not await hass.async_add_import_executor_job(find_spec, "serial"):
        raise ConnectError("pyserial_missing")
    try:
        await async_process_requirements(hass, DOMAIN, [PYSERIAL], is_built_in=False)
        # pymodbus looks for it only when it is imported, which core has done long before.
        if not hasattr(serialtransport, "serial"):
            await hass.async_add_import_executor_job(_import_again)
    except (RequirementsNotFound, ImportError) as error:
        raise ConnectError("pyserial_missing") from error


def _import_again() -> None:
    importlib.invalidate_caches()
    importlib.import_module("serial")
    importlib.reload(serialtransport)
