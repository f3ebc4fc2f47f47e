"""The heater's view on the dashboard."""

from ..view import (
    PROBLEM,
    ActiveAlarms,
    Graph,
    GuardedSwitch,
    HeatCycles,
    HeatStatus,
    Labelled,
    PushButton,
    Readings,
    Section,
    Tile,
    View,
)

_POWER = Labelled("output_power", "power")
_INLET, _OUTLET = Labelled("inlet_water_temperature", "inlet"), Labelled("outlet_water_temperature", "outlet")

VIEW = View("mdi:heating-coil", [
    Section("control", "mdi:tune", [
        # These two come first, so that no line above them can move them under a finger.
        GuardedSwitch("heat", question="confirm_heat", color="deep-orange"),
        PushButton("stop_heating"),
        HeatStatus(),
        # A tap opens a box for the number. A slider would move on one tap, and keep showing a refused value.
        Tile("power_set_point"),
        Tile("current_set_point"),
        Tile("timer"),
        Tile("ready", color="green"),
        Tile("enable"),
        PROBLEM,
        PushButton("clear_fault"),
        ActiveAlarms(),
    ]),
    Section("cycles", "mdi:history", [HeatCycles()]),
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
])  # fmt: skip
