"""Finding the family, the line settings and the framing by reads alone."""

import asyncio

import pytest
from homeassistant.data_entry_flow import FlowResultType

from modbus_equipment_tools.simulator import Bus, EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import DOMAIN, EQUIPMENT
from tests.helpers import every_family, written
from tests.wirings import on_every_wiring, on_network_wirings

pytestmark = pytest.mark.enabled_entities_only


async def detect(rig, answers, transport=None):
    result = await rig.run_flow("auto", answers, transport)
    if result.get("step_id") == "model":
        result = await rig.hass.config_entries.flow.async_configure(result["flow_id"], {"model": "xflat"})
    await rig.hass.async_block_till_done()
    return result


@on_every_wiring
@every_family
async def test_each_family_is_found_without_a_write(rig, family):
    simulated = family()
    result = await detect(rig, rig.connection(await rig.serve(simulated)))

    assert result["data"]["equipment"] == EQUIPMENT[family]
    assert result["data"].get("model") == ("xflat" if family is Xvent else None)
    assert written(simulated) == []
    assert not [rule for rule in simulated.violations if "pause" in rule]


async def test_the_enstos_question_comes_first_and_its_pause_is_kept_when_a_reply_is_lost(rig):
    simulated = Ensto()
    bus = await rig.serve(simulated)
    bus.inject(Fault.DROP_REPLY)
    assert (await detect(rig, rig.connection(bus)))["data"]["equipment"] == "ensto"
    await asyncio.sleep(30)
    assert [(request.address, request.count) for request in simulated.requests[:2]] == [(0x14, 10)] * 2
    assert simulated.violations == []


@pytest.mark.parametrize(
    "words",
    [[0] * 10, [500, 500, 0x4142, 0x4344, 0, 0, 0, 0, 0, 0], [0, 0, 65, 66, 67, 70, 71, 72, 40, 41], [0xFFFF] * 10],
    ids=["output off", "power like text", "no frequency", "no readings"],
)
async def test_an_east_ups_is_never_taken_for_an_ensto(rig, words):
    simulated = EastUps()
    simulated.pin(Table.INPUT, 0x14, *words)
    assert (await detect(rig, rig.connection(await rig.serve(simulated))))["data"]["equipment"] == "east_ups"


async def test_a_device_that_ignores_a_question_is_still_found(rig):
    bus = await rig.serve(EastUps())
    bus.inject(Fault.SILENT, function=43)
    assert (await detect(rig, rig.connection(bus)))["data"]["equipment"] == "east_ups"


async def test_a_device_of_no_known_family(rig):
    simulated = SocomecUps(code=0x1234)
    simulated.pin(Table.HOLDING, 0x07, 0x1234)
    result = await detect(rig, rig.connection(await rig.serve(simulated)))
    assert result["errors"] == {"base": "unknown_device"}


async def test_an_echo_ends_the_search(rig):
    bus = await rig.serve(EastUps())
    bus.inject(Fault.ECHO)
    assert (await detect(rig, rig.connection(bus)))["errors"] == {"base": "echo"}


async def test_progress_is_shown_and_only_rises(rig):
    shares = []
    rig.hass.bus.async_listen("data_entry_flow_progress_update", lambda event: shares.append(event.data["progress"]))
    flows = rig.hass.config_entries.flow
    form = await flows.async_init(DOMAIN, context={"source": "user"})
    await flows.async_configure(form["flow_id"], {})
    rig.transport = "tcp"
    result = await flows.async_configure(form["flow_id"], rig.connection(await rig.serve(EastUps())))

    assert (result["type"], result["progress_action"]) == (FlowResultType.SHOW_PROGRESS, "detecting")
    await asyncio.sleep(5)
    assert len(shares) > 3
    assert sorted(shares) == shares


@pytest.mark.parametrize("shared", [False, True])
async def test_each_familys_line_settings_are_tried(rig, tmp_path, shared):
    async with Bus({1: Ultraflex()}, baudrate=38400) as bus:
        path = await bus.serve_pty(tmp_path / "port", baudrate=38400)
        result = await detect(rig, {"device": path, "shared": shared}, "serial")
        assert result["data"].items() >= {"equipment": "ultraflex", "baudrate": 38400, "parity": "none"}.items()
        await rig.close()


@pytest.mark.parametrize("wiring", [("serial", False)])
async def test_a_port_in_use_keeps_its_settings(rig):
    bus = await rig.serve({1: EastUps(), 2: Ultraflex()})
    await rig.add_unit(bus, 1, baudrate=4800)
    result = await detect(rig, rig.connection(bus) | {"unit_id": 2})
    assert result["data"].items() >= {"equipment": "ultraflex", "baudrate": 4800}.items()


@on_network_wirings
@pytest.mark.parametrize("equipment", ["auto", "east_ups"])
async def test_a_silent_gateway_is_tried_in_the_other_framing(rig, equipment):
    bus = await rig.serve(EastUps())
    wrong = "tcp" if rig.transport == "rtu_over_tcp" else "rtu_over_tcp"
    result = await rig.run_flow(equipment, rig.connection(bus), wrong)
    assert result["errors"] == {"base": f"answers_{rig.transport}"}
