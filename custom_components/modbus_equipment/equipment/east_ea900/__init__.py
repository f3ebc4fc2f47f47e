"""East EA900 G4 UPS of 6 to 20 kVA, with one output phase."""

from functools import partial

from ...link.endpoint import SerialSettings
from ...link.errors import ExplainedError, RefusedError
from ...link.requests import Table
from ...link.unit import UnitRules
from ...registers.fields import Derived, Image, Tier
from ...registers.planner import Limits
from ...registers.points import Bounds, Button, Command, Indicator, Measurement, Point, Quantity, Role
from ...registers.reader import Reader
from ...registers.session import InDoubtError, Session
from ..alarms import ALARM_EVENTS, AlarmWatch, alarm_summary, single_alarms
from ..causes import AlarmOrder
from ..energy import EnergyMeter
from ..family import Family, Layout
from ..optional import read_unless_withheld
from ..outages import OutageLog
from ..tracker import Host, Memory, OnChange
from ..ups import TEST_CANCELLED, LateSigns, UpsFaults, cancel, start_test
from ..ups_view import UPS_VIEW
from .alarms import ALARMS, BIT_SPANS, FAULTS, INFORMATION, bit
from .identity import INPUTS, SENTINEL, SERIAL_NUMBER, identify, read_inputs, vet
from .measurements import (
    BATTERY_TEMPERATURE,
    FURTHER_INPUT_PHASES,
    MEASUREMENTS,
    OUTPUT_POWER,
    SETTING_POINTS,
    SETTINGS,
    is_live,
)
from .states import MAINS_ABNORMAL, MODE, mains_present, states

_LIMITS = Limits(
    (INPUTS, *BIT_SPANS, SETTINGS), {Table.INPUT: INPUTS.length, Table.DISCRETE: 32, Table.HOLDING: SETTINGS.length}
)
_START_TEST, _STOP_TEST = 0x8006, 0x8007
_BAD_CRC, _BAD_LENGTH = 0x05, 0x06

_BITS: list[Point] = [
    *alarm_summary(ALARMS),
    ALARM_EVENTS,
    *single_alarms(member for member in ALARMS.members if member.notice.key != "battery_low"),
    *(Indicator(key, bit(address), enabled=False, role=Role.DIAGNOSTIC) for address, key in INFORMATION.items()),
]


async def _send(session: Session, address: int) -> None:
    """Always 1: a 2 would start the deep test. Exceptions 5 and 6 do not mean "wait" and "busy" here."""
    try:
        await session.send(address, 1)
    except (InDoubtError, RefusedError) as error:
        refusal = error.__cause__ if isinstance(error, InDoubtError) else error
        if isinstance(refusal, RefusedError) and refusal.code in (_BAD_CRC, _BAD_LENGTH):
            raise ExplainedError("request_damaged") from error
        raise


async def _start_test(session: Session) -> None:
    """Nobody knows what the command does in another mode."""
    if await session.read(MODE) != "online":
        raise ExplainedError("test_declined")
    await start_test(session, _send(session, _START_TEST), MODE)


async def _cancel_test(host: Host, session: Session) -> None:
    await cancel(host, _send(session, _STOP_TEST), TEST_CANCELLED)


def _has_three_input_phases(seen: Image, memory: Memory) -> bool:
    """No register says so, and an outage hides it."""
    first, *others = (is_live(address).decode(seen) for address in (12, 13, 14))
    if first and (all(others) or not any(others)):
        memory.keep("has_three_input_phases", all(others))
    return memory.values.get("has_three_input_phases") is True


async def _describe(reader: Reader, host: Host) -> Layout:
    seen = dict(zip(INPUTS.cells, await read_inputs(reader), strict=True))
    has_probe = BATTERY_TEMPERATURE.decode(seen) is not None
    has_settings = await read_unless_withheld(reader, SETTINGS, SENTINEL) is not None
    signs = LateSigns(host, MODE.field)
    mains = mains_present(signs)
    outages, energy = OutageLog(host, mains), EnergyMeter(host, OUTPUT_POWER)
    # An input voltage from before a change of supply would hold up the news of it.
    supply = OnChange(
        Derived(lambda *both: both, MODE.field, MAINS_ABNORMAL), Tier.STATUS, partial(host.reread, Tier.MEASUREMENTS)
    )
    points = [
        *states(mains),
        *MEASUREMENTS,
        *(FURTHER_INPUT_PHASES if _has_three_input_phases(seen, host.memory) else ()),
        Measurement(
            "battery_temperature", BATTERY_TEMPERATURE, Quantity.TEMPERATURE, enabled=has_probe, role=Role.DIAGNOSTIC
        ),
        *(SETTING_POINTS if has_settings else ()),
        *_BITS,
        *outages.points,
        energy.point,
        Button("start_battery_test", command=Command(_start_test)),
        Button("cancel_battery_test", command=Command(partial(_cancel_test, host), is_stop=True)),
    ]
    return Layout(_LIMITS, points, [AlarmWatch(host, ALARMS), outages, energy, supply, signs], private=(SERIAL_NUMBER,))


FAMILY = Family(
    key="east_ea900_ups",
    manufacturer="East",
    model="EA900 G4",
    # An owner's reads of the holding registers timed out without the pause.
    rules=UnitRules(SerialSettings(9600), timeout=1.0, pause=0.102),
    periods={Tier.STATUS: 1, Tier.MEASUREMENTS: 5, Tier.SETTINGS: 60},
    identify=identify,
    describe=_describe,
    alarms=ALARMS.keys_and_codes,
    alarm_order=AlarmOrder(
        causes=("mains_abnormal", "mains_overvoltage", "mains_frequency_abnormal", "emergency_shutdown", "overload"),
        consequences=("battery_discharged", "battery_low", "bypass_abnormal", "bypass_frequency_abnormal"),
    ),
    view=UPS_VIEW,
    # Before the EA990 II, which has less to show for itself.
    detection_order=80,
    vet=vet,
    stops=("cancel_battery_test",),
    sentinel=SENTINEL,
    is_ups=True,
    ups_faults=UpsFaults(
        of_battery=(
            "battery_disconnected",
            "battery_reversed",
            "battery_voltage_abnormal",
            "battery_test_failed",
            "deep_test_failed",
        ),
        # With a failed fan it still carries the load, until it overheats.
        of_ups=[key for key in FAULTS.values() if key != "fan_failure"],
    ),
    status_periods=Bounds(0.25, 300),
)
