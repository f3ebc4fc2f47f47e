"""What follows from the mode, the status word and the alarms. Only the mode has been confirmed on real units."""

from ...link.requests import Table
from ...registers.fields import Derived, Source, Tier, register
from ...registers.points import Condition, Indicator, Point, Role, State
from ..signs import IfSeen
from ..ups import LateSigns
from .alarms import bit
from .measurements import is_live

_MODES = {
    0: "fault",
    1: "starting",
    2: "standby",
    3: "bypass",
    4: "online",
    5: "battery",
    6: "battery_test",
    7: "fault",
    8: "frequency_converter",
    9: "eco",
    10: "off",
    11: "service_test",
}
_MAY_STAY_ON_BATTERY = ("fault", "frequency_converter", "eco", "service_test")
"""Nobody has seen whether it leaves these modes in an outage."""
_MAY_FEED_THE_LOAD = (None, "fault", "service_test")
_WITHOUT_OUTPUT = ("starting", "standby", "off")

_STATUS = register(Table.INPUT, 70)
_RECTIFIER = _STATUS.bits(0, 1).choice({0: "off", 1: "starting", 2: "mains", 3: "battery"})
_INVERTER = _STATUS.bits(2, 3).choice({0: "off", 1: "starting", 2: "running", 3: "standby"})
_BATTERY = _STATUS.bits(4, 6).choice({0: "disconnected", 1: "resting", 2: "boost", 3: "float", 4: "discharging"})
_BYPASS_SUPPLY = _STATUS.bits(7, 8).choice({0: "absent", 1: "good"})
_LOAD_SUPPLY = _STATUS.bits(9, 10).choice({0: "none", 1: "bypass", 2: "inverter", 3: "other"})
MODE = register(Table.INPUT, 71).choice(_MODES)

MAINS_ABNORMAL = IfSeen(bit(82))
_MAINTENANCE_BYPASS = IfSeen(bit(89))
_INPUT_IS_DEAD = IfSeen(Derived(lambda live: not live, is_live(12, Tier.MEASUREMENTS)))
_OUTPUT_IS_LIVE = IfSeen(is_live(24, Tier.MEASUREMENTS))
_BATTERY_WORKS = Derived(
    lambda *either: any(either),
    IfSeen(Derived(lambda state: state == "battery", _RECTIFIER)),
    IfSeen(Derived(lambda state: state == "discharging", _BATTERY)),
)


def mains_present(signs: LateSigns) -> Source[bool]:
    """Return the mains, which an alarm or a dead input can deny in any mode."""

    def judge(code: int, has_sign_of_none: bool) -> bool | None:
        if has_sign_of_none:
            return False
        return _MODES[code] != "battery" if code in _MODES else None

    return Derived(judge, MODE.field, Derived(signs.count, MAINS_ABNORMAL, _INPUT_IS_DEAD))


def _on_battery(mode: str, has_mains: bool, battery_works: bool) -> bool:
    if mode in _MAY_STAY_ON_BATTERY:
        return battery_works
    return mode == "battery" or (mode == "battery_test" and not has_mains)


def _operating_mode(mode: str, on_battery: bool, is_maintained: bool) -> str:
    """The battery goes first: no real unit has been seen to set the bit of the maintenance bypass."""
    return "battery" if on_battery else "maintenance_bypass" if is_maintained else mode


def _output_on(code: int, supply: str, is_live: bool) -> bool:
    if (mode := _MODES.get(code)) in _MAY_FEED_THE_LOAD:
        return is_live or supply in ("bypass", "inverter")
    return mode not in _WITHOUT_OUTPUT


def _on_bypass(code: int, supply: str) -> bool:
    mode = _MODES.get(code)
    return mode == "bypass" or (supply == "bypass" and mode != "eco")


def states(mains: Source[bool]) -> list[Point]:
    """Return the points, with the mode first so that it is read first."""
    on_battery = Derived(_on_battery, MODE, mains, _BATTERY_WORKS)
    mode = Derived(_operating_mode, MODE, on_battery, _MAINTENANCE_BYPASS)
    output_on = Derived(_output_on, MODE.field, _LOAD_SUPPLY, _OUTPUT_IS_LIVE)
    has_bypass_supply = Derived(lambda state: state == "good", _BYPASS_SUPPLY)
    return [
        State("operating_mode", mode, (*MODE.options, "maintenance_bypass")),
        Indicator("on_battery", on_battery),
        Indicator("mains_present", mains, Condition.POWER),
        Indicator("battery_low", Derived(lambda low, flat: low or flat, bit(59), bit(70)), Condition.BATTERY_LOW),
        Indicator("battery_charging", Derived(lambda state: state in ("boost", "float"), _BATTERY), Condition.CHARGING),
        State("battery_state", _BATTERY, role=Role.DIAGNOSTIC),
        State("rectifier_state", _RECTIFIER, enabled=False, role=Role.DIAGNOSTIC),
        State("inverter_state", _INVERTER, enabled=False, role=Role.DIAGNOSTIC),
        State("load_supply", _LOAD_SUPPLY, enabled=False, role=Role.DIAGNOSTIC),
        Indicator("bypass_supply_present", has_bypass_supply, enabled=False, role=Role.DIAGNOSTIC),
        Indicator("output_on", output_on, enabled=False, role=Role.DIAGNOSTIC),
        Indicator("on_bypass", Derived(_on_bypass, MODE.field, _LOAD_SUPPLY), enabled=False, role=Role.DIAGNOSTIC),
    ]
