"""The name under which a serial port is stored, and pyserial."""

import json
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest
from homeassistant.components.usb import USBDevice
from homeassistant.requirements import RequirementsNotFound
from pymodbus.transport import serialtransport

from custom_components.modbus_equipment.running import ports
from modbus_equipment_tools.simulator import EastUps
from tests.commissioning.flows import error_of, reconfigure
from tests.helpers import repairs

pytestmark = pytest.mark.parametrize("wiring", [("serial", False)])


@contextmanager
def udev(folder, target, serial_numbers, *, has_by_id=True, has_by_path=True):
    """Name the first of some adapters of one make as udev does. Yield its names."""
    names = SimpleNamespace(
        kernel=target, **{kind: str(folder / kind / "port") for kind in ("by_id", "by_path", "own")}
    )
    for link, exists in ((names.by_id, has_by_id), (names.by_path, has_by_path), (names.own, True)):
        if exists:
            Path(link).parent.mkdir()
            Path(link).symlink_to(target)
    by_id = {target: names.by_id if has_by_id else target}.get
    make = {"vid": "1A86", "pid": "7523", "manufacturer": None, "description": "USB Serial"}
    adapters = [
        USBDevice(device=str(folder / f"ttyUSB{n}") if n else target, serial_number=serial, **make)
        for n, serial in enumerate(serial_numbers)
    ]
    with (
        patch("custom_components.modbus_equipment.adding.probing.get_serial_by_id", by_id),
        patch.object(ports, "scan_serial_ports", return_value=adapters),
        patch.object(ports, "_BY_PATH", folder / "by_path"),
    ):
        yield names


@pytest.mark.parametrize(
    ("serial_numbers", "missing", "chosen", "stored"),
    [
        ([None, None], {}, "by_path", "by_path"),
        (["A1"], {}, "by_path", "by_path"),
        (["A1"], {}, "own", "own"),
        (["A1", "B2"], {}, "kernel", "by_id"),
        ([None], {}, "by_id", "by_id"),
        ([None], {}, "kernel", "by_path"),
        ([None, None], {}, "by_id", "by_path"),
        (["0001", "0001"], {}, "kernel", "by_path"),
        ([None, None], {"has_by_id": False}, "kernel", "by_path"),
        ([None, None], {"has_by_path": False}, "kernel", "kernel"),
    ],
)
async def test_the_name_stored_stays_with_the_adapter(rig, tmp_path, serial_numbers, missing, chosen, stored):
    bus = await rig.serve(EastUps())
    target = str((tmp_path / "port0").readlink())
    with udev(tmp_path, target, serial_numbers, **missing) as names:
        ups = await rig.add_unit(bus, device=getattr(names, chosen))
    assert ups.entry.data["device"] == getattr(names, stored)


async def test_pyserial_is_installed_when_needed_and_pymodbus_finds_it(rig, monkeypatch):
    """Core has imported pymodbus by then, without it."""
    manifest = json.loads(
        await rig.hass.async_add_executor_job((Path(ports.__file__).parents[1] / "manifest.json").read_text)
    )
    assert not [requirement for requirement in manifest["requirements"] if "serial" in requirement]
    pyserial = sys.modules["serial"]
    monkeypatch.delattr(serialtransport, "serial")
    monkeypatch.setitem(sys.modules, "serial", None)
    rig.hass.config.skip_pip = False

    async def install(hass, domain, requirements, is_built_in):
        assert requirements == ["pyserial>=3.5"]
        sys.modules["serial"] = pyserial

    with patch.object(ports, "async_process_requirements", install):
        assert (await rig.add(EastUps()))["operating_mode"] == "online"


@pytest.mark.parametrize("skip_pip", [False, True])
async def test_without_pyserial_the_form_says_so_and_the_shared_connection_works(rig, skip_pip):
    bus = await rig.serve(EastUps())
    rig.hass.config.skip_pip = skip_pip
    with (
        patch.object(
            ports, "async_process_requirements", side_effect=RequirementsNotFound("", ["pyserial"])
        ) as install,
        patch.object(ports, "find_spec", return_value=None),
    ):
        assert error_of(await rig.run_flow("east_ups", rig.connection(bus))) == "pyserial_missing"
        assert (await rig.add_unit(bus, shared=True))["operating_mode"] == "online"
    assert install.called != skip_pip


@pytest.mark.parametrize(("serial_numbers", "raised"), [([None], []), ([None, None], ["ambiguous_port"])])
async def test_a_stored_name_that_has_come_to_fit_two_adapters_raises_a_repair(rig, tmp_path, serial_numbers, raised):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    with udev(tmp_path, str((tmp_path / "port0").readlink()), serial_numbers) as names:
        rig.hass.config_entries.async_update_entry(ups.entry, data={**ups.entry.data, "device": names.by_id})
        await ups.reload()
        assert (repairs(rig.hass), ups["operating_mode"]) == (raised, "online")

        await reconfigure(rig, ups, rig.connection(bus) | {"device": names.by_path})
        assert repairs(rig.hass) == []
