"""The heater's view on the dashboard."""

from ..view import (
    PROBLEM,
    ActiveAlarms,
    Graph,
    GuardedSwitch,
    Labelled,
    PushButton,
    Readings,
    Section,
    Slider,
    Tile,
    View,
)

_POWER = Labelled("output_power", "power")
_INLET, _OUTLET = Labelled("inlet_water_temperature", "inlet"), Labelled("outlet_water_temperature", "outlet")

VIEW = View("mdi:heating-coil", [
    Section("control", "mdi:tune", [
        GuardedSwitch("heat", question="confirm_heat", color="deep-orange"),
        PushButton("stop_heating"),
        Slider("power_set_point"),
        Slider("current_set_point"),
        Tile("ready", color="green"),
        Tile("enable"),
        PROBLEM,
        PushButton("clear_fault"),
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
])  # fmt: skip
