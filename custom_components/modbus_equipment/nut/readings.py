"""What clients are told of one UPS or group. It is all taken from memory, so that no request causes Modbus traffic."""

import math
from collections.abc import Mapping
from typing import Any

from homeassistant.core import CALLBACK_TYPE, HomeAssistant, callback

from ..const import DOMAIN
from ..equipment.device import Device
from ..equipment.family import Identity, Layout
from ..equipment.names import Names
from ..registers.fields import Tier
from ..running.coordinator import EquipmentCoordinator
from ..running.texts import async_text
from ..shutdown.group import GROUP_MAKER, GROUP_MODEL
from ..shutdown.power_log import COMPLETED, FAILED, INTERRUPTED, PASSED
from ..shutdown.rule import Reason
from ..shutdown.ups import RELOAD_GRACE, UpsWatch
from ..shutdown.watch import Watch
from .measurements import MEASURED_POINTS, Measurements
from .protocol.ups import Address, Variable, Variables

_OVERLOADS = ("overload", "abnormal_overload", "overload_fault")
_POINTS = MEASURED_POINTS | {*_OVERLOADS, "active_alarms", "battery_charging", "operating_mode"}
# The words of NUT's own drivers. They have none for a test of which the UPS says nothing.
_TEST_RESULTS = {PASSED: "Done and passed", FAILED: "Done and error", INTERRUPTED: "Aborted", COMPLETED: "Done"}
# With polling turned off, old values stay available.
_LONGEST_DELAY = 15.0


class Readings:
    """Outlives the entry's reloads, as its watch does."""

    def __init__(self, hass: HomeAssistant, watch: Watch) -> None:
        self._hass = hass
        self._watch = watch
        self._names = Names(self._in_english)
        self._coordinator: EquipmentCoordinator | None = None
        self._held: Mapping[str, Any] = {}
        self._held_until = -math.inf
        self._known: tuple[Identity, Layout] | None = None
        self._nameplate = {} if isinstance(watch, UpsWatch) else _nameplate(GROUP_MAKER, GROUP_MODEL, Identity())
        self._measurements = Measurements(())

    @callback
    def async_follow(self, coordinator: EquipmentCoordinator) -> CALLBACK_TYPE:
        """Take values from a coordinator until the result is called."""

        @callback
        def note_device(ids: object, events: object) -> None:
            self._note(coordinator.device)

        @callback
        def stop() -> None:
            coordinator.on_values.remove(note_device)
            if values := self._live_values():
                self._held, self._held_until = values, self._hass.loop.time() + RELOAD_GRACE
            self._coordinator = None

        self._coordinator = coordinator
        coordinator.async_want(_POINTS)
        coordinator.on_values.append(note_device)
        return stop

    def variables(self) -> dict[str, Variable] | None:
        """Return None if it is silent on mains. Silent on battery, it must still tell clients when to go."""
        watch, values = self._watch, self._live_values()
        if self._hass.loop.time() < self._held_until:
            values = {**self._held, **values}
        is_silent = values.get("on_battery") is None if isinstance(watch, UpsWatch) else watch.is_missing
        if is_silent and not watch.is_on_battery and watch.reason is None:
            return None
        if watch.is_on_battery or not isinstance(watch, UpsWatch):
            values |= {"battery_runtime": watch.runtime, "battery_charge": watch.charge}

        limits, runtime = watch.thresholds({}), values.get("battery_runtime")
        return {
            **self._nameplate,
            **dict(self._measurements.variables(values)),
            **self._verdict(watch.reason, values),
            **(_last_test(watch) if isinstance(watch, UpsWatch) else {}),
            **_those_known(
                ("ups.alarm", self._alarms(values, is_silent), "Active alarms"),
                ("battery.runtime", runtime and round(60 * runtime), "Battery runtime (s)"),
                ("battery.runtime.low", 60 * limits.low_runtime, "Runtime at which a shutdown is due (s)"),
                ("battery.charge.low", limits.low_charge, "Charge at which a shutdown is due (%)"),
                ("experimental.operating_mode", values.get("operating_mode"), "Operating mode, such as bypass"),
            ),
        }

    def amended_for(self, client: Address, variables: Variables | None) -> Variables | None:
        """Tell a client of a drill that is for it alone."""
        drill = self._watch.drill
        if drill and drill.only_for and drill.only_for(str(client)):
            return {**(variables or self._nameplate), **self._verdict(Reason.DRILL, self._live_values())}
        return variables

    def _verdict(self, reason: Reason | None, values: Mapping[str, Any]) -> dict[str, Variable]:
        """Use no other words: some make upsmon halt when it loses its server, and WinNUT ignore the whole status."""
        is_due, is_on_battery = reason is not None, self._watch.is_on_battery
        is_discharging = is_on_battery or values.get("operating_mode") == "battery_test"
        words = {
            "FSD": is_due,
            # Synology ignores FSD beside OL.
            "OB" if is_on_battery or is_due else "OL": True,
            "LB": is_due,
            "CHRG": values.get("battery_charging") and not is_discharging and not is_due,
            "DISCHRG": is_discharging,
            "OVER": any(map(values.get, _OVERLOADS)),
        }
        return _those_known(
            ("ups.status", " ".join(word for word, holds in words.items() if holds), "Status"),
            ("experimental.shutdown.reason", reason, "Why a shutdown is due"),
        )

    def _alarms(self, values: Mapping[str, Any], is_silent: bool) -> str | None:
        listing = values.get("active_alarms")
        names = [self._names.of_notice(notice) for notice in listing.active] if listing else []
        return ", ".join(["No status from the UPS", *names] if is_silent else names) or None

    def _live_values(self) -> dict[str, Any]:
        if (coordinator := self._coordinator) is None:
            return {}
        device = coordinator.device
        if self._hass.loop.time() - device.unit.health.heard_at > device.periods[Tier.STATUS] + _LONGEST_DELAY:
            return {}
        values = dict(coordinator.data)
        if "battery_runtime" in values:
            # The rule knows a runtime of 0 that means "not measured".
            values["battery_runtime"] = self._watch.runtime
        return values

    def _note(self, device: Device) -> None:
        identity, layout = device.identity, device.layout
        if not device.is_online or (self._known and self._known[0] is identity and self._known[1] is layout):
            return
        self._known = identity, layout
        self._measurements = Measurements({point.id for point in layout.points})
        self._nameplate = _nameplate(device.family.manufacturer, device.family.model_name(identity), identity)

    def _in_english(self, path: str) -> str | None:
        """The protocol has only ASCII."""
        return async_text(self._hass, "en", path)


def _nameplate(maker: str, model: str, identity: Identity) -> dict[str, Variable]:
    # NUT is moving these from `ups` to `device`, and clients read either.
    return _those_known(
        *((f"{group}.mfr", maker, "Manufacturer") for group in ("device", "ups")),
        *((f"{group}.model", model, "Model") for group in ("device", "ups")),
        *((f"{group}.serial", identity.serial_number, "Serial number") for group in ("device", "ups")),
        ("ups.firmware", identity.firmware, "Firmware version"),
        ("device.type", "ups", "Kind of device"),
        ("driver.name", DOMAIN, "Driver"),
    )


def _last_test(watch: UpsWatch) -> dict[str, Variable]:
    tests = watch.tests
    result = "In progress" if tests.is_busy else _TEST_RESULTS.get(tests.result or "")
    return _those_known(
        ("ups.test.result", result, "Result of the last battery test"),
        ("ups.test.date", tests.last.isoformat() if tests.last else None, "Time of the last battery test"),
    )


def _those_known(*rows: tuple[str, str | float | None, str]) -> dict[str, Variable]:
    return {name: Variable(value, description) for name, value, description in rows if value is not None}
