"""The East UPS's commands and their guards."""

import asyncio

import pytest
from homeassistant.core import Context
from homeassistant.exceptions import ServiceValidationError, Unauthorized
from homeassistant.util import dt as dt_util

from modbus_equipment_tools.simulator import EastUps, Table, Xvent
from testbed.rig import until
from tests.helpers import fails_with, written
from tests.wirings import on_every_wiring

pytestmark = pytest.mark.enabled_entities_only


async def test_hazardous_commands_name_the_option_and_send_nothing(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    hazards = [
        ups.call("start_run_to_empty_test", "press"),
        ups.act("shutdown", delay=12),
        ups.act("shutdown_and_restart", delay=12, restart_after=1),
    ]
    for hazard in hazards:
        with fails_with("hazardous", ServiceValidationError) as caught:
            await hazard
        assert "allow_hazardous" in str(caught.value)
    assert written(simulated) == []

    await ups.call("cancel_battery_test", "press")
    await ups.call("cancel_shutdown", "press")
    assert written(simulated) == [(6, 4, (0xFFFF,)), (6, 5, (0xFFFF,))]


@on_every_wiring
async def test_shutdown_restart_and_cancel(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(allow_hazardous=True)

    await ups.act("shutdown", delay=30)
    await ups.call("cancel_shutdown", "press")
    await asyncio.sleep(60)
    assert ups["operating_mode"] == "online"

    await ups.act("shutdown_and_restart", delay=12, restart_after=1)
    await until(lambda: ups["operating_mode"] == "off", within=15)
    await until(lambda: ups["operating_mode"] == "online", within=65)
    assert simulated.violations == []


async def test_a_shutdown_that_still_waits_is_not_sent_after_its_cancellation(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(allow_hazardous=True)
    await ups.call("toggle_buzzer", "press")
    asked = simulated.request_count
    await until(lambda: simulated.request_count > asked, within=1)

    shutdown = asyncio.create_task(ups.act("shutdown", delay=12))
    await asyncio.sleep(0.01)
    await ups.call("cancel_shutdown", "press")
    with fails_with("overtaken"):
        await shutdown
    assert [address for _, address, _ in written(simulated)] == [3, 5]


@pytest.mark.parametrize(
    ("action", "data", "error"),
    [
        ("timed_battery_test", {"minutes": 100}, "out_of_range"),
        ("timed_battery_test", {"minutes": -1}, "out_of_range"),
        ("timed_battery_test", {"minutes": 0.5}, "not_whole"),
        ("timed_battery_test", {"minutes": "nan"}, "out_of_range"),
        ("shutdown", {"delay": 11}, "out_of_range"),
        ("shutdown", {"delay": 601}, "out_of_range"),
        ("shutdown_and_restart", {"delay": 12, "restart_after": 0}, "out_of_range"),
        ("shutdown_and_restart", {"delay": 12, "restart_after": 10000}, "out_of_range"),
    ],
)
async def test_values_outside_the_manual_are_not_sent(rig, action, data, error):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.set_options(allow_hazardous=True)
    with fails_with(error, ServiceValidationError):
        await ups.act(action, **data)
    assert written(simulated) == []


async def test_the_clock_is_set_to_local_time(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.call("set_clock", "press")
    assert simulated.local_time.hour == 13, "noon UTC in Prague"
    assert abs((simulated.local_time - dt_util.now().replace(tzinfo=None)).total_seconds()) < 2


async def test_actions_refuse_other_equipment(rig):
    fan = await rig.add(Xvent())
    with fails_with("unsupported_action", ServiceValidationError):
        await fan.act("timed_battery_test", minutes=1)
    with fails_with("unsupported_action", ServiceValidationError):
        await fan.act("get_fault_log", response=True)


async def test_only_an_administrator_shuts_down(rig, hass_read_only_user):
    ups = await rig.add(EastUps())
    data = {"device_id": ups.device.id, "delay": 12}
    with pytest.raises(Unauthorized):
        await rig.hass.services.async_call(
            "modbus_equipment", "shutdown", data, blocking=True, context=Context(user_id=hass_read_only_user.id)
        )


async def test_a_long_list_of_alarms_fits_the_state_and_is_whole_in_the_attributes(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    for bit in range(20):
        simulated.set_alarm(bit, True)
    await asyncio.sleep(3)

    state = ups.state("active_alarms")
    assert state.state.startswith("DC bus overvoltage, DC bus undervoltage, ")
    assert (len(state.state), state.state[-1]) == (255, "…")
    assert state.attributes["codes"] == [str(bit) for bit in range(20)]
    assert len(state.attributes["names"]) == 20


async def test_a_test_that_still_waits_is_not_started_after_its_cancellation(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    asked = simulated.request_count
    await until(lambda: simulated.request_count > asked, within=2)

    start = asyncio.create_task(ups.act("timed_battery_test", minutes=99))
    await asyncio.sleep(0.02)
    await ups.call("cancel_battery_test", "press")
    with fails_with("overtaken"):
        await start
    assert written(simulated) == [(6, 4, (0xFFFF,))]


async def test_a_struggling_generator_does_not_make_it_another_model(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    simulated.set_mains(False)
    simulated.pin(Table.INPUT, 4, 350, 350, 350)
    await ups.reload()
    assert (ups["on_battery"], ups["input_frequency"]) == ("on", "35.0")
