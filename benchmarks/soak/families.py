"""The devices of the soak, a row for each family."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from random import Random
from typing import Any, NamedTuple

from modbus_equipment_tools.simulator import (
    Device,
    EastEa900Ups,
    EastUps,
    Ensto,
    SocomecJbusUps,
    SocomecUps,
    Table,
    Ultraflex,
    Xvent,
)

HEAT_COIL = 0x1002


class Operation(NamedTuple):
    """A call, and by the manual the address it writes and the bits that must then be there."""

    key: str
    action: str
    data: dict[str, Any]
    address: int
    table: Table = Table.HOLDING
    mask: int = 0
    bits: int = 0


@dataclass(frozen=True)
class Row[D: Device]:
    """What the soak has to know of a family."""

    build: Callable[[int], D]
    """Takes the unit id."""
    reading: tuple[Table, int]
    """A power, an air flow or a voltage. It swings on the clean line, and is at times impossible on the bad one."""
    swing: Callable[[D, float], None]
    """Sets the reading to so many times its usual value."""
    disturb: Callable[[D, Random], None]
    """Changes something, as the mains, the load or a person would."""
    operations: Callable[[Random], list[Operation]] = lambda chance: []
    restore: Callable[[D], None] = lambda device: None
    """Runs before each calm."""
    lives: tuple[float, float] = (15, 75)
    """For how many seconds a status, and any other word, may still show after the device has sent another."""
    options: Mapping[str, Any] = field(default_factory=dict)
    has_own_line: bool = False
    """For RS-232 at one request in eight seconds, which also needs minutes to get over each trouble."""


def _press(key: str, address: int) -> Operation:
    return Operation(key, "press", {}, address)


def _flip(chance: Random, key: str, table: Table, address: int, bit: int) -> Operation:
    on = chance.random() < 0.5
    return Operation(key, "turn_on" if on else "turn_off", {}, address, table, 1 << bit, on << bit)


def _set(key: str, address: int, word: int, scale: float) -> Operation:
    return Operation(key, "set_value", {"value": word * scale}, address, Table.HOLDING, 0xFFFF, word)


def _ups(build: Callable[[int], Any], reading: tuple[Table, int], *buttons: Operation, load_kw: float = 10) -> Row[Any]:
    def swing(ups: Any, times: float) -> None:
        ups.load_kw = load_kw * times

    def disturb(ups: Any, chance: Random) -> None:
        ups.set_mains(chance.random() < 0.7)
        swing(ups, chance.uniform(0.5, 1.5))

    def restore(ups: Any) -> None:
        ups.set_mains(True)
        ups.charge = 100

    return Row(build, reading, swing, disturb, lambda chance: list(buttons), restore)


def _use_the_panel(ventilation: Xvent, chance: Random) -> None:
    ventilation.press_panel(level=chance.randint(1, 7))
    ventilation.co2 = chance.randint(400, 1500)


def _ventilation_controls(chance: Random) -> list[Operation]:
    return [
        _flip(chance, "child_lock", Table.HOLDING, 0x9C40, 5),
        _flip(chance, "auto_mode", Table.HOLDING, 0x9C40, 1),
        _flip(chance, "keep_minimum_speed", Table.HOLDING, 0x9C50, 4),
        _set("co2_threshold", 0x9C41, chance.randint(600, 1000), 1),
    ]


def _heater_controls(chance: Random) -> list[Operation]:
    amplifier = chance.randrange(4, 8)
    return [
        _flip(chance, "heat", Table.COIL, HEAT_COIL, 0),
        _flip(chance, f"amplifier_{amplifier + 1}", Table.HOLDING, 0x3004, amplifier),
        _set("power_set_point", 0x3007, chance.randint(0, 9999), 0.01),
    ]


FAMILIES: dict[str, Row[Any]] = {
    "socomec_ups": _ups(
        lambda unit_id: SocomecUps("gp", {1: [1, 2], 2: [1]}),
        (Table.HOLDING, 0x45),
        _press("reset_alarm", 0xCA),
        _press("set_clock", 0xCB),
    ),
    "east_ups": _ups(
        lambda unit_id: EastUps(),
        (Table.INPUT, 22),
        _press("toggle_buzzer", 3),
        _press("start_battery_test", 1),
        _press("set_clock", 9),
    ),
    "east_ea900_ups": _ups(
        lambda unit_id: EastEa900Ups(), (Table.INPUT, 39), _press("start_battery_test", 0x8006), load_kw=3
    ),
    "socomec_jbus_ups": _ups(lambda unit_id: SocomecJbusUps("masterys"), (Table.HOLDING, 0x84)),
    "xvent": Row(
        lambda unit_id: Xvent(unit_id=unit_id),
        (Table.INPUT, 0x753F),
        lambda ventilation, times: ventilation.pin(Table.INPUT, 0x753F, round(200 * times)),
        _use_the_panel,
        _ventilation_controls,
        lives=(25, 150),
    ),
    "ultraflex": Row(
        lambda unit_id: Ultraflex(),
        (Table.INPUT, 0x2011),
        lambda heater, times: heater.pin(Table.INPUT, 0x2011, round(200 * times)),
        lambda heater, chance: heater.set_fault(chance.random() < 0.3),
        _heater_controls,
        options={"allow_hazardous": True},
    ),
    "ensto": Row(
        lambda unit_id: Ensto(),
        (Table.INPUT, 0x01),
        lambda balancer, times: balancer.pin(Table.INPUT, 0x01, round(230 * times)),
        lambda balancer, chance: setattr(balancer, "neutral_current", chance.randint(0, 50)),
        lambda chance: [_press("set_clock", 0x2C4)],
        lives=(60, 240),
        has_own_line=True,
    ),
}
