"""Switching the heater safely, and its firmware fault."""

import asyncio
from itertools import pairwise

import pytest
from homeassistant.exceptions import ServiceValidationError

from custom_components.modbus_equipment.diagnostics import async_get_config_entry_diagnostics
from modbus_equipment_tools.simulator import Fault, SocomecUps, Table, Ultraflex
from testbed.rig import until
from tests.helpers import events, fails_with, record_changes, written
from tests.wirings import on_both_libraries, on_every_wiring

pytestmark = pytest.mark.enabled_entities_only

HEAT = 0x1002
LIMITS = [
    f"{station}capacitor_{what}_limit"
    for station in ("", "second_station_")
    for what in ("voltage", "current", "power")
]


async def add_armed(rig, bus):
    heater = await rig.add_unit(bus)
    await heater.set_options(allow_hazardous=True)
    return heater


async def test_heat_on_and_the_limits_need_the_option_and_heat_off_does_not(rig, all_entities):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    await asyncio.sleep(5)

    with fails_with("hazardous", ServiceValidationError):
        await heater.call("heat", "turn_on")
    for key in LIMITS:
        with fails_with("hazardous", ServiceValidationError):
            await heater.call(key, "set_value", value=100)
    assert written(simulated) == []

    simulated.heating = True
    await heater.call("heat", "turn_off")
    assert not simulated.heating


@on_every_wiring
async def test_heating_gives_power_and_warms_the_water(rig):
    simulated = Ultraflex()
    heater = await add_armed(rig, await rig.serve(simulated))
    cold = float(heater["outlet_water_temperature"])

    await heater.call("heat", "turn_on")
    await asyncio.sleep(60)
    assert (heater["heat"], heater["heating"]) == ("on", "on")
    assert float(heater["output_power"]) > 0
    assert float(heater["outlet_water_temperature"]) > cold

    await heater.call("stop_heating", "press")
    await until(lambda: heater["heating"] == "off", within=1)
    assert simulated.violations == []


@pytest.mark.parametrize(
    ("causes", "error"),
    [
        ({"configuration_mode": True}, "configuration"),
        ({"enabled": False}, "disabled"),
        ({"ready": False}, "not_ready"),
        ({"initializing": True}, "initializing"),
        ({"amplifiers_ready": False}, "amplifiers"),
        ({"change_over_enabled": True, "change_over_ready": False}, "changeover"),
        ({}, "fault"),
    ],
)
async def test_heat_on_is_refused_with_its_cause_from_a_fresh_read(rig, causes, error):
    simulated = Ultraflex()
    heater = await add_armed(rig, await rig.serve(simulated))
    for name, value in causes.items():
        setattr(simulated, name, value)
    simulated.set_fault(error == "fault")

    with fails_with(f"heat_inhibited_{error}", ServiceValidationError):
        await heater.call("heat", "turn_on")
    assert written(simulated) == []


@on_both_libraries
async def test_heat_off_goes_ahead_of_everything_without_a_read(rig):
    simulated, neighbour = Ultraflex(), SocomecUps()
    bus = await rig.serve({1: simulated, 2: neighbour})
    await rig.add_unit(bus, 2)
    heater = await add_armed(rig, bus)
    await heater.call("heat", "turn_on")
    simulated.write_delay = 2
    others = asyncio.gather(*(heater.call(f"amplifier_{number}", "turn_on") for number in (5, 6, 7)))
    await asyncio.sleep(0.4)

    asked = rig.hass.loop.time()
    await heater.call("heat", "turn_off")
    await others

    later = sorted(request for request in simulated.requests + neighbour.requests if request.time > asked)
    assert (5, HEAT, (0,)) in [(request.function, request.address, request.values) for request in later[:2]]


@pytest.mark.parametrize("delay", [0, 0.02, 0.06, 0.1, 0.14, 0.2, 0.3, 0.5])
async def test_heat_on_never_lands_after_a_later_heat_off(rig, delay):
    simulated = Ultraflex()
    heater = await add_armed(rig, await rig.serve(simulated))

    heat_on = asyncio.create_task(heater.call("heat", "turn_on"))
    await asyncio.sleep(delay + 0.001)
    await heater.call("heat", "turn_off")
    await asyncio.gather(heat_on, return_exceptions=True)
    await asyncio.sleep(5)

    assert written(simulated)[-1] == (5, HEAT, (0,))
    assert not simulated.heating


@on_both_libraries
async def test_a_lost_heat_off_is_sent_again_only_when_the_heater_is_seen_to_be_on(rig):
    simulated = Ultraflex()
    bus = await rig.serve(simulated)
    heater = await rig.add_unit(bus)

    for fault, writes in ((Fault.DROP_REPLY, 1), (Fault.SILENT, 2)):
        simulated.heating = True
        before = len(written(simulated))
        bus.inject(fault, function=5, count=1)
        await heater.call("stop_heating", "press")
        assert not simulated.heating
        assert len(written(simulated)) - before == writes

    simulated.heating = True
    bus.inject(Fault.SILENT, function=5)
    with fails_with("in_doubt"):
        await heater.call("stop_heating", "press")


async def test_the_stop_button_works_while_the_coil_cannot_be_read(rig):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    simulated.heating = True
    simulated.mute(Table.COIL, HEAT)
    await until(lambda: heater["heat"] == "unavailable", within=20)

    await heater.call("stop_heating", "press")
    assert not simulated.heating


@on_both_libraries
async def test_the_fc02_fault_reaches_no_entity_and_no_write(rig, all_entities):
    simulated = Ultraflex()
    simulated.spoiled = True
    bus = await rig.serve(simulated)
    heater = await add_armed(rig, bus)
    await asyncio.sleep(10)
    assert (heater["reset_cause"], heater["amplifier_enabled_1"]) == ("none", "on")
    seen = len(simulated.requests)
    changes = record_changes(rig.hass)

    bus.inject(Fault.DROP_REQUEST, function=4, every=4)
    await asyncio.sleep(200)
    bus.heal()
    assert changes == []
    reads = [request for request in simulated.requests[seen:] if request.function in (2, 4)]
    assert all(
        (after.address, after.count) == (0x2000, 1)
        for before, after in pairwise(reads)
        if (before.function, after.function) == (2, 4)
    )

    await heater.call("amplifier_8", "turn_on")
    assert written(simulated) == [(6, 0x3004, (0x8F,))]


async def test_a_change_at_the_panel_has_the_settings_read_again(rig):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    await asyncio.sleep(6)
    simulated.change_at_panel(0x3007, 1234)
    await until(lambda: heater["power_set_point"] == "12.34", within=8)


async def test_a_fault_is_named_fired_and_cleared(rig):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    fired = heater.record("alarm")

    simulated.trip(0x8183)
    await until(lambda: "Amplifier 3: DC overcurrent" in heater["active_alarms"], within=3)
    await heater.call("clear_fault", "press")
    await until(lambda: heater["problem"] == "off", within=3)

    named = {"code": "0x8183", "alarm": "dc_overcurrent", "name": "Amplifier 3: DC overcurrent"}
    assert [event for event in events(fired) if event["code"] != "fault"] == [
        {"event_type": "raised", **named},
        {"event_type": "cleared", **named},
    ]


async def test_the_default_period_feeds_the_watchdog(rig):
    simulated = Ultraflex(watchdog=True)
    await rig.add(simulated)
    await asyncio.sleep(300)
    assert simulated.violations == []


@on_every_wiring
@pytest.mark.parametrize("standard_counters", [True, False])
async def test_the_counters_are_in_the_diagnostics_in_either_numbering(rig, standard_counters):
    simulated = Ultraflex(standard_counters=standard_counters)
    simulated.port.counters |= {"crc_errors": 3, "naks": 1, "busy": 2, "overruns": 4}
    heater = await rig.add(simulated)
    counters = (await async_get_config_entry_diagnostics(rig.hass, heater.entry))["device_counters"]

    assert [counters[name] for name in ("crc_errors", "naks", "busy_replies", "overruns")] == [3, 1, 2, 4]
    assert counters["bus_messages"] > counters["own_messages"] > 1000
    assert simulated.violations == []


@pytest.mark.parametrize(
    ("code", "model"),
    [
        ("55400400", "Solo"),
        ("0x55400400", "Solo"),
        ("55370250", "Gen 1.0"),
        ("0x55370250", "Gen 1.0"),
        ("0x55370111", "Gen 1.5"),
        ("55370111", "Gen 1.5"),
        ("0x55370112", "Gen 2.0"),
        ("5537", "Induction heater"),
    ],
)
async def test_model_and_firmware(rig, code, model):
    heater = await rig.add(Ultraflex(product_code=code, revision="2.07"))
    assert (heater.device.model, heater.device.model_id, heater.device.sw_version) == (model, code, "2.07")


async def test_a_waiting_heat_on_dies_with_its_entry_though_a_neighbour_keeps_the_line(rig):
    simulated = Ultraflex()
    bus = await rig.serve({1: simulated, 2: SocomecUps()})
    await rig.add_unit(bus, 2)
    heater = await add_armed(rig, bus)
    simulated.write_delay = 2
    setting = asyncio.create_task(heater.call("power_set_point", "set_value", value=33))
    await until(lambda: written(simulated), within=2)
    heat_on = asyncio.create_task(heater.call("heat", "turn_on"))
    await asyncio.sleep(0.05)

    await heater.set_options(allow_hazardous=False)
    await asyncio.gather(setting, return_exceptions=True)
    with fails_with("not_loaded"):
        await heat_on
    assert written(simulated) == [(6, 0x3007, (3300,))]


@pytest.mark.parametrize(
    ("key", "value"),
    [("capacitor_power_limit", 5), ("capacitor_power_limit", 15), ("capacitor_current_limit", 0.4), ("timer", 0.04)],
)
async def test_rounding_neither_moves_a_limit_nor_turns_one_off(rig, all_entities, key, value):
    simulated = Ultraflex()
    heater = await add_armed(rig, await rig.serve(simulated))
    with fails_with("not_a_multiple", ServiceValidationError):
        await heater.call(key, "set_value", value=value)
    assert written(simulated) == []


async def test_the_watchdog_is_fed_without_any_status_entity(rig):
    simulated = Ultraflex(watchdog=True)
    heater = await rig.add(simulated)
    await heater.set_options(measurements_period=60)
    await heater.keep_only("stop_heating", "output_power")
    await asyncio.sleep(200)
    assert simulated.violations == []
