"""Each mistake in a form is named, and can be mended where it shows."""

import asyncio
from itertools import permutations

import pytest
import voluptuous as vol

from modbus_equipment_tools.simulator import EastEa900Ups, EastUps, Fault, SocomecJbusUps, SocomecUps, Xvent
from testbed.rig import DOMAIN, EQUIPMENT
from tests.commissioning.flows import begin_reconfigure, error_of, flat, open_repair, shown, submit, submit_repair
from tests.commissioning.test_identity import swapped
from tests.wirings import on_network_wirings

pytestmark = pytest.mark.enabled_entities_only

OTHER = {"tcp": "rtu_over_tcp", "rtu_over_tcp": "tcp"}


@on_network_wirings
@pytest.mark.parametrize("is_in_use", [False, True])
async def test_the_wrong_transport_is_put_right_by_submitting_again(rig, is_in_use):
    bus = await rig.serve({1: EastUps(), 2: EastUps()})
    if is_in_use:
        await rig.add_unit(bus, 1)
    form = await rig.run_flow("east_ups", rig.connection(bus) | {"unit_id": 2}, OTHER[rig.transport])
    assert error_of(form) == f"{'line_has' if is_in_use else 'answers'}_{rig.transport}"
    assert (await submit(rig.hass, form))["data"].items() >= {"transport": rig.transport, "unit_id": 2}.items()


@pytest.mark.parametrize("wiring", [("tcp", False)])
async def test_so_is_a_socket_link_to_a_modbus_tcp_gateway(rig):
    port = rig.connection(await rig.serve(EastUps()))["port"]
    form = await rig.run_flow("east_ups", {"device": f"\N{ZERO WIDTH SPACE}socket://127.0.0.1:{port}"}, "serial")
    assert (await submit(rig.hass, form))["data"].items() >= {"transport": "tcp", "port": port}.items()


async def test_the_wrong_equipment_is_changed_in_the_same_step(rig):
    form = await rig.run_flow("xvent", rig.connection(await rig.serve(EastUps())))
    assert (error_of(form), shown(form)["equipment"]) == ("wrong_device", "xvent")
    result = await submit(rig.hass, form, equipment="auto")
    assert (result["title"], "model" in result["data"], result["options"]) == ("East EA990 II", False, {})


async def test_numbers_are_refused_with_their_range_and_stay_in_the_form(rig):
    simulated = EastUps()
    answers = rig.connection(await rig.serve({2: simulated}))
    for transport, field, number, error, texts in (
        *(("tcp", "unit_id", number, "invalid_unit_id", ["247"]) for number in (2.9, 300, 250, -1)),
        *(("rtu_over_tcp", "unit_id", number, "invalid_unit_id_on_bus", ["247"]) for number in (2.9, 0, 255)),
        ("tcp", "port", 23933.7, "not_whole_number", ["23933.7", "1", "65535"]),
        ("tcp", "port", 70000, "not_in_range", ["70000", "1", "65535"]),
        ("tcp", "timeout", 20, "not_in_range", ["20", "0.3", "10"]),
        ("tcp", "frame_pause", -1, "not_in_range", ["-1", "0", "2"]),
    ):
        form = await rig.run_flow("east_ups", answers | {field: number}, transport)
        assert (error_of(form), list(form["description_placeholders"].values())) == (error, texts)
        assert (flat(shown(form))[field], "advanced" in form["errors"]) == (number, field in ("timeout", "frame_pause"))
    assert simulated.request_count == 0


@pytest.mark.parametrize("wiring", [("tcp", False), ("tcp", True)])
async def test_a_card_that_wants_unit_0(rig):
    simulated = EastUps()
    ups = await rig.add_unit(await rig.serve({0: simulated}), 0)
    await ups.call("start_battery_test", "press")
    await asyncio.sleep(3)
    assert (ups.entry.data["unit_id"], ups["operating_mode"]) == (0, "battery_test")


async def test_unit_0_is_never_tried_as_a_broadcast(rig):
    simulated = EastUps()
    form = await rig.run_flow("east_ups", rig.connection(await rig.serve({0: simulated})) | {"unit_id": 0}, "tcp")
    assert (error_of(form), simulated.request_count) == ("no_reply", 0)


async def test_a_slow_answer_is_named_at_the_section_that_has_the_time_out(rig):
    bus = await rig.serve(EastUps())
    bus.inject(Fault.LATE, every=1, delay=1.5)
    form = await rig.run_flow("east_ups", rig.connection(bus))
    assert form["errors"] == {"base": "answers_slowly", "advanced": "answers_slowly"}


async def test_a_program_that_keeps_asking_for_the_progress_gets_to_its_end(rig):
    flows = rig.hass.config_entries.flow
    form = await submit(rig.hass, await flows.async_init(DOMAIN, context={"source": "user"}), transport=rig.transport)
    result = await flows.async_configure(form["flow_id"], rig.connection(await rig.serve(EastUps())))
    async with asyncio.timeout(20):
        while result["type"] == "progress":
            await asyncio.sleep(0.13)
            result = await flows.async_configure(form["flow_id"])
    assert result["title"] == "East EA990 II"


async def test_options_are_folded_in_the_form_and_flat_in_the_entry(rig):
    ups, flows = await rig.add(EastUps()), rig.hass.config_entries.options
    form = await flows.async_init(ups.entry.entry_id)
    typed = shown(form)
    assert typed["advanced"].keys() >= {"status_period", "timeout", "connect_delay"}

    for change, errors in (
        ({"advanced": typed["advanced"] | {"timeout": 20}}, {"advanced": "not_in_range"}),
        ({"nut_port": 3493.7}, {"nut_port": "not_whole_number"}),
        ({"low_charge": 101}, {"low_charge": "not_in_range"}),
    ):
        form = await flows.async_configure(form["flow_id"], typed | change)
        assert (form["errors"], shown(form)) == (errors, typed | change)
    with pytest.raises(vol.Invalid) as refusal:
        await flows.async_configure(form["flow_id"], {"nut_port": 3493.7})
    assert refusal.value.schema_errors == {"nut_port": "nut_port must be a whole number from 1 to 65535"}

    await flows.async_configure(form["flow_id"], typed | {"advanced": {"timeout": 2}})
    await rig.hass.async_block_till_done()
    assert ups.entry.options == flat(typed) | {"timeout": 2}


async def test_a_second_device_with_the_same_serial_number_is_added_on_the_owners_word(rig):
    first = await rig.add(SocomecUps(serial="P1"))
    second = await rig.add(SocomecUps(serial="P1"), advanced={"twin": True})
    assert (first["on_battery"], second["on_battery"], second.entry.options) == ("off", "off", {})


@pytest.mark.whole_registry
@pytest.mark.parametrize(("title", "then"), [(None, "East EA990 II"), ("Rack A", "Rack A")])
async def test_another_make_takes_the_entry_without_the_old_ones_name_or_modules(rig, title, then):
    ups = await rig.add(SocomecUps("gp", {1: [1, 2]}))
    rig.hass.config_entries.async_update_entry(ups.entry, title=title or ups.entry.title)
    before = ups.entity_id("on_battery")
    assert "standby_schedule_enabled" in ups.entities
    form = await submit(rig.hass, await begin_reconfigure(rig, ups), **rig.connection(await rig.serve(EastUps())))
    assert (error_of(form), form["description_placeholders"]) == ("another_device", {"device": "East EA990 II"})

    assert (await submit(rig.hass, form, replaced=True))["reason"] == "reconfigure_successful"
    assert (ups.entry.title, list(ups.devices), ups.device.model) == (then, [then], "EA990 II")
    assert (ups.entity_id("on_battery"), ups["on_battery"]) == (before, "off")
    assert "standby_schedule_enabled" not in ups.entities


async def test_so_it_does_through_the_repair(rig):
    _, ups = await swapped(rig, SocomecUps("gp", {1: [1, 2]}), EastUps())
    await submit_repair(rig.hass, await open_repair(rig.hass, ups))
    assert (ups.entry.title, list(ups.devices)) == ("East EA990 II", ["East EA990 II"])


@pytest.mark.parametrize(("old", "new"), list(permutations((EastUps, EastEa900Ups, SocomecUps, SocomecJbusUps), 2)))
async def test_any_ups_can_follow_any_other(rig, old, new):
    ups = await rig.add(old())
    await submit(rig.hass, await begin_reconfigure(rig, ups, replaced=True), **rig.connection(await rig.serve(new())))
    assert (ups.entry.data["equipment"], ups["operating_mode"]) == (EQUIPMENT[new], "online")


async def test_another_model_gets_its_name(rig):
    await rig.add(Xvent(), model="xflat")
    fan = await rig.add(Xvent(), model="xflat")
    await submit(rig.hass, await begin_reconfigure(rig, fan))
    assert fan.entry.title == "Xvent Xflat (2)"
    await submit(rig.hass, await begin_reconfigure(rig, fan), model="xhouse")
    assert (fan.entry.title, fan.device.model) == ("Xvent Xhouse", "Xhouse")


async def test_an_entry_takes_neither_another_kind_nor_the_ups_of_another_entry(rig):
    bus = await rig.serve({1: SocomecUps(), 2: EastUps(), 3: Xvent(unit_id=3)})
    ups = await rig.add_unit(bus, 1)
    await rig.add_unit(bus, 2)
    form = await begin_reconfigure(rig, ups, replaced=True)
    assert error_of(form := await submit(rig.hass, form, unit_id=2)) == "has_own_entry"
    assert error_of(await submit(rig.hass, form, unit_id=3)) == "other_kind"
