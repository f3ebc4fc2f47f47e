"""The link from a device's page to its card or gateway."""

import pytest

from custom_components.modbus_equipment.link.endpoint import Endpoint, Wiring
from custom_components.modbus_equipment.running.web_page import web_page
from modbus_equipment_tools.simulator import SocomecUps


@pytest.mark.parametrize(
    ("wiring", "address", "link"),
    [
        (Wiring.TCP, "ups.example", "http://ups.example"),
        (Wiring.RTU_OVER_TCP, "192.0.2.7", "http://192.0.2.7"),
        (Wiring.TCP, "2001:db8::7", "http://[2001:db8::7]"),
        (Wiring.TCP, "fe80::7%eth0", None),
        (Wiring.SERIAL, "socket://gateway.example:4001", "http://gateway.example"),
        (Wiring.SERIAL, "rfc2217://[2001:db8::7]:2217?timeout=3", "http://[2001:db8::7]"),
        (Wiring.SERIAL, "socket://[", None),
        (Wiring.SERIAL, "esphome-hass://esphome/01AB?port_name=a", None),
        (Wiring.SERIAL, "/dev/ttyUSB0", None),
    ],
)
def test_only_a_line_with_a_host_has_a_page(wiring, address, link):
    assert web_page(Endpoint(wiring, address, 502)) == link


@pytest.mark.parametrize(
    ("wiring", "link"), [(("tcp", False), "http://127.0.0.1"), (("serial", False), None)], ids=["tcp", "serial"]
)
async def test_the_device_links_to_it_and_its_modules_do_not(rig, link):
    ups = await rig.add(SocomecUps())
    assert ups.device.configuration_url == link
    assert {device.configuration_url for device in ups.devices.values() if device.id != ups.device.id} == {None}
