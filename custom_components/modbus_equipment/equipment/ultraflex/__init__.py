"""Ultraflex induction heaters."""

from ...link.endpoint import SerialSettings
from ...link.errors import RefusedError
from ...link.requests import Span, Table
from ...link.unit import DummyRead, Unit, UnitRules
from ...registers.fields import Tier, to_text
from ...registers.points import Bounds
from ...registers.reader import Reader
from ..causes import AlarmOrder
from ..family import ALLOW_CHANGES_WHILE_HEATING, ALLOW_HAZARDOUS, Family, Identity, WrongDeviceError
from .controls import HEAT_NEEDS_TIMER
from .errors import ERROR_NAMES
from .layout import FREQUENCY_IN_100_HZ, describe
from .view import VIEW

_VENDOR = "Ultraflex Power"
_MODELS = {"55400400": "Solo", "55370250": "Gen 1.0", "55370111": "Gen 1.5", "55370112": "Gen 2.0"}

_COUNTERS = ("bus_messages", "crc_errors", "exceptions", "own_messages", "naks", "busy_replies", "overruns")
_STANDARD_NUMBERS = (0x0B, 0x0C, 0x0D, 0x0E, 0x10, 0x11, 0x12)
# Where the printed numbers hold, 0x10 clears the counters. So the standard ones are used only once 0x0B has answered.
_PRINTED_NUMBERS = (0x11, 0x12, 0x13, 0x14, 0x16, 0x17, 0x19)
_DIAGNOSTIC_REGISTER = 0x02


async def _identify(reader: Reader) -> Identity:
    objects = await reader.identification()
    vendor, product_code, revision = (to_text(objects.get(number, b"")) for number in range(3))
    if (vendor or "").casefold() != _VENDOR.casefold():
        raise WrongDeviceError
    return Identity(_MODELS.get((product_code or "").lower().removeprefix("0x")), product_code, firmware=revision)


async def _diagnose(unit: Unit) -> dict[str, int]:
    counters = {"diagnostic_register": await unit.read_counter(_DIAGNOSTIC_REGISTER)}
    try:
        counters[_COUNTERS[0]] = await unit.read_counter(_STANDARD_NUMBERS[0])
        numbers = _STANDARD_NUMBERS
    except RefusedError as error:
        if not error.is_final:
            raise
        numbers = _PRINTED_NUMBERS
    for name, number in zip(_COUNTERS, numbers, strict=True):
        if name not in counters:
            counters[name] = await unit.read_counter(number)
    return counters


FAMILY = Family(
    key="ultraflex",
    manufacturer="Ultraflex",
    model="Induction heater",
    # A firmware fault: after an FC02, the next FC04 returns wrong words and no error.
    rules=UnitRules(SerialSettings(38400), timeout=0.5, primer=DummyRead(Span(Table.INPUT, 0x2000), Table.DISCRETE)),
    periods={Tier.STATUS: 2, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=_identify,
    describe=describe,
    alarms={"fault", *(key for code, key in ERROR_NAMES.items() if code)},
    # It shows any error that it reports, also one that its manual lacks.
    other_codes=r"0x[0-9a-f]{4}",
    alarm_order=AlarmOrder(summaries=("fault",)),
    view=VIEW,
    diagnose=_diagnose,
    stops=("heat", "enable", "stop_heating"),
    # From a mask of eight bits to the mains voltage, with an exponent below zero between them.
    sentinel=Span(Table.HOLDING, 0x3004, 9),
    # Its watchdog may lock the controls off when the master is silent for 10 s.
    status_periods=Bounds(1, 5),
    switches=(
        ALLOW_HAZARDOUS,
        ALLOW_CHANGES_WHILE_HEATING,
        HEAT_NEEDS_TIMER,
        FREQUENCY_IN_100_HZ,
    ),
)
