"""The view that all UPS families share."""

from .view import (
    PROBLEM,
    ActiveAlarms,
    Gauge,
    Graph,
    Labelled,
    PartProblems,
    Phases,
    PushButton,
    Readings,
    Rows,
    Section,
    Tile,
    Toggle,
    View,
)

_CHARGE = Labelled("battery_charge", "charge")
_INPUT = Phases("input_voltage", "input")

UPS_VIEW = View("mdi:battery-charging", [
    Section("status", "mdi:list-status", [
        Tile(Labelled("operating_mode", "mode")),
        Tile("mains_present", color="green"),
        PROBLEM,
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
        PushButton(Labelled("start_battery_test", "test_battery")),
        PushButton(Labelled("cancel_battery_test", "cancel_test")),
        PushButton("reset_alarm"),
    ]),
    Section("power", "mdi:flash", [
        Tile("output_power"),
        Tile("output_energy"),
        Readings(_INPUT, Phases("output_voltage", "output")),
        Graph(_INPUT),
        Toggle("eco_mode"),
    ]),
])  # fmt: skip
