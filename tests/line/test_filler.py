"""Valid frames that repeat one word are no reply, and true rows of zeros are believed as fast as ever."""

import asyncio
from unittest.mock import patch

import pytest
from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import FlowResultType
from homeassistant.exceptions import HomeAssistantError

from modbus_equipment_tools.simulator import EastUps, Ensto, Fault, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import EQUIPMENT, until
from tests.helpers import (
    both_upses,
    every_family,
    fails_with,
    log_lines,
    record_changes,
    repairs,
    settle,
    shows_nothing,
    written,
)
from tests.wirings import on_both_libraries, on_every_wiring

# Beside the usual two: the East's "battery", a 230 V, letters, and words whose bits make likely statuses.
WORDS = (0xFFFF, 0x0000, 0x0004, 0x00E6, 0x4141, 0x0101, 0x8000, 0xAAAA, 0x2602)


class Watch:
    """Remembers a healthy device, and then notes whatever else is shown."""

    def __init__(self, device):
        self.device = device
        self._healthy = {(device.entity_id(key), state) for key, state in device.states().items()}
        self._changes = record_changes(device.hass)
        self._registered = self._registry()

    def _registry(self):
        devices = {(d.name, d.model, d.sw_version, d.serial_number) for d in self.device.devices.values()}
        return devices, set(self.device.entities)

    async def until_healthy(self, within):
        await until(lambda: not shows_nothing(self.device), within)

    def assert_nothing_false(self, *context):
        # What is read late is unknown meanwhile, as after any lost link.
        shown = {change for change in self._changes if change[1] not in ("unavailable", "unknown")}
        # A start is worked out from whole seconds, so after a reload it can be one off.
        shown = {change for change in shown if not change[0].endswith("_last_start")}
        assert shown - self._healthy == set(), context
        assert self._registry() == self._registered, context
        assert repairs(self.device.hass) == [], context


async def watched(rig, simulated):
    bus = await rig.serve(simulated)
    device = await rig.add_unit(bus)
    await settle(simulated)
    return bus, Watch(device)


async def until_over(simulated):
    while simulated.fill_word is not None:  # noqa: ASYNC110 - the simulator has no event for it
        await asyncio.sleep(8 if isinstance(simulated, Ensto) else 0.5)


@on_every_wiring
@every_family
async def test_six_seconds_of_ones_or_zeros_change_nothing(rig, family):
    simulated = family()
    await watched(rig, simulated)
    changes = record_changes(rig.hass)
    for word in (0xFFFF, 0):
        simulated.fill(word)
        await asyncio.sleep(16 if family is Ensto else 6)
        simulated.fill(None)
        await asyncio.sleep(40 if family is Ensto else 9)
    assert changes == []
    assert simulated.violations == []


@every_family
async def test_any_word_for_any_number_of_reads_from_any_read_on(rig, family, all_entities):
    simulated = family()
    _, watch = await watched(rig, simulated)
    for turn, reads in enumerate((1, 2, 3, 4, 7)):
        for after in range(11):
            for word in (0, WORDS[(turn + after) % len(WORDS)] or 0xFFFF):
                simulated.fill(word, after=after, reads=reads)
                await until_over(simulated)
                await asyncio.sleep(25 if family is Ensto else 1.5)
                watch.assert_nothing_false(hex(word), after, reads)
    assert simulated.violations == []


@every_family
async def test_a_lone_entity_is_as_safe_though_its_read_is_one_word_or_bit(rig, family):
    key = {
        SocomecUps: "battery_charge",
        Xvent: "air_flow",
        Ensto: "neutral_current",
        Ultraflex: "water_flow",
    }.get(family, "battery_low")
    simulated = family()
    device = await rig.add(simulated)
    await device.keep_only(key)
    await settle(simulated)
    watch = Watch(device)
    for word in WORDS:
        for after in range(3):
            simulated.fill(word, after=after, reads=5)
            await until_over(simulated)
            await asyncio.sleep(50 if family is Ensto else 3)
            watch.assert_nothing_false(hex(word), after)


@every_family
@pytest.mark.parametrize(
    ("trouble", "value", "named"),
    [
        ("fill_word", 0xFFFF, "0xFFFF"),
        ("fill_word", 0, "0x0000"),
        ("read_exception", 4, "04"),
        ("read_exception", 6, "06"),
    ],
)
async def test_lasting_filler_or_exceptions_are_one_outage_with_two_log_lines(
    rig, caplog, family, trouble, value, named
):
    simulated = family()
    _, watch = await watched(rig, simulated)
    caplog.clear()

    setattr(simulated, trouble, value)
    await until(lambda: shows_nothing(watch.device), within={Ensto: 34, Xvent: 13}.get(family, 10))
    asked = simulated.request_count
    await asyncio.sleep(120)
    assert shows_nothing(watch.device)
    assert simulated.request_count - asked < 150
    (line,) = log_lines(caplog)
    assert named in line

    setattr(simulated, trouble, None)
    await watch.until_healthy(within=40 if family is Ensto else 10)
    await settle(simulated)
    assert len(log_lines(caplog)) == 2
    watch.assert_nothing_false()


@every_family
async def test_filler_after_a_lost_link_makes_no_other_device(rig, family):
    simulated = family()
    bus, watch = await watched(rig, simulated)
    # A Socomec is surveyed again, which takes some twenty reads.
    for after in range(26 if family is SocomecUps else 7):
        for word, reads in ((0, 2), (0x4141, 2), (WORDS[after % len(WORDS)], 6)):
            await bus.power_off()
            simulated.fill(word, after=after, reads=reads)
            await bus.power_on()
            await until_over(simulated)
            await asyncio.sleep(30 if family is Ensto else 2)
            watch.assert_nothing_false(hex(word), after, reads)
    await watch.until_healthy(within=40)


@every_family
async def test_filler_while_an_entry_is_set_up(rig, family):
    simulated = family()
    _, watch = await watched(rig, simulated)
    for after in range(0, 39, 3) if family is SocomecUps else range(8):
        word = (0, 0xFFFF, 0x4141)[after // 2 % 3]
        simulated.fill(word, after=after, reads=4)
        await watch.device.reload()
        await until(lambda: simulated.fill_word is None, within=150)
        await until(lambda: watch.device.entry.state is ConfigEntryState.LOADED, within=90)
        await watch.until_healthy(within=90)
        watch.assert_nothing_false(hex(word), after)


@every_family
async def test_a_device_is_added_as_itself_or_not_at_all(rig, family):
    simulated = family()
    bus, watch = await watched(rig, simulated)
    entries = rig.hass.config_entries
    identity = watch.device.entry.unique_id, watch.device.entry.title
    await entries.async_remove(watch.device.entry.entry_id)

    refused = 0
    for after in range(7 if family is SocomecUps else 2):
        for word in (0, 0xFFFF, 0x4141):
            simulated.fill(word, after=after)
            result = await rig.run_flow(EQUIPMENT[family], rig.connection(bus) | {"unit_id": 1})
            if result["type"] is FlowResultType.CREATE_ENTRY:
                assert (result["result"].unique_id, result["title"]) == identity
                await entries.async_remove(result["result"].entry_id)
            else:
                refused += 1
                assert result["errors"] == {"base": "filled"}
    # The heater names itself with a function that reads no registers.
    assert refused or family is Ultraflex


@pytest.mark.parametrize(
    ("family", "key", "address", "bit"),
    [
        (Xvent, "child_lock", 0x9C40, 1 << 5),
        (Xvent, "keep_minimum_speed", 0x9C50, 1 << 4),
        (Ultraflex, "amplifier_8", 0x3004, 1 << 7),
    ],
)
async def test_no_filler_is_written_back(rig, family, key, address, bit):
    simulated = family()
    device = await rig.add(simulated)
    others = simulated.peek(Table.HOLDING, address) & ~bit
    outcomes = set()
    for word in (0xFFFF, 0, 0x4141):
        for after in range(6):
            for reads in (1, 2, 3, 30):
                await until(lambda: device[key] != "unavailable", within=20)
                was_on = simulated.peek(Table.HOLDING, address) & bit
                simulated.fill(word, after=after, reads=reads)
                try:
                    await device.call(key, "turn_off" if was_on else "turn_on")
                except HomeAssistantError as error:
                    outcomes.add(error.translation_key)
                else:
                    outcomes.add("done")
                    assert simulated.peek(Table.HOLDING, address) & bit != was_on
                simulated.fill(None)
                assert simulated.peek(Table.HOLDING, address) & ~bit == others
                await asyncio.sleep(1)
    assert {"done", "filled"} <= outcomes <= {"done", "filled", "in_doubt"}


@pytest.mark.parametrize("word", [0, 700, 0xFFFF])
async def test_filler_neither_confirms_a_write_nor_denies_it(rig, word):
    simulated = Xvent()
    ventilation = await rig.add(simulated)
    threshold = ventilation.record("co2_threshold")
    with patch.object(simulated, "write", lambda *write: simulated.fill(word)), fails_with("in_doubt"):
        await ventilation.call("co2_threshold", "set_value", value=700)
    assert threshold == []


async def test_filler_gives_no_permission(rig):
    simulated = SocomecUps(remote_control=False)
    ups = await rig.add(simulated)
    simulated.fill(0xFFFF)
    with pytest.raises(HomeAssistantError):
        await ups.call("reset_alarm", "press")
    assert written(simulated) == []


async def test_zeros_do_not_pass_for_a_heater_that_has_stopped(rig):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    simulated.heating = simulated.ignore_writes = True
    simulated.fill(0)
    with pytest.raises(HomeAssistantError):
        await heater.call("stop_heating", "press")

    simulated.ignore_writes = False
    with pytest.raises(HomeAssistantError):
        await heater.call("stop_heating", "press")
    assert not simulated.heating


@both_upses
@pytest.mark.parametrize("word", [0, 0xFFFF])
async def test_filler_does_not_end_an_outage_or_hide_one_afterwards(rig, family, word):
    simulated = family()
    ups = await rig.add(simulated)
    on_battery = ups.record("on_battery")
    for present in (False, False, True):
        simulated.fill(word)
        simulated.set_mains(present)
        await asyncio.sleep(5)
        simulated.fill(None)
        await until(lambda present=present: ups["on_battery"] == ("off" if present else "on"), within=2)
        await asyncio.sleep(3)
    assert [state.state for state in on_battery] == ["on", "off"]
    assert ups["outage_count"] == "1"


@pytest.mark.parametrize(
    ("family", "table", "address", "count"),
    [(SocomecUps, Table.HOLDING, 0x30, 96), (EastUps, Table.DISCRETE, 0, 84), (Xvent, Table.INPUT, 0x7530, 34)],
)
async def test_ones_in_the_data_rows_alone(rig, family, table, address, count):
    simulated = family()
    _, watch = await watched(rig, simulated)
    simulated.pin(table, address, *[0xFFFF] * count)
    await asyncio.sleep(25)
    assert watch.device["problem"] in ("unavailable", "unknown")
    simulated.unpin()
    await until(lambda: watch.device["problem"] == "off", within=25)
    watch.assert_nothing_false()


@on_both_libraries
async def test_a_stray_frame_is_no_proof(rig):
    simulated = SocomecUps()
    bus, watch = await watched(rig, simulated)
    bus.inject(Fault.DROP_REPLY)
    await asyncio.sleep(3)
    bus.inject(Fault.STRAY, address=0x0E, every=2)
    simulated.fill(0)
    await asyncio.sleep(30)
    assert bus.injected[Fault.STRAY] > 3
    watch.assert_nothing_false()


async def test_filler_that_begins_after_the_proof_does_not_confirm_a_stray_frame(rig, all_entities):
    simulated = Ultraflex()
    bus = await rig.serve(simulated)
    heater = await rig.add_unit(bus)
    simulated.pin(Table.COIL, 0x1008, 1)
    await heater.keep_only("changeover_side")
    bus.inject(Fault.DROP_REPLY)
    await asyncio.sleep(10)
    assert heater["changeover_side"] == "a"
    sides = heater.record("changeover_side")
    for after in range(16):
        bus.inject(Fault.STRAY, function=1, address=0x1008)
        simulated.fill(0, after=after, reads=8)
        await until_over(simulated)
        await asyncio.sleep(10)
    assert bus.injected[Fault.STRAY] == 16
    assert "b" not in {side.state for side in sides}


@pytest.mark.parametrize("word", [1000, 0xFFFF])
async def test_filler_does_not_vouch_for_a_stray_frame_that_is_near_it(rig, word):
    simulated = Xvent()
    bus = await rig.serve(simulated)
    ventilation = await rig.add_unit(bus)
    await ventilation.keep_only("room_temperature", "exhaust_temperature")
    bus.inject(Fault.DROP_REPLY)
    await settle(simulated)
    changes, true_read, reads = record_changes(rig.hass), simulated.read, []

    def filler_then_stray(table, address, count):
        if table is not Table.INPUT or not address <= 0x7540 < address + count:
            return true_read(table, address, count)
        reads.append(count)
        wrong = {1: [word] * count, 2: [word - 1 - offset for offset in range(count)]}
        return wrong.get(len(reads)) or true_read(table, address, count)

    with patch.object(simulated, "read", filler_then_stray):
        await until(lambda: len(reads) > 3, within=60)
    assert changes == []


async def test_words_that_filler_and_a_reconnection_have_left_old_are_not_shown_beside_new_ones(rig):
    simulated = SocomecUps("gp", {1: [1], 2: [1]})
    bus, watch = await watched(rig, simulated)
    ups = watch.device
    simulated.fill(0)
    simulated.set_mains(False)
    await asyncio.sleep(5)
    await bus.power_off()
    await bus.power_on()
    await asyncio.sleep(6)
    simulated.fill(None)
    bus.inject(Fault.LATE, every=1, delay=0.7)
    await until(lambda: ups["on_battery"] == "on", within=30)
    assert ups["unit_2_module_1_problem"] in ("unavailable", "on")
    bus.heal()
    await until(lambda: ups["unit_2_module_1_problem"] == "on", within=20)


# The true things that look like filler


async def test_a_socomec_that_is_off_with_zeros_everywhere(rig):
    simulated = SocomecUps("xs", {1: [1]})
    ups = await rig.add(simulated)
    simulated.pin(Table.HOLDING, 0x30, *[0] * 96)
    await until(lambda: ups["operating_mode"] == "off", within=1.5)
    await until(lambda: ups["output_voltage_l1"] == ups["battery_charge"] == "0", within=6)
    await asyncio.sleep(30)
    assert ups["operating_mode"] == "off"


async def test_an_east_that_is_off_with_zeros_everywhere(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    simulated.pin(Table.INPUT, 0, *[0] * 45, 9, 0)
    await until(lambda: ups["operating_mode"] == "off", within=1.5)
    await until(lambda: ups["input_voltage_l1"] == ups["battery_charge"] == "0", within=6)


async def test_an_outage_whose_two_status_words_are_alike_costs_no_request(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    await ups.keep_only("operating_mode", "charger_mode")
    simulated.set_mains(False)
    simulated.pin(Table.INPUT, 46, 4)
    await until(lambda: ups["operating_mode"] == "battery", within=1.4)
    assert ups["charger_mode"] == "off"


async def test_a_burst_of_real_alarms_and_its_end(rig):
    simulated = EastUps()
    ups = await rig.add(simulated)
    documented = set(range(84)) - {20, 33, 39, 40, 41, 61}
    for active in (True, False):
        for bit in documented:
            simulated.set_alarm(bit, active)
        await until(lambda n=78 * active: len(ups.state("active_alarms").attributes["codes"]) == n, within=1.7)


async def test_dead_phases_on_a_balancer(rig):
    simulated = Ensto()
    _, watch = await watched(rig, simulated)
    simulated.voltages, simulated.neutral_current = (0, 0, 0), 0
    await until(lambda: watch.device["voltage_l2"] == "0", within=25)


async def test_a_heater_at_rest_whose_bits_are_all_zero(rig):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    simulated.enabled = simulated.ready = simulated.amplifiers_ready = False
    await until(lambda: heater["ready"] == heater["enable"] == "off", within=2.2)


@pytest.mark.parametrize("withhold", ["refuse", "mute"])
async def test_a_device_that_withholds_its_sentinel_is_believed(rig, withhold):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    getattr(simulated, withhold)(Table.HOLDING, 0x3008)
    simulated.heating = True
    await until(lambda: heater["heating"] == "on", within=2.2 if withhold == "refuse" else 9)


@pytest.mark.parametrize(("withhold", "serve"), [("refuse", "accept"), ("mute", "unmute")])
@pytest.mark.parametrize("word", [0x0000, 0x0404, 0x0101])
async def test_filler_is_known_again_as_soon_as_the_sentinel_is_back(rig, withhold, serve, word):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    getattr(simulated, withhold)(Table.HOLDING, 0x3008)
    simulated.enabled = False
    await until(lambda: heater["enable"] == "off", within=20)
    await asyncio.sleep(15)
    changes = record_changes(heater.hass)
    getattr(simulated, serve)(Table.HOLDING, 0x3008)
    simulated.fill(word)
    await asyncio.sleep(30)
    assert {state for _, state in changes} == {"unavailable"}
