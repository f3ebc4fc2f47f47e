"""Each family's view. Entities are named by key, and what a device lacks is left out."""

from typing import NamedTuple

from .cards import (
    ActiveAlarms,
    Button,
    Card,
    Gauge,
    Graph,
    GuardedSwitch,
    Labelled,
    PartProblems,
    Phases,
    Readings,
    Rows,
    Slider,
    Switch,
    Tile,
)


class Section(NamedTuple):
    """A column of cards under a heading."""

    heading: str
    icon: str
    cards: list[Card]


class Layout(NamedTuple):
    """One view."""

    icon: str
    sections: list[Section]


_PROBLEM = Tile("problem", color="red")
_CHARGE = Labelled("battery_charge", "charge")
_INPUT = Phases("input_voltage", "input")
_CO2 = Labelled("co2", "co2")

_UPS = [
    Section("status", "mdi:list-status", [
        Tile(Labelled("operating_mode", "mode")),
        Tile("mains_present", color="green"),
        _PROBLEM,
        Tile("battery_low", color="red"),
        Tile("shutdown_due", color="red", attribute="reason", wide=True),
        ActiveAlarms(),
        Rows("outage_count", "last_outage", Labelled("last_outage_duration", "outage_duration"), "nut_clients"),
        PartProblems(),
        Readings(Phases("load", "load"), Phases("output_current", "current")),
    ]),
    Section("battery", "mdi:battery", [
        Gauge(_CHARGE, colors_from={"red": 0, "yellow": 20, "green": 50}),
        Gauge("load", colors_from={"green": 0, "yellow": 80, "red": 95}),
        Tile(Labelled("battery_runtime", "runtime")),
        Tile("on_battery", color="orange"),
        Graph(_CHARGE),
        Tile("battery_charging", color="green", wide=True),
        Button(Labelled("start_battery_test", "test_battery")),
        Button(Labelled("cancel_battery_test", "cancel_test")),
        Button("reset_alarm"),
    ]),
    Section("power", "mdi:flash", [
        Tile("output_power"),
        Tile("output_energy"),
        Readings(_INPUT, Phases("output_voltage", "output")),
        Graph(_INPUT),
        Switch("eco_mode"),
    ]),
]  # fmt: skip

_ROOM, _EXHAUST = Labelled("room_temperature", "room"), Labelled("exhaust_temperature", "exhaust")

_VENTILATION = [
    Section("fan", "mdi:fan", [
        Tile(Labelled("fan", "fan"), feature="fan-speed", wide=True),
        Tile("auto_mode"),
        Tile("summer_mode"),
        Tile("boost"),
        Tile("boost_time_left"),
        Tile("fan_state"),
        Tile("air_flow"),
        Tile("manual_speed", wide=True),
        Graph("air_flow", from_zero=True),
    ]),
    Section("air", "mdi:air-filter", [
        Gauge(_CO2, lowest=400, highest=2000, colors_from={"green": 400, "yellow": 1000, "red": 1400}),
        Gauge("humidity", colors_from={"green": 0, "yellow": 60, "red": 75}),
        Tile(_ROOM),
        Tile(_EXHAUST),
        Graph(_ROOM, _EXHAUST),
    ]),
    Section("upkeep", "mdi:wrench", [
        _PROBLEM,
        Tile("child_lock"),
        ActiveAlarms(),
        Tile(Labelled("filter_due", "filter_due"), color="orange"),
        Tile("filter_time_left"),
        Slider(Labelled("co2_threshold", "co2_limit")),
        Slider(Labelled("humidity_threshold", "humidity_limit")),
    ]),
]  # fmt: skip

_VOLTAGES = Phases("voltage", "voltage")

_BALANCER = [
    Section("status", "mdi:list-status", [
        Tile("contactor_closed", color="green", wide=True),
        Tile("problem", color="red", wide=True),
        ActiveAlarms(),
        Tile("first_critical_fault", wide=True),
        Tile(Labelled("fault_log", "last_fault"), wide=True),
        Tile(Labelled("last_start", "running_for"), wide=True),
    ]),
    Section("voltages", "mdi:sine-wave", [
        Readings(_VOLTAGES),
        Graph(_VOLTAGES),
    ]),
    Section("balance", "mdi:scale-balance", [
        Gauge(Labelled("voltage_unbalance", "unbalance"), highest=10),
        Gauge("neutral_current", highest=50),
        Graph("neutral_current"),
    ]),
]  # fmt: skip

_POWER = Labelled("output_power", "power")
_INLET, _OUTLET = Labelled("inlet_water_temperature", "inlet"), Labelled("outlet_water_temperature", "outlet")

_HEATER = [
    Section("control", "mdi:tune", [
        GuardedSwitch("heat", question="confirm_heat", color="deep-orange"),
        Button("stop_heating"),
        Slider("power_set_point"),
        Slider("current_set_point"),
        Tile("ready", color="green"),
        Tile("enable"),
        _PROBLEM,
        Button("clear_fault"),
        ActiveAlarms(),
    ]),
    Section("output", "mdi:flash", [
        Tile(_POWER),
        Tile(Labelled("output_energy", "energy")),
        Readings(
            Labelled("output_current", "current"),
            Labelled("output_voltage", "voltage"),
            Labelled("output_frequency", "frequency"),
        ),
        Tile("output_limits", wide=True),
        Graph(_POWER, hours=1),
    ]),
    Section("cooling", "mdi:water", [
        Tile(_INLET),
        Tile(_OUTLET),
        Tile("water_flow"),
        Tile(Labelled("cabinet_temperature", "cabinet")),
        Graph(_INLET, _OUTLET, hours=1),
    ]),
]  # fmt: skip

LAYOUTS = {
    "socomec_ups": Layout("mdi:server", _UPS),
    "east_ups": Layout("mdi:battery-charging", _UPS),
    "xvent": Layout("mdi:hvac", _VENTILATION),
    "ensto": Layout("mdi:scale-balance", _BALANCER),
    "ultraflex": Layout("mdi:heating-coil", _HEATER),
}
