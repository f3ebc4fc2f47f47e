"""Spells of exceptions or filler where they could do lasting harm: in the status, at set-up, in an update by hand."""

import asyncio

import pytest

from modbus_equipment_tools.simulator import EastUps, Ensto, SocomecUps, Table, Ultraflex, Xvent
from testbed.rig import until
from tests.commissioning.flows import error_of
from tests.helpers import both_upses, every_family, log_lines, settle, shows_nothing

pytestmark = pytest.mark.enabled_entities_only


def unavailable(device):
    return {key for key, state in device.states().items() if state == "unavailable"}


@pytest.mark.parametrize(("seconds", "from_the_start"), [(6, False), (300, False), (20, True)])
async def test_a_status_that_was_refused_for_a_while_hides_no_outage(rig, caplog, seconds, from_the_start):
    simulated = SocomecUps()
    ups = await rig.add(simulated)
    caplog.clear()
    for address in range(0x30, 0x40):
        simulated.refuse(Table.HOLDING, address)
    if from_the_start:
        await ups.reload()
    await asyncio.sleep(seconds)
    for address in range(0x30, 0x40):
        simulated.accept(Table.HOLDING, address)

    simulated.set_mains(False)
    await until(lambda: ups["on_battery"] == "on", within=30 if from_the_start else 15)
    await until(lambda: not unavailable(ups), within=20)
    if not from_the_start:
        refused, back = log_lines(caplog)
        assert ("exception 02" in refused, "again" in back) == (True, True)


@every_family
@pytest.mark.parametrize("seconds", [6, 60])
async def test_exception_02_to_every_read_is_logged_and_leaves_no_holes(rig, caplog, family, seconds):
    simulated = family()
    device = await rig.add(simulated)
    await settle(simulated)
    caplog.clear()
    simulated.read_exception = 0x02
    await asyncio.sleep(seconds)
    simulated.read_exception = None
    assert seconds < 60 or [line for line in log_lines(caplog) if "02" in line]
    await until(lambda: not unavailable(device), within=200 if family is Ensto else 25)


@both_upses
@pytest.mark.parametrize(("reads", "shown"), [(2, "on"), (1000, "unavailable")])
async def test_an_update_by_hand_does_not_end_on_filler(rig, family, reads, shown):
    simulated = family()
    ups = await rig.add(simulated)
    rig.hass.config_entries.async_update_entry(ups.entry, pref_disable_polling=True)
    await ups.reload()
    await ups.update("on_battery")
    simulated.set_mains(False)
    simulated.fill(0xFFFF, reads=reads)
    await ups.update("on_battery")
    assert ups["on_battery"] == shown


@pytest.mark.parametrize("family", [SocomecUps, EastUps, Xvent])
@pytest.mark.parametrize("word", [0, 0xFFFF])
async def test_detection_names_filler(rig, family, word):
    simulated = family()
    simulated.fill(word)
    assert error_of(await rig.run_flow("auto", rig.connection(await rig.serve(simulated)))) == "filled"


@pytest.mark.parametrize(("trouble", "value", "named"), [("fill_word", 0xFFFF, "0xFFFF"), ("read_exception", 4, "04")])
async def test_a_heater_that_only_names_itself_shows_nothing_and_the_log_says_why(rig, caplog, trouble, value, named):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    setattr(simulated, trouble, value)
    await heater.reload()
    await asyncio.sleep(60)
    (line,) = (record.getMessage() for record in caplog.records if record.levelname == "ERROR")
    assert named in line
    assert shows_nothing(heater)

    setattr(simulated, trouble, None)
    await until(lambda: heater["heat"] == "off", within=20)


async def test_a_heater_without_set_point_and_capacitance_is_no_filler(rig):
    simulated = Ultraflex()
    heater = await rig.add(simulated)
    simulated.pin(Table.HOLDING, 0x3007, 0, 0, 0)
    simulated.heating = True
    await until(lambda: heater["heating"] == "on", within=2.5)
