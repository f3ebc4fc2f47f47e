"""Gateways with quirks in timing and framing, from detection to commands."""

import asyncio
import socket
from itertools import pairwise
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryState

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, Quirk, SocomecUps, Ultraflex, Xvent
from testbed.rig import DOMAIN, until
from tests.commissioning.flows import error_of, reconfigure
from tests.helpers import fails_with, repairs, written
from tests.wirings import on_both_libraries, on_network_wirings, on_tcp_wirings

pytestmark = pytest.mark.enabled_entities_only

RTU, TCP, SERIAL = ("rtu_over_tcp", False), ("tcp", False), ("serial", False)
SHARED_RTU, SHARED_TCP = ("rtu_over_tcp", True), ("tcp", True)


def case(quirk, wiring, delay=None):
    name = f"{quirk}{'-later' if delay else ''}-{wiring[0]}-{'shared' if wiring[1] else 'pymodbus'}"
    return pytest.param(quirk, delay, wiring, id=name)


async def assert_works(rig, simulated, ups, seconds=30):
    """It follows an outage, takes a command once, and has nothing to complain of."""
    modes = ups.record("operating_mode")
    await asyncio.sleep(seconds)
    await ups.call("start_battery_test", "press")
    assert [address for _, address, _ in written(simulated)] == [1]
    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=30)
    assert "unavailable" not in [state.state for state in modes]
    assert repairs(rig.hass) == []


@pytest.mark.parametrize(
    ("quirk", "delay", "wiring"),
    [
        *(case(Quirk.PADDING, wiring, delay) for wiring in (RTU, TCP, SHARED_RTU) for delay in (None, 0.02)),
        case(Quirk.PADDING, SERIAL, 0.02),
        *(case(quirk, wiring) for quirk in (Quirk.LEADING_ZERO, Quirk.HEARTBEAT) for wiring in (RTU, TCP, SHARED_RTU)),
        *(case(Quirk.HANG_UP, wiring) for wiring in (RTU, TCP, SHARED_RTU, SHARED_TCP)),
        *(case(Quirk.TRICKLE, wiring) for wiring in (RTU, TCP)),
        *(
            case(quirk, TCP)
            for quirk in (Quirk.ZERO_TRANSACTION, Quirk.OWN_UNIT_ID, Quirk.KEPT_CRC, Quirk.WRONG_LENGTH)
        ),
    ],
)
async def test_a_harmless_habit_costs_nothing(rig, quirk, delay):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    bus.inject(quirk, delay=delay)
    ups = await rig.add_unit(bus, equipment="auto")
    await assert_works(rig, simulated, ups)
    counters = ups.entry.runtime_data.device.unit.health.counters
    assert (counters.timeouts, counters.discarded_replies) == (0, 0)


@on_both_libraries
async def test_a_heater_works_behind_a_gateway_that_hangs_up(rig):
    """Its throw-away read after connecting must not use up every connection."""
    bus = await rig.serve(Ultraflex())
    bus.inject(Quirk.HANG_UP)
    heater = await rig.add_unit(bus)
    await asyncio.sleep(10)
    assert "unavailable" not in heater.states().values()


@pytest.mark.parametrize("wiring", [SHARED_TCP])
@pytest.mark.parametrize("quirk", [Quirk.ZERO_TRANSACTION, Quirk.OWN_UNIT_ID, Quirk.KEPT_CRC, Quirk.WRONG_LENGTH])
async def test_a_header_that_core_rejects_is_explained(rig, quirk):
    bus = await rig.serve(EastUps())
    bus.inject(quirk)
    assert error_of(await rig.run_flow("east_ups", rig.connection(bus))) == "answers_unshared"


@on_network_wirings
async def test_a_gateway_whose_only_socket_is_taken_is_explained(rig):
    bus = await rig.serve(EastUps())
    bus.single_socket = True
    with socket.create_connection(("127.0.0.1", rig.connection(bus)["port"])):
        assert error_of(await rig.run_flow("east_ups", rig.connection(bus))) == "hung_up"


@on_network_wirings
@pytest.mark.parametrize(
    ("quirk", "delay", "option"), [(Quirk.SLOW_START, 8, "connect_delay"), (Quirk.SLOW_TURNAROUND, 0.3, "frame_pause")]
)
async def test_a_delay_from_the_form_serves_detection_polling_and_reconnecting(rig, quirk, delay, option):
    simulated = EastUps()
    bus = await rig.serve(simulated)
    bus.inject(quirk, delay=delay)
    ups = await rig.add_unit(bus, equipment="auto", advanced={option: delay + 0.1})
    assert ups.entry.options == {option: delay + 0.1}
    await assert_works(rig, simulated, ups)
    assert ups.entry.runtime_data.device.unit.health.counters.timeouts == 0

    await bus.power_off()
    await until(lambda: ups["on_battery"] == "unavailable", within=15)
    await bus.power_on()
    await until(lambda: ups["on_battery"] == "on", within=30)


@pytest.mark.parametrize("wiring", [RTU, TCP, SERIAL, SHARED_RTU])
async def test_units_that_are_deaf_after_a_neighbours_reply_miss_nothing(rig):
    bus = await rig.serve({1: SocomecUps(serial="P1111"), 2: SocomecUps(serial="P2222")})
    bus.inject(Quirk.DEAF_AFTER_NEIGHBOUR, delay=0.01)
    upses = [await rig.add_unit(bus, unit) for unit in bus.devices]
    await asyncio.sleep(30)
    for ups in upses:
        assert ups.entry.runtime_data.device.unit.health.counters.timeouts == 0
        assert "unavailable" not in ups.states().values()


async def test_one_entrys_pause_from_the_options_holds_for_the_whole_line(rig):
    first, second = EastUps(), Xvent(unit_id=2)
    bus = await rig.serve({1: first, 2: second})
    ups = await rig.add_unit(bus, 1)
    await rig.add_unit(bus, 2)
    await ups.set_options(frame_pause=0.2)
    seen = len(first.requests), len(second.requests)
    await asyncio.sleep(20)
    times = sorted(request.time for request in (*first.requests[seen[0] :], *second.requests[seen[1] :]))
    assert min(later - earlier for earlier, later in pairwise(times)) >= 0.2


@on_network_wirings
@pytest.mark.parametrize(("family", "equipment", "delay"), [(Xvent, "xvent", 0.6), (EastUps, "auto", 1.5)])
async def test_slow_replies_are_named_and_served_by_the_time_out_named(rig, family, equipment, delay):
    bus = await rig.serve(family())
    bus.inject(Fault.LATE, every=1, delay=delay)
    refusal = await rig.run_flow(equipment, rig.connection(bus))
    assert error_of(refusal) == "answers_slowly"
    assert delay <= float(refusal["description_placeholders"]["seconds"]) <= delay + 0.15
    timeout = float(refusal["description_placeholders"]["needed"])

    device = await rig.add_unit(bus, equipment=equipment, timeout=timeout)
    await asyncio.sleep(60)
    assert "unavailable" not in device.states().values()
    assert (await reconfigure(rig, device, rig.connection(bus)))["reason"] == "reconfigure_successful"
    assert (device.entry.options, device.entry.state) == ({"timeout": timeout}, ConfigEntryState.LOADED)


async def test_a_detected_device_keeps_the_time_out_that_it_was_found_with(rig):
    bus = await rig.serve(Ultraflex())
    bus.inject(Fault.LATE, every=1, delay=0.6)
    heater = await rig.add_unit(bus, equipment="auto")
    assert (heater.entry.options, heater["ready"]) == ({"timeout": 1}, "on")


async def test_reconfiguring_changes_the_time_out_and_delays_and_no_other_option(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await ups.set_options(allow_hazardous=True, timeout=3, connect_delay=1)
    await reconfigure(rig, ups, rig.connection(bus) | {"timeout": 1, "advanced": {"frame_pause": 0.05}})
    assert ups.entry.options.keys().isdisjoint({"timeout", "connect_delay"})
    assert ups.entry.options.items() >= {"allow_hazardous": True, "frame_pause": 0.05}.items()


async def test_reconfiguring_without_a_word_on_the_timing_keeps_it(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus, timeout=3, advanced={"connect_delay": 1})
    await reconfigure(rig, ups, rig.connection(bus))
    assert ups.entry.options == {"timeout": 3, "connect_delay": 1}


async def test_a_time_out_that_is_no_number_is_refused(rig):
    assert error_of(await rig.run_flow("east_ups", {"host": "127.0.0.1", "timeout": "nan"})) == "not_a_number"


@pytest.mark.parametrize("wiring", [SERIAL])
@pytest.mark.parametrize(("baudrate", "quiet"), [(1200, 2), (9600, 0.25), (115200, 0.1)])
async def test_the_quiet_time_after_a_fault_follows_the_baud_rate(rig, baudrate, quiet):
    simulated = EastUps()
    bus = await rig.serve(simulated, baudrate=baudrate)
    await rig.add_unit(bus, baudrate=baudrate)
    bus.inject(Fault.DROP_REPLY, function=2)
    await until(lambda: bus.injected[Fault.DROP_REPLY], within=5)
    lost = len(simulated.requests) - 1
    await asyncio.sleep(5)
    # The time-out is 1 s, on top of the wire time of some 30 bytes.
    waited = simulated.requests[lost + 1].time - simulated.requests[lost].time - 1 - 300 / baudrate
    assert waited == pytest.approx(max(quiet, 0.102), abs=0.04)


@on_tcp_wirings
async def test_unit_255(rig):
    simulated = EastUps()
    ups = await rig.add_unit(await rig.serve({255: simulated}), 255, "auto")
    await assert_works(rig, simulated, ups, seconds=2)


@pytest.mark.parametrize(("equipment", "unit_id", "highest"), [("auto", 251, "247"), ("ensto", 241, "240")])
async def test_the_ids_below_255_stay_reserved(rig, equipment, unit_id, highest):
    result = await rig.run_flow(equipment, {"host": "127.0.0.1", "unit_id": unit_id}, "tcp")
    assert (error_of(result), result["description_placeholders"]) == ("invalid_unit_id", {"highest": highest})


@pytest.mark.parametrize("wiring", [RTU, SERIAL, TCP])
async def test_the_request_after_a_lost_reply_is_sent(rig):
    """From 3.16 on, pymodbus holds it back if its wait for the reply was cancelled."""
    simulated = EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus)
    bus.inject(Fault.DROP_REPLY, function=6)
    with fails_with("in_doubt"):
        await ups.call("start_battery_test", "press")
    await ups.call("cancel_battery_test", "press")
    assert len(written(simulated)) == 2


@pytest.mark.parametrize("wiring", [SHARED_RTU])
async def test_a_command_that_core_resends_is_not_said_to_have_gone_once(rig):
    bus = await rig.serve(EastUps())
    ups = await rig.add_unit(bus)
    await ups.set_options(timeout=3)
    await until(lambda: ups["start_battery_test"] != "unavailable", within=10)
    bus.inject(Fault.BUSY, every=1, function=6)
    with fails_with("in_doubt") as caught:
        await ups.call("start_battery_test", "press")
    assert bus.injected[Fault.BUSY] > 1
    assert "not sent again" not in str(caught.value)


@pytest.mark.parametrize("wiring", [SHARED_RTU])
async def test_an_echo_that_comes_slowly_is_still_found(rig):
    bus = await rig.serve(EastUps(), baudrate=300)
    bus.inject(Fault.ECHO)
    assert error_of(await rig.run_flow("east_ups", rig.connection(bus) | {"timeout": 2})) == "echo"


@pytest.mark.parametrize("phase", [0, 1.3, 2.6, 3.9])
async def test_a_silent_bus_of_four_is_unavailable_in_ten_seconds_whenever_it_falls_silent(rig, phase):
    bus = await rig.serve({1: SocomecUps(), 2: EastUps(), 3: Xvent(unit_id=3), 4: Ultraflex()})
    added = [await rig.add_unit(bus, unit) for unit in bus.devices]
    await asyncio.sleep(10 + phase)
    bus.inject(Fault.SILENT)
    await until(lambda: all(device["problem"] == "unavailable" for device in added), within=10)


@pytest.fixture
def names():
    """A name server on this machine: what is not in it does not resolve."""
    known, resolve = {"gateway.test": "127.0.0.1"}, socket.getaddrinfo

    def look_up(host, *args, **kwargs):
        if host.endswith(".test") and host not in known:
            raise socket.gaierror
        return resolve(known.get(host, host), *args, **kwargs)

    with patch("socket.getaddrinfo", look_up):
        yield known


@on_network_wirings
@pytest.mark.parametrize(("first", "second"), [("127.0.0.1", "gateway.test"), ("gateway.test", "localhost")])
async def test_one_gateway_under_two_names_has_one_socket_and_each_unit_once(rig, names, first, second):
    bus = await rig.serve({1: EastUps(), 2: Xvent(unit_id=2)})
    ups = await rig.add_unit(bus, 1, host=first)
    made = bus.connections_made

    assert error_of(await rig.run_flow("auto", rig.connection(bus) | {"host": second})) == "unit_taken"
    fan = await rig.add_unit(bus, 2, host=second)
    assert (bus.connections_made, fan.entry.data["host"]) == (made, second)

    entries = rig.hass.config_entries
    for action in (entries.async_unload, entries.async_setup):
        await asyncio.gather(action(ups.entry.entry_id), action(fan.entry.entry_id))
    await asyncio.sleep(1)
    assert (bus.open_connections, ups["problem"], fan["problem"]) == (1, "off", "off")


@pytest.mark.parametrize("wiring", [RTU, TCP])
@pytest.mark.parametrize("name", ["gateway.test", "both.test"])
async def test_the_return_of_the_mains_is_seen_though_the_name_server_died_in_the_outage(rig, names, name):
    """A name may have an address at which nothing listens."""
    names["both.test"], simulated = "localhost", EastUps()
    bus = await rig.serve(simulated)
    ups = await rig.add_unit(bus, host=name)
    simulated.set_mains(False)
    names.clear()
    await bus.power_off()
    await until(lambda: ups["on_battery"] == "unavailable", within=15)
    await ups.reload()

    simulated.set_mains(True)
    await bus.power_on()
    await until(lambda: ups["on_battery"] == "off", within=20)


async def test_a_name_server_that_is_down_parts_no_names(rig, names):
    bus = await rig.serve({1: EastUps(), 2: Xvent(unit_id=2)})
    await rig.add_unit(bus, 1)
    fan = await rig.add_unit(bus, 2, host="gateway.test")
    names.clear()
    await asyncio.sleep(15)
    await fan.reload()
    assert (bus.open_connections, fan["problem"]) == (1, "off")


@pytest.mark.parametrize("wiring", [SERIAL])
async def test_a_name_that_moves_to_another_port_does_not_stay_on_its_old_line(rig, tmp_path):
    left_behind, own = EastUps(), EastUps()
    old, new = await rig.serve({1: Xvent(), 2: left_behind}), await rig.serve({2: own})
    alias = tmp_path / "alias"
    alias.symlink_to(rig.connection(old)["device"])
    await rig.add_unit(old, 1)
    ups = await rig.add_unit(old, 2, device=str(alias))

    await old.power_off()
    alias.unlink()
    alias.symlink_to(rig.connection(new)["device"])
    await old.power_on()
    asked = left_behind.request_count
    await until(lambda: own.request_count and ups["operating_mode"] == "online", within=20)
    assert left_behind.request_count == asked


@pytest.mark.parametrize("order", [list, reversed])
@pytest.mark.parametrize(("family", "late"), [(EastUps, 3), (EastUps, 11), (EastUps, 17), (Ensto, 40)])
async def test_a_name_server_that_starts_after_home_assistant_leaves_one_socket(rig, names, order, family, late):
    bus = await rig.serve({1: Xvent(), 2: family(), 3: family(**{"serial": "B2"} if family is Ensto else {})})
    added = [await rig.add_unit(bus, 1), *[await rig.add_unit(bus, unit, host="gateway.test") for unit in (2, 3)]]
    for each in added:
        await rig.hass.config_entries.async_unload(each.entry.entry_id)
    del rig.hass.data[DOMAIN], names["gateway.test"]  # what a restart forgets
    await asyncio.sleep(10)
    for each in order(added):
        await rig.hass.config_entries.async_setup(each.entry.entry_id)

    await asyncio.sleep(late)
    names["gateway.test"] = "127.0.0.1"
    await asyncio.sleep(90)
    assert (bus.open_connections, [each["problem"] for each in added]) == (1, ["off"] * 3)


@pytest.mark.parametrize("wiring", [("tcp", False)])
async def test_entries_of_the_first_release_on_one_gateway_with_two_names_and_ways_both_load(rig, names):
    bus = await rig.serve({1: Xvent(), 2: EastUps()})
    fan, ups = await rig.add_unit(bus, 1), await rig.add_unit(bus, 2, host="gateway.test")
    rig.hass.config_entries.async_update_entry(ups.entry, data={**ups.entry.data, "shared": True})
    await ups.reload()
    await asyncio.sleep(20)
    assert (fan["problem"], ups["problem"]) == ("off", "off")
