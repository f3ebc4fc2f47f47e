"""Writes on a line that is slow, lossy, or shared with the front panel."""

import asyncio
from unittest.mock import patch

import pytest
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.helpers import fails_with, written
from tests.wirings import on_both_libraries, on_every_wiring

pytestmark = pytest.mark.enabled_entities_only

PANEL = 0x9C40
POWER, AUTO, SUMMER, BOOST, LOCK = 1, 2, 4, 16, 32


@on_every_wiring
async def test_a_change_at_the_panel_survives_our_write(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)

    simulated.press_panel(level=6, temperature_level=2)
    await fan.call("child_lock", "turn_on")

    assert simulated.peek(Table.HOLDING, PANEL) == 2 << 10 | 6 << 6 | LOCK | POWER


@on_both_libraries
async def test_a_stray_reply_to_the_fresh_read_is_not_written_back(rig):
    simulated = Xvent()
    bus = await rig.serve(simulated)
    fan = await rig.add_unit(bus)

    panel = simulated.peek(Table.HOLDING, PANEL)
    bus.inject(Fault.STRAY, function=3)
    await fan.call("child_lock", "turn_on")

    assert written(simulated) == [(16, PANEL, (panel | LOCK,))]


@on_both_libraries
async def test_nothing_is_written_when_the_fresh_read_fails(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)

    simulated.mute(Table.HOLDING, PANEL)
    with fails_with("no_reply"):
        await fan.call("boost", "turn_on")
    assert written(simulated) == []


@on_every_wiring
@pytest.mark.parametrize("write_delay", [0, 2])
async def test_concurrent_bit_writes_lose_nothing(rig, write_delay):
    simulated = Xvent()
    fan = await rig.add(simulated)
    simulated.write_delay = write_delay

    await asyncio.gather(*(fan.call(key, "turn_on") for key in ("auto_mode", "summer_mode", "child_lock")))

    assert simulated.peek(Table.HOLDING, PANEL) & 0x3F == POWER | AUTO | SUMMER | LOCK
    assert simulated.violations == []


@on_both_libraries
async def test_a_slider_writes_few_times_and_ends_on_its_last_value(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)
    simulated.write_delay = 2
    states = fan.record("co2_threshold")

    moves = []
    for value in (650, 700, 750, 850, 900, 950):
        moves.append(asyncio.create_task(fan.call("co2_threshold", "set_value", value=value)))
        await asyncio.sleep(0.2)
    await asyncio.gather(*moves)
    await asyncio.sleep(70)

    assert written(simulated) == [(16, 0x9C41, (650,)), (16, 0x9C41, (950,))]
    assert [state.state for state in states] == ["650", "950"]


@on_both_libraries
@pytest.mark.parametrize(
    ("family", "key", "action", "data"),
    [
        (Xvent, "co2_threshold", "set_value", {"value": 900}),
        (Xvent, "child_lock", "turn_on", {}),
        (Ultraflex, "configuration_mode", "turn_on", {}),
        (SocomecUps, "eco_mode", "turn_on", {}),
    ],
)
async def test_an_ignored_write_is_reported(rig, family, key, action, data):
    simulated = family()
    device = await rig.add(simulated)
    before = device[key]
    simulated.ignore_writes = True

    with fails_with("declined"):
        await device.call(key, action, **data)
    assert device[key] == before
    assert len(written(simulated)) == 1


@on_every_wiring
@pytest.mark.parametrize("fault", [Fault.DROP_REPLY, Fault.NO_RESPONSE])
@pytest.mark.parametrize("family", [EastUps, SocomecUps])
async def test_a_command_whose_reply_is_lost_is_in_doubt_and_not_resent(rig, family, fault):
    simulated = family()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)

    bus.inject(fault, function=6)
    with fails_with("in_doubt"):
        await ups.call("start_battery_test", "press")
    await asyncio.sleep(30)

    assert len(written(simulated)) == 1


@on_every_wiring
@pytest.mark.parametrize("family", [EastUps, SocomecUps])
async def test_an_earlier_reply_of_busy_does_not_have_a_command_sent_twice(rig, family):
    """A gateway that is one reply behind passes it off as the answer to a command that was carried out."""
    simulated = family()
    bus = await rig.serve(simulated, baudrate=None)
    ups = await rig.add_unit(bus)
    carry_out = simulated.answer

    def answer(request, pdu):
        reply = carry_out(request, pdu)
        return bytes((0x86, 6)) if request.function == 6 else reply

    with patch.object(simulated, "answer", answer), pytest.raises(HomeAssistantError):
        await ups.call("start_battery_test", "press")
    await asyncio.sleep(30)

    assert len(written(simulated)) == 1


@on_both_libraries
async def test_a_setting_whose_reply_is_lost_is_settled_by_reading_it(rig):
    simulated = Xvent()
    bus = await rig.serve(simulated)
    fan = await rig.add_unit(bus)

    bus.inject(Fault.DROP_REPLY, function=16)
    await fan.call("co2_threshold", "set_value", value=900)
    assert fan["co2_threshold"] == "900"

    bus.inject(Fault.SILENT, function=16)
    with fails_with("in_doubt"):
        await fan.call("co2_threshold", "set_value", value=700)
    assert written(simulated) == [(16, 0x9C41, (900,)), (16, 0x9C41, (700,))]


async def test_a_setting_that_cannot_be_read_back_is_in_doubt(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)
    simulated.mute(Table.HOLDING, 0x9C41)
    with fails_with("in_doubt"):
        await fan.call("co2_threshold", "set_value", value=900)


async def test_a_refused_write_names_the_exception(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    bus.inject(Fault.BUSY, function=6)
    with fails_with("refused") as caught:
        await ups.call("toggle_buzzer", "press")
    assert "06" in str(caught.value)


@on_both_libraries
async def test_a_command_goes_before_the_polls_that_wait(rig, all_entities):
    simulated = EastUps()
    bus = await rig.serve({1: simulated, 2: (large := SocomecUps("gp", {1: [1, 2, 3, 4], 2: [1, 2, 3, 4]}))})
    ups = await rig.add_unit(bus, 1)
    await rig.add_unit(bus, 2)

    for _ in range(20):
        await asyncio.sleep(0.37)
        asked = rig.hass.loop.time()
        await ups.call("toggle_buzzer", "press")
        sent = next(request.time for request in reversed(simulated.requests) if request.function == 6)
        # One may have been on its way, and another may use the UPS's own pause.
        assert sum(asked < request.time < sent for request in simulated.requests) <= 1
        assert sent - asked < 0.32 + 0.11
    assert large.request_count > 150, "the line was busy"


@on_both_libraries
async def test_a_command_that_waits_at_unload_is_not_sent(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)
    simulated.write_delay = 2
    first = asyncio.create_task(fan.call("co2_threshold", "set_value", value=900))
    second = asyncio.create_task(fan.call("boost_duration", "set_value", value=900))
    await until(lambda: written(simulated), within=1)

    await rig.hass.config_entries.async_unload(fan.entry.entry_id)
    results = await asyncio.gather(first, second, return_exceptions=True)

    assert all(isinstance(result, HomeAssistantError) for result in results)
    assert len(written(simulated)) == 1


async def test_a_value_is_written_when_the_one_that_replaced_it_is_withdrawn(rig):
    simulated = Xvent()
    fan = await rig.add(simulated)
    simulated.write_delay = 2
    calls = []
    for key, value in (("boost_duration", 900), ("co2_threshold", 900), ("co2_threshold", 950)):
        calls.append(asyncio.create_task(fan.call(key, "set_value", value=value)))
        await asyncio.sleep(0.2)

    calls.pop().cancel()
    await asyncio.gather(*calls)
    assert fan["co2_threshold"] == "900"


async def test_a_poll_that_began_before_a_command_does_not_undo_its_read_back(rig):
    simulated = SocomecUps()
    ups = await rig.add(simulated)
    states = ups.record("eco_mode")

    for action in ("turn_on", "turn_off") * 2:
        await asyncio.sleep(3)
        await until(lambda: simulated.requests[-1].address == 0x30, within=1)
        await ups.call("eco_mode", action)
    await asyncio.sleep(3)
    assert [state.state for state in states] == ["on", "off"] * 2
