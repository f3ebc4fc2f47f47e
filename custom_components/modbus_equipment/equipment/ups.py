"""What makes a family a UPS. Shutdown, protection, groups, the power log and NUT know only what is said here.

A UPS has an `OutageLog`, the `alarm_summary`, and these points. It may lack those in brackets.

- `operating_mode`: `battery` in an outage and `battery_test` in a test on good mains. The sets below give the rest.
- `on_battery`, `mains_present`, `battery_low`, `battery_charge`, `load`, `output_voltage_l1`, [`battery_runtime`].
- [`imminent_stop`]: it is about to drop the load.
- [`mains_abnormal`, `rectifier_supply_present`]: signs that may be left when `mains_present` cannot be read.
- [`battery_discharging`]: the bare bit, where `on_battery` waits out a `Linger`.
- [`output_on`, `on_bypass`]: where it says more than its mode does.
- [`battery_test_passed`, `battery_test_failed`, `battery_test_interrupted`]: its own word on the last test.
- [`battery_voltage`], or [`battery_voltage_positive`, `battery_voltage_negative`].
"""

import asyncio
from collections.abc import Awaitable, Collection
from typing import Any, NamedTuple, override

from ..link.errors import ExplainedError
from ..registers.fields import Source, Tier
from ..registers.session import InDoubtError, Session
from .tracker import Event, Host, Tracker

MODES_WITHOUT_OUTPUT = ("off", "standby", "starting")
BYPASS_MODES = ("bypass", "maintenance_bypass")
INVERTER_MODES = ("online", "frequency_converter")
BATTERY_VOLTAGES = ("battery_voltage", "battery_voltage_positive", "battery_voltage_negative")
"""Those that a UPS has add up. A large one has two strings, on either side of neutral."""

ORDERS = "orders"
"""The id of the events that tell what a UPS was ordered to do. No entity shows them."""
OUTPUT_CUT, CUT_CANCELLED, TEST_CANCELLED = "output_cut", "cut_cancelled", "test_cancelled"

_LONGEST_LINGER = 60.0


class UpsFaults(NamedTuple):
    """The keys of a family's alarms that put the load at risk. Those of its parts do not count."""

    of_battery: Collection[str] = ()
    """The battery is disconnected or faulty."""
    of_ups: Collection[str] = ()
    """It could not carry the load in an outage. The mode `fault` says so too."""


async def start_test(session: Session, sending: Awaitable[None], mode: Source[str]) -> None:
    """Send the command for a test, and see it begin: a UPS acknowledges also one that it will not run."""
    await sending
    try:
        await session.expect(mode, "battery_test")
    except InDoubtError:
        raise
    except ExplainedError as error:
        raise (ExplainedError("test_declined") if error.key == "declined" else error) from None


async def cut_output(host: Host, sending: Awaitable[None], delay: float) -> None:
    """Send an order to cut the output. No register shows it, so it counts unless it is known not to have arrived."""
    order = Event(ORDERS, OUTPUT_CUT, {"delay": delay})
    try:
        await sending
    except InDoubtError, asyncio.CancelledError:
        host.fire(order)
        raise
    host.fire(order)


async def cancel(host: Host, sending: Awaitable[None], order: str) -> None:
    """Send a cancel, which counts only once it is acknowledged."""
    await sending
    host.fire(Event(ORDERS, order, {}))


class Linger:
    """A discharge bit stays on for a while after a test or an outage. After a minute it is real: no rectifier."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._had_cause = False
        self._follows_a_test = False
        self._until = 0.0

    def is_discharging(self, bit: bool, is_testing: bool, has_mains: bool) -> bool:
        now, has_cause = self._loop.time(), is_testing or not has_mains
        if has_cause or not bit:
            self._until = 0.0
        elif self._had_cause:
            self._until = now + _LONGEST_LINGER
        self._had_cause = has_cause and bit
        if has_cause:
            self._follows_a_test = is_testing
        return bit and not is_testing and now >= self._until

    def is_alarm(self, bit: bool, is_testing: bool, has_mains: bool) -> bool:
        """The alarm of an outage stands as long as the UPS shows it. A test never raises one."""
        return self.is_discharging(bit, is_testing, has_mains) or (bit and not self._follows_a_test)


class LateSigns(Tracker[Any]):
    """Signs of no mains that are read after the mode count once that is read again. Both then show one moment."""

    sees_every_read = True

    def __init__(self, host: Host, mode: Source[Any]) -> None:
        super().__init__(mode, Tier.STATUS)
        self._host = host
        self._had_any: bool | None = None
        self._are_new = False

    def count(self, *signs: bool) -> bool:
        if any(signs) and self._had_any is False:
            self._are_new = True
            self._host.reread(Tier.STATUS)
        self._had_any = any(signs)
        return self._had_any and not self._are_new

    @override
    def observe(self, value: Any) -> None:
        if self._are_new:
            self._are_new = False
            self._host.decode_again()
