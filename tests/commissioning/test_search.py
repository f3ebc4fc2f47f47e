"""The form's search of a line."""

import asyncio
from itertools import pairwise

import pytest
from homeassistant.data_entry_flow import FlowResultType

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import DOMAIN, until
from tests.commissioning.flows import begin_reconfigure, error_of, shown, submit
from tests.helpers import record_changes, written
from tests.wirings import on_network_wirings

pytestmark = pytest.mark.enabled_entities_only

SERIAL, TCP = [("serial", False)], [("tcp", False)]


def listed(form):
    assert form["step_id"] == "found", form.get("errors")
    return [option["label"] for option in form["data_schema"].schema["units"].config["options"]]


async def search(rig, bus, equipment="auto", transport=None, **answers):
    return await rig.run_flow(equipment, rig.connection(bus) | {"search": True} | answers, transport)


async def wait_out(hass, result):
    """Follow a long progress step, or the flow that comes next, as the frontend does."""
    flows = hass.config_entries.flow
    flow_id = result["next_flow"][1] if "next_flow" in result else result["flow_id"]
    await until(lambda: flows.async_get(flow_id)["step_id"] != "search", within=900, every=1)
    return await flows.async_configure(flow_id)


async def search_rest(hass, menu):
    assert (await hass.config_entries.flow.async_configure(menu["flow_id"]))["type"] is FlowResultType.MENU
    progress = await hass.config_entries.flow.async_configure(menu["flow_id"], {"next_step_id": "search_rest"})
    return await wait_out(hass, progress)


def entries(hass):
    return [(entry.title, entry.data["unit_id"]) for entry in hass.config_entries.async_entries(DOMAIN)]


@on_network_wirings
async def test_silence_leads_to_a_search_that_adds_all_it_finds_in_the_other_framing(rig):
    devices = {2: EastUps(), 3: EastUps(), 4: Ensto(serial="PB1"), 7: Xvent(unit_id=7)}
    bus = await rig.serve(devices)
    wrong = "tcp" if rig.transport == "rtu_over_tcp" else "rtu_over_tcp"
    form = await rig.run_flow("xvent", rig.connection(bus), wrong)
    assert error_of(form) == "no_reply"

    found = await submit(rig.hass, form, search=True)
    assert listed(found) == [
        "ID 2: East EA990 II",
        "ID 3: East EA990 II",
        "ID 4: Ensto PB50A-3P-200ADV, PB1",
        "ID 7: Xvent Xhouse or Xflat",
    ]
    assert not any(map(written, devices.values()))
    result = await submit(rig.hass, found)
    while "next_flow" in result:
        result = await wait_out(rig.hass, result)
    result = await submit(rig.hass, result, model="xflat")

    assert entries(rig.hass) == [
        ("East EA990 II", 2),
        ("East EA990 II (2)", 3),
        ("Ensto PB50A-3P-200ADV", 4),
        ("Xvent Xflat", 7),
    ]
    for entry in rig.hass.config_entries.async_entries(DOMAIN):
        assert (entry.data["transport"], entry.options) == (rig.transport, {})
    assert (rig.hass.config_entries.flow.async_progress(), devices[4].violations) == ([], [])


@pytest.mark.parametrize("wiring", SERIAL)
async def test_a_port_is_searched_at_the_usual_settings(rig, tmp_path):
    bus = await rig.serve({5: Ultraflex()}, baudrate=38400)
    await bus.close()
    await bus.serve_pty(tmp_path / "port0", baudrate=38400)
    found = await search(rig, bus)
    assert listed(found) == ["ID 5: Ultraflex Gen 2.0 (38400 8N1)"]
    assert (await submit(rig.hass, found))["data"].items() >= {"baudrate": 38400, "unit_id": 5}.items()


async def test_the_rest_is_searched_only_if_asked_and_the_progress_rises(rig):
    shares = []
    rig.hass.bus.async_listen("data_entry_flow_progress_update", lambda event: shares.append(event.data["progress"]))
    far = EastUps()
    menu = await search(rig, await rig.serve({247: far}))
    assert (far.request_count, shares) == (0, [asked / 21 for asked in range(1, 22)])
    found = await search_rest(rig.hass, menu)
    assert (listed(found), "search_rest" in found["data_schema"].schema) == (["ID 247: East EA990 II"], False)


@pytest.mark.parametrize("wiring", TCP)
async def test_the_typed_unit_and_255_are_among_the_first_and_the_list_can_be_made_longer(rig):
    found = await search(rig, await rig.serve({37: EastUps(), 38: EastUps(), 255: Ultraflex()}), unit_id=37)
    assert [label.partition(":")[0] for label in listed(found)] == ["ID 37", "ID 255"]
    progress = await rig.hass.config_entries.flow.async_configure(found["flow_id"], {"search_rest": True})
    found = await wait_out(rig.hass, progress)
    assert shown(found) == {"units": ["37", "38", "255"]}
    assert shown(await submit(rig.hass, found, units=[]))["unit_id"] == 37


@pytest.mark.parametrize("wiring", TCP)
async def test_a_card_that_answers_to_every_unit_is_one_device(rig):
    bus = await rig.serve(dict.fromkeys(range(256), EastUps()))
    found = await search(rig, bus)
    assert listed(found) == ["ID 1: East EA990 II"]
    await submit(rig.hass, found)
    assert error_of(await search(rig, bus)) == "no_other_device"


@pytest.mark.parametrize("wiring", TCP)
@pytest.mark.parametrize(("fault", "error"), [(None, "nothing_answers"), (Fault.NO_PATH, "gateway_reaches_nothing")])
async def test_a_search_in_vain_names_what_is_left(rig, fault, error):
    bus = await rig.serve({1: EastUps()} if fault else {})
    if fault:
        bus.inject(fault, every=1)
    form = await search_rest(rig.hass, await search(rig, bus))
    assert (error_of(form), shown(form)["port"]) == (error, rig.connection(bus)["port"])


@pytest.mark.parametrize(("fault", "error"), [(Fault.BAD_CRC, "garbled"), (Fault.ECHO, "echo")])
async def test_a_bad_line_is_named(rig, fault, error):
    bus = await rig.serve({3: EastUps()})
    bus.inject(fault, every=1)
    assert error_of(await search(rig, bus)) == error


async def test_a_refused_device_is_listed_unticked_and_says_why_after_the_others_are_added(rig):
    stranger = EastUps()
    stranger.pin(Table.INPUT, 45, 77)
    found = await search(rig, await rig.serve({1: stranger, 2: EastUps()}))
    assert (listed(found), shown(found)["units"]) == (["ID 1: ?", "ID 2: East EA990 II"], ["2"])
    form = await wait_out(rig.hass, await submit(rig.hass, found, units=["1", "2"]))
    assert (error_of(form), entries(rig.hass)) == ("unknown_device", [("East EA990 II", 2)])


async def test_a_pick_that_has_an_entry_by_another_route_does_not_hold_up_the_next(rig):
    await rig.add(SocomecUps(serial="P1"))
    found = await search(rig, await rig.serve({1: SocomecUps(serial="P1"), 2: EastUps()}))
    skipped = await submit(rig.hass, found)
    assert (skipped["reason"], (await wait_out(rig.hass, skipped))["title"]) == ("already_configured", "East EA990 II")


@pytest.mark.parametrize("wiring", [*SERIAL, *TCP, ("rtu_over_tcp", True)])
async def test_a_line_in_use_is_asked_only_its_own_way_and_its_devices_go_on(rig):
    simulated, balancer = SocomecUps("gp", {1: [1, 2, 3, 4]}), Ensto()
    bus = await rig.serve({1: simulated, 2: balancer, 9: Ultraflex()})
    await rig.add_unit(bus, 1)
    await rig.add_unit(bus, 2)
    await asyncio.sleep(60)
    changes, connections, before = record_changes(rig.hass), bus.connections_made, len(simulated.requests)

    otherwise = {"baudrate": 19200} if rig.transport == "serial" else {"shared": not rig.shared}
    transport = {"tcp": "rtu_over_tcp", "rtu_over_tcp": "tcp"}.get(rig.transport)
    found = await search(rig, bus, transport=transport, **otherwise)

    assert [label[:15] for label in listed(found)] == ["ID 9: Ultraflex"]
    assert [change for change in changes if change[1] == "unavailable"] == []
    times = [request.time for request in simulated.requests[before:]]
    assert max(later - earlier for earlier, later in pairwise(times)) < 2.5
    assert (bus.connections_made, balancer.violations) == (connections, [])
    assert (await submit(rig.hass, found))["data"].items() >= {"transport": rig.transport, "shared": rig.shared}.items()


async def test_closing_the_dialog_ends_the_search_and_keeps_what_was_typed(rig):
    late = EastUps()
    bus, flows = await rig.serve({9: late}), rig.hass.config_entries.flow
    typed = rig.connection(bus) | {"search": True, "unit_id": 4}
    form = await submit(rig.hass, await flows.async_init(DOMAIN, context={"source": "user"}), transport=rig.transport)
    await flows.async_configure(form["flow_id"], typed)
    await asyncio.sleep(3)
    flows.async_abort(form["flow_id"])
    await asyncio.sleep(30)
    assert (late.request_count, bus.open_connections) == (0, 0)

    form = await submit(rig.hass, await flows.async_init(DOMAIN, context={"source": "user"}))
    assert shown(form).items() >= typed.items()
    await submit(rig.hass, await submit(rig.hass, form))
    form = await submit(rig.hass, await flows.async_init(DOMAIN, context={"source": "user"}), transport=rig.transport)
    assert "host" not in shown(form)


@pytest.mark.parametrize("wiring", SERIAL)
async def test_an_entry_finds_its_device_again_at_another_unit_and_speed(rig, tmp_path):
    simulated = SocomecUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    await bus.close()
    bus.devices[6] = bus.devices.pop(1)
    await bus.serve_pty(tmp_path / "port0", baudrate=38400)
    await until(lambda: ups["on_battery"] == "unavailable", within=15)

    found = await submit(rig.hass, await begin_reconfigure(rig, ups), search=True)
    assert (await submit(rig.hass, found, units="6"))["reason"] == "reconfigure_successful"
    await until(lambda: ups["on_battery"] == "off", within=10)
    assert ups.entry.data.items() >= {"unit_id": 6, "baudrate": 38400}.items()


async def test_an_entry_that_works_is_watched_during_its_own_search(rig):
    ups = await rig.add_unit(await rig.serve({1: EastUps(), 2: EastUps()}))
    states = ups.record("on_battery")
    found = await submit(rig.hass, await begin_reconfigure(rig, ups), search=True)
    assert (listed(found), states) == (["ID 2: East EA990 II"], [])
