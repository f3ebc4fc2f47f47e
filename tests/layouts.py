"""Every point of every family, without a running device."""

from datetime import UTC, datetime
from functools import cache
from types import SimpleNamespace

from custom_components.modbus_equipment.equipment import FAMILIES
from custom_components.modbus_equipment.equipment.link_points import link_points
from custom_components.modbus_equipment.equipment.tracker import Memory
from custom_components.modbus_equipment.link.health import Counters
from modbus_equipment_tools.simulator import SocomecUps, Table


class PeekingReader:
    """Answers a survey straight from a simulated device."""

    def __init__(self, simulated):
        self._simulated = simulated

    def recall(self, span):
        return tuple(self._simulated.peek(Table.HOLDING, address) for address in range(span.address, span.end))

    async def read(self, span):
        return self.recall(span)

    read_if_there = read


def _describe(family, simulated=None):
    host = SimpleNamespace(options={}, periods=family.periods, memory=Memory(), now=lambda: datetime.now(UTC))
    host.review = host.reread = lambda *tiers: None
    describing = family.describe(PeekingReader(simulated), host)
    try:
        while describing.send(None) is None:
            pass
    except StopIteration as finished:
        return finished.value
    raise AssertionError("describing a device waited for something")


@cache
def all_layouts():
    upses = [SocomecUps("gp", {1: [7], 2: []}), SocomecUps("gp4"), SocomecUps("xs")]
    for ups in upses:
        ups.pin(Table.HOLDING, 0x08, 0xFFFF)  # has every function
    others = [_describe(family) for family in FAMILIES.values() if not family.has_parts]
    return [*others, *(_describe(FAMILIES["socomec_ups"], ups) for ups in upses)]


def all_points():
    return [*(point for layout in all_layouts() for point in layout.points), *link_points(Counters())]
