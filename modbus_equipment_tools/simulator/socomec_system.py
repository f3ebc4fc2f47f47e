"""The units and modules of a Socomec system, and what each of them reports."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import NamedTuple

from .socomec_power import Alarm, PowerFlow, Status
from .socomec_ranges import BYPASS_COLUMN, MODULE_COLUMN, Column, Range

BYPASS = 14
"""The bypass module's position in the summary words. Its page is 0xD all the same."""
BYPASS_PAGE = 0xD

_FIRST_SUMMARY = 96
_SECOND_SUMMARY = 112
_DEFAULT_LOAD = 0.42
_DEFAULT_RUNTIME_HOURS = 0.6


class Place(NamedTuple):
    """The system, one of its units, or one of a unit's modules."""

    unit: int = 0
    module: int = 0


SYSTEM = Place()
_FIRST_UNIT = Place(1)


class System:
    """What is plugged in, what was raised where, and how that adds up from module to unit to system."""

    def __init__(self, product: Range, units: Mapping[int, Iterable[int]]) -> None:
        self.range = product
        self.units: dict[int, set[int]] = {}
        self._raised: dict[Place, int] = {}
        self._forced_status: dict[Place, dict[int, bool]] = {}
        # These walk every module, and mostly come out as they did for the last read.
        self._status = cache(self._work_out_status)
        self._alarms = cache(self._work_out_alarms)
        self._power_stages = cache(self._find_power_stages)
        for unit, modules in units.items():
            self.plug(unit, modules)
        load_kw = _DEFAULT_LOAD * self.rated_kw(SYSTEM)
        if not load_kw:
            raise ValueError(f"{product.reference} needs a unit that can carry a load")
        self.power = PowerFlow(load_kw, load_kw * _DEFAULT_RUNTIME_HOURS)

    # Layout

    @property
    def lone(self) -> bool:
        """Whether unit 1 is the whole system."""
        return len(self.units) == 1 and 1 in self.units

    def plug(self, unit: int, modules: Iterable[int]) -> None:
        product, modules = self.range, set(modules)
        bypass = {BYPASS} if product.bypass_module else set()
        if not 1 <= unit <= product.max_units:
            raise ValueError(f"{product.reference} has no unit {unit}")
        if unknown := modules - bypass - set(range(1, product.max_modules + 1)):
            raise ValueError(f"{product.reference} has no module {min(unknown)}")
        self.units.setdefault(unit, bypass).update(modules)
        self._changed()

    def unplug(self, place: Place) -> None:
        if place.module:
            self.units[place.unit].remove(place.module)
        else:
            del self.units[place.unit]
        for held in (self._raised, self._forced_status):
            for gone in [other for other in held if not self.has(other)]:
                del held[gone]
        self._changed()

    def _changed(self) -> None:
        for cached in (self._status, self._alarms, self._power_stages):
            cached.cache_clear()

    def has(self, place: Place) -> bool:
        if place == SYSTEM:
            return True
        return place.unit in self.units and (not place.module or place.module in self.units[place.unit])

    def at_page(self, page: int) -> Place | None:
        """Return what answers at the high byte of an address, if anything does."""
        if page == 0:
            return _FIRST_UNIT if self.lone else SYSTEM
        if self.range.first_unit_page != 0x10:
            return _FIRST_UNIT if page == self.range.first_unit_page and self.lone else None
        unit, module = divmod(page, 16)
        if module == BYPASS_PAGE and self.range.bypass_page:
            module = BYPASS
        elif module > (self.range.max_modules if self.range.module_pages else 0):
            return None
        return place if self.has(place := Place(unit, module)) else None

    def positions(self, place: Place) -> list[int]:
        """Return the numbers of the units or power modules one level down."""
        if place.module:
            return []
        return sorted(self.units[place.unit] - {BYPASS} if place.unit else self.units)

    def column(self, place: Place) -> Column:
        if place.module:
            return BYPASS_COLUMN if place.module == BYPASS else MODULE_COLUMN
        return self.range.unit if place.unit else self.range.system

    def rated_kw(self, place: Place) -> float:
        return len(self._power_stages(place)) * self.range.rating * self.range.power_factor

    def share(self, place: Place) -> float:
        """Return its part of the load. Sharing is a little uneven, so that no two pages read alike."""
        own, everyone = (
            sum(100 + 7 * stage.unit + 2 * stage.module for stage in self._power_stages(where))
            for where in (place, SYSTEM)
        )
        return own / everyone if everyone else 0.0

    def _find_power_stages(self, place: Place) -> list[Place]:
        if place == SYSTEM:
            return [stage for unit in self.units for stage in self._power_stages(Place(unit))]
        if place.module == BYPASS:
            return self._power_stages(Place(place.unit))
        if place.module or not self.range.max_modules:
            return [place]
        return [Place(place.unit, module) for module in self.positions(place)]

    # Status and alarms

    def set_alarm(self, place: Place, number: int, active: bool) -> None:
        self._raised[place] = self._raised.get(place, 0) & ~(1 << number) | active << number
        self._changed()

    def reset_alarms(self) -> None:
        self._raised.clear()
        self._changed()

    def set_status(self, place: Place, number: int, active: bool) -> None:
        forced = self._forced_status.setdefault(place, {})
        forced.pop(number, None)
        self._changed()
        # Setting a bit to what it would be anyway hands it back to the simulation.
        if bool(self.status(place) >> number & 1) != active:
            forced[number] = active
            self._changed()

    def status(self, place: Place) -> int:
        """Return S000 to S127."""
        return self._status(place, self.power.status())

    def alarms(self, place: Place) -> int:
        """Return A000 to A127."""
        overload = self.power.load_on and self.power.load_kw > self.rated_kw(SYSTEM)
        return self._alarms(place, self.power.alarms() | overload << Alarm.OVERLOAD, self.power.testing)

    def _work_out_status(self, place: Place, flow: int) -> int:
        status = flow | (not place.module and self._raised_within(place)) << Status.ACKNOWLEDGE_REQUESTED
        for bit, member in self._summarised(place):
            below = self._force(member, flow) if member == place else self._status(member, flow)
            status |= _summary(bit, below, Status.OPERATING, Status.AVAILABLE)
        return self._force(place, status & self.column(place).status)

    def _work_out_alarms(self, place: Place, flow: int, is_testing: bool) -> int:
        raised = self._raised.get(place, 0)
        alarms = flow & self.column(place).alarms
        # A test discharges the battery on purpose, which is no cause for a general alarm.
        causes = alarms & ~(is_testing << Alarm.ON_BATTERY)
        alarms |= bool(causes or self._raised_within(place)) << Alarm.GENERAL
        for bit, member in self._summarised(place):
            below = alarms | raised if member == place else self._alarms(member, flow, is_testing)
            alarms |= _summary(bit, below, Alarm.GENERAL, Alarm.IMMINENT_STOP)
        return alarms & self.column(place).alarms | raised

    def _summarised(self, place: Place) -> list[tuple[int, Place]]:
        """Return the members of its summary words, each with its bit."""
        if place.module:
            return []
        if place == SYSTEM or (self.lone and not self.range.max_modules):
            return [(unit - 1, Place(unit)) for unit in self.units]
        return [(module - 1, Place(place.unit, module)) for module in self.units[place.unit]]

    def _force(self, place: Place, status: int) -> int:
        for number, active in self._forced_status.get(place, {}).items():
            status = status & ~(1 << number) | active << number
        return status

    def _raised_within(self, place: Place) -> bool:
        return any(raised and place in (SYSTEM, Place(where.unit), where) for where, raised in self._raised.items())


def _summary(bit: int, codes: int, first: int, second: int) -> int:
    return (codes >> first & 1) << _FIRST_SUMMARY + bit | (codes >> second & 1) << _SECOND_SUMMARY + bit
