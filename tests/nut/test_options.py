"""The NUT server's fields in the options form."""

import json
from ipaddress import ip_network

import pytest
from homeassistant.config_entries import ConfigEntryDisabler
from homeassistant.helpers.translation import async_get_translations

from custom_components.modbus_equipment.diagnostics import async_get_config_entry_diagnostics
from custom_components.modbus_equipment.nut.options import NutSettings, parse_clients
from modbus_equipment_tools.simulator import EastUps, Xvent
from tests.nut.client import free_port


async def submit(device, **options):
    flows = device.hass.config_entries.options
    result = await flows.async_configure((await flows.async_init(device.entry.entry_id))["flow_id"], options)
    await device.hass.async_block_till_done()
    return result


async def test_only_a_ups_has_the_fields_and_nothing_listens_at_first(rig, hass, port, connect):
    ups, ventilation = await rig.add(EastUps()), await rig.add(Xvent())
    form = await hass.config_entries.options.async_init(ventilation.entry.entry_id)
    assert not [key for key in form["data_schema"].schema if str(key).startswith("nut_")]

    await submit(ups)
    options = {key: value for key, value in ups.entry.options.items() if key.startswith("nut_")}
    assert options == {"nut_server": False, "nut_port": 3493, "nut_name": "ups"}
    await submit(ups, nut_clients=["127.0.0.1"], nut_port=port)
    with pytest.raises(ConnectionRefusedError):
        await connect()
    assert "nut_clients" not in ups.entities


BAD_CLIENTS = ("nas.local", "127.0.0", "127.0.0.256", "127.0.0.01", "127.0.0.0/33", "127.0.0.1:3493", "*", "224.0.0.1")
BAD_NAMES = ("", " , ", "my ups", "ups@nas", 'u"ps', "ups\nOK", "záloha", "-ups", "u" * 33)
MISTAKES = [
    ("nut_clients", [], "no_nut_clients", "at least one"),
    ("nut_clients", [" ", ""], "no_nut_clients", "at least one"),
    ("nut_clients", ["0.0.0.0"], "invalid_nut_client", "0.0.0.0"),
    ("nut_clients", ["127.0.0.5/24"], "ambiguous_nut_client", "127.0.0.5 for that one client, or 127.0.0.0/24"),
    ("nut_clients", ["127.0.0.5 255.255.255.0"], "ambiguous_nut_client", "or 127.0.0.0/24"),
    ("nut_clients", ["255.255.255.0", "127.0.0.0"], "invalid_nut_client", "255.255.255.0 is not"),
    ("nut_clients", ["127.0.0.0/24 255.255.0.0"], "invalid_nut_client", "255.255.0.0 is not"),
    ("nut_clients", ["127.0.0.0 255.0.255.0"], "invalid_nut_client", "255.0.255.0 is not"),
    ("nut_clients", ["127.0.0.1 - 127.0.0.9"], "invalid_nut_client", "- is not"),
    *(("nut_clients", ["127.0.0.1", text], "invalid_nut_client", f"{text} is not") for text in BAD_CLIENTS),
    *(("nut_name", text, "invalid_nut_name", "up to 32") for text in BAD_NAMES),
]


async def test_a_mistake_is_named_at_its_field_and_nothing_typed_is_lost(rig, hass, port):
    ups = await rig.add(EastUps())
    before = dict(ups.entry.options)
    messages = await async_get_translations(hass, "en", "options", ["modbus_equipment"])
    for field, value, error, telling in MISTAKES:
        typed = {"nut_server": True, "nut_clients": ["127.0.0.1"], "nut_port": port, field: value}
        form = await submit(ups, **typed)

        assert form["errors"] == {field: error}, value
        message = messages[f"component.modbus_equipment.options.error.{error}"]
        assert telling in message.format(**form["description_placeholders"])
        shown = {str(key): key.description["suggested_value"] for key in form["data_schema"].schema if key in typed}
        assert shown == typed
    assert ups.entry.options == before


def test_lists_are_taken_as_people_paste_them():
    clients = [" 192.0.2.5 ", "192.0.2.64/26, 2001:db8::/32;::ffff:192.0.2.9", "198.51.100.0/255.255.255.0", ""]
    settings = NutSettings.from_options({"nut_server": True, "nut_clients": clients, "nut_name": "ups, qnapups,ups,"})
    networks = "192.0.2.5/32 192.0.2.64/26 2001:db8::/32 192.0.2.9/32 198.51.100.0/24"
    assert settings == NutSettings(3493, ("ups", "qnapups"), tuple(map(ip_network, networks.split())))


@pytest.mark.parametrize(
    "rows",
    [
        ["192.168.1.0 255.255.255.0"],
        ["192.168.1.0, 255.255.255.0"],
        ["192.168.1.0", "255.255.255.0"],
        ["192.168.1.0 netmask 255.255.255.0"],
        ["192.168.1.0\t0.0.0.255"],
        ["192.168.1.0 / 24"],
    ],
)
def test_a_mask_belongs_to_the_address_before_it(rows):
    clients = parse_clients(["192.0.2.5", *rows, "192.0.2.6 255.255.255.255"])
    assert list(map(str, clients)) == ["192.0.2.5/32", "192.168.1.0/24", "192.0.2.6/32"]


def test_a_stored_list_that_the_form_now_refuses_still_admits_its_hosts_and_no_more():
    rows = ["255.255.0.0", "192.0.2.5 255.255.255.0", "192.0.2.6 255.0.255.0", "198.51.100.0/24 255.255.255.0"]
    settings = NutSettings.from_options({"nut_server": True, "nut_clients": rows})
    assert list(map(str, settings.clients)) == ["192.0.2.5/32", "192.0.2.6/32", "198.51.100.0/24"]


async def test_a_name_is_unique_on_its_port_even_against_a_disabled_entry(rig, hass, port):
    first, second = await rig.add(EastUps()), await rig.add(EastUps())
    served = {"nut_server": True, "nut_clients": ["127.0.0.1"], "nut_port": port}
    await submit(first, **served, nut_name="ups,qnapups")
    assert "errors" not in await submit(first, **served, nut_name="qnapups,ups")
    await hass.config_entries.async_set_disabled_by(first.entry.entry_id, ConfigEntryDisabler.USER)

    form = await submit(second, **served, nut_name="rack,QNAPups")

    assert (form["errors"], form["description_placeholders"]) == ({"nut_name": "nut_name_taken"}, {"name": "QNAPups"})
    assert "errors" not in await submit(second, **served | {"nut_port": free_port()})


async def test_the_clients_stay_out_of_the_diagnostics(rig, hass, port, connect):
    ups = await rig.add(EastUps())
    await submit(ups, nut_server=True, nut_clients=["127.0.0.77"], nut_port=port)
    await (await connect("127.0.0.77")).log_in()
    download = json.dumps(await async_get_config_entry_diagnostics(hass, ups.entry), default=dict)
    assert "nut_port" in download
    assert "127.0.0.77" not in download
