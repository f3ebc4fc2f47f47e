"""Each family against each other, in every state. Two UPS maps have no model code, and two share addresses."""

from contextlib import suppress

import pytest

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.detection import detect, probe
from custom_components.modbus_equipment.equipment.family import WrongDeviceError
from custom_components.modbus_equipment.link.endpoint import Endpoint, Wiring
from custom_components.modbus_equipment.registers.sentinel import FilledError
from modbus_equipment_tools.master.connection import read_only_lines
from modbus_equipment_tools.simulator import Bus, EastEa900Ups, EastUps, SocomecJbusUps, SocomecUps, Table
from modbus_equipment_tools.simulator.catalog import build_device
from modbus_equipment_tools.simulator.east_ea900 import SmallEastEa900Ups
from modbus_equipment_tools.simulator.lone_ups import Path
from tests.helpers import written

UPSES = (
    *("east_ups", "east_ea900_ups", "east_ea900_ups:three_phase_input,probe,no_settings"),
    *("socomec_ups:gp", "socomec_ups:itys,net_vision"),
    *("socomec_jbus_ups:itys", "socomec_jbus_ups:netys,base_0", "socomec_jbus_ups:masterys"),
    "socomec_jbus_ups:delphys,net_vision",
)
# Mains, load in kW and charge. 0.018 kW is 0.3 % of an EA900, which an EA990 II would have as its mode "online".
STATES = {
    "online": (True, 1, 100),
    "no load": (True, 0, 100),
    "on battery": (False, 1, 50),
    "on battery without load": (False, 0, 50),
    "on battery with a trace of load": (False, 0.018, 50),
    "run flat": (False, 1, 0),
}


@pytest.fixture(autouse=True)
def plain_loop(fast_clock, socket_enabled):
    """No Home Assistant is needed."""


async def verdicts(simulated):
    """Return the family that detection finds or its error, and the families that take the device when chosen."""
    async with Bus({1: simulated}) as bus:
        endpoint, open_unit = (
            Endpoint(Wiring.RTU_OVER_TCP, "127.0.0.1", await bus.serve_rtu_over_tcp()),
            read_only_lines().unit,
        )
        try:
            detected = (await detect(open_unit, [endpoint], 1)).family.key
        except WrongDeviceError as error:
            detected = error.key
        takers = []
        for family in FAMILIES.values():
            # An EA900 that has run flat has nothing but zeros where an EA990 II has its registers.
            with suppress(WrongDeviceError, FilledError):
                takers.append((await probe(open_unit, endpoint, 1, family)).family.key)
    assert written(simulated) == []
    return detected, takers


@pytest.mark.parametrize("spec", UPSES)
async def test_a_ups_passes_for_its_own_family_alone(spec):
    key = spec.partition(":")[0]
    for name, state in STATES.items():
        simulated = build_device(spec, 1)
        has_mains, simulated.load_kw, simulated.charge = state
        simulated.set_mains(has_mains)
        simulated.jitter = True
        assert await verdicts(simulated) == (key, [key]), name


@pytest.mark.parametrize(("family", "key"), [(EastEa900Ups, "east_ea900_ups"), (SocomecJbusUps, "socomec_jbus_ups")])
async def test_so_it_does_on_each_path_and_in_a_test(family, key):
    for path in Path:
        simulated = family()
        simulated.set_path(path)
        simulated.start_test(600)
        simulated.set_fault(True)
        assert await verdicts(simulated) == (key, [key]), path


def answering_anywhere(simulated):
    """Make a device serve zeros for what it does not have, as some cards do."""
    simulated.check_read = lambda table, address, count: None
    simulated.read = lambda table, address, count: [simulated.memory[table].get(address + n, 0) for n in range(count)]
    return simulated


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (EastUps, "east_ups"),
        (EastEa900Ups, "east_ea900_ups"),
        (SocomecJbusUps, "socomec_jbus_ups"),
        (lambda: SocomecJbusUps("masterys"), "socomec_jbus_ups"),
    ],
)
async def test_a_ups_that_refuses_no_address_is_detected_all_the_same(make, key):
    async with Bus({1: answering_anywhere(make())}) as bus:
        endpoint = Endpoint(Wiring.RTU_OVER_TCP, "127.0.0.1", await bus.serve_rtu_over_tcp())
        assert (await detect(read_only_lines().unit, [endpoint], 1)).family.key == key


@pytest.mark.parametrize("has_mains", [True, False])
@pytest.mark.parametrize("longest_read", [125, 16])
async def test_an_ea900_of_1_to_3_kva_is_refused_by_name(has_mains, longest_read):
    simulated = SmallEastEa900Ups()
    simulated.limits = {3: 125, 4: longest_read}
    simulated.set_mains(has_mains)
    assert await verdicts(simulated) == ("east_small_model", [])


async def test_so_it_is_if_it_has_a_firmware_text_where_the_large_one_does():
    simulated = SmallEastEa900Ups()
    simulated.pin(Table.INPUT, 67, 0x5631, 0x2E30, 0x3700)
    assert await verdicts(simulated) == ("east_small_model", [])


async def test_an_east_with_three_output_phases_at_the_ea900s_addresses_is_refused():
    simulated = EastEa900Ups()
    simulated.pin(Table.INPUT, 25, 2304, 2297)
    assert await verdicts(simulated) == ("east_three_phase_model", [])


@pytest.mark.parametrize(
    ("address", "word"), [(71, 0), (71, 12), (67, 0x0102), (18, 399), (30, 701), (12, 3501), (55, 1001), (49, 999)]
)
async def test_what_an_ea900_cannot_read_is_no_ea900(address, word):
    simulated = EastEa900Ups()
    simulated.pin(Table.INPUT, address, word)
    assert await verdicts(simulated) == ("unknown_device", [])


@pytest.mark.parametrize(("table", "address", "word"), [(Table.DISCRETE, 52, 1), (Table.INPUT, 70, 0x048A)])
async def test_an_ea900_may_say_that_it_has_no_battery(table, address, word):
    simulated = EastEa900Ups()
    simulated.pin(Table.INPUT, 49, 0)
    simulated.pin(table, address, word)
    assert await verdicts(simulated) == ("east_ea900_ups", ["east_ea900_ups"])


@pytest.mark.parametrize("model", ["masterys", "delphys"])
async def test_a_parallel_jbus_system_is_refused_by_name(model):
    assert await verdicts(SocomecJbusUps(model, parallel=True)) == ("parallel_jbus_system", [])


@pytest.mark.parametrize(
    ("address", "word"), [(0x1000, 0), (0x1007, 0x0303), (0x1064, 101), (0x1069, 301), (0x1073, 399), (0x10E3, 55)]
)
async def test_what_a_jbus_ups_cannot_read_is_no_jbus_ups(address, word):
    simulated = SocomecJbusUps()
    simulated.pin(Table.HOLDING, address, word)
    assert await verdicts(simulated) == ("unknown_device", [])


async def test_the_newer_socomec_map_is_no_jbus_though_its_first_unit_answers_at_those_addresses():
    simulated, newer = answering_anywhere(SocomecJbusUps()), SocomecUps()
    simulated.pin(Table.HOLDING, 0x1000, 0x0108, *(newer.peek(Table.HOLDING, at) for at in range(0x1001, 0x100C)))
    simulated.pin(Table.HOLDING, 0x01, *(newer.peek(Table.HOLDING, at) for at in range(0x01, 0x10)))
    assert await verdicts(simulated) == ("socomec_ups", ["socomec_ups"])
