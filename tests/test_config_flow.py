"""Adding a device, its errors, reconfiguring and the options."""

import asyncio
import socket
import termios
from unittest.mock import patch

import pytest
import serial
import voluptuous as vol
from homeassistant.components.modbus import async_get_temporary_unit
from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import FlowResultType
from modbus_connection import ModbusSerialParams

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import DOMAIN, EQUIPMENT, finish_progress, until
from tests.commissioning.flows import error_of, flat, shown, submit
from tests.helpers import FAMILIES, STATUS_KEY, every_family, settle, written
from tests.wirings import on_both_libraries, on_every_wiring, on_network_wirings, on_serial_wirings

pytestmark = pytest.mark.enabled_entities_only


def defaults(form):
    return {str(key): key.default() for key in form["data_schema"].schema if key.default is not vol.UNDEFINED}


async def connection_step(hass, equipment, transport):
    form = await hass.config_entries.flow.async_init(DOMAIN, context={"source": "user"})
    return await hass.config_entries.flow.async_configure(
        form["flow_id"], {"equipment": equipment, "transport": transport}
    )


async def reconfigure(rig, added, answers, transport=None):
    flows = rig.hass.config_entries.flow
    form = await flows.async_init(DOMAIN, context={"source": "reconfigure", "entry_id": added.entry.entry_id})
    await flows.async_configure(form["flow_id"], {"transport": transport or rig.transport})
    result = await finish_progress(rig.hass, await flows.async_configure(form["flow_id"], answers))
    await rig.hass.async_block_till_done()
    return result


@on_every_wiring
@every_family
@pytest.mark.whole_registry
async def test_each_family_is_added_shows_values_and_unloads(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    await settle(simulated)

    assert device.entry.data["equipment"] == EQUIPMENT[family]
    assert "unavailable" not in device.states().values()
    assert device[STATUS_KEY[family]] != "unknown"
    assert len(written(simulated)) == (family is Ensto), "only the Ensto's time offset is written unasked"

    assert await rig.hass.config_entries.async_unload(device.entry.entry_id)
    await until(lambda: bus.open_connections == 0, within=1)
    assert simulated.violations == []


@pytest.mark.parametrize(
    ("equipment", "presets"),
    [
        ("auto", {"baudrate": "9600", "parity": "none"}),
        ("socomec_ups", {"baudrate": "9600", "parity": "none"}),
        ("east_ups", {"baudrate": "9600", "parity": "none"}),
        ("xvent", {"baudrate": "19200", "parity": "even", "model": "xhouse"}),
        ("ensto", {"baudrate": "9600", "parity": "none"}),
        ("ultraflex", {"baudrate": "38400", "parity": "none"}),
    ],
)
async def test_only_host_and_device_lack_a_default(rig, equipment, presets):
    form = await connection_step(rig.hass, equipment, "serial")
    assert defaults(form) == {"unit_id": 1, "stopbits": "1", "shared": False, **presets}
    form = await connection_step(rig.hass, equipment, "tcp")
    assert defaults(form).items() >= {"port": 502, "unit_id": 1, "shared": False}.items()


@pytest.mark.parametrize("wiring", [("serial", False)])
async def test_the_preset_reaches_the_port_and_its_refusal_is_explained(rig):
    path = rig.connection(await rig.serve(Xvent()))["device"]
    with patch("serial.serial_for_url", side_effect=termios.error(22, "Invalid argument")) as open_port:
        result = await rig.run_flow("xvent", {"device": path})
    assert open_port.call_args.kwargs.items() >= {"baudrate": 19200, "parity": "E", "stopbits": 1}.items()
    assert error_of(result) == "unsupported_settings"


@pytest.mark.parametrize("wiring", [("serial", True)])
async def test_the_preset_reaches_cores_connection_too(rig):
    path = rig.connection(await rig.serve(Xvent()))["device"]
    with patch("serialx.create_serial_connection", side_effect=termios.error(22, "Invalid argument")) as open_port:
        result = await rig.run_flow("xvent", {"device": path, "shared": True})
    assert (open_port.call_args.kwargs["baudrate"], open_port.call_args.kwargs["parity"].name) == (19200, "EVEN")
    assert error_of(result) == "unsupported_settings"


@on_network_wirings
@pytest.mark.parametrize("equipment", ["east_ups", "auto"])
async def test_cannot_connect_and_then_can(rig, equipment):
    bus = await rig.serve(EastUps())
    await bus.power_off()
    result = await rig.run_flow(equipment, rig.connection(bus))
    assert error_of(result) == "cannot_connect"

    await bus.power_on()
    result = await rig.hass.config_entries.flow.async_configure(result["flow_id"], rig.connection(bus))
    assert (await finish_progress(rig.hass, result))["type"] is FlowResultType.CREATE_ENTRY
    await rig.hass.async_block_till_done()


@on_network_wirings
async def test_a_host_that_does_not_resolve_cannot_be_connected_to(rig):
    with patch("socket.getaddrinfo", side_effect=socket.gaierror):
        result = await rig.run_flow("east_ups", {"host": "gateway.invalid", "shared": rig.shared})
    assert error_of(result) == "cannot_connect"


@on_serial_wirings
@pytest.mark.parametrize("name", ["ttyUSB9", "", "a\0b"])
async def test_a_missing_port(rig, tmp_path, name):
    result = await rig.run_flow("east_ups", {"device": name and f"{tmp_path}/{name}", "shared": rig.shared})
    assert error_of(result) == "port_missing"


@on_serial_wirings
async def test_a_busy_port(rig):
    answers = rig.connection(await rig.serve(EastUps()))
    with serial.Serial(answers["device"], exclusive=True):
        assert error_of(await rig.run_flow("east_ups", answers)) == "port_busy"


@on_serial_wirings
async def test_a_port_that_is_still_being_closed_does_not_fail_the_set_up(rig):
    ups = await rig.add(EastUps())
    await rig.hass.config_entries.async_unload(ups.entry.entry_id)
    await asyncio.sleep(1)
    rig.hass.loop.call_later(0.5, serial.Serial(ups.entry.data["device"], exclusive=True).close)
    await ups.reload()
    assert ups.entry.state is ConfigEntryState.LOADED


async def test_a_port_url_that_only_core_can_open(rig):
    result = await rig.run_flow("east_ups", {"device": "esphome-hass://esphome/1?port_name=uart"}, "serial")
    assert error_of(result) == "needs_shared"


async def test_a_socket_url_from_the_port_picker_is_rtu_over_tcp(rig):
    port = rig.connection(await rig.serve(EastUps()))["port"]
    result = await rig.run_flow("east_ups", {"device": f"socket://127.0.0.1:{port}"}, "serial")
    assert result["data"].items() >= {"transport": "rtu_over_tcp", "host": "127.0.0.1", "port": port}.items()
    await rig.hass.async_block_till_done()


@on_every_wiring
@pytest.mark.parametrize("equipment", ["east_ups", "ensto", "auto"])
async def test_connected_but_silent(rig, equipment):
    bus = await rig.serve(EastUps())
    assert error_of(await rig.run_flow(equipment, rig.connection(bus) | {"unit_id": 9})) == "no_reply"


async def test_a_gateway_that_cannot_reach_the_device(rig):
    bus = await rig.serve(EastUps())
    bus.inject(Fault.NO_RESPONSE, every=1)
    result = await rig.run_flow("east_ups", rig.connection(bus))
    assert (error_of(result), result["description_placeholders"]) == ("gateway_no_reply", {"code": "0B"})


@pytest.mark.parametrize(
    ("chosen", "actual"), [(chosen, actual) for chosen in FAMILIES for actual in FAMILIES if chosen is not actual]
)
async def test_a_different_kind_of_device(rig, chosen, actual):
    simulated = actual()
    result = await rig.run_flow(EQUIPMENT[chosen], rig.connection(await rig.serve(simulated)))
    hints = {
        ("east_ups", "east_ea900_ups"): "implausible_mode",
        ("socomec_ups", "socomec_jbus_ups"): "older_socomec_map",
    }
    assert error_of(result) == hints.get((EQUIPMENT[chosen], EQUIPMENT[actual]), "wrong_device")
    assert written(simulated) == []


@pytest.mark.parametrize(
    ("address", "word", "error", "placeholders"),
    [(45, 0, "implausible_mode", {"mode": "0"}), (19, 2300, "implausible_frequency", {"frequency": "230.0"})],
)
async def test_another_east_model_is_refused_with_the_reason(rig, address, word, error, placeholders):
    simulated = EastUps()
    simulated.pin(Table.INPUT, address, word)
    result = await rig.run_flow("east_ups", rig.connection(await rig.serve(simulated)))
    assert (error_of(result), result["description_placeholders"]) == (error, placeholders)


@pytest.mark.parametrize("equipment", ["ensto", "auto"])
async def test_an_old_ensto_is_refused_with_the_reason(rig, equipment):
    simulated = Ensto(firmware=(1, 4))
    result = await rig.run_flow(equipment, rig.connection(await rig.serve(simulated)))
    assert (error_of(result), result["description_placeholders"]) == ("old_firmware", {"found": "1.4", "needed": "1.5"})
    assert simulated.violations == []


async def test_an_old_xvent_is_refused_with_the_reason(rig):
    simulated = Xvent()
    simulated.pin(Table.INPUT, 0x7530, 99)
    assert error_of(await rig.run_flow("xvent", rig.connection(await rig.serve(simulated)))) == "old_firmware"


@pytest.mark.parametrize("wiring", [("serial", False)])
@pytest.mark.parametrize(
    ("difference", "error", "settings"),
    [
        ({"baudrate": 19200}, "line_has_settings", {"theirs": "9600 8N1", "yours": "19200 8N1"}),
        ({"stopbits": 2}, "line_has_settings", {"theirs": "9600 8N1", "yours": "9600 8N2"}),
        ({"shared": True}, "line_is_not_shared", {}),
    ],
)
async def test_line_settings_that_clash_with_another_entry(rig, difference, error, settings):
    bus = await rig.serve({1: EastUps(), 2: SocomecUps()})
    await rig.add_unit(bus, 1)
    result = await rig.run_flow("socomec_ups", rig.connection(bus) | {"unit_id": 2} | difference)
    assert (error_of(result), result["description_placeholders"]) == (error, {"other": "East EA990 II", **settings})


@pytest.mark.parametrize("wiring", [("serial", True)])
async def test_line_settings_that_clash_with_another_integration(rig):
    answers = rig.connection(await rig.serve(EastUps()))
    async with async_get_temporary_unit(rig.hass, ModbusSerialParams(device=answers["device"], baudrate=4800), 7):
        assert error_of(await rig.run_flow("east_ups", answers)) == "settings_clash"


@pytest.mark.parametrize("wiring", [("serial", True)])
async def test_the_shared_connection_also_serves_another_integration(rig):
    bus = await rig.serve({1: EastUps(), 7: Xvent(unit_id=7)})
    params = ModbusSerialParams(device=rig.connection(bus)["device"], baudrate=9600)
    async with async_get_temporary_unit(rig.hass, params, 7) as foreign:
        assert await foreign.read_holding_registers(0x9C41, 1) == [800]
        ups = await rig.add_unit(bus, 1)
        assert ups["operating_mode"] == "online"
        await rig.hass.config_entries.async_unload(ups.entry.entry_id)
        assert await foreign.read_holding_registers(0x9C42, 1) == [650]


async def test_an_unexpected_error_is_logged_and_shown(rig, caplog):
    with patch("custom_components.modbus_equipment.config_flow.async_find", side_effect=RuntimeError("surprise")):
        assert error_of(await rig.run_flow("east_ups", {"host": "127.0.0.1"})) == "unknown"
    assert "surprise" in caplog.text


async def test_the_same_unit_cannot_be_added_twice_and_a_twin_gets_its_own_title(rig):
    bus = await rig.serve({1: EastUps(), 2: EastUps()})
    first = await rig.add_unit(bus, 1)
    again = await rig.run_flow("auto", {"host": f" TCP://127.0.0.1:{rig.connection(bus)['port']} "})
    assert (error_of(again), again["description_placeholders"]) == (
        "unit_taken",
        {"other": "East EA990 II", "unit_id": "1"},
    )

    second = await submit(rig.hass, again, unit_id=2)
    assert (first.entry.title, second["title"]) == ("East EA990 II", "East EA990 II (2)")


async def test_two_flows_at_once_add_a_unit_once(rig):
    answers = rig.connection(await rig.serve(EastUps()))
    results = await asyncio.gather(rig.run_flow("east_ups", answers), rig.run_flow("east_ups", answers))
    assert sorted(result["type"] for result in results) == [FlowResultType.ABORT, FlowResultType.CREATE_ENTRY]


async def test_one_serial_number_cannot_be_added_by_two_routes(rig):
    await rig.add(SocomecUps(serial="P1"))
    result = await rig.run_flow("socomec_ups", rig.connection(await rig.serve(SocomecUps(serial="P1"))))
    assert result["reason"] == "already_configured"
    assert result["description_placeholders"] == {"other": r"Socomec Modulys GP 2\.0"}


async def test_a_bad_host_keeps_what_was_typed(rig):
    result = await rig.run_flow("east_ups", {"host": "my gateway", "unit_id": 17})
    assert error_of(result) == "invalid_host"
    suggested = {str(key): (key.description or {}).get("suggested_value") for key in result["data_schema"].schema}
    assert (suggested["host"], suggested["unit_id"]) == ("my gateway", 17)


@on_serial_wirings
async def test_two_names_of_one_port_are_one_line(rig, tmp_path):
    bus = await rig.serve({1: EastUps(), 2: SocomecUps()})
    await rig.add_unit(bus, 1)
    alias = tmp_path / "alias"
    alias.symlink_to(rig.connection(bus)["device"])

    again = await rig.run_flow("east_ups", rig.connection(bus) | {"device": str(alias)})
    assert error_of(again) == "unit_taken"
    # Ports are opened exclusively, so this works only on the same connection.
    assert (await rig.add_unit(bus, 2, device=str(alias)))["operating_mode"] == "online"


@pytest.mark.parametrize("wiring", [("serial", False)])
async def test_a_port_is_stored_by_its_stable_name(rig, tmp_path):
    bus = await rig.serve(EastUps())
    by_id = tmp_path / "usb-FTDI_A1B2-if00-port0"
    by_id.symlink_to(rig.connection(bus)["device"])
    target = str(by_id.resolve())
    with patch("custom_components.modbus_equipment.adding.probing.get_serial_by_id", {target: str(by_id)}.get):
        ups = await rig.add_unit(bus, device=f" {target} ")
    assert ups.entry.data["device"] == str(by_id)


@every_family
@pytest.mark.whole_registry
async def test_a_new_address_keeps_the_entities(rig, family):
    simulated = family()
    device = await rig.add(simulated)
    before = {key: entity.id for key, entity in device.entities.items()}
    rig.transport = "tcp"
    moved = await rig.serve({5: simulated})

    result = await reconfigure(rig, device, rig.connection(moved) | {"unit_id": 5})
    await asyncio.sleep(20)

    assert result["reason"] == "reconfigure_successful"
    assert device.entry.data.items() >= {"transport": "tcp", "unit_id": 5}.items()
    assert {key: entity.id for key, entity in device.entities.items()} == before
    assert device[STATUS_KEY[family]] != "unavailable"


@on_serial_wirings
async def test_the_baud_rate_of_a_port_in_use_can_be_changed(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    result = await reconfigure(rig, ups, rig.connection(bus) | {"baudrate": "19200"})
    assert result["reason"] == "reconfigure_successful"
    assert (ups.entry.data["baudrate"], ups["operating_mode"]) == (19200, "online")


@on_both_libraries
async def test_a_failed_reconfiguration_leaves_the_entry_running(rig):
    bus = await rig.serve({1: SocomecUps(serial="P1"), 2: SocomecUps(serial="P2")})
    ups = await rig.add_unit(bus, 1)
    data = dict(ups.entry.data)

    assert error_of(await reconfigure(rig, ups, rig.connection(bus) | {"unit_id": 3})) == "no_reply"
    assert (ups.entry.state, ups.entry.data) == (ConfigEntryState.LOADED, data)
    assert error_of(await reconfigure(rig, ups, rig.connection(bus) | {"unit_id": 2})) == "another_device"
    assert (ups.entry.state, ups.entry.data) == (ConfigEntryState.LOADED, data)


@pytest.mark.parametrize("family", [EastUps, Ensto])
async def test_another_name_for_the_same_gateway_keeps_its_one_socket_and_the_pause(rig, family):
    simulated = family()
    bus = await rig.serve(simulated)
    bus.single_socket = True
    device = await rig.add_unit(bus)
    await asyncio.sleep(20)

    result = await reconfigure(rig, device, rig.connection(bus) | {"host": "localhost"})
    await asyncio.sleep(30)
    assert (result["reason"], device.entry.data["host"]) == ("reconfigure_successful", "localhost")
    assert simulated.violations == []


@pytest.mark.parametrize("closed_after", [1, None])
async def test_an_abandoned_reconfiguration_leaves_the_entry_running(rig, closed_after):
    bus = await rig.serve(Ensto())
    balancer = await rig.add_unit(bus)
    flows = rig.hass.config_entries.flow
    form = await flows.async_init(DOMAIN, context={"source": "reconfigure", "entry_id": balancer.entry.entry_id})
    await flows.async_configure(form["flow_id"], {"transport": rig.transport})
    await flows.async_configure(form["flow_id"], rig.connection(bus))
    if closed_after:
        await asyncio.sleep(closed_after)
        flows.async_abort(form["flow_id"])
    await until(lambda: balancer["voltage_l1"] == "231", within=60)


@pytest.mark.parametrize(
    ("family", "own"),
    [
        (SocomecUps, {"status_period": 1, "measurements_period": 5, "timeout": 1}),
        (EastUps, {"status_period": 1, "measurements_period": 5, "timeout": 1, "allow_hazardous": False}),
        (Xvent, {"status_period": 5, "measurements_period": 10, "timeout": 0.5}),
        (Ultraflex, {"status_period": 2, "allow_hazardous": False, "frequency_in_100_hz": False}),
    ],
)
async def test_option_defaults(rig, family, own):
    device = await rig.add(family())
    form = await rig.hass.config_entries.options.async_init(device.entry.entry_id)
    assert flat(shown(form)).items() >= (own | {"settings_period": 60}).items()


async def test_the_heaters_status_period_cannot_starve_its_watchdog(rig):
    heater = await rig.add(Ultraflex())
    with pytest.raises(vol.Invalid):
        await heater.set_options(status_period=6)


@pytest.mark.whole_registry
async def test_a_longer_time_out_serves_a_slow_gateway(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await ups.set_options(timeout=3)
    await ups.enable("timeouts")
    bus.inject(Fault.LATE, every=3, delay=2)
    await asyncio.sleep(60)
    assert (ups["timeouts"], ups["operating_mode"]) == ("0", "online")
