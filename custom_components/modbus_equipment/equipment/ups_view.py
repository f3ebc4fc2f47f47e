"""The view that all UPS families share, and that of a group. Neither can start a drill."""

from .view import (
    PROBLEM,
    ActiveAlarms,
    Gauge,
    Graph,
    Labelled,
    Members,
    PartProblems,
    Phases,
    PowerLog,
    PushButton,
    Readings,
    Rows,
    Section,
    Tile,
    Toggle,
    Verdict,
    View,
)

_CHARGE, _RUNTIME = Labelled("battery_charge", "charge"), Labelled("battery_runtime", "runtime")
_INPUT = Phases("input_voltage", "input")
_MAINS = Tile("mains_present", color="green")
_ON_BATTERY = Tile("on_battery", color="orange")
_SHUTDOWN_DUE = Tile("shutdown_due", color="red", attribute="reason", wide=True)

UPS_VIEW = View("mdi:battery-charging", [
    Section("status", "mdi:list-status", [
        Verdict(),
        Gauge(_CHARGE, colors_from={"red": 0, "yellow": 20, "green": 50}),
        Gauge("load", colors_from={"green": 0, "yellow": 80, "red": 95}),
        _MAINS,
        PROBLEM,
        Tile(Labelled("operating_mode", "mode")),
        _SHUTDOWN_DUE,
        ActiveAlarms(),
        PartProblems(),
        PushButton("reset_alarm"),
    ]),
    Section("log", "mdi:history", [
        PowerLog(),
        Rows("outage_count", "last_outage", Labelled("last_outage_duration", "outage_duration"), "nut_clients"),
        PushButton("check_shutdown"),
        PushButton(Labelled("start_battery_test", "test_battery")),
        PushButton(Labelled("cancel_battery_test", "cancel_test")),
    ]),
    Section("battery", "mdi:battery", [
        Tile(_RUNTIME),
        _ON_BATTERY,
        Tile("battery_low", color="red"),
        Tile("battery_charging", color="green"),
        Graph(_CHARGE),
    ]),
    Section("power", "mdi:flash", [
        Tile("output_power"),
        Tile("output_energy"),
        Readings(_INPUT, Phases("output_voltage", "output")),
        Readings(Phases("load", "load"), Phases("output_current", "current")),
        Graph(_INPUT),
        Toggle("eco_mode"),
    ]),
])  # fmt: skip

GROUP_VIEW = View("mdi:server-network", [
    Section("status", "mdi:list-status", [
        Verdict(),
        Members(Verdict()),
    ]),
    Section("log", "mdi:history", [
        PowerLog(),
        Rows("nut_clients"),
        PushButton("check_shutdown"),
    ]),
    Section("battery", "mdi:battery", [
        Tile(_CHARGE),
        Tile(_RUNTIME),
        _MAINS,
        _ON_BATTERY,
        _SHUTDOWN_DUE,
        Graph(_CHARGE),
    ]),
])  # fmt: skip
