"""Each transport in the newest Home Assistant, whose Modbus libraries the in-process tests never see."""

from contextlib import AsyncExitStack

import pytest
import pytest_asyncio

from modbus_equipment_tools.instance.equipment import DOMAIN, serve
from modbus_equipment_tools.simulator import Bus, EastUps, Fault, Table, Xvent
from modbus_equipment_tools.simulator.east import Mode
from modbus_equipment_tools.simulator.xvent import CO2_THRESHOLD

from .checks import Added, complaints, until

pytestmark = pytest.mark.asyncio(loop_scope="session")

TRANSPORTS = ("tcp", "rtu_over_tcp", "serial")
ONE_OF_EACH_FRAMING = ("tcp", "rtu_over_tcp")


class Line:
    """An East UPS at unit 1 and an Xvent at unit 2, on one bus."""

    def __init__(self, instance, transport, shared):
        self.ups, self.ventilation = EastUps(), Xvent(unit_id=2)
        self.bus = Bus({1: self.ups, 2: self.ventilation})
        self.stack = AsyncExitStack()
        self.connection = {"shared": shared} | ({"baudrate": "9600"} if transport == "serial" else {})
        self._instance = instance
        self._transport = transport
        self._log_start = len(instance.log())

    async def add(self, equipment, unit_id):
        connection = self.connection | {"unit_id": unit_id}
        added = await Added.through_flow(self._instance.client, equipment, self._transport, connection)
        self.stack.push_async_callback(added.remove)
        return added

    def complaints(self):
        return complaints(self._instance.log()[self._log_start :])


@pytest.fixture
def shared():
    return True


@pytest_asyncio.fixture(loop_scope="session")
async def line(instance, transport, shared):
    line = Line(instance, transport, shared)
    async with line.bus, line.stack:
        line.connection |= await serve(line.bus, transport)
        yield line
    assert not line.ups.violations
    assert not line.ventilation.violations


@pytest.mark.parametrize("shared", [False, True], ids=["pymodbus", "shared"])
@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_shows_values_and_obeys_commands(line):
    ups, ventilation = await line.add("east_ups", 1), await line.add("xvent", 2)
    await ups.shows(operating_mode="online", output_voltage_l1="230.1", output_power="5.4", battery_runtime="50")
    await ventilation.shows(fan="on", co2="640", humidity="45.2", room_temperature="21.5")

    await ups.call("start_battery_test", "press")
    assert line.ups.mode is Mode.BATTERY_TEST
    await ups.call("cancel_battery_test", "press")
    assert line.ups.mode is Mode.NORMAL
    line.ups.set_mains(False)
    await ups.shows(on_battery="on", mains_present="off")

    await ventilation.call("co2_threshold", "set_value", value=900)
    assert line.ventilation.peek(Table.HOLDING, CO2_THRESHOLD) == 900
    await ventilation.call("fan", "turn_off")
    await ventilation.shows(co2_threshold="900", fan="off", power="off")
    assert not line.complaints()


@pytest.mark.parametrize("transport", ONE_OF_EACH_FRAMING)
async def test_a_silent_device_on_the_shared_connection_comes_back(line):
    ups = await line.add("east_ups", 1)

    line.bus.inject(Fault.SILENT)
    await ups.shows(operating_mode="unavailable")
    line.ups.set_mains(False)
    line.bus.heal()

    await ups.shows(operating_mode="battery", input_voltage_l1="0")
    assert len(line.complaints()) == 1, "only the loss itself is worth a line"


@pytest.mark.parametrize("transport", ONE_OF_EACH_FRAMING)
async def test_a_late_reply_on_the_shared_connection_changes_no_state(line, instance):
    ups = await line.add("east_ups", 1)
    before = await instance.client.state(ups.entity_ids["operating_mode"])

    line.bus.inject(Fault.LATE, delay=2)
    await until(lambda: line.bus.injected[Fault.LATE])
    asked = line.ups.request_count
    await until(lambda: line.ups.request_count > asked + 6)

    after = await instance.client.state(ups.entity_ids["operating_mode"])
    assert (after["state"], after["last_changed"]) == ("online", before["last_changed"])
    assert (await ups.state("problem"), await ups.state("output_voltage_l1")) == ("off", "230.1")
    assert not line.complaints()


@pytest.mark.parametrize("transport", ["rtu_over_tcp", "serial"])
async def test_an_echoing_adapter_on_the_shared_connection_is_named(line, instance, transport):
    line.bus.inject(Fault.ECHO)

    step = await instance.client.run_flow(DOMAIN, {"equipment": "east_ups", "transport": transport}, line.connection)

    assert step["errors"] == {"base": "echo"}
    assert not line.complaints()
